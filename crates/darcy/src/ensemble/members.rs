//! Stored permeability fields as a sampler.

use std::fmt;
use std::sync::Arc;

use crate::capacity::Capacity;
use crate::evaluator::{Evaluator, Goal};
use crate::fv::Permeability;
use crate::grid::Field;
use crate::level::Level;
use crate::mlmc::{Batch, Failure, Generator, Report, Sampler};
use crate::multigrid::Stopping;
use crate::records::Recorder;
use crate::sampling::Memory;
use crate::{Darcy, Error, Measure, PressureMaps, Records};

type Reader<'a> = Box<dyn Fn(u64) -> Result<Permeability, Error> + Send + Sync + 'a>;

/// Equally likely permeability fields as a [`Sampler`] of one level, whose sample `n` is member
/// `n`. Give it to [`Estimator::fixed`](crate::mlmc::Estimator::fixed) with their number, which
/// brings threads, saved states and MPI.
///
/// A member is taken as a factor on the first one, so it needs no set-up of its own, unless it
/// differs in its inactive cells or its anisotropy.
pub struct Members<'a> {
    pub(super) first: Arc<First>,
    pub(super) read: Reader<'a>,
}

/// What the first member lends to all.
#[derive(Debug)]
pub(super) struct First {
    problem: Darcy,
    capacity: Capacity,
    goal: Goal,
    level: Arc<Level>,
    /// Its pressure, or in a cell without one that of the cell before. The sums are of differences
    /// from this, so they keep their digits however large the pressure is beside its spread.
    pressure: Vec<f64>,
}

/// One thread's memory for [`Members`].
pub struct Bench(Evaluator<f64>, Field);

impl Darcy {
    /// The sampler of these outputs over the fields that `read(n)` gives, each in place of the
    /// problem's permeability. A member is read when a thread needs it, and then forgotten.
    ///
    /// # Errors
    /// If the first member cannot be read or discretised, or an output is not defined for it.
    pub fn members<'a>(
        &self,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
        read: impl Fn(u64) -> Result<Permeability, Error> + Send + Sync + 'a,
    ) -> Result<Members<'a>, Error> {
        let first = Arc::new(First::new(self, Measure::all(outputs), read(0)?)?);
        Ok(Members { first, read: Box::new(read) })
    }
}

impl First {
    pub fn new(problem: &Darcy, measures: Vec<Measure>, k: Permeability) -> Result<Self, Error> {
        let problem = Darcy { random: None, ..problem.clone().permeability(k).upstream() };
        let level = Level::first(&problem, &measures)?;
        let solution = level.median(&problem, &Stopping::default())?;
        let known = |cell| {
            let pressure = level.scheme.pressure_in(&solution.system, cell);
            (level.scheme.has_pressure(cell) && pressure.is_finite()).then_some(pressure)
        };
        let cells = || problem.grid.shape().cells();
        let mut last = cells().find_map(known).unwrap_or(0.0);
        let carry = |cell| {
            last = known(cell).unwrap_or(last);
            last
        };
        let pressure = cells().map(carry).collect();
        let (goal, capacity) = (
            Goal { measures, accuracy: None, prices_methods: false },
            Capacity::unchecked(&problem),
        );
        Ok(Self { goal, capacity, level: level.into(), problem, pressure })
    }

    fn evaluator(&self, level: Arc<Level>) -> Evaluator<f64> {
        Evaluator::new(level, self.capacity.solver_bytes(0, 0, Memory::default()))
    }

    pub fn pressure_maps(&self, report: &Report) -> Option<PressureMaps> {
        let (grid, shape) = (&self.problem.grid, self.problem.grid.shape());
        let all = report.vectors.as_ref()?.combine(|_, values| values.into());
        let n = report.levels.first().filter(|_| all.mean.len() >= 2 * shape.len())?.samples as f64;
        Some(PressureMaps::from_fn(grid, |cell| {
            let i = shape.index(cell);
            // Only m of the n members have a pressure here, and the others have added zeros.
            let m = Some((n * all.mean[shape.len() + i]).round()).filter(|&m| m > 0.0)?;
            let squares = (n - 1.0) * all.std[i].powi(2) - n * (n / m - 1.0) * all.mean[i].powi(2);
            let std = if m > 1.0 { (squares.max(0.0) / (m - 1.0)).sqrt() } else { 0.0 };
            Some([self.pressure[i] + all.mean[i] * (n / m), std])
        }))
    }
}

impl Members<'_> {
    /// The maps in a report of this sampler. Each cell has the statistics of the members in which
    /// it has a pressure.
    pub fn pressure_maps(&self, report: &Report) -> Option<PressureMaps> {
        self.first.pressure_maps(report)
    }

    /// As [`LevelSampler::records`](crate::LevelSampler::records).
    pub fn records(&self, report: &Report) -> Option<Records> {
        Records::new(&self.first.level, report.vectors.as_ref())
    }
}

impl fmt::Debug for Members<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Members").field("level", &self.first.level).finish_non_exhaustive()
    }
}

impl Sampler for Members<'_> {
    type Workspace = Bench;
    type Error = Error;

    fn quantities(&self) -> usize {
        self.first.goal.measures.len()
    }

    fn levels(&self) -> usize {
        1
    }

    fn batch_size(&self, _level: usize) -> usize {
        1
    }

    fn concurrency(&self, _level: usize) -> usize {
        self.first.capacity.concurrency(0, || Ok(Memory::default())).max(1)
    }

    /// Each cell's pressure less the first member's, then whether it has one, and then the records.
    fn vector_len(&self, _level: usize) -> usize {
        2 * self.first.pressure.len()
            + Recorder::<f64>::of(&self.first.level).map_or(0, |of| of.len())
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<Bench, Error> {
        let level = &self.first.level;
        Ok(Bench(
            self.first.evaluator(Arc::clone(level)),
            Field::zeros(level.scheme.factor_shape()),
        ))
    }

    fn sample(
        &self,
        Bench(shared, factor): &mut Bench,
        _: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let First { problem, goal, level, pressure, .. } = &*self.first;
        let k = (self.read)(batch.first_sample())?;
        let is_factor = level.natures().all(|nature| nature.ignores_split)
            && level.scheme.factor_to(&k, factor).map_err(Error::from)?;
        let mut own = None;
        if !is_factor {
            let level = Level::first(&problem.clone().permeability(k), &goal.measures)?;
            own = Some(self.first.evaluator(level.into()));
            factor.values_mut().fill(1.0);
        }
        let evaluator = own.as_mut().unwrap_or(shared);
        let work = evaluator.evaluate(goal, factor, None, 0, batch)?;

        let (scheme, cells) = (&evaluator.level.scheme, problem.grid.shape().cells());
        evaluator.recorder.iter().for_each(|recorder| recorder.write(0, batch.fine_vector(0)));
        let (changes, has_pressure) = batch.fine_vector(0).split_at_mut(pressure.len());
        for (i, cell) in cells.enumerate() {
            has_pressure[i] = f64::from(scheme.has_pressure(cell));
            changes[i] =
                has_pressure[i] * (scheme.pressure_in(&evaluator.system, cell) - pressure[i]);
        }
        Ok(work)
    }
}

//! A Darcy problem as a level sampler.

mod accuracy;
mod capacity;
mod forecast;
mod workspace;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::fv::{Connectivity, Discretization, Probe};
use crate::grid::Grid;
use crate::high_order::vertex_sampler;
use crate::mlmc::{Batch, Failure, Generator, Report, Sampler};
use crate::sampling::{self, FieldSampler, Kernel, Law, RandomField, Stationary, vertex_grid};
use crate::{Darcy, Error, Output, PressureMaps};
use accuracy::Accuracy;
use capacity::Capacity;
pub use forecast::Forecast;
pub use workspace::Workspace;

/// Draws a permeability, solves and measures, on the problem's grid halved `level` times.
///
/// Small grids solve sixteen samples at once in the lanes of a [`Pack`](crate::grid::Pack). Each
/// solve stops where its error is negligible beside the outputs' tolerances, and an estimate of
/// that error goes into the estimator's bias.
#[derive(Debug)]
pub struct LevelSampler {
    problem: Darcy,
    field: RandomField,
    law: Law,
    outputs: Vec<Output>,
    accuracy: Accuracy,
    capacity: Capacity,
    has_maps: bool,
    leading_modes: usize,
    /// Built on first use, by level, and by level and coupling.
    stages: Vec<Cache<Stage>>,
    samplers: Vec<[Cache<FieldSampler>; 2]>,
}

/// The scheme and the quantities on one grid.
#[derive(Debug)]
struct Stage {
    scheme: Discretization,
    probes: Vec<Probe>,
    solves: AtomicUsize,
    iterations: AtomicUsize,
}

impl Stage {
    fn new(problem: &Darcy, grid: &Grid, outputs: &[Output]) -> Result<Self, Error> {
        let scheme = problem.discretize(grid)?;
        let probes =
            outputs.iter().enumerate().map(|(number, output)| output.probe(number, &scheme));
        let probes = probes.collect::<Result<_, _>>()?;
        Ok(Self { scheme, probes, solves: 0.into(), iterations: 0.into() })
    }
}

#[derive(Debug)]
struct Cache<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cache<T> {
    /// The lock is not held while building, which may use the thread pool.
    fn get(&self, build: impl FnOnce() -> Result<T, Error>) -> Result<Arc<T>, Error> {
        if let Some(value) = self.built() {
            return Ok(value);
        }
        let value = Arc::new(build()?);
        Ok(Arc::clone(self.0.lock().expect("nothing panics under this lock").get_or_insert(value)))
    }

    fn built(&self) -> Option<Arc<T>> {
        self.0.lock().ok()?.clone()
    }
}

impl LevelSampler {
    pub(crate) fn new(problem: &Darcy, outputs: Vec<Output>) -> Result<Self, Error> {
        let (field, law) = match problem.random.clone() {
            Some(random) => random,
            None => {
                (RandomField::new(Stationary::new(Kernel::Exponential, 0.0, &[1.0])?), Law::Linear)
            }
        };
        let capacity = Capacity::new(problem)?;
        let field = field.memory_limit(capacity.limit as usize);
        problem.check_hybrid()?;
        let first = Stage::new(problem, &problem.grid, &outputs)?;
        let sampler = Self {
            accuracy: Accuracy::new(&first, law, &outputs)?,
            stages: (0..capacity::MOST_LEVELS).map(|_| Cache::default()).collect(),
            samplers: (0..capacity::MOST_LEVELS).map(|_| Default::default()).collect(),
            problem: problem.clone(),
            field,
            law,
            outputs,
            capacity,
            has_maps: false,
            leading_modes: 0,
        };
        sampler.stages[0].get(|| Ok(first))?;
        Ok(sampler)
    }

    /// Also yields each sample's pressure, for [`pressure_maps`](Self::pressure_maps).
    #[must_use]
    pub fn with_maps(self) -> Self {
        Self { has_maps: true, ..self }
    }

    /// Lets [`Estimator::quasi`](crate::mlmc::Estimator::quasi) drive this many leading modes of
    /// the field.
    #[must_use]
    pub fn leading_modes(self, count: usize) -> Self {
        let samplers = self.samplers.iter().map(|_| Default::default()).collect();
        Self { field: self.field.leading_modes(count), leading_modes: count, samplers, ..self }
    }

    /// The maps in a report of this sampler, if it ran [`with_maps`](Self::with_maps).
    ///
    /// # Errors
    /// If a level of the report cannot be set up.
    pub fn pressure_maps(&self, report: &Report) -> Result<Option<PressureMaps>, Error> {
        let Some((vectors, finest)) = report.vectors.as_ref().zip(report.levels.last()) else {
            return Ok(None);
        };
        let stages =
            (0..=finest.level).map(|level| self.stage(level)).collect::<Result<Vec<_>, _>>()?;
        let schemes: Vec<_> = stages.iter().map(|stage| &stage.scheme).collect();
        Ok(Some(PressureMaps::new(vectors, &schemes)))
    }

    /// The grid of a level.
    ///
    /// # Errors
    /// If it has too many cells.
    pub fn grid(&self, level: usize) -> Result<Grid, Error> {
        Ok((0..level).try_fold(self.problem.grid.clone(), |grid, _| grid.refined())?)
    }

    /// The cells of level 0 that take no part in the flow.
    pub fn connectivity(&self) -> Connectivity {
        self.stage(0).expect("level 0 is built from the start").scheme.connectivity()
    }

    /// How the fields of a level are drawn, coupled to the level below if there is one.
    ///
    /// # Errors
    /// If they cannot be.
    ///
    /// # Panics
    /// Past level 20, which no run reaches.
    pub fn field_report(&self, level: usize) -> Result<sampling::Report, Error> {
        Ok(self.field_sampler(level, level > 0)?.report().clone())
    }

    /// The mean iterations of the solves so far on a level's grid, if there were any.
    pub fn mean_iterations(&self, level: usize) -> Option<f64> {
        let stage = self.stages.get(level)?.built()?;
        let [solves, iterations] = [&stage.solves, &stage.iterations].map(|n| n.load(Relaxed));
        (solves > 0).then(|| iterations as f64 / solves as f64)
    }

    fn stage(&self, level: usize) -> Result<Arc<Stage>, Error> {
        self.stages[level].get(|| Stage::new(&self.problem, &self.grid(level)?, &self.outputs))
    }

    fn field_sampler(&self, level: usize, coupled: bool) -> Result<Arc<FieldSampler>, Error> {
        self.samplers[level][usize::from(coupled)].get(|| match coupled {
            _ if self.problem.scheme.draws_vertices(coupled) => {
                vertex_sampler(&self.field, &self.grid(level)?)
            }
            true => Ok(self.field.coupled_sampler(&self.grid(level - 1)?)?),
            false => Ok(self.field.sampler(&self.grid(level)?)?),
        })
    }
}

impl Sampler for LevelSampler {
    type Workspace = Workspace;
    type Error = Error;

    fn quantities(&self) -> usize {
        self.outputs.len()
    }

    fn levels(&self) -> usize {
        self.capacity.levels()
    }

    fn batch_size(&self, level: usize) -> usize {
        self.capacity.batch_size(level)
    }

    fn concurrency(&self, level: usize) -> usize {
        let drawing = || match self.problem.scheme.draws_vertices(level > 0) {
            true => Ok(self.field.memory(&vertex_grid(&self.grid(level)?)?, false)?),
            false => Ok(self.field.memory(&self.grid(level)?, level > 0)?),
        };
        self.capacity.concurrency(level, drawing)
    }

    fn vector_len(&self, level: usize) -> usize {
        if self.has_maps { self.capacity.cells(level) as usize } else { 0 }
    }

    fn dimensions(&self, _level: usize) -> usize {
        self.leading_modes
    }

    fn is_nested(&self) -> bool {
        self.problem.scheme.is_nested
    }

    fn switch_level(&self) -> usize {
        self.problem.scheme.switch_level()
    }

    fn is_deterministic(&self) -> bool {
        self.field.is_deterministic()
    }

    fn is_constant(&self, quantity: usize) -> bool {
        let first = self.stages[0].built().expect("level 0 is built from the start");
        first.scheme.is_given(self.outputs[quantity].quantity)
    }

    fn workspace(&self, level: usize, coupled: bool) -> Result<Workspace, Error> {
        Workspace::new(self, level, coupled)
    }

    fn sample(
        &self,
        workspace: &mut Workspace,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        workspace.fill(self, generator, batch)
    }
}

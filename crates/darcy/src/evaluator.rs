//! The one way from a realisation to its quantities.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::accuracy::Accuracy;
use crate::capacity::check_memory;
use crate::erased::{Gauge, Lanes};
use crate::fv::{Discretization, Site, Storage, System, Term};
use crate::grid::Field;
use crate::level::Level;
use crate::mlmc::{Batch, Failure, MAX_VALUE};
use crate::multigrid::{Method, Outcome, Report, Stopping};
use crate::records::Recorder;
use crate::solver::{Relay, SchemeSolver};
use crate::work::Effort;
use crate::{Error, Measure};

/// On merged cells, a particle that takes this many times as long as in the median rock has got stuck.
const STUCK: f64 = 1e6;

/// What each sample yields.
#[derive(Debug)]
pub(crate) struct Goal {
    pub measures: Vec<Measure>,
    /// Without it, each solve goes to the solver's default tolerance, whose error is neglected.
    pub accuracy: Option<Accuracy>,
    /// Whether the work is counted [by methods](Effort::by_methods).
    pub prices_methods: bool,
}

/// One thread's system and solver on one level, refilled for each realisation.
pub(crate) struct Evaluator<T: Lanes> {
    pub level: Arc<Level>,
    pub system: System<T>,
    pub recorder: Option<Recorder<T>>,
    solver: SchemeSolver<T>,
    /// The most that the solver may take.
    bytes: usize,
    /// How the last solve went in each lane.
    reports: Vec<Report>,
}

/// The samples of a batch that the lanes hold.
struct Samples<'a> {
    goal: &'a Goal,
    batch: &'a mut Batch,
    first: usize,
    lanes: usize,
}

impl<T: Lanes> Evaluator<T> {
    /// The solver picks its method from the known part of the permeability, never from a sample.
    pub fn new(level: Arc<Level>, bytes: usize) -> Self {
        let mut system = level.scheme.system();
        if level.scheme.is_iterated() {
            level.scheme.start(&mut system, level.guess.as_ref());
        }
        let solver = match level.stand_ins {
            Some(_) => SchemeSolver::for_blocks(&level.scheme, &mut system, bytes),
            None => SchemeSolver::new(&level.scheme, &mut system, 1, bytes),
        };
        Self { recorder: Recorder::of(&level), solver, level, system, bytes, reports: Vec::new() }
    }

    /// Sets the multiplier on a term for the next realisations.
    pub fn multiply(&mut self, term: Term, multiplier: T) -> Result<(), Error> {
        Ok(self.level.scheme.multiply(&mut self.system, term, multiplier)?)
    }

    /// Solves for the known permeability times `factor`, steady or through all steps in time. Fills
    /// in the batch's samples from `first` on, and returns the work.
    pub fn evaluate(
        &mut self,
        goal: &Goal,
        factor: &Field<T>,
        relay: Option<Relay<T>>,
        first: usize,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let (level, lanes) = (Arc::clone(&self.level), T::LANES.min(batch.samples() - first));
        let mut samples = Samples { goal, batch, first, lanes };
        self.recorder.iter_mut().for_each(Recorder::clear);
        let Some(course) = &level.course else {
            let scheme = &level.scheme;
            scheme.assemble(factor, &mut self.system);
            if scheme.is_iterated() {
                scheme.start(&mut self.system, level.guess.as_ref());
            }
            let work = self.solve(scheme, relay, None, &samples)?;
            for (output, (gauge, _)) in level.gauges.iter().enumerate() {
                self.measure(output, (scheme, &**gauge), &mut samples)?;
            }
            self.recorder.iter_mut().for_each(|recorder| recorder.add(scheme, &self.system));
            return Ok(work);
        };
        let (mut walk, mut work) = (course.walk(level.guess.as_ref()), 0.0);
        for step in course.time.steps() {
            let entered = walk.enter(step, factor, &mut self.system);
            let (stage, storage) = entered.map_err(|error| Failure::at(first, error))?;
            work += self.solve(&stage.scheme, None, storage, &samples)?;
            for (output, measure) in goal.measures.iter().enumerate() {
                if course.time.step_at(measure.time.unwrap_or(f64::INFINITY)) == step {
                    self.measure(output, (&stage.scheme, &*stage.gauges[output]), &mut samples)?;
                }
            }
            if let Some(recorder) = &mut self.recorder {
                recorder.add_step(
                    step,
                    (&stage.scheme, &self.system),
                    (&goal.measures, &stage.gauges),
                );
            }
        }
        Ok(work)
    }

    /// Returns the work.
    fn solve(
        &mut self,
        scheme: &Discretization,
        relay: Option<Relay<T>>,
        step: Option<(&Storage, f64)>,
        &Samples { goal, first, lanes, .. }: &Samples,
    ) -> Result<f64, Failure<Error>> {
        let Self { level, system, solver, bytes, reports, .. } = self;
        solver.refill(system);
        let stopping = goal.accuracy.as_ref().map_or_else(Stopping::default, |accuracy| {
            accuracy.stopping(|| scheme.energy_offset(system))
        });
        let (solves, steps) = solver.solve_counting(scheme, system, relay, step, &stopping);
        let solves = &solves[..lanes];
        let shape = scheme.grid().shape();
        let is_excused =
            |of: &Report| level.stand_ins.is_some() && of.outcome != Outcome::MemoryLimit;
        let fails = |of: &Report| !of.converged() && !is_excused(of);
        if let Some((lane, report)) = solves.iter().enumerate().find(|(_, of)| fails(of)) {
            let fits = check_memory(shape, report, 0.0, *bytes as f64);
            let error = fits.err().unwrap_or_else(|| SchemeSolver::<T>::failure(scheme, report));
            return Err(Failure::at(first + lane, error));
        }
        reports.resize(lanes, Report::default());
        for (kept, solve) in reports.iter_mut().zip(solves) {
            (kept.residual, kept.energy_error) = (solve.residual, solve.energy_error);
            kept.outcome = solve.outcome;
        }

        level.solves.fetch_add(lanes, Relaxed);
        level.iterations.fetch_add(solves.iter().map(|report| report.iterations).sum(), Relaxed);
        let is_other = |of: &&Report| of.attempts.iter().any(|by| by.method != Method::CellCentred);
        level.other_solves.fetch_add(solves.iter().filter(is_other).count(), Relaxed);
        let effort = Effort { scheme, reports: solves, is_packed: T::LANES > 1, steps };
        Ok(if goal.prices_methods { effort.by_methods() } else { effort.by_iterations() })
    }

    /// Reads one output of the last solve into the batch.
    fn measure(
        &self,
        output: usize,
        (scheme, gauge): (&Discretization, &dyn Gauge),
        Samples { goal, batch, first, .. }: &mut Samples,
    ) -> Result<(), Failure<Error>> {
        let (measure, nature) = (&goal.measures[output], self.level.gauges[output].1);
        let (values, mut error) = (T::read(gauge, scheme, &self.system), 0.0);
        let row = &mut batch.values(self.level.number, output)[*first..];
        for (lane, (&value, report)) in values.lanes().iter().zip(&self.reports).enumerate() {
            if let Some(stand_in) = self.level.stand_ins.as_ref().map(|all| all[output]) {
                let is_path = matches!(nature.site, Some(Site::Path(_))) && stand_in > 0.0;
                let most = if is_path { STUCK * stand_in } else { MAX_VALUE };
                if !(report.converged()
                    && value.abs() <= most
                    && measure.transform(output, value).is_ok())
                {
                    row[lane] = measure.transform(output, stand_in).unwrap_or(0.0);
                    continue;
                }
            }
            row[lane] = measure
                .transform(output, value)
                .map_err(|error| Failure::at(*first + lane, error))?;
            if let Some(accuracy) = &goal.accuracy {
                error += accuracy.error(measure, nature, value, report);
            }
        }
        batch.add_solver_error(output, error / batch.samples() as f64);
        Ok(())
    }
}

//! The one way from a realisation to its quantities.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::accuracy::Accuracy;
use crate::capacity::check_memory;
use crate::erased::Lanes;
use crate::fv::{Order, System};
use crate::grid::Field;
use crate::level::Level;
use crate::mlmc::{Batch, Failure};
use crate::multigrid::{Method, Report, Stopping};
use crate::solver::{Relay, SchemeSolver};
use crate::{Error, Measure};

/// Counted work per cell and axis, in the floating-point operations of a field sampler that take
/// as long: for the law, assembly, set-up and outputs, and for one iteration.
const SET_UP_WORK: f64 = 20.0;
const ITERATION_WORK: f64 = 25.0;
/// The cost of a solve on its own over that in a pack.
const SINGLE_COST: f64 = 1.15;
/// The cost of set-up and of an iteration at fourth order over that at second order.
const FOURTH_ORDER_COST: f64 = 2.0;

/// What each sample yields.
#[derive(Debug)]
pub(crate) struct Goal {
    pub measures: Vec<Measure>,
    /// Without it, each solve goes to the solver's default tolerance, whose error is neglected.
    pub accuracy: Option<Accuracy>,
}

/// One thread's system and solver on one level, refilled for each realisation.
pub(crate) struct Evaluator<T: Lanes> {
    pub level: Arc<Level>,
    pub system: System<T>,
    solver: SchemeSolver<T>,
    /// The most that the solver may take.
    bytes: usize,
}

impl<T: Lanes> Evaluator<T> {
    /// The solver picks its method from the known part of the permeability, never from a sample.
    pub fn new(level: Arc<Level>, bytes: usize) -> Self {
        let system = level.scheme.system();
        Self { solver: SchemeSolver::new(&level.scheme, &system, 1, bytes), level, system, bytes }
    }

    /// Solves for the known permeability times `factor`, fills in the batch's samples from `first`
    /// on, and returns the work.
    pub fn evaluate(
        &mut self,
        goal: &Goal,
        factor: &Field<T>,
        relay: Option<Relay<T>>,
        first: usize,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let Self { level, system, solver, bytes } = self;
        let (scheme, samples) = (&level.scheme, batch.samples());
        let lanes = T::LANES.min(samples - first);
        let failure = |lane: usize, error: Error| Failure::at(first + lane, error);
        scheme.assemble(factor, system);
        solver.refill(system);
        let stopping = goal.accuracy.as_ref().map_or_else(Stopping::default, |accuracy| {
            accuracy.stopping(|| scheme.energy_offset(system))
        });
        let reports = &solver.solve(scheme, system, relay, &stopping)[..lanes];
        if let Some((lane, report)) = reports.iter().enumerate().find(|(_, r)| !r.converged()) {
            let fits = check_memory(scheme.grid().shape(), report, 0.0, *bytes as f64);
            let (outcome, residual) = (report.outcome, report.residual);
            return Err(failure(lane, fits.err().unwrap_or(Error::Unsolved { outcome, residual })));
        }

        let gauges = goal.measures.iter().zip(&level.gauges);
        for (number, (measure, (gauge, nature))) in gauges.enumerate() {
            let (values, mut error) = (T::read(&**gauge, scheme, system), 0.0);
            let row = batch.values(level.number, number);
            for (lane, (&value, report)) in values.lanes().iter().zip(reports).enumerate() {
                row[first + lane] =
                    measure.transform(number, value).map_err(|error| failure(lane, error))?;
                if let Some(accuracy) = &goal.accuracy {
                    error += accuracy.error(measure, *nature, value, report);
                }
            }
            batch.add_solver_error(number, error / samples as f64);
        }

        level.solves.fetch_add(lanes, Relaxed);
        level.iterations.fetch_add(reports.iter().map(|report| report.iterations).sum(), Relaxed);
        let is_other = |of: &&Report| of.attempts.iter().any(|by| by.method != Method::CellCentred);
        level.other_solves.fetch_add(reports.iter().filter(is_other).count(), Relaxed);
        let shape = scheme.grid().shape();
        let iterations = reports.iter().map(|report| report.iterations).max().unwrap_or(0);
        let per_cell =
            (SET_UP_WORK + ITERATION_WORK * iterations as f64) * shape.dimension() as f64;
        let of_order = if scheme.order() == Order::Second { 1.0 } else { FOURTH_ORDER_COST };
        let of_lanes = if T::LANES == 1 { SINGLE_COST } else { 1.0 };
        Ok(per_cell * (shape.len() * lanes) as f64 * of_order * of_lanes)
    }
}

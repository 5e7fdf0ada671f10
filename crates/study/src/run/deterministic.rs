//! A run without randomness.

use std::time::Instant;

use permea_darcy::multigrid::Stopping;

use super::observer::Observer;
use crate::error::Result;
use crate::problem::Problem;
use crate::results::{History, Map, Reading, Results, SolverResults, Statistics};
use crate::{machine, notes};

/// One solve, or one for each step in time.
pub fn run(
    problem: &Problem,
    has_maps: bool,
    has_grid_errors: bool,
    observer: &mut dyn Observer,
) -> Result<Results> {
    let (start, darcy) = (Instant::now(), problem.darcy.clone().memory_limit(machine::memory()));
    let mut unsteady = problem.time.as_ref().map(|time| (time, History::new(problem, time)));
    let solution = match &mut unsteady {
        None => darcy.solve(&Stopping::default()),
        Some((time, history)) => darcy.evolve(time, &Stopping::default(), |t, now| {
            let value = |i: usize| now.value(problem.quantities[i].output);
            observer.progress(history.progress());
            history.record(t, |i| value(i).map(|value| Reading::Known { value }))
        }),
    };
    let solution = solution.map_err(|error| problem.explain(error))?;
    let values = solution.values(problem.quantities.iter().map(|wanted| wanted.output));
    let values = values.map_err(|error| problem.explain(error))?;

    let (report, shape) = (solution.report(), problem.darcy.grid().shape());
    let outputs = problem.quantities.iter().map(|wanted| wanted.output);
    let errors = has_grid_errors.then(|| darcy.grid_errors(outputs, problem.time.as_ref()));
    let (errors, failure) = match errors.transpose() {
        Ok(errors) => (errors.unwrap_or_default(), None),
        Err(cause) => (Vec::new(), Some(format!("the grid's error cannot be estimated: {cause}"))),
    };
    let statistics = values.iter().enumerate();
    let statistics = statistics
        .map(|(i, &value)| Statistics::Value { value, grid_error: errors.get(i).copied() });
    let mut results = Results::new(problem, "deterministic", report.converged(), start, statistics);
    results.solver = Some(SolverResults::new(report));
    results.time = unsteady.map(|(_, history)| history);
    results.warnings.extend(notes::of_connectivity(solution.scheme().connectivity(), shape));
    results.warnings.extend(notes::of_solve(report));
    results.warnings.extend(notes::of_order(&problem.darcy, false));
    results.warnings.extend(notes::of_blind_spots((problem, &darcy), 0, notes::NOTABLE, |_| 0.0));
    results.warnings.extend(failure);
    let each = problem.quantities.iter().zip(values);
    results.warnings.extend(
        each.filter_map(|(wanted, value)| notes::of_travel_time(wanted, |bound| value > bound)),
    );
    if has_maps {
        results.maps = vec![Map::permeability(&problem.darcy, None)?, Map::pressure(&solution)];
    }
    Ok(results)
}

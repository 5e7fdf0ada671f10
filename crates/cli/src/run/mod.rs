//! Running a problem by its method.

mod chaos;
mod ensemble;
mod history;
mod maps;
pub mod notes;
mod plan;
mod results;
mod sampling;
mod statistics;
mod text;
mod watch;

use std::time::Instant;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use permea::multigrid::Stopping;

use crate::problem::Problem;
pub use chaos::chaos;
pub use ensemble::ensemble;
pub use history::History;
use history::Reading;
pub use maps::Map;
pub use plan::plan;
pub use results::{FieldResults, Results, SolverResults, cells};
pub use sampling::estimate;
pub use statistics::{Multilevel, Statistics};
pub use watch::Watch;

/// A deterministic problem: one solve, or one for each step in time.
pub fn solve(problem: &Problem, has_maps: bool) -> Result<Results> {
    let start = Instant::now();
    let mut unsteady = problem.time.as_ref().map(|time| (time, History::new(problem, time)));
    let solution = match &mut unsteady {
        None => problem.darcy.solve(&Stopping::default()),
        Some((time, history)) => problem.darcy.evolve(time, &Stopping::default(), |t, now| {
            let value = |i: usize| now.value(problem.quantities[i].output);
            history.record(t, |i| value(i).map(|value| Reading::Known { value }))
        }),
    };
    let solution = solution.map_err(|error| problem.explain(error))?;
    let values = solution.values(problem.quantities.iter().map(|wanted| wanted.output));
    let values = values.map_err(|error| problem.explain(error))?;

    let (report, shape) = (solution.report(), problem.darcy.grid().shape());
    let statistics = values.iter().map(|&value| Statistics::Value { value });
    let mut results = Results::new(problem, "deterministic", report.converged(), start, statistics);
    results.solver = Some(SolverResults::new(report));
    results.time = unsteady.map(|(_, history)| history);
    results.warnings.extend(notes::of_connectivity(solution.scheme().connectivity(), shape));
    results.warnings.extend(notes::of_solve(report));
    results.warnings.extend(notes::of_order(&problem.darcy, false));
    let each = problem.quantities.iter().zip(values);
    results.warnings.extend(
        each.filter_map(|(wanted, value)| notes::of_travel_time(wanted, |bound| value > bound)),
    );
    if has_maps {
        results.maps = vec![Map::permeability(&problem.darcy, None)?, Map::pressure(&solution)];
    }
    Ok(results)
}

/// A bar on standard error, which is drawn only on a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  after {elapsed}");
    ProgressBar::new(1).with_style(style.expect("the template is valid"))
}

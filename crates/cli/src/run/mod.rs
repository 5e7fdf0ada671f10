//! Running a problem by its method.

pub mod notes;
mod plan;
mod results;
mod sampling;
mod text;

use std::time::Instant;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use permea::multigrid::Stopping;

use crate::problem::Problem;
pub use plan::plan;
pub use results::{FieldResults, Results, SolverResults, Statistics, cells};
pub use sampling::estimate;

/// One solve of a deterministic problem.
pub fn solve(problem: &Problem) -> Result<Results> {
    let start = Instant::now();
    let solution =
        problem.darcy.solve(&Stopping::default()).map_err(|error| problem.explain(error))?;
    let values = solution.values(problem.quantities.iter().map(|wanted| wanted.output));
    let values = values.map_err(|error| problem.explain(error))?;

    let (report, shape) = (solution.report(), problem.darcy.grid().shape());
    let statistics = values.into_iter().map(|value| Statistics::Value { value });
    let mut results = Results::new(problem, "deterministic", report.converged(), start, statistics);
    results.solver = Some(SolverResults::new(report));
    results.warnings.extend(notes::of_connectivity(solution.scheme().connectivity(), shape));
    results.warnings.extend(notes::of_solve(report));
    Ok(results)
}

/// A bar on standard error, which is drawn only on a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed}  {msg}");
    ProgressBar::new(1).with_style(style.expect("the template is valid"))
}

//! What a front end that writes no files needs of a problem.

use permea_darcy::grid::Field;
use permea_darcy::mlmc::EstimateError;

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::results::Results;
use crate::run::Observer;
use crate::{notes, report};

/// What the user should know of how a problem was read.
pub fn notes_on(problem: &Problem) -> &[String] {
    &problem.notes
}

/// The `report.html` of an output folder.
pub fn page(problem: &Problem, results: &Results) -> String {
    report::page(problem, results, &problem.resolved().to_string())
}

/// Hands over the fields that [`Problem::draw`] would write, until the observer interrupts.
pub fn draw_each(
    problem: &Problem,
    count: u64,
    observer: &mut dyn Observer,
    mut keep: impl FnMut(&Field),
) -> Result<(), Error> {
    let fields = problem.darcy.realisations(problem.seed).map_err(|e| problem.explain(e))?;
    let mut warnings = problem.notes.clone();
    match fields.report() {
        Some(report) => warnings.extend(notes::of_field(report)),
        None => warnings
            .push("the problem has no [permeability.random], so all fields are equal".into()),
    }
    warnings.iter().for_each(|warning| observer.warn(warning));
    for (sample, field) in (0..count).zip(fields) {
        let failed = |cause| EstimateError::Sample { level: 0, sample, cause };
        keep(&field.map_err(|cause| problem.explain_estimate(failed(cause)))?);
        observer.progress(sample as f64 / count as f64);
    }
    Ok(())
}

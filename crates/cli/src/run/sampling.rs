//! Plain and multilevel Monte Carlo.

use std::ops::ControlFlow;
use std::time::Instant;

use anyhow::Result;
use permea::LevelSampler;
use permea::mlmc::{Progress, State};

use super::results::{FieldResults, Level, Results, Sampled, Statistics, cells};
use super::{notes, progress_bar};
use crate::machine;
use crate::problem::{Problem, Sampling};

pub fn sampler(problem: &Problem, sampling: &Sampling) -> Result<LevelSampler> {
    let sampler = problem.darcy.sampler(sampling.outputs.iter().copied());
    let sampler = sampler.and_then(|sampler| sampler.memory_limit(machine::memory()));
    sampler.map_err(|error| problem.explain(error))
}

pub fn estimate(problem: &Problem, sampling: Sampling) -> Result<Results> {
    const STEPS: f64 = 1000.0;
    let start = Instant::now();
    let sampler = sampler(problem, &sampling)?;
    let bar = progress_bar();
    bar.set_length(STEPS as u64);
    let show = |progress: Progress| {
        bar.set_position((STEPS * progress.done / progress.planned) as u64);
        ControlFlow::Continue(())
    };
    let estimator = sampling.estimator.seed(problem.seed);
    let report = estimator.run_with(&sampler, &mut State::default(), show);
    bar.finish_and_clear();
    let report = report.map_err(|error| problem.explain_estimate(error))?;

    let shape = problem.darcy.grid().shape();
    let mut warnings = Vec::from_iter(notes::of_connectivity(sampler.connectivity(), shape));
    let mut levels = Vec::new();
    for level in &report.levels {
        let field = sampler.field_report(level.level).map_err(|error| problem.explain(error))?;
        if levels.is_empty() {
            warnings.extend(notes::of_field(&field));
        }
        levels.push(Level {
            cells: cells(sampler.grid(level.level)?.shape()),
            samples: level.samples,
            cost: level.cost,
            field: FieldResults::new(&field),
            iterations: sampler.mean_iterations(level.level),
        });
    }
    let is_multilevel = sampling.kind.is_multilevel();
    if is_multilevel && levels.len() == 1 {
        warnings.push(
            "one level cannot tell the discretisation bias, so the rmse leaves it out".into(),
        );
    }
    for (wanted, estimate) in problem.quantities.iter().zip(&report.quantities) {
        warnings
            .extend(estimate.warnings.iter().map(|warning| format!("{}: {warning}", wanted.name)));
    }

    let converged = report.converged();
    let estimates =
        report.quantities.into_iter().map(|estimate| Sampled::new(estimate, is_multilevel));
    let statistics = estimates.map(|sampled| Statistics::Sampled(Box::new(sampled)));
    let mut results = Results::new(problem, sampling.kind.name(), converged, start, statistics);
    (results.seed, results.levels, results.warnings) = (Some(problem.seed), levels, warnings);
    Ok(results)
}

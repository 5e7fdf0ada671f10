//! Real models, whose answers come from a long plain run.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use permea::study::Study;

use super::cases::Case;
use crate::real_models::{self, RealModel};

/// The requested relative error. That of the reference is a quarter of it, which raises the measured
/// ratio by 3% on average.
const RELATIVE_ERROR: f64 = 0.02;
/// No other run has this seed.
const SEED: u64 = 1 << 40;
const PROBABILITIES: [f64; 2] = [0.1, 0.9];

/// The valley's files go to `folder`. Each reference is computed only when its case is reached.
pub fn cases(data: &Path, folder: &Path) -> Result<impl Iterator<Item = Result<Case>>> {
    Ok(real_models::spe10(data)?.into_iter().chain([real_models::lake(folder)?]).map(case))
}

fn case(RealModel { name, draft, .. }: RealModel) -> Result<Case> {
    let draft = draft.set("quantities.q.quantiles", PROBABILITIES.to_vec());
    let plain = draft.clone().set("method.kind", "monte-carlo");
    let plain = plain.set("method.relative_rmse", RELATIVE_ERROR / 4.0).build()?.seed(SEED);
    let reference = Study::new(&plain).run(&mut ())?;
    ensure!(reference.converged(), "the reference of {name} has not converged");
    let (mean, figures) = reference.value("q").zip(reference.figures("q")).context("no mean")?;
    let quantiles = figures.iter().filter(|figure| figure.statistic == "quantile");
    let quantiles = quantiles.filter_map(|of| Some([of.argument?, of.value?])).collect();
    let rmse = RELATIVE_ERROR * mean.abs();
    let draft = draft.set("method.rmse", rmse);
    Ok(Case {
        name,
        basis: "plain run",
        draft,
        mean,
        rmse,
        quantiles,
        tails: vec![],
        is_quick: false,
    })
}

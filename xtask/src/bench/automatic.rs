//! The automatic method, against plain Monte Carlo on the same grid.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use permea::Output;
use permea::mlmc::{Estimator, Tolerance};
use permea::study::{Problem, Study};

use super::clock::{best_cpu, cpu, on_threads};
use super::modflow::seconds_per_sample;
use super::page::{Table, figure, verdict};
use crate::modflow::valley;
use crate::real_models::{self, RealModel, VALLEY};

const RELATIVE_ERROR: f64 = 0.002;
/// The automatic runs, whose figures are averaged.
const SEEDS: u64 = 3;
/// The samples from which the time of a plain one is taken.
const PLAIN_SAMPLES: u64 = 16;
const MODFLOW_GOAL: f64 = 200.0;

pub fn table() -> Table {
    let header = ["Case", "Automatic, s", "Samples it replaces", "Each, ms", "Ratio", "Goal"];
    Table::new("automatic", &header)
}

pub fn spe10(data: &Path, table: &mut Table) -> Result<()> {
    real_models::spe10(data)?.iter().try_for_each(|model| against_plain(model, table).map(drop))
}

pub fn lake(table: &mut Table) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let model = real_models::lake(folder.path())?;
    let run = against_plain(&model, table)?;
    let each = seconds_per_sample(&valley(VALLEY), &problem(&model)?)?;
    table.push(run.row("The same, against MODFLOW 6", each, MODFLOW_GOAL));
    Ok(())
}

/// An automatic run, from its tables to its results.
#[derive(Default)]
struct Run {
    seconds: f64,
    /// The plain samples that give its standard error.
    replaced: f64,
}

impl Run {
    fn of(model: &RealModel) -> Result<Self> {
        let mut mean = Self::default();
        for seed in 0..SEEDS {
            let run = || Ok(Study::new(&problem(model)?.seed(seed)).run(&mut ())?);
            let (seconds, results) = on_threads(1, || cpu(run))?;
            ensure!(results.converged(), "{} has not converged", model.name);
            let figures = results.figures("q").context("the quantity is missing")?;
            let ([low, high], std) =
                figures[0].interval.zip(figures[1].value).context("no error")?;
            let error = (high - low) / (2.0 * 1.96);
            mean.seconds += seconds / SEEDS as f64;
            mean.replaced += (std / error).powi(2) / SEEDS as f64;
        }
        Ok(mean)
    }

    fn row(&self, title: &str, each: f64, goal: f64) -> [String; 6] {
        let ratio = self.replaced * each / self.seconds;
        [
            title.into(),
            figure(self.seconds),
            figure(self.replaced),
            figure(1e3 * each),
            format!("{}×", figure(ratio)),
            verdict(&format!("{goal}×"), ratio >= goal),
        ]
    }
}

/// Plain samples are solved only as far as the tolerance needs, and their set-up is left out.
fn against_plain(model: &RealModel, table: &mut Table) -> Result<Run> {
    let output = Output::from(model.quantity).tolerance(Tolerance::Relative(RELATIVE_ERROR));
    let sampler = problem(model)?.darcy().sampler([output])?;
    let plain = || Ok(Estimator::fixed([PLAIN_SAMPLES]).plain(0).run(&sampler)?);
    let ((seconds, _), run) = (on_threads(1, || best_cpu(plain))?, Run::of(model)?);
    table.push(run.row(model.name, seconds / PLAIN_SAMPLES as f64, model.goal));
    Ok(run)
}

fn problem(model: &RealModel) -> Result<Problem> {
    Ok(model.draft.clone().set("method.relative_rmse", RELATIVE_ERROR).build()?)
}

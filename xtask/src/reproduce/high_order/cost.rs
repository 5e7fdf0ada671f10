//! The counted work of five estimators against the tolerance.

use anyhow::{Result, ensure};
use permea::mlmc::{Estimator, Report, Tolerance};
use permea::{Darcy, Output};

use super::problems::{FLUX, Matern, SECOND, SIMPSON, slope};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Plot, Sheet};

fn multilevel(problem: &Darcy, rmse: f64) -> Result<Report> {
    let tolerance = Tolerance::Absolute(rmse);
    let sampler = problem.sampler([Output::from(FLUX).tolerance(tolerance)])?;
    let report = Estimator::adaptive(tolerance).seed(1).run(&sampler)?;
    ensure!(report.converged(), "the tolerance {rmse} was not met");
    Ok(report)
}

/// The work of plain Monte Carlo on the first level whose bias is below `rmse/√2`. The bias and the
/// variance are those that a multilevel run found, and the work is that of a few samples.
fn plain(problem: &Darcy, rmse: f64, known: &Report) -> Result<f64> {
    let (flux, last) = (&known.quantities[0], known.levels.len() - 1);
    let bias = |level: usize| {
        let seen: f64 = flux.levels[level + 1..].iter().map(|level| level.mean).sum();
        seen.abs() + flux.bias.unwrap_or(0.0)
    };
    let level = (0..last).rfind(|&level| bias(level) > rmse / 2f64.sqrt()).map_or(0, |l| l + 1);
    let sampler = problem.sampler([Output::from(FLUX).tolerance(Tolerance::Absolute(rmse))])?;
    let cost = Estimator::fixed([16]).plain(level).run(&sampler)?.levels[0].cost;
    Ok(cost * 2.0 * (flux.std / rmse).powi(2))
}

pub fn run(sheet: &mut Sheet) -> Result<()> {
    let tolerances = sheet.size([0.01, 0.007, 0.005], [0.01, 0.005, 0.0025]);
    sheet.note(
        "The flux at the centre, from 8² cells up, with Simpson faces at order 4. The hybrid",
    );
    sheet.note("has order 4 from 16². Work is counted operations, fields included, in billions.");
    sheet.note(
        "Multilevel runs are carried out; plain Monte Carlo is priced from their statistics.",
    );
    let tightest = tolerances[2];
    for set in [2.5, 1.5].map(|nu| Matern(nu, 0.1, 1.0)).into_iter().take(sheet.size(1, 2)) {
        let mut plot = Plot::new(format!("Cost for {set}"), "tolerance", "work in billions");
        let (second, fourth) = (set.flow_cell(8, SECOND)?, set.flow_cell(8, SIMPSON)?);
        let hybrid = fourth.clone().order_from_level(1);
        let mut finals = Vec::new();
        for (name, problem) in [("order 2", &second), ("order 4", &fourth), ("hybrid", &hybrid)] {
            let reports = tolerances.iter().map(|&rmse| multilevel(problem, rmse));
            let reports = reports.collect::<Result<Vec<_>>>()?;
            let work: Vec<_> =
                tolerances.into_iter().zip(reports.iter().map(|r| r.work / 1e9)).collect();
            let case = format!("{set}, FMG-MLMC, {name}");
            sheet.compare(format!("{case}: exponent"), -2.0, slope(&work), Absolute(0.6));
            sheet.record(format!("{case}: work at {tightest}"), None, work[2].1);
            finals.push(work[2].1);
            plot.line(format!("FMG-MLMC, {name}"), work);
            if name != "hybrid" {
                let price = |&rmse: &f64| Ok((rmse, plain(problem, rmse, &reports[2])? / 1e9));
                let work = tolerances.iter().map(price).collect::<Result<Vec<_>>>()?;
                sheet.record(format!("{set}, plain, {name}: work at {tightest}"), None, work[2].1);
                plot.dashed(format!("plain, {name}"), work);
            }
        }
        sheet.record(format!("{set}: FMG-MLMC, order 4 over order 2"), None, finals[1] / finals[0]);
        sheet.plot(format!("work-{}", set.0), plot.logarithmic(true, true));
    }
    Ok(())
}

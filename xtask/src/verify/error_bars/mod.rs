//! Whether the error bars of whole runs are true, on problems whose answers are known.

mod answers;
mod cases;
mod references;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use permea::study::{Figure, Study};
use rayon::prelude::*;

use cases::Case;

/// What a study demands.
struct Bounds {
    seeds: u64,
    /// The most true RMSE over the requested one.
    ratio: f64,
    /// The least share of the 95% intervals that hold the answer.
    coverage: f64,
}

const FULL: Bounds = Bounds { seeds: 200, ratio: 1.15, coverage: 0.9 };
/// A ratio from `n` seeds has the relative standard error `1/√(2n)`. So this bound lies three of
/// them above a true ratio of 1, and over two below one of 1.5. That for the coverage lies three
/// standard errors below 95%.
const QUICK: Bounds = Bounds { seeds: 80, ratio: 1.24, coverage: 0.87 };

pub fn over_many_seeds(quick: bool) -> Result<bool> {
    check(cases::all()?.into_iter().filter(|case| case.is_quick || !quick).map(Ok), quick)
}

/// The automatic method on parts of SPE10, which `data` holds, and on a valley.
pub fn on_real_models(data: &Path, quick: bool) -> Result<bool> {
    let folder = tempfile::tempdir()?;
    check(references::cases(data, folder.path())?, quick)
}

fn check(cases: impl Iterator<Item = Result<Case>>, quick: bool) -> Result<bool> {
    let Bounds { seeds, ratio, coverage } = if quick { QUICK } else { FULL };
    println!(
        "{seeds} seeds; the ratio may be at most {ratio}, and the coverage at least {coverage}"
    );
    println!(
        "| Problem | Answer from | Requested RMSE | True / requested | Least coverage | Converged | Seconds |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut passed = true;
    for case in cases {
        let (case, start) = (&case?, Instant::now());
        let runs = (0..seeds).into_par_iter().map(|seed| run(case, seed));
        let runs = runs.collect::<Result<Vec<_>>>().context(case.name)?;
        let measured = error_ratio(runs.iter().map(|run| run.error / case.rmse));
        let share =
            |i: usize| runs.iter().filter(|run| run.covers[i]).count() as f64 / seeds as f64;
        let least = (0..runs[0].covers.len()).map(share).reduce(f64::min);
        let converged = runs.iter().filter(|run| run.converged).count();
        let is_good = measured <= ratio
            && least.is_none_or(|least| least >= coverage)
            && converged == runs.len();
        println!(
            "| {} | {} | {:.1e} | {measured:.2} | {} | {converged} | {:.2} |{}",
            case.name,
            case.basis,
            case.rmse,
            least.map_or("–".into(), |least| format!("{:.1}%", 100.0 * least)),
            start.elapsed().as_secs_f64() / seeds as f64,
            if is_good { "" } else { " FAILED" },
        );
        passed &= is_good;
    }
    Ok(passed)
}

struct Run {
    error: f64,
    converged: bool,
    /// Whether the interval of each quantile, then of each tail, holds the answer.
    covers: Vec<bool>,
}

/// Each seed has a thread of its own, since many small runs share the cores best.
fn run(case: &Case, seed: u64) -> Result<Run> {
    let problem = case.draft.clone().build()?.seed(seed);
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let results = std::thread::scope(|scope| {
        scope.spawn(|| alone.install(|| Study::new(&problem).run(&mut ()))).join()
    });
    let results = results.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    let figures = results.figures("q").context("the quantity is missing")?;
    let covers = |statistic: &'static str| {
        let figures = &figures;
        move |&[argument, answer]: &[f64; 2]| {
            let is_asked =
                |of: &&Figure| of.statistic == statistic && of.argument == Some(argument);
            let interval = figures.iter().find(is_asked).and_then(|figure| figure.interval);
            interval.is_some_and(|[low, high]| low <= answer && answer <= high)
        }
    };
    let quantiles = case.quantiles.iter().map(covers("quantile"));
    Ok(Run {
        error: results.value("q").context("the mean is missing")? - case.mean,
        converged: results.converged(),
        covers: quantiles.chain(case.tails.iter().map(covers("exceedance"))).collect(),
    })
}

/// The root mean square.
fn error_ratio(errors: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = errors.len() as f64;
    (errors.map(|error| error * error).sum::<f64>() / count).sqrt()
}

#[cfg(test)]
mod tests {
    use permea::mlmc::generator;
    use permea::sampling::Normals;

    use super::*;

    #[test]
    fn the_quick_form_tells_a_ratio_of_one_and_a_half_from_one() {
        let mut normals = Normals::new(&mut generator(0, 0, 0));
        let mut passes = |ratio: f64| {
            let trials = (0..1000).filter(|_| {
                let mut errors = [0.0; QUICK.seeds as usize];
                normals.fill(&mut errors);
                ratio * error_ratio(errors.into_iter()) <= QUICK.ratio
            });
            trials.count()
        };
        // The χ² law expects 999 and 13.
        assert!(passes(1.0) >= 994 && passes(1.5) <= 26);
    }
}

//! Whether the error bars of whole runs are true, on a quantity whose mean is known exactly.
//!
//! On a square with an isotropic lognormal field, the flow across `k` and the flow along `1/k`
//! multiply to one (Keller and Dykhne), so `E[ln k_eff]` tends to `E[ln k]` as the grid is refined.

use anyhow::Result;
use cpu_time::ProcessTime;
use permea::fv::Quantity;
use permea::grid::Axis;
use permea::mlmc::{Estimator, Report, Tolerance};
use permea::{LevelSampler, Output};

use crate::matern;

const MEAN: f64 = 0.5;
/// The true RMSE over the requested one.
const BOUNDS: [f64; 2] = [0.4, 1.2];
const LEADING_MODES: usize = 64;

struct Case {
    name: &'static str,
    /// ν, the length and the variance of a Matérn field with the scaling 2√ν.
    field: [f64; 3],
    cells: usize,
    rmse: f64,
    is_quasi: bool,
}

const SMOOTH: Case =
    Case { name: "smooth", field: [1.5, 0.2, 2.0], cells: 4, rmse: 1e-2, is_quasi: false };
const ROUGH: Case =
    Case { name: "rough", field: [0.5, 0.1, 3.0], cells: 8, rmse: 4e-2, is_quasi: false };
const QUASI: Case =
    Case { name: "smooth, Sobol", field: [2.5, 0.3, 1.0], cells: 8, rmse: 2e-3, is_quasi: true };

impl Case {
    fn sampler(&self) -> Result<LevelSampler> {
        let problem = matern::square(self.cells, self.field, MEAN)?;
        let output = Output::log(Quantity::EffectivePermeability(Axis::X));
        let sampler = problem.sampler([output.tolerance(Tolerance::Absolute(self.rmse))])?;
        Ok(if self.is_quasi { sampler.leading_modes(LEADING_MODES) } else { sampler })
    }

    fn run(&self, sampler: &LevelSampler, seed: u64) -> Result<Report> {
        let estimator = Estimator::adaptive(Tolerance::Absolute(self.rmse)).seed(seed);
        Ok(if self.is_quasi { estimator.quasi() } else { estimator }.run(sampler)?)
    }
}

pub fn over_many_seeds(quick: bool) -> Result<bool> {
    let seeds: u32 = if quick { 20 } else { 200 };
    // Few seeds know an RMSE less well: they get three of its standard errors of room.
    let room = if quick { 3.0 / (2.0 * f64::from(seeds)).sqrt() } else { 0.0 };
    let allowed = BOUNDS[0] * (1.0 - room)..=BOUNDS[1] * (1.0 + room);
    println!("{seeds} seeds; true over requested RMSE must lie in {allowed:.2?}");
    println!(
        "{:<14} {:>9} {:>7} {:>11} {:>8} {:>10}",
        "field", "requested", "ratio", "mean error", "levels", "converged"
    );

    let mut passed = true;
    for case in [SMOOTH, ROUGH, QUASI] {
        let sampler = case.sampler()?;
        let reports =
            (0..seeds).map(|seed| case.run(&sampler, seed.into())).collect::<Result<Vec<_>>>()?;
        let moment = |power| {
            reports.iter().map(|report| (report.quantities[0].mean - MEAN).powi(power)).sum::<f64>()
                / f64::from(seeds)
        };
        let (ratio, levels) =
            (moment(2).sqrt() / case.rmse, reports.iter().map(|report| report.levels.len()));
        let (fewest, most) = (levels.clone().min().unwrap_or(0), levels.max().unwrap_or(0));
        let converged = reports.iter().filter(|report| report.converged()).count();
        let (name, rmse, bias, levels) =
            (case.name, case.rmse, moment(1), format!("{fewest}–{most}"));
        println!("{name:<14} {rmse:>9.0e} {ratio:>7.2} {bias:>11.1e} {levels:>8} {converged:>10}");
        passed &= allowed.contains(&ratio) && fewest >= 3 && converged == reports.len();
    }
    Ok(passed)
}

/// Sobol points must take at most a third of the time, and meet the exact answer too.
pub fn sobol_against_random_points(quick: bool) -> Result<bool> {
    let rmse = if quick { 6e-4 } else { 2e-4 };
    let (mut costs, mut passed) = (Vec::new(), true);
    for (name, is_quasi) in [("mlmc", false), ("mlqmc", true)] {
        let (case, start) = (Case { rmse, is_quasi, ..QUASI }, ProcessTime::now());
        let report = case.run(&case.sampler()?, 1)?;
        let (seconds, error) = (start.elapsed().as_secs_f64(), report.quantities[0].mean - MEAN);
        let samples: Vec<_> = report.levels.iter().map(|level| level.samples).collect();
        println!(
            "{name:<6} to {rmse:.0e}: error {error:.1e} after {seconds:.1} s of CPU time, samples {samples:?}"
        );
        passed &= report.converged() && error.abs() <= 4.0 * rmse;
        // The reduced study runs beside tests, so it compares counted work.
        costs.push(if quick { report.work } else { seconds });
    }
    let (share, most) = (costs[1] / costs[0], if quick { 1.0 } else { 1.0 / 3.0 });
    println!(
        "mlqmc takes {share:.2} of the {}; at most {most:.2} passes",
        if quick { "work" } else { "time" }
    );
    Ok(passed && share <= most)
}

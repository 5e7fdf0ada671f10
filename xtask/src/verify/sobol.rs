//! Sobol points against random ones, on a quantity whose mean is known by Keller–Dykhne duality.

use anyhow::Result;
use cpu_time::ProcessTime;
use permea::Output;
use permea::fv::Quantity;
use permea::grid::Axis;
use permea::mlmc::{Estimator, Tolerance};

use crate::matern;

const MEAN: f64 = 0.5;
const LEADING_MODES: usize = 64;

/// Sobol points must take at most a third of the time, and meet the exact answer too.
pub fn against_random_points(quick: bool) -> Result<bool> {
    let rmse = if quick { 6e-4 } else { 2e-4 };
    let (mut costs, mut passed) = (Vec::new(), true);
    for (name, is_quasi) in [("mlmc", false), ("mlqmc", true)] {
        let (start, tolerance) = (ProcessTime::now(), Tolerance::Absolute(rmse));
        let output = Output::log(Quantity::EffectivePermeability(Axis::X)).tolerance(tolerance);
        let sampler = matern::square(8, [2.5, 0.3, 1.0], MEAN)?.sampler([output])?;
        let estimator = Estimator::adaptive(tolerance).seed(1);
        let report = match is_quasi {
            true => estimator.quasi().run(&sampler.leading_modes(LEADING_MODES))?,
            false => estimator.run(&sampler)?,
        };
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

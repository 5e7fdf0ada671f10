//! The true error of the recycled and hybrid estimators, over many seeds.
//!
//! On a square with an isotropic lognormal field, `E[ln k_eff]` is exactly `E[ln k] = 0`, while
//! every grid has a bias.

use anyhow::Result;
use permea::fv::{Order, Quantity};
use permea::grid::Axis;
use permea::mlmc::{Estimator, Tolerance};
use permea::{Darcy, Output};

use crate::matern;

const RMSE: f64 = 0.02;
/// The bounds on the true RMSE over the requested one.
const BOUNDS: [f64; 2] = [0.4, 1.2];

pub fn run(quick: bool) -> Result<bool> {
    let seeds = if quick { 12 } else { 200 };
    // The RMSE of n normal errors is itself uncertain by 1/√(2n), which few seeds must allow for.
    let slack = if quick { 1.0 + 2.0 / f64::sqrt(2.0 * seeds as f64) } else { 1.0 };
    let nested = |cells| matern::square(cells, [1.5, 0.15, 2.0], 0.0).map(Darcy::nested);
    let cases = [
        ("recycled, order 2", nested(4)?),
        ("recycled, order 4", nested(6)?.order(Order::Fourth)),
        ("hybrid from level 1", nested(4)?.order(Order::Fourth).order_from_level(1)),
        ("hybrid from level 2", nested(4)?.order(Order::Fourth).order_from_level(2)),
    ];
    println!("{seeds} seeds at an RMSE of {RMSE}; errors are shares of that");
    println!("{:20}  true RMSE  reported  mean error  levels  unmet", "estimator");
    let mut passed = true;
    for (name, problem) in cases {
        let tolerance = Tolerance::Absolute(RMSE);
        let output = Output::log(Quantity::EffectivePermeability(Axis::X)).tolerance(tolerance);
        let (sampler, mut sums, mut unmet) = (problem.sampler([output])?, [0.0; 4], 0);
        for seed in 0..seeds {
            let report = Estimator::adaptive(tolerance).seed(seed).run(&sampler)?;
            let (error, reported) = (report.quantities[0].mean, report.quantities[0].rmse);
            let terms = [error * error, reported * reported, error, report.levels.len() as f64];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term / seeds as f64);
            unmet += usize::from(!report.converged());
        }
        let [truth, reported, mean] = [sums[0].sqrt(), sums[1].sqrt(), sums[2]].map(|x| x / RMSE);
        println!("{name:20}  {truth:9.2}  {reported:8.2}  {mean:10.2}  {:6.1}  {unmet:5}", sums[3]);
        passed &= unmet == 0 && (BOUNDS[0] / slack..=BOUNDS[1] * slack).contains(&truth);
    }
    Ok(passed)
}

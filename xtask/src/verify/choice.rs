//! Which order and estimator is the cheapest, for which field and quantity.

use anyhow::Result;
use cpu_time::ProcessTime;
use permea::fv::{Faces, Order, Quantity};
use permea::grid::Axis;
use permea::mlmc::{Estimator, Tolerance};
use permea::{Darcy, Output};

use crate::matern;

/// A name, and the change that it makes to a problem.
type Choice = (&'static str, fn(Darcy) -> Darcy);

const CHOICES: [Choice; 6] = [
    ("2 mlmc", |problem| problem),
    ("2 fmg", Darcy::nested),
    ("2 Simpson fmg", |problem| problem.faces(Faces::Simpson).nested()),
    ("4 mlmc", |problem| problem.order(Order::Fourth)),
    ("4 fmg", |problem| problem.order(Order::Fourth).nested()),
    ("hybrid fmg", |problem| problem.order(Order::Fourth).order_from_level(1).nested()),
];

/// Passes if all choices meet the tolerance, and agree to within four combined errors.
pub fn run(quick: bool) -> Result<bool> {
    let flux = ("flux", Output::from(Quantity::Flux([0.5, 0.5, 0.0], Axis::X)));
    let effective = ("ln k_eff", Output::log(Quantity::EffectivePermeability(Axis::X)));
    let cases = [
        ([2.5, 0.3, 1.0], flux, 5e-3),
        ([2.5, 0.1, 1.0], flux, 8e-3),
        ([1.5, 0.1, 1.0], flux, 1e-2),
        ([2.5, 0.3, 1.0], effective, 2e-3),
        ([2.5, 0.1, 1.0], effective, 1.5e-3),
        ([1.5, 0.1, 3.0], effective, 4e-3),
        ([0.5, 0.1, 1.0], effective, 5e-3),
    ];
    let (cases, ease) = if quick { (&cases[..1], 4.0) } else { (&cases[..], 1.0) };
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    println!("CPU seconds (cells a side on the finest level), from 8² cells up");
    println!("ν, λ, σ² | quantity | rmse | {}", CHOICES.map(|(name, _)| name).join(" | "));
    let mut passed = true;
    for &(field, (name, output), rmse) in cases {
        let (tolerance, mut estimates) = (Tolerance::Absolute(ease * rmse), Vec::new());
        print!("{field:?} | {name} | {}", ease * rmse);
        for (_, choose) in CHOICES {
            let start = ProcessTime::now();
            let sampler =
                choose(matern::square(8, field, 0.0)?).sampler([output.tolerance(tolerance)])?;
            let report = one_thread.install(|| Estimator::adaptive(tolerance).run(&sampler))?;
            print!(" | {:.1} ({})", start.elapsed().as_secs_f64(), 4 << report.levels.len());
            passed &= report.converged();
            estimates.push((report.quantities[0].mean, report.quantities[0].rmse));
        }
        let (first, error) = estimates[0];
        passed &=
            estimates.iter().all(|&(mean, own)| (mean - first).abs() <= 4.0 * error.hypot(own));
        println!();
    }
    Ok(passed)
}

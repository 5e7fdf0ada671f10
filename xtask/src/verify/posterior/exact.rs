//! Posteriors that are known by other means.

use anyhow::Result;
use permea::Darcy;
use permea::Output;
use permea::fv::{Conditions, Control, Quantity, Term, Well};
use permea::grid::{Grid, Side};
use permea::inference::{Estimate, Inference, Model, Observation};
use permea::mlmc::generator;
use permea::multigrid::Stopping;
use rayon::prelude::*;

use crate::measured::{Case, draw, run};
use crate::verdict;

/// Estimates must lie within this many combined standard errors.
const ERRORS: f64 = 4.0;

/// The head around an injection well is proportional to its rate over the permeability. So ln(head)
/// is linear in the logarithms of their multipliers, and the posterior is normal.
pub fn linear() -> Result<bool> {
    let ([of_rate, of_rock], std) = ([0.5, 1.0], 0.05);
    let well = Well::new([0.5, 0.5], 0.001, Control::Rate(1.0));
    let conditions = Conditions::default().pressure(Side::West, 0.0).well(well);
    let known = Darcy::new(Grid::uniform(&[9, 9], &[1.0; 2])?).conditions(conditions);
    let heads = [0.3, 0.8].map(|x| Quantity::Pressure([x, 0.6, 0.0]));
    let (solution, excesses) = (known.solve(&Stopping::default())?, [0.9, 1.0]);
    let mut observed = Vec::new();
    for (head, excess) in heads.into_iter().zip(excesses) {
        let value = solution.value(head)?.ln() + excess;
        observed.push((Output::log(head), Observation { value, std }));
    }
    let problem = known.uncertain(Term::Well(0), of_rate).uncertain(None, of_rock);
    let inverse = problem.inverse([Output::log(Quantity::WellRate(0))], observed)?;
    let posterior = Inference::fixed(20_000).run(&inverse)?;

    let gain = of_rate / (of_rate + of_rock + std * std / 2.0);
    let exact = [gain * (excesses[0] + excesses[1]) / 2.0, (1.0 - gain) * of_rate];
    let agrees =
        compare("linear model, ln(rate)", &posterior.quantities[0], exact.map(|x| [x, 0.0]));
    Ok(agrees && posterior.converged())
}

/// Four heads on 8² cells, against draws from the prior that are weighted by their likelihood.
pub fn importance(quick: bool) -> Result<bool> {
    let (batches, samples) = if quick { (50, 8000) } else { (1000, 100_000) };
    let inverse = Case::square(8, 2, 0.04)?.truth(0)?.inverse;
    let weigh = |batch: u64| -> Result<Vec<(f64, Vec<f64>)>> {
        let runs = run(&inverse, &draw(&inverse, &mut generator(1, usize::MAX, batch), 2000)?)?;
        let weighted = runs.into_iter().map(|run| {
            let pairs = run.simulated.iter().zip(inverse.observations());
            let misfit: f64 = pairs.map(|(head, of)| ((head - of.value) / of.std).powi(2)).sum();
            ((-0.5 * misfit).exp(), run.forecasts)
        });
        Ok(weighted.collect())
    };
    let draws = (0..batches).into_par_iter().map(weigh).collect::<Result<Vec<_>>>()?.concat();
    let total: f64 = draws.iter().map(|(weight, _)| weight).sum();
    // A weighted mean, and its standard error.
    let average = |of: &dyn Fn(&[f64]) -> f64| {
        let mean = draws.iter().map(|(weight, values)| weight * of(values)).sum::<f64>() / total;
        let squares = draws.iter().map(|(weight, values)| (weight * (of(values) - mean)).powi(2));
        [mean, squares.sum::<f64>().sqrt() / total]
    };
    let posterior = Inference::fixed(samples).run(&inverse)?;
    let mut agrees = posterior.converged();
    for (index, name) in ["outflow", "head"].into_iter().enumerate() {
        let mean = average(&|values| values[index]);
        let variance = average(&|values| (values[index] - mean[0]).powi(2));
        let name = format!("importance sampling, {name}");
        agrees &= compare(&name, &posterior.quantities[index], [mean, variance]);
    }
    Ok(agrees)
}

/// `references` are the mean and the variance, each with its standard error.
fn compare(name: &str, estimate: &Estimate, references: [[f64; 2]; 2]) -> bool {
    let ours = [("mean", estimate.draws.mean()), ("variance", estimate.draws.variance())];
    let mut agrees = true;
    for ((what, ours), [value, error]) in ours.into_iter().zip(references) {
        let line = format!(
            "{name}: {what} {:.5} ± {:.5}, against {value:.5} ± {error:.5}",
            ours.value, ours.rmse
        );
        agrees &= verdict((ours.value - value).abs() <= ERRORS * ours.rmse.hypot(error), &line);
    }
    agrees
}

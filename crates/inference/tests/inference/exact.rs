//! Means, spreads and error bars against closed forms and brute force. Bounds are four standard
//! errors unless they say otherwise.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use permea_inference::{Agreement, Inference, Model, Outcome, Statistic, Tolerance};
use permea_mlmc::generator;
use permea_mlmc::rand::RngExt;
use rand_distr::StandardNormal;

use crate::models::*;

/// The mean and the covariance of a linear model's posterior, from its precision.
fn gaussian(model: &Bent) -> (Mat<f64>, Mat<f64>) {
    let weight = model.observations[0].std.powi(-2);
    let prior = (&model.root * model.root.transpose()).partial_piv_lu().inverse();
    let covariance = (prior + weight * model.a.transpose() * &model.a).partial_piv_lu().inverse();
    let y = Mat::from_fn(model.a.nrows(), 1, |i, _| model.observations[i].value);
    (weight * &covariance * model.a.transpose() * y, covariance)
}

fn assert_near(statistic: Statistic, exact: f64) {
    assert!((statistic.value - exact).abs() < 4.0 * statistic.rmse, "{statistic:?} for {exact}");
}

#[test]
fn a_linear_model_gets_its_exact_posterior_in_one_step() {
    let sharp = Bent::new(12, &[0.3, -0.2, 0.1, 0.5], 1e-4, straight);
    let (mean, covariance) = gaussian(&sharp);
    for (lanes, is_laplace) in [(1, false), (16, false), (3, true)] {
        let inference = Inference::fixed(8000).seed(1);
        let inference = if is_laplace { inference.laplace() } else { inference };
        let posterior = inference.run(&sharp.clone().lanes(lanes)).unwrap();
        let outcome = if is_laplace { Outcome::Approximate } else { Outcome::Converged };
        assert_eq!(posterior.outcome, outcome);
        assert!(posterior.acceptance > 0.999 && posterior.steps <= 1);
        assert!((posterior.informed_directions - 4.0).abs() < 1e-3);

        let (first, std) = (&posterior.quantities[0].draws, covariance[(0, 0)].sqrt());
        assert_near(first.mean(), mean[(0, 0)]);
        assert_near(first.variance(), std * std);
        assert_near(first.quantile(0.05).unwrap(), mean[(0, 0)] - 1.644_854 * std);
        assert_near(first.exceedance(mean[(0, 0)] + std), 0.158_655);
        let lognormal = (mean[(11, 0)] + 0.5 * covariance[(11, 11)]).exp();
        assert_near(posterior.quantities[1].draws.mean(), lognormal);
        assert_near(posterior.quantities[0].prior.variance(), 0.36);

        // Squares decorrelate more slowly than values, by less than a factor of 2.
        let error = (2.0 / posterior.agreement.effective_size).sqrt();
        for i in 0..12 {
            let std = covariance[(i, i)].sqrt();
            assert!((posterior.parameters.mean[i] - mean[(i, 0)]).abs() < 4.0 * error * std);
            assert!((posterior.vector.std[i] / (2.0 * std) - 1.0).abs() < 4.0 * error);
        }
        assert!(posterior.fits.iter().all(|fit| (fit.std / 1e-4 - 1.0).abs() < 4.0 * error));
    }
}

/// The posterior mean of z₀ and its standard error, from weighted draws of the prior.
fn importance(model: &Bent, count: usize) -> (f64, f64) {
    let (mut z, mut simulated) = (vec![0.0; model.parameters()], vec![0.0; model.a.nrows()]);
    let (at, generator) = (&mut Vec::new(), &mut generator(7, 0, 0));
    let weighted = (0..count).map(|_| {
        model.draw(at, generator, &mut z);
        model.simulate(at, &z, &mut simulated).unwrap();
        let squares = simulated.iter().zip(&model.observations);
        let misfit: f64 = squares.map(|(g, of)| ((g - of.value) / of.std).powi(2)).sum();
        ((-0.5 * misfit).exp(), z[0])
    });
    let weighted: Vec<(f64, f64)> = weighted.collect();
    let total: f64 = weighted.iter().map(|(w, _)| w).sum();
    let mean = weighted.iter().map(|(w, z)| w * z).sum::<f64>() / total;
    (mean, weighted.iter().map(|(w, z)| (w * (z - mean)).powi(2)).sum::<f64>().sqrt() / total)
}

#[test]
fn a_nonlinear_model_agrees_with_importance_sampling_where_laplace_does_not() {
    let model = Bent::new(4, &[-0.6, 0.4], 0.3, |x| (x.exp() - 1.0, x.exp()));
    let (exact, noise) = importance(&model, 600_000);
    let distance = |inference: Inference, lanes| {
        let posterior = inference.seed(2).run(&model.clone().lanes(lanes)).unwrap();
        let first = &posterior.quantities[0];
        (first.mean - exact).abs() / first.standard_error.hypot(noise)
    };
    assert!(distance(Inference::fixed(40_000), 1) < 4.0);
    assert!(distance(Inference::fixed(40_000), 16) < 4.0);
    assert!(distance(Inference::fixed(40_000).laplace(), 16) > 8.0);
}

#[test]
fn a_run_stops_at_its_tolerance_and_its_error_bars_are_true() {
    let model = Bent::new(4, &[-0.5, 0.8], 0.3, cubic);
    let (exact, noise) = importance(&model, 600_000);
    let (model, runs) = (model.lanes(8), 60);
    let squares = (0..runs).map(|seed| {
        let goals = [Some(Tolerance::Absolute(0.01)), None];
        let inference = Inference::adaptive_each(goals).prior_samples(16).seed(seed);
        let posterior = inference.run(&model).unwrap();
        let first = &posterior.quantities[0];
        assert!(posterior.converged() && first.standard_error <= 0.01);
        ((first.mean - exact) / first.standard_error.hypot(noise)).powi(2)
    });
    // The mean of χ² values has the variance 2 / runs.
    let mean = squares.sum::<f64>() / runs as f64;
    assert!((mean - 1.0).abs() < 3.5 * (2.0 / runs as f64).sqrt(), "{mean}");
}

#[test]
fn the_effective_size_of_an_autoregression_is_the_known_one() {
    let (generator, rho, mut x) = (&mut generator(3, 0, 0), 0.8, 0.0);
    let step = |_| {
        x = rho * x + generator.sample::<f64, _>(StandardNormal);
        x
    };
    let mut draws: Vec<f64> = (0..200_000).map(step).collect();
    let agreement = Agreement::of(&draws, 4);
    // A sum over some 50 lags has the relative error √(2·2·50 / 200,000) = 3%.
    let exact = 200_000.0 * (1.0 - rho) / (1.0 + rho);
    assert!((agreement.effective_size / exact - 1.0).abs() < 0.12 && agreement.is_good());

    draws[..50_000].iter_mut().for_each(|x| *x *= 3.0);
    assert!(!Agreement::of(&draws, 4).is_good(), "one chain is wider than the others");
}

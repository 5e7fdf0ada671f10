//! The estimator that recycles the coarser levels of each sample.

use std::sync::{Arc, Mutex};

use permea_mlmc::Estimator;

use crate::models::*;

fn nested(formula: impl Fn(usize, Inputs) -> f64 + Send + Sync + 'static) -> Model {
    Model::new(formula).with(|m| m.is_nested = true)
}

#[test]
fn mean_and_variance_are_those_of_the_stored_samples() {
    let stored = Arc::new(Mutex::new(Vec::<Vec<f64>>::new()));
    let store = Arc::clone(&stored);
    let model = nested(first_order).hook(move |batch| {
        let sample = |i| batch.levels().map(|level| batch.values(level, 0)[i]).collect();
        store.lock().unwrap().extend((0..8).map(sample));
        Ok(())
    });
    // Enough samples that no variance is raised for being uncertain.
    let drawn = [640, 320, 160];
    let estimate = &Estimator::fixed(drawn).run(&model).unwrap().quantities[0];

    let stored = stored.lock().unwrap();
    let reaching = |level: usize| stored.iter().filter(move |q| q.len() > level);
    let share = |q: &[f64], l: usize| {
        (q[l] - if l > 0 { q[l - 1] } else { 0.0 }) / reaching(l).count() as f64
    };
    let w = |q: &[f64], k: usize| (0..=k).map(|l| share(q, l)).sum::<f64>();
    let variance_of_w = |k: usize| {
        let all: Vec<f64> = reaching(k).map(|q| w(q, k)).collect();
        let mean = all.iter().sum::<f64>() / all.len() as f64;
        all.iter().map(|w| (w - mean).powi(2)).sum::<f64>() / (all.len() - 1) as f64
    };
    let mean: f64 = stored.iter().map(|q| w(q, q.len() - 1)).sum();
    let variance: f64 = (0..3).map(|k| drawn[k] as f64 * variance_of_w(k)).sum();
    assert!((estimate.mean - mean).abs() < 1e-13);
    assert!((estimate.standard_error.powi(2) / variance - 1.0).abs() < 1e-12);
}

#[test]
fn variance_includes_covariances_of_either_sign() {
    for c in [1.0, -0.75] {
        // Y₀ = Z and Y₁ = c·Z, with N₀ = 200 and N₁ = 160.
        let model = nested(move |level, z| z[0] * (1.0 + c * level as f64));
        let exact: f64 = (1.0 + 2.0 * c) / 200.0 + c * c / 160.0;
        let reports = over_seeds(&Estimator::fixed([40, 160]), &model);
        let estimated = average(&reports, |r| r.quantities[0].standard_error.powi(2));
        let observed = average(&reports, |r| r.quantities[0].mean.powi(2));
        // Four standard errors: √(2 / 160 / 200) and √(2 / 200).
        assert!((estimated / exact - 1.0).abs() < 0.032, "{estimated} against {exact}");
        assert!((observed / exact - 1.0).abs() < 0.4, "{observed} against {exact}");
    }
}

#[test]
fn recycled_error_is_as_requested() {
    assert_true_error("recycled, second order", &to(0.015), &nested(second_order), 0.0);
    assert_true_error("recycled, slow start", &to(0.02), &nested(slow_start), 0.0);
    let reinforcing = nested(|l, z| second_order(l, z) - 0.8 * z[0] * h(l));
    assert_true_error("recycled, positive covariances", &to(0.02), &reinforcing, 0.0);
}

//! The true error over 200 seeds against the requested one.

use permea_mlmc::{Estimator, Tolerance};

use crate::models::*;

#[test]
fn error_is_as_requested_at_first_order() {
    for rmse in [0.04, 0.015] {
        assert_true_error("first order", &to(rmse), &Model::new(first_order), 0.0);
    }
}

#[test]
fn error_is_as_requested_at_second_order() {
    assert_true_error("second order", &to(0.015), &Model::new(second_order), 0.0);
}

#[test]
fn error_is_as_requested_when_the_bias_shrinks_slowly_at_first() {
    for rmse in [0.06, 0.04, 0.02, 0.008] {
        assert_true_error("slow start", &to(rmse), &Model::new(slow_start), 0.0);
    }
}

#[test]
fn error_is_as_requested_when_the_bias_changes_sign() {
    let model = Model::new(|l, z| first_order(l, z) - 1.2 * h(l).powi(2));
    assert_true_error("change of sign", &to(0.02), &model, 0.0);
}

#[test]
fn error_is_as_requested_without_any_bias() {
    let model = Model::new(|l, z| first_order(l, z) - 0.5 * h(l));
    assert_true_error("no bias", &to(0.02), &model, 0.0);
}

#[test]
fn relative_error_is_as_requested_for_a_skewed_law() {
    let model = Model::new(|l, z| 1e-15 * first_order(l, z).exp());
    let estimator = Estimator::adaptive(Tolerance::Relative(0.06));
    assert_true_error("lognormal", &estimator, &model, 1e-15 * 0.5f64.exp());
}

#[test]
fn plain_monte_carlo_estimates_the_mean_of_its_own_level() {
    assert_true_error("plain", &to(0.03).plain(1), &Model::new(first_order), 0.25);
}

/// The count has a binomial deviation of 3 about 190, and may stray by three of those.
#[test]
fn the_interval_covers_the_true_mean_for_95_seeds_in_100() {
    let model = Model::new(first_order);
    let covers = |&seed: &u64| {
        let report = Estimator::fixed([400]).plain(1).seed(seed).run(&model).unwrap();
        let [low, high] = report.quantities[0].interval();
        (low..high).contains(&0.25)
    };
    let count = (0..200).filter(covers).count();
    assert!((180..=198).contains(&count), "{count}");
}

//! One scheme on the coarse levels, and another on the fine ones.

use permea_mlmc::{Estimator, Hybrid};

use crate::models::*;

/// Wild on level 0, and better than `second_order` from level 2.
fn fourth_order(level: usize, z: Inputs) -> f64 {
    z[0] + h(level).powi(4) * (6.0 + 3.0 * z[1 + level % 2])
}

fn hybrid(switch: usize) -> Hybrid<Model, Model> {
    let low = Model::new(second_order).with(|m| m.vector_len = |_| 1);
    let high = Model::new(fourth_order).with(|m| (m.is_nested, m.vector_len) = (true, |_| 1));
    Hybrid::new(low, high, switch)
}

#[test]
fn each_level_has_the_scheme_that_the_switch_gives_it() {
    for switch in 0..4 {
        let report = Estimator::fixed([4000; 4]).run(&hybrid(switch)).unwrap();
        let estimate = &report.quantities[0];
        for (l, level) in estimate.levels.iter().enumerate() {
            let exact = if l < switch { h(l).powi(2) } else { 6.0 * h(l).powi(4) };
            assert!((level.fine_mean - exact).abs() < 4.0 * (level.fine_variance / 4000.0).sqrt());
        }
        // Without shared inputs, the variance at the switch would be near 2.
        assert!(switch == 0 || estimate.levels[switch].variance < 0.25);
        assert_eq!(estimate.warnings, []);
        let vector = report.vectors.unwrap().combine(|_, values| values.to_vec());
        assert!((vector.mean[0] - estimate.mean).abs() < 1e-12);
    }
}

#[test]
fn hybrid_error_is_as_requested_for_less_work_than_high_order_alone() {
    let work = assert_true_error("hybrid", &to(0.015), &hybrid(2), 0.0);
    assert!(work < to(0.015).run(&hybrid(0)).unwrap().work / 4.0);
}

#[test]
fn the_jump_at_the_switch_is_not_taken_for_fast_convergence() {
    // The corrections are −0.8, −0.16, −0.032, and only then halve.
    let low = Model::new(|l, z| 0.1 * z[0] + 0.024 + 0.2f64.powi(l as i32));
    let high = Model::new(|l, z| 0.1 * z[0] + 0.256 * h(l) * (1.0 + 0.01 * z[1]));
    let report = Estimator::fixed([1000; 4]).run(&Hybrid::new(low, high, 2)).unwrap();
    assert!(report.quantities[0].bias.unwrap() >= 0.032);
}

//! Variances, distributions and vectors.

use permea_mlmc::{Distribution, Estimate, Estimator, Statistic};

use crate::models::*;

/// Probabilities, and the standard normal quantiles at them.
const QUANTILES: [(f64, f64); 4] =
    [(0.05, -1.644_853_63), (0.5, 0.0), (0.9, 1.281_551_57), (0.99, 2.326_347_87)];

fn law(estimate: &Estimate) -> &Distribution {
    estimate.distribution.as_ref().unwrap()
}

/// For a model that tends to `map(Z)`: intervals must cover, without being far too wide.
fn assert_coverage(
    name: &str,
    estimator: Estimator,
    model: &Model,
    map: fn(f64) -> f64,
    variance: f64,
) {
    let reports = over_seeds(&estimator.distributions(), model);
    let check = |what: String, exact: f64, of: &dyn Fn(&Estimate) -> Option<Statistic>| {
        let all: Vec<_> = reports.iter().filter_map(|r| of(&r.quantities[0])).collect();
        let covered = all.iter().filter(|s| (s.low..=s.high).contains(&exact)).count();
        let squares =
            |of: &dyn Fn(&Statistic) -> f64| all.iter().map(|s| of(s).powi(2)).sum::<f64>();
        let ratio = (squares(&|s| s.value - exact) / squares(&|s| s.rmse)).sqrt();
        println!(
            "{name}, {what}: covered {covered} of {}, true / estimated error {ratio:.2}",
            all.len()
        );
        covered >= 180 && ratio > 0.3
    };
    let mut passed = check("variance".into(), variance, &|e| Some(e.variance));
    for (p, z) in QUANTILES {
        passed &= check(format!("quantile {p}"), map(z), &|e| law(e).quantile(p));
        passed &= check(format!("exceedance {:.2}", 1.0 - p), 1.0 - p, &|e| {
            Some(law(e).exceedance(map(z)))
        });
    }
    assert!(passed, "{name}");
}

#[test]
fn intervals_cover_a_normal_law() {
    assert_coverage("normal", to(0.02), &Model::new(first_order), |z| z, 1.0);
    assert_coverage("plain", Estimator::fixed([2000]), &Model::new(|_, z| z[0]), |z| z, 1.0);
}

#[test]
fn intervals_cover_a_lognormal_law_with_every_method() {
    let model = Model::new(|l, z| (0.7 * second_order(l, z)).exp());
    let (map, variance) = (|z: f64| (0.7 * z).exp(), 0.49f64.exp() * 0.49f64.exp_m1());
    assert_coverage("lognormal", to(0.03), &model, map, variance);
    assert_coverage("recycled", to(0.03), &model.with(|m| m.is_nested = true), map, variance);
}

#[test]
fn intervals_cover_when_the_bias_is_large() {
    assert_coverage("slow start", to(0.008), &Model::new(slow_start), |z| 0.3 * z, 0.09);
}

#[test]
fn a_law_over_many_decades_is_resolved_in_both_tails() {
    let model = Model::new(|_, z| -1e-20 * (5.0 * z[0]).exp());
    let report = Estimator::fixed([200_000]).distributions().run(&model).unwrap();
    let law = law(&report.quantities[0]);
    for (p, z) in QUANTILES {
        let (quantile, exact) = (law.quantile(p).unwrap(), -1e-20 * (-5.0 * z).exp());
        assert!((quantile.value - exact).abs() < 4.0 * quantile.rmse, "{quantile:?} at {p}");
        assert!(quantile.rmse < -0.1 * exact, "{quantile:?} at {p}");
    }
    let curve = law.curve();
    assert!(curve.is_sorted_by(|a, b| a.0 < b.0 && a.1.value <= b.1.value + 1e-12));
    assert!(curve[0].1.value < 1e-4 && curve[curve.len() - 1].1.value > 1.0 - 1e-4);
    assert!([-1.0, 0.0, 1e-7, 1.0, f64::NAN].iter().all(|&p| law.quantile(p).is_none()));
    let never = law.exceedance(f64::INFINITY);
    assert!(never.value == 0.0 && (1e-5..1e-4).contains(&never.high));
}

#[test]
fn atoms_lie_within_the_intervals() {
    let model = Model::new(|_, z| z[0].min(0.3));
    let report = Estimator::fixed([20_000]).distributions().run(&model).unwrap();
    let law = law(&report.quantities[0]);
    let (quantile, above) = (law.quantile(0.9).unwrap(), law.exceedance(0.299));
    assert!((quantile.low..=quantile.high).contains(&0.3) && quantile.rmse < 0.05);
    assert!((above.low..=above.high).contains(&0.382));
}

#[test]
fn distributions_change_no_other_result() {
    for estimator in [to(0.03), to(0.03).quasi(), Estimator::fixed([45, 3])] {
        let model = Model::new(first_order);
        let mut with = estimator.clone().distributions().run(&model).unwrap();
        assert!(with.quantities[0].distribution.take().is_some());
        assert_eq!(with, estimator.run(&model).unwrap());
    }
}

#[test]
fn vectors_of_different_lengths_telescope_like_the_quantity() {
    let model = Model::new(|l, z| 1e6 + first_order(l, z)).with(|m| m.vector_len = |l| 2 << l);
    let report = Estimator::fixed([1003, 101, 9]).run(&model).unwrap();
    let combined = report.vectors.unwrap().combine(|level, values| {
        assert_eq!(values.len(), 2 << level);
        values[..2].to_vec()
    });
    for (entry, factor) in [1.0, 2.0].into_iter().enumerate() {
        assert!((combined.mean[entry] - factor * report.quantities[0].mean).abs() < 1e-8);
        assert!((combined.std[entry] - factor * report.quantities[0].std).abs() < 1e-8);
    }
}

//! How levels and samples are chosen, and what the report says of them.

use permea_mlmc::{Estimator, Outcome, Tolerance, Warning};

use crate::models::*;

/// Level 0 has mean 1; corrections are 2^(−ℓ), but zero on level 2. The limit is 1.75.
fn with_a_gap(level: usize) -> f64 {
    1.0 + (1..=level).filter(|&l| l != 2).map(h).sum::<f64>()
}

#[test]
fn a_deterministic_sampler_has_no_sampling_error() {
    let model = Model::new(|l, _| 1.0 + h(l)).with(|m| m.is_deterministic = true);
    let report = to(0.01).quasi().distributions().run(&model).unwrap();
    let estimate = &report.quantities[0];
    assert!(report.converged() && report.levels.iter().all(|level| level.samples == 1));
    assert_eq!((estimate.standard_error, estimate.std, estimate.variance.high), (0.0, 0.0, 0.0));
    assert!((estimate.mean - 1.0).abs() <= 0.01 && estimate.warnings.is_empty());
    assert!(!format!("{report:?}").contains("NaN"));
}

#[test]
fn one_vanishing_correction_does_not_end_the_run() {
    let exact = Model::new(|l, _| with_a_gap(l));
    let noisy = Model::new(|l, z| with_a_gap(l) + 0.1 * z[0] * (1.0 + h(l)));
    for model in [exact.clone().with(|m| m.is_deterministic = true), exact, noisy] {
        let report = to(0.01).run(&model).unwrap();
        assert!(report.converged() && (report.quantities[0].mean - 1.75).abs() < 0.03);
        for cap in [1, 2, 3, 4] {
            let capped = to(0.01).max_levels(cap).run(&model).unwrap();
            assert_eq!(capped.outcome, Outcome::LevelLimit);
            assert!(matches!(capped.quantities[0].warnings[0], Warning::ToleranceNotMet { .. }));
        }
    }
}

#[test]
fn rare_corrections_are_warned_of_and_never_given_zero_error() {
    // A normal number exceeds 3.0902 with probability 0.001.
    let model = Model::new(|l, z| f64::from(l > 0 && z[0] > 3.0902));
    for estimator in [Estimator::fixed([100, 100]), to(0.01).pilot(100)] {
        for report in over_seeds(&estimator, &model) {
            let estimate = &report.quantities[0];
            assert!(
                estimate.standard_error > 0.0 && (estimate.mean - 1e-3).abs() < 4.0 * estimate.rmse
            );
            assert!(estimate.warnings.iter().any(|warning| matches!(
                warning,
                Warning::NoVariation { level: 1, .. } | Warning::HeavyTails { level: 1, .. }
            )));
        }
    }
}

#[test]
fn coupled_corrections_have_their_small_variance_and_rates() {
    let model = Model::new(|l, z| z[0] * (1.0 + h(l)) + 3.0 * h(l));
    let report = Estimator::fixed([20_000; 4]).run(&model).unwrap();
    let estimate = &report.quantities[0];
    for (l, level) in estimate.levels.iter().enumerate().skip(1) {
        // Four standard errors: √(2 / N) for a variance, and √(24 / N) for a kurtosis.
        assert!((level.variance / h(l).powi(2) - 1.0).abs() < 0.04);
        assert!((level.kurtosis.unwrap() - 3.0).abs() < 0.14);
    }
    let rates = [estimate.rates.alpha, estimate.rates.beta, estimate.rates.gamma];
    assert!(
        rates.iter().zip([1.0, 2.0, 2.0]).all(|(rate, exact)| (rate.unwrap() - exact).abs() < 0.04)
    );
    assert_eq!(estimate.warnings, []);

    // With three samples only the ratio to the fine values is exact.
    let single = model.with(|m| m.batch_size = 1);
    let few = on_threads(8, || Estimator::fixed([3; 4]).run(&single).unwrap());
    for (l, level) in few.quantities[0].levels.iter().enumerate().skip(1) {
        let of_z = level.fine_variance / (1.0 + h(l)).powi(2);
        assert!(few.levels[l].samples == 3 && (level.variance / of_z - h(l).powi(2)).abs() < 1e-12);
    }
}

#[test]
fn a_level_with_two_laws_fails_the_telescoping_check() {
    let model = Model::new(first_order).hook(|batch| {
        if batch.level() == 2 {
            batch.coarse(0).iter_mut().for_each(|value| *value += 0.3);
        }
        Ok(())
    });
    let report = Estimator::fixed([4000; 4]).run(&model).unwrap();
    assert!(matches!(report.quantities[0].warnings[..], [Warning::Telescoping { level: 2, .. }]));
}

#[test]
fn work_is_near_the_optimum_and_near_the_plan() {
    let (estimator, model) = (to(0.003), Model::new(second_order));
    let report = estimator.run(&model).unwrap();
    let estimate = &report.quantities[0];
    let effort =
        estimate.levels.iter().zip(&report.levels).map(|(v, c)| (v.variance * c.cost).sqrt());
    let optimum = (effort.sum::<f64>() / estimate.standard_error).powi(2);
    assert!(report.work < 1.15 * optimum, "{} against {optimum}", report.work);
    for model in [model.clone(), model.with(|m| m.is_nested = true)] {
        let (plan, work) = (estimator.plan(&model).unwrap(), estimator.run(&model).unwrap().work);
        assert!(
            plan.outcome == Outcome::Converged && plan.pilot_work < 0.1 * work,
            "{plan:?}, {work}"
        );
        assert!((0.6..1.6).contains(&(plan.work / work)), "{} against {work}", plan.work);
    }
}

#[test]
fn goals_out_of_reach_end_promptly_and_say_why() {
    let centred = Model::new(|_, z| z[0]);
    let relative = Estimator::adaptive(Tolerance::Relative(0.01));
    let inexact = Model::new(first_order).hook(|batch| {
        batch.add_solver_error(0, 0.01);
        Ok(())
    });
    for (estimator, model, outcome) in [
        (to(1e-18), &centred, Outcome::WorkLimit),
        (to(1e-300).quasi(), &centred, Outcome::WorkLimit),
        (to(1e-3).max_work(1e4), &centred, Outcome::WorkLimit),
        (relative.clone(), &centred, Outcome::MeanNearZero),
        (relative, &Model::new(|_, _| 0.0), Outcome::MeanNearZero),
        (to(0.02), &inexact, Outcome::SolverError),
    ] {
        let report = estimator.run(model).unwrap();
        assert_eq!(report.outcome, outcome);
        assert!(report.work < 1e7 && report.quantities[0].rmse.is_finite(), "{outcome:?}");
    }
}

#[test]
fn a_level_that_does_not_fit_ends_the_run_with_the_coarser_ones() {
    let roomy = Model::new(first_order);
    let cramped = roomy.clone().with(|m| m.concurrency = |level| 4usize.saturating_sub(level));
    for estimator in [to(0.01), Estimator::fixed([500; 6])] {
        let report = estimator.run(&cramped).unwrap();
        let estimate = &report.quantities[0];
        assert_eq!((report.outcome, report.levels.len()), (Outcome::MemoryLimit, 4));
        assert!((estimate.mean - 0.5 * h(3)).abs() < 4.0 * estimate.standard_error);
        assert_eq!(estimator.plan(&cramped).unwrap().outcome, Outcome::MemoryLimit);
    }
    let loose = to(1.0).run(&cramped).unwrap();
    assert!(loose.converged() && loose == to(1.0).run(&roomy).unwrap());
}

#[test]
fn a_declared_constant_is_exact_and_meets_any_tolerance() {
    let relative = Estimator::adaptive(Tolerance::Relative(1e-9)).distributions();
    for value in [0.0, -600.0] {
        let law = if value == 0.0 { Model::new(|_, _| 0.0) } else { Model::new(|_, _| -600.0) };
        let model = law.with(|m| m.is_constant = true);
        let report = relative.run(&model).unwrap();
        let estimate = &report.quantities[0];
        assert!(report.converged() && report.levels.len() == 3 && estimate.warnings.is_empty());
        assert_eq!((estimate.mean, estimate.rmse, estimate.variance.high), (value, 0.0, 0.0));
        let distribution = estimate.distribution.as_ref().unwrap();
        assert_eq!(distribution.quantile(0.9).map(|q| (q.low, q.high)), Some((value, value)));
        assert_eq!([value - 1.0, value].map(|x| distribution.exceedance(x).value), [1.0, 0.0]);
        let plan = relative.plan(&model).unwrap();
        assert_eq!((plan.outcome, plan.levels), (Outcome::Converged, report.levels));
    }
}

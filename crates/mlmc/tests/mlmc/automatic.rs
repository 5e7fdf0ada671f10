//! The choice of levels, weights and points by a pilot.

use std::ops::ControlFlow;

use permea_mlmc::{EstimateError, Estimator, Outcome, Report, State};

use crate::models::*;

const MODEL: usize = 4;

/// The model is z₀ + 0.05 z₁. Coarser levels have the wrong size and mean, and noise of their own.
fn distorted(level: usize, z: Inputs) -> f64 {
    let below = (MODEL - level.min(MODEL)) as f64;
    let noise = if below == 0.0 { z[1] } else { below * z[2] };
    0.6f64.powf(below) * (z[0] + 0.05 * noise) + 3.0 * below
}

fn random(formula: fn(usize, Inputs) -> f64) -> Model {
    Model::new(formula).with(|m| (m.skips_levels, m.dimensions, m.batch_size) = (true, 0, 2))
}

fn levels(report: &Report) -> &[usize] {
    &report.choice.as_ref().unwrap().levels
}

#[test]
fn weighted_levels_are_unbiased_and_save_work_with_any_kind_of_sampler() {
    let plain = 4f64.powi(MODEL as i32) / 0.01 / 0.01;
    for (name, skips_levels, is_nested, least_gain) in [
        ("skipping", true, false, 20.0),
        ("pairs", false, false, 10.0),
        ("nested", false, true, 10.0),
    ] {
        let model =
            random(distorted).with(|m| (m.skips_levels, m.is_nested) = (skips_levels, is_nested));
        let work = assert_true_error(name, &to(0.01).automatic(MODEL), &model, 0.0);
        assert!(plain / work > least_gain, "{name}: {}", plain / work);
    }
}

#[test]
fn a_skewed_model_is_estimated_without_bias_from_few_fine_samples() {
    let model = random(|level, z| (0.7 * distorted(level, z)).exp());
    let reports = over_seeds(&to(0.02).automatic(MODEL), &model);
    let exact = (0.245 * 1.0025f64).exp();
    let error = average(&reports, |report| report.quantities[0].mean - exact);
    println!("skewed: mean error {error:.4}");
    assert!(error.abs() < 3.5 * 0.02 / 200f64.sqrt(), "{error}");
    assert_true_error("skewed", &to(0.02).automatic(MODEL), &model, exact);
}

#[test]
fn a_level_that_does_not_pay_is_dropped() {
    let model = random(|level, z| if level == 3 { z[1] } else { distorted(level, z) });
    let reports = over_seeds(&to(0.01).automatic(MODEL), &model);
    assert!(reports.iter().all(|report| levels(report).len() > 1 && !levels(report).contains(&3)));
    assert!(reports.iter().all(|report| report.quantities[0].bias.is_none()));
}

#[test]
fn useless_levels_cost_little_more_than_plain_monte_carlo() {
    let model = random(|level, z| z[usize::from(level < MODEL)]);
    // The pilot takes the work of 21 fine samples, and up to a tenth of a longer run. A plain run
    // takes at least 32. In between, a variance from 12 samples may also ask for too many.
    for (tolerance, most) in [(0.02, 1.1), (0.1, 1.4), (1.0, 1.75)] {
        let work = |estimator| average(&over_seeds(&estimator, &model), |report| report.work);
        let ratio = work(to(tolerance).automatic(MODEL)) / work(to(tolerance).plain(MODEL));
        println!("useless levels, {tolerance}: {ratio:.2} times the work of a plain run");
        assert!(ratio < most, "{tolerance}: {ratio}");
    }
}

#[test]
fn sobol_points_are_taken_where_they_help() {
    let share = |model: &Model| {
        let reports = over_seeds(&to(0.01).automatic(0), model);
        average(&reports, |report| f64::from(report.choice.as_ref().unwrap().is_quasi))
    };
    let smooth = Model::new(|_, z| z[0] + 0.2 * z[1]).with(|m| m.dimensions = 1);
    assert_eq!(share(&smooth), 1.0);
    assert!(share(&Model::new(|_, z| z[1]).with(|m| m.dimensions = 1)) < 0.25);
    let work = assert_true_error("Sobol", &to(0.005).automatic(0), &smooth, 0.0);
    assert!(work < 0.1 * 1.04 / 0.005 / 0.005);
    let ladder = random(distorted).with(|m| m.dimensions = 1);
    assert_true_error("Sobol and levels", &to(0.005).automatic(MODEL), &ladder, 0.0);
}

#[test]
fn a_refining_run_removes_the_bias_of_its_model() {
    let formula = |level: usize, z| match level.checked_sub(2) {
        Some(finer) => first_order(finer, z),
        None => 5.0 + 0.5 * first_order(0, z) + 0.05 * z[2],
    };
    assert_true_error("refining", &to(0.02).automatic(2).refining(), &random(formula), 0.0);
}

#[test]
fn an_indicator_keeps_its_two_values() {
    let formula = |level, z: Inputs| f64::from(z[0] + 0.1 * h(level) * z[1] > 1.0);
    let model = random(formula).with(|m| m.has_atoms = true);
    let estimator = to(0.005).automatic(MODEL);
    assert_true_error("indicator", &estimator, &model, 0.158_660);
    let weights = estimator.run(&model).unwrap().choice.unwrap().weights;
    assert!(weights.iter().all(|of| (of[0].slope, of[0].offset) == (1.0, 0.0)));
}

#[test]
fn an_event_that_the_coarse_levels_lack_is_not_missed() {
    let formula = |level, z: Inputs| f64::from(z[0] > if level < MODEL { 3.0 } else { 1.644_854 });
    assert_true_error(
        "lacking",
        &to(0.01).automatic(MODEL),
        &random(formula).with(|m| m.has_atoms = true),
        0.05,
    );
}

#[test]
fn distributions_and_vectors_are_those_of_the_model() {
    let model = random(distorted).with(|m| m.vector_len = |level| 1 + level);
    let reports = over_seeds(&to(0.02).automatic(MODEL).distributions(), &model);
    let std = 1.0025f64.sqrt();
    let coverage = |covers: &dyn Fn(&Report) -> bool| average(&reports, |r| f64::from(covers(r)));
    for (p, z) in [(0.05, -1.644_854), (0.5, 0.0), (0.9, 1.281_552)] {
        let covers = |report: &Report| {
            let quantile = report.quantities[0].distribution.as_ref().unwrap().quantile(p).unwrap();
            (quantile.low..quantile.high).contains(&(z * std))
        };
        assert!(coverage(&covers) >= 0.9, "{p}");
    }
    let variance = |report: &Report| report.quantities[0].variance;
    assert!(coverage(&|r| (variance(r).low..variance(r).high).contains(&1.0025)) >= 0.9);

    let entry = |report: &Report| {
        report.vectors.as_ref().unwrap().combine(|level, values| {
            assert_eq!(values.len(), 1 + level);
            vec![values[0]]
        })
    };
    let mean = average(&reports, |report| entry(report).mean[0]);
    let noise = (average(&reports, |report| entry(report).mean[0].powi(2)) / 200.0).sqrt();
    assert!(mean.abs() < 4.0 * noise && noise < 0.02, "{mean} ± {noise}");
}

#[test]
fn a_run_that_is_stopped_at_once_still_reaches_its_model() {
    let (estimator, model) = (to(0.01).automatic(MODEL).distributions(), random(distorted));
    let mut state = State::default();
    for _ in 0..500 {
        let report = estimator.run_with(&model, &mut state, |_| ControlFlow::Break(())).unwrap();
        assert_eq!(
            (report.outcome, report.levels.last().unwrap().level),
            (Outcome::Stopped, MODEL)
        );
        if report.choice.is_some() {
            return;
        }
    }
    panic!("the pilot never ended");
}

#[test]
fn a_plan_makes_the_choice_of_the_run_and_predicts_its_work() {
    let (estimator, model) = (to(0.005).automatic(MODEL), random(distorted));
    let (plan, report) = (estimator.plan(&model).unwrap(), estimator.run(&model).unwrap());
    assert_eq!(plan.choice, report.choice);
    assert!((0.5..2.0).contains(&(plan.work / report.work)));
}

#[test]
fn what_cannot_be_automatic_is_refused() {
    let model = random(distorted);
    assert_eq!(Estimator::fixed([9]).automatic(1).run(&model), Err(EstimateError::NoTolerance));
    let too_many = EstimateError::TooManyLevels { wanted: 13, available: 12 };
    assert_eq!(to(0.1).automatic(12).run(&model), Err(too_many));
    let mut state = State::default();
    to(0.1).automatic(2).run_with(&model, &mut state, go_on).unwrap();
    for (other, difference) in [(to(0.1), "the method"), (to(0.1).automatic(3), "the levels")] {
        let result = other.run_with(&model, &mut state, go_on);
        assert_eq!(result, Err(EstimateError::ForeignState { difference }));
    }
}

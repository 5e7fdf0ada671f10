//! What must never look like success.

use permea_inference::{Inference, InferenceError, Outcome, Surprise, Tolerance};

use crate::models::*;

#[test]
fn chains_in_two_modes_are_never_converged() {
    // The search for the mode finds only the one on the left.
    let model = Bent::new(1, &[1.5], 0.01, |x| ((x - 0.05).powi(2), 2.0 * (x - 0.05)));
    let posterior = Inference::adaptive(Tolerance::Absolute(1.0)).run(&model.lanes(8)).unwrap();
    assert_eq!(posterior.outcome, Outcome::Disagreement);
    assert!(posterior.agreement.r_hat > 1.2);
}

#[test]
fn chains_that_start_on_a_plateau_are_not_left_there() {
    let model = Bent::new(1, &[4.0], 0.005, |x| (x.exp(), x.exp())).lanes(16);
    let posterior = Inference::fixed(3200).run(&model).unwrap();
    assert!(posterior.converged() && (posterior.fits[0].mean - 4.0).abs() < 0.001);
}

#[test]
fn short_chains_and_unmet_tolerances_are_not_converged() {
    let model = Bent::new(4, &[0.0, 0.0], 0.3, straight);
    assert_eq!(Inference::fixed(100).run(&model).unwrap().outcome, Outcome::Disagreement);
    let about_zero = Inference::adaptive(Tolerance::Relative(1e-3)).run(&model).unwrap();
    assert_eq!(about_zero.outcome, Outcome::SampleLimit);
    assert!(about_zero.samples < 100_000, "it gives up early");
}

#[test]
fn failed_proposals_are_counted_and_spare_their_neighbours() {
    let walled = |x: f64| if x > 6.0 { (f64::NAN, f64::NAN) } else { (x, 1.0) };
    let model = Bent::new(1, &[6.0], 0.2, walled).lanes(4);
    let posterior = Inference::fixed(8000).prior_samples(16).run(&model).unwrap();
    assert_eq!(posterior.outcome, Outcome::Failures);
    assert!(posterior.failures > 80 && posterior.acceptance > 0.5);
    assert!(posterior.quantities[0].draws.values().iter().all(|z| 2.0 * z <= 6.0));

    let near = Bent::new(1, &[0.0], 0.2, |x| if x > 1.0 { (f64::NAN, 0.0) } else { (x, 1.0) });
    let error = Inference::fixed(100).run(&near).unwrap_err();
    assert_eq!(error.to_string(), "out of range (at a draw from the prior)");
}

#[test]
fn only_the_wrong_observations_are_pointed_out() {
    let surprises = |values: &[f64]| -> Vec<(usize, Surprise)> {
        let posterior = Inference::fixed(400).run(&Bent::new(20, values, 0.01, straight)).unwrap();
        posterior.fits.iter().enumerate().filter_map(|(i, fit)| Some((i, fit.surprise?))).collect()
    };
    let mut values = [0.2, 0.25, 0.3, 0.33, 0.35, 0.35, 0.33, 0.3, 0.25, 0.2];
    assert_eq!(surprises(&values), []);
    values[4] = -0.1;
    assert!(matches!(surprises(&values)[..], [(4, Surprise::Others(..-4.5))]));
    values[4] = 35.0;
    assert!(matches!(surprises(&values)[..], [(4, Surprise::Prior(4.5..))]));
}

#[test]
fn bad_input_is_refused() {
    let run =
        |inference: Inference, value, std| inference.run(&Bent::new(3, &[value], std, straight));
    for (value, std) in [(0.0, 0.0), (0.0, -1.0), (f64::NAN, 1.0), (0.0, f64::INFINITY)] {
        let error = run(Inference::fixed(10), value, std).unwrap_err();
        assert!(matches!(error, InferenceError::Observation { index: 0, .. }));
    }
    assert!(matches!(run(Inference::fixed(10), 0.0, 1e-9), Err(InferenceError::TooSharp { .. })));
    let options = [
        Inference::fixed(0),
        Inference::fixed(10).chains(1),
        Inference::fixed(10).warm_up(0),
        Inference::adaptive(Tolerance::Absolute(f64::NAN)),
        Inference::adaptive_each([None]),
    ];
    for inference in options {
        assert!(matches!(run(inference, 0.0, 1.0), Err(InferenceError::Options(_))));
    }
}

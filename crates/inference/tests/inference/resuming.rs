//! Threads, restarts and stored states.

use std::ops::ControlFlow;

use permea_inference::{
    Inference, InferenceError, Outcome, Progress, State, StateError, Tolerance,
};

use crate::models::*;

pub fn model() -> Bent {
    Bent::new(5, &[-0.5, 0.2, 0.8], 0.1, cubic).lanes(2)
}

pub fn inference() -> Inference {
    Inference::adaptive(Tolerance::Absolute(0.05)).prior_samples(16).seed(5)
}

pub fn stop_at(proposals: f64) -> impl Fn(Progress) -> ControlFlow<()> {
    move |of| if of.done >= proposals { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let [one, five] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| inference().run(&model()).unwrap())
    });
    assert!(one.converged() && one == five);
    assert!(one != inference().seed(6).run(&model()).unwrap());
}

#[test]
fn a_saved_state_continues_to_the_bits_of_an_unbroken_run() {
    let mut state = State::default();
    for proposals in [1.0, 30.0, 50.0, 66.0] {
        let stopped = inference().run_with(&model(), &mut (), &mut state, stop_at(proposals));
        match stopped {
            Ok(posterior) => assert!(proposals > 50.0 && posterior.outcome == Outcome::Stopped),
            Err(error) => assert!(proposals <= 50.0 && error == InferenceError::Stopped),
        }
        state = State::from_bytes(&state.to_bytes()).unwrap();
    }
    for inference in [inference(), inference(), Inference::fixed(4000).prior_samples(16).seed(5)] {
        let resumed = inference.run_with(&model(), &mut (), &mut state, go_on).unwrap();
        assert!(resumed == inference.run(&model()).unwrap());
    }
    let other = inference().seed(6).run_with(&model(), &mut (), &mut state, go_on);
    assert_eq!(other, Err(InferenceError::Mismatch("another seed")));
    assert_eq!(state.positions().count(), 8);
}

/// The file is the state of `inference()` on `model()` after 60 proposals.
#[test]
fn the_state_of_version_1_goes_on() {
    let bytes = include_bytes!("state-v1.bin");
    let mut state = State::from_bytes(bytes).unwrap();
    assert_eq!((state.draws_per_chain(), &state.to_bytes()[..]), (10, &bytes[..]));
    let resumed = inference().run_with(&model(), &mut (), &mut state, go_on).unwrap();
    let fresh = inference().seed(6).run(&model()).unwrap();
    let (old, new) = (&resumed.quantities[0], &fresh.quantities[0]);
    assert!(resumed.converged());
    assert!((old.mean - new.mean).abs() < 4.0 * old.standard_error.hypot(new.standard_error));

    let mut changed = bytes.to_vec();
    changed[100] ^= 1;
    assert_eq!(State::from_bytes(&changed), Err(StateError::Damaged));
    assert_eq!(State::from_bytes(&bytes[..500]), Err(StateError::Damaged));
    assert_eq!(State::from_bytes(b"something else"), Err(StateError::Unrecognised));
}

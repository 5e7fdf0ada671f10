//! Saving, stopping and resuming.

use std::ops::ControlFlow;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use permea_mlmc::{EstimateError, Estimator, Outcome, Progress, State, StateError};

use crate::models::*;

fn finished(estimator: &Estimator, model: &Model) -> State {
    let mut state = State::default();
    estimator.run_with(model, &mut state, go_on).unwrap();
    state
}

/// The model, but failing on any sample that `state` already has.
fn never_repeating(model: &Model, state: &State) -> Model {
    // The samples that follow a pilot are counted from 0 again.
    let is_pilot = serde_json::to_value(state).unwrap()["stage"] == "Pilot";
    let levels = if is_pilot { Vec::new() } else { state.levels() };
    model.clone().hook(move |batch| {
        let saved = levels.iter().find(|level| level.level == batch.level());
        let is_repeated = saved.is_some_and(|level| batch.first_sample() < level.samples);
        if is_repeated { Err("computed again".to_string().into()) } else { Ok(()) }
    })
}

#[test]
fn any_saved_state_continues_to_the_bits_of_an_unbroken_run() {
    for (estimator, model) in every_method() {
        let mut saved = Vec::new();
        let save = |progress: Progress| {
            assert!(progress.done <= progress.planned);
            saved.push(progress.state.to_bytes());
            ControlFlow::Continue(())
        };
        let unbroken = on_threads(3, || estimator.run_with(&model, &mut State::default(), save));
        for bytes in saved.iter().step_by(saved.len().div_ceil(20)).chain(saved.last()) {
            let mut state = State::from_bytes(bytes).unwrap();
            let model = never_repeating(&model, &state);
            assert!(estimator.run_with(&model, &mut state, go_on) == unbroken);
        }
    }
}

#[test]
fn a_run_stopped_again_and_again_has_an_estimate_each_time_and_the_same_end() {
    for (estimator, model) in every_method() {
        let mut state = State::default();
        let last = (1..=3).cycle().find_map(|threads| {
            let stop = || estimator.run_with(&model, &mut state, |_| ControlFlow::Break(()));
            let report = on_threads(threads, stop).unwrap();
            assert!(!format!("{report:?}").contains("NaN"));
            state = serde_json::from_str(&serde_json::to_string(&state).unwrap()).unwrap();
            (report.outcome != Outcome::Stopped).then_some(report)
        });
        assert!(last == estimator.run(&model).ok());
    }
}

#[test]
fn a_finished_run_continues_to_a_tighter_tolerance_as_far_as_its_solver_allows() {
    let model = Model::new(second_order).hook(|batch| {
        batch.add_solver_error(0, 5e-4);
        Ok(())
    });
    let mut state = finished(&to(0.03), &model);
    let exact_from_now = never_repeating(&Model::new(second_order), &state);
    let tighter = to(0.01).run_with(&exact_from_now, &mut state.clone(), go_on).unwrap();
    assert!(tighter.converged() && tighter.quantities[0].mean.abs() < 0.04);
    assert!(tighter.quantities[0].solver_error > 0.0);
    let too_tight = to(0.002).run_with(&model, &mut state, go_on).unwrap();
    assert_eq!(too_tight.outcome, Outcome::SolverError);
}

#[test]
fn fixed_counts_continue_to_larger_ones_and_past_a_lack_of_memory() {
    let (model, larger) = (Model::new(first_order), Estimator::fixed([400, 80, 16]));
    let mut state = finished(&Estimator::fixed([80, 16]), &model);
    let cramped = model.clone().with(|m| m.concurrency = |level| usize::from(level == 0));
    let partial = larger.run_with(&cramped, &mut state, go_on).unwrap();
    assert_eq!((partial.outcome, partial.levels[0].samples), (Outcome::MemoryLimit, 400));
    assert_eq!(larger.run_with(&model, &mut state, go_on), larger.run(&model));
}

#[test]
fn the_hook_is_called_while_a_batch_is_running() {
    let (beat, beats) = mpsc::channel();
    let beats = Mutex::new(beats);
    let model = Model::new(first_order).hook(move |_| {
        let beat = beats.lock().unwrap().recv_timeout(Duration::from_secs(10));
        Ok(beat.map_err(|error| error.to_string())?)
    });
    let hook = |_: Progress| {
        beat.send(()).unwrap();
        ControlFlow::Continue(())
    };
    assert!(Estimator::fixed([1]).run_with(&model, &mut State::default(), hook).is_ok());
}

#[test]
fn the_size_of_a_state_does_not_grow_with_the_samples() {
    let model = Model::new(first_order).with(|m| (m.is_nested, m.vector_len) = (true, |_| 5));
    for method in [|estimator| estimator, Estimator::quasi] {
        let size = |n| {
            finished(&method(Estimator::fixed([n; 2]).distributions()), &model).to_bytes().len()
        };
        // Three counts on each level take a byte for each seven bits.
        assert!(size(40_000) - size(400) <= 6);
    }
}

#[test]
fn the_state_of_another_run_is_refused() {
    let (estimator, model) = (Estimator::fixed([40, 40]), Model::new(first_order));
    let state = finished(&estimator, &model);
    let mut json = serde_json::to_value(&state).unwrap();
    json["terms"][0]["tallies"] = serde_json::json!([]);
    let edited = serde_json::from_value(json).unwrap();
    for (estimator, model, state, expected) in [
        (&estimator.clone().seed(1), &model, &state, "the seed"),
        (&estimator.clone().quasi(), &model, &state, "the method"),
        (&Estimator::fixed([40]).plain(1), &model, &state, "the levels"),
        (&Estimator::fixed([40, 39]), &model, &state, "the sample counts, which can only grow"),
        (&estimator, &model.clone().with(|m| m.batch_size = 4), &state, "the batch sizes"),
        (&estimator, &model.clone().with(|m| m.vector_len = |_| 1), &state, "what a sample yields"),
        (&estimator, &model, &edited, "its own contents"),
    ] {
        let result = estimator.run_with(model, &mut state.clone(), go_on);
        assert_eq!(result, Err(EstimateError::ForeignState { difference: expected }));
    }
}

#[test]
fn damaged_and_later_states_are_recognised() {
    let state = finished(&Estimator::fixed([40, 40]), &Model::new(first_order));
    let (bytes, version_at) = (state.to_bytes(), b"permea-mlmc\n".len());
    for place in 0..bytes.len() {
        assert_eq!(State::from_bytes(&bytes[..place]), Err(StateError::Damaged));
        let mut flipped = bytes.clone();
        flipped[place] ^= 4;
        let error = if place < version_at { StateError::Unrecognised } else { StateError::Damaged };
        assert_eq!(State::from_bytes(&flipped), Err(error));
    }
    let mut later = [&bytes[..version_at], &[3]].concat();
    later.extend(crc32fast::hash(&later).to_le_bytes());
    assert_eq!(State::from_bytes(&later), Err(StateError::Version(3)));
    let json = serde_json::to_string(&state).unwrap().replace("\"version\":1", "\"version\":3");
    assert!(serde_json::from_str::<State>(&json).unwrap_err().to_string().contains("version 3"));
}

/// The file is a nested run with vectors and a distribution, stopped in mid-round. It must never
/// be rewritten: every later version has to continue it.
#[test]
fn a_state_of_format_version_1_continues() {
    let model = Model::new(first_order).with(|m| (m.is_nested, m.vector_len) = (true, |_| 2));
    let estimator = Estimator::fixed([400, 80]).seed(1).distributions();
    let mut state = State::from_bytes(include_bytes!("state-v1.bin")).unwrap();
    assert!(state.work() > 0.0 && state.levels()[0].samples < 400);
    let resumed = estimator.run_with(&never_repeating(&model, &state), &mut state, go_on).unwrap();
    // Another machine's logarithm may round differently.
    let [a, b] = [resumed, estimator.run(&model).unwrap()].map(|report| {
        let estimate = &report.quantities[0];
        let median = estimate.distribution.as_ref().unwrap().quantile(0.5).unwrap();
        let vector = report.vectors.unwrap().combine(|_, values| values.to_vec());
        [estimate.mean, estimate.standard_error, estimate.variance.rmse, median.high, vector.std[1]]
    });
    assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-12), "{a:?} against {b:?}");
}

/// The file is an automatic run that has made its choice, stopped in mid-round. It must never be
/// rewritten.
#[test]
fn a_state_of_format_version_2_continues() {
    let model = Model::new(first_order).with(|m| (m.skips_levels, m.vector_len) = (true, |_| 2));
    let estimator = to(0.005).automatic(4).seed(1);
    let mut state = State::from_bytes(include_bytes!("state-v2.bin")).unwrap();
    let choice = state.choice().cloned();
    assert!(choice.is_some() && state.levels().iter().all(|level| level.samples > 0));
    let resumed = estimator.run_with(&never_repeating(&model, &state), &mut state, go_on).unwrap();
    assert!(resumed.converged() && resumed.choice == choice);
    assert!((resumed.quantities[0].mean - 0.5 * h(4)).abs() < 4.0 * 0.005);
}

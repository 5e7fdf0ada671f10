//! Bad options and failing samplers.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use permea_mlmc::{EstimateError, Estimator, Failure};

use crate::models::*;

#[test]
fn bad_options_are_refused_with_their_values() {
    let model = Model::new(first_order);
    for (estimator, expected) in [
        (to(0.0), "the tolerance is 0"),
        (to(f64::NAN), "the tolerance is NaN"),
        (to(0.1).max_work(f64::NAN), "the limit on work is NaN"),
        (to(0.1).max_levels(0), "the limit on levels is 0"),
        (to(0.1).pilot(0), "0 samples"),
        (to(0.1).scramblings(1), "1 scramblings"),
        (to(0.1).plain(12), "13 levels"),
        (Estimator::fixed([]), "nothing to aim for"),
        (Estimator::fixed([5, 0]), "0 samples"),
        (Estimator::fixed([5; 13]), "13 levels"),
        (Estimator::adaptive_each([None]), "nothing to aim for"),
        (Estimator::adaptive_each([None, None]), "2 tolerances for 1"),
    ] {
        let message = estimator.run(&model).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let empty = model.clone().with(|m| m.batch_size = 0);
    assert_eq!(to(0.1).distributions().run(&empty), Err(EstimateError::EmptySampler));
    let huge = model.with(|m| m.concurrency = |_| 0);
    assert_eq!(to(0.1).run(&huge), Err(EstimateError::Memory { level: 0 }));
}

#[test]
fn memory_that_vanishes_before_the_first_sample_is_an_error() {
    static QUESTIONS: AtomicUsize = AtomicUsize::new(0);
    let model = Model::new(first_order)
        .with(|m| m.concurrency = |_| usize::from(QUESTIONS.fetch_add(1, Relaxed) == 0));
    assert_eq!(to(0.1).run(&model), Err(EstimateError::Memory { level: 0 }));
}

#[test]
fn the_first_failed_sample_is_named_on_any_number_of_threads() {
    let model = Model::new(first_order).hook(|batch| match (batch.level(), batch.first_sample()) {
        (1, 800..) => Err(Failure::at(3, "no".into())),
        _ => Ok(()),
    });
    for threads in [1, 2, 7] {
        let error = on_threads(threads, || Estimator::fixed([5000; 3]).run(&model).unwrap_err());
        assert_eq!(error, EstimateError::Sample { level: 1, sample: 803, cause: "no".into() });
    }
}

#[test]
fn a_failure_on_a_coarse_level_does_not_wait_for_the_fine_ones() {
    static BATCHES: AtomicUsize = AtomicUsize::new(0);
    let model = Model::new(first_order).hook(|batch| {
        BATCHES.fetch_add(1, Relaxed);
        if batch.level() == 0 { Err("no".to_string().into()) } else { Ok(()) }
    });
    assert!(on_threads(1, || Estimator::fixed([8000; 3]).run(&model)).is_err());
    assert_eq!(BATCHES.load(Relaxed), 1);
}

#[test]
fn values_that_are_not_finite_are_named() {
    let estimator = Estimator::fixed([20, 20]);
    let model = Model::new(first_order).with(|m| m.vector_len = |_| 3);
    let infinite = model.clone().hook(|batch| {
        if batch.level() == 1 && batch.first_sample() == 8 {
            batch.coarse(0)[2] = f64::INFINITY;
        }
        Ok(())
    });
    let expected = EstimateError::Value { level: 1, sample: 10, quantity: 0, value: f64::INFINITY };
    assert_eq!(estimator.run(&infinite), Err(expected));
    let holed = model.hook(|batch| {
        batch.fine_vector(1)[2] = f64::NAN;
        Ok(())
    });
    let error = estimator.run(&holed).unwrap_err();
    assert!(matches!(error, EstimateError::VectorValue { level: 0, sample: 1, entry: 2, .. }));
}

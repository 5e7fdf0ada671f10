//! Repeatability, and the promises made to a sampler about its workspaces.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use permea_mlmc::{Batch, Estimator, Failure, Generator, Sampler, Tolerance};
use rand::RngExt;
use rayon::prelude::*;

use crate::models::*;

#[test]
fn every_method_gives_the_same_bits_on_any_number_of_threads() {
    for (estimator, model) in every_method() {
        let [one, two, seven] = [1, 2, 7].map(|n| on_threads(n, || estimator.run(&model).unwrap()));
        assert!(one.converged() && one == two && one == seven);
        assert_ne!(
            one.quantities[0].mean,
            estimator.seed(8).run(&model).unwrap().quantities[0].mean
        );
    }
}

/// Has room for two workspaces, and uses the thread pool itself. Its quantities are U and 10·U.
struct Counting;
struct Counted;
static ALIVE: AtomicUsize = AtomicUsize::new(0);

impl Drop for Counted {
    fn drop(&mut self) {
        ALIVE.fetch_sub(1, SeqCst);
    }
}

impl Sampler for Counting {
    type Workspace = Counted;
    type Error = &'static str;

    fn quantities(&self) -> usize {
        2
    }

    fn levels(&self) -> usize {
        4
    }

    fn batch_size(&self, _level: usize) -> usize {
        16
    }

    fn concurrency(&self, _level: usize) -> usize {
        2
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<Counted, &'static str> {
        (ALIVE.fetch_add(1, SeqCst) < 2).then(|| Counted).ok_or("out of memory")
    }

    fn sample(
        &self,
        _: &mut Counted,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<&'static str>> {
        std::thread::sleep(Duration::from_micros(50));
        let draws: Vec<f64> = (0..batch.samples()).map(|_| generator.random()).collect();
        for level in batch.levels() {
            for (quantity, factor) in [1.0, 10.0].into_iter().enumerate() {
                let values = batch.values(level, quantity).par_iter_mut();
                values.zip(&draws).for_each(|(value, u)| *value = factor * u);
            }
        }
        Ok(batch.samples() as f64)
    }
}

#[test]
fn workspaces_stay_within_memory_while_each_quantity_meets_its_own_tolerance() {
    let estimator =
        Estimator::adaptive_each([None, Some(Tolerance::Absolute(0.1))]).distributions();
    let report = on_threads(7, || estimator.run(&Counting).unwrap());
    let [first, second] = &report.quantities[..] else { panic!() };
    assert!(report.converged() && second.rmse <= 0.1 && (second.mean - 5.0).abs() < 0.4);
    assert!(first.tolerance.is_none() && (10.0 * first.mean - second.mean).abs() < 1e-12);
    for (estimate, threshold) in [(first, 0.25), (second, 2.5)] {
        let below = estimate.distribution.as_ref().unwrap().probability(threshold);
        assert!((below.value - 0.25).abs() < 4.0 * below.rmse && below.rmse < 0.02);
    }
    assert_eq!(ALIVE.load(SeqCst), 0);
}

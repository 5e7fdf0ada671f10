//! What the estimator adds to the cost of a sample, measured on one that costs next to nothing.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::convert::Infallible;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use permea::mlmc::{Batch, Estimator, Failure, Generator, Sampler, Tolerance};

/// Qₗ = U + 2^(−ℓ)·V for uniform U and V.
struct Trivial {
    is_nested: bool,
}

impl Sampler for Trivial {
    type Workspace = ();
    type Error = Infallible;

    fn quantities(&self) -> usize {
        1
    }

    fn levels(&self) -> usize {
        16
    }

    fn batch_size(&self, _level: usize) -> usize {
        64
    }

    fn is_nested(&self) -> bool {
        self.is_nested
    }

    fn dimensions(&self, _level: usize) -> usize {
        2
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<(), Infallible> {
        Ok(())
    }

    fn sample(
        &self,
        _: &mut (),
        _: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Infallible>> {
        for level in batch.levels() {
            let step = 1.0 / f64::from(1 << level);
            for i in 0..batch.samples() {
                batch.values(level, 0)[i] = batch.uniforms(i)[0] + step * batch.uniforms(i)[1];
            }
        }
        Ok((batch.samples() << batch.level()) as f64)
    }
}

fn estimator(criterion: &mut Criterion) {
    let fixed = Estimator::fixed([1 << 18, 1 << 16, 1 << 14]);
    let mut group = criterion.benchmark_group("estimator");
    for (name, estimator, is_nested) in [
        ("fixed", fixed.clone(), false),
        ("recycled", fixed.clone(), true),
        ("quasi", fixed.clone().quasi(), false),
        ("distributions", fixed.distributions(), false),
        ("adaptive", Estimator::adaptive(Tolerance::Absolute(2e-3)), false),
    ] {
        let run = || estimator.run(&Trivial { is_nested }).expect("the sampler cannot fail");
        group.throughput(Throughput::Elements(run().levels.iter().map(|l| l.samples).sum()));
        group.bench_function(name, |bencher| bencher.iter(run));
    }
    group.finish();
}

criterion_group!(benches, estimator);
criterion_main!(benches);

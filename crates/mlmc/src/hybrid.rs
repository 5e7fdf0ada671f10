use crate::batch::Layout;
use crate::{Batch, Failure, Generator, Sampler};

/// Takes the levels below `switch` from one sampler, and the others from a second.
///
/// A scheme of high order is often the worse one on coarse levels. The hybrid estimator of Kumar,
/// Oosterlee and Dwight, *A multigrid multilevel Monte Carlo method using high-order finite-volume
/// scheme for lognormal diffusion problems*, uses it only from the level where it wins. The sum
/// still telescopes, because the correction on that level is Qₗ(high) − Qₗ₋₁(low).
///
/// For that correction both samplers get the same generator and points. It is unbiased in any
/// case, and small if they turn those into the same random input. Half of what they compute there
/// goes unused, and samples are not recycled: a sampler that knows both schemes does better to
/// switch by itself, and to say so in [`Sampler::switch_level`].
#[derive(Debug, Clone)]
pub struct Hybrid<Low, High> {
    low: Low,
    high: High,
    switch: usize,
}

/// The scratch memory of a [`Hybrid`].
pub struct HybridWorkspace<Low: Sampler, High: Sampler> {
    low: Option<Part<Low>>,
    high: Option<Part<High>>,
}

impl<Low: Sampler, High: Sampler<Error = Low::Error>> Hybrid<Low, High> {
    /// Joins two samplers of the same quantities.
    ///
    /// # Panics
    /// If their numbers of quantities differ, or if `low` does not reach level `switch`.
    pub fn new(low: Low, high: High, switch: usize) -> Self {
        assert_eq!(low.quantities(), high.quantities(), "the samplers' quantities differ");
        assert!(switch < low.levels(), "the first sampler does not reach level {switch}");
        Self { low, high, switch }
    }

    /// The answer of the sampler that serves `level`, or `both` answers on the level of the switch.
    fn ask(
        &self,
        level: usize,
        low: fn(&Low, usize) -> usize,
        high: fn(&High, usize) -> usize,
        both: fn(usize, usize) -> usize,
    ) -> usize {
        match level {
            _ if level < self.switch => low(&self.low, level),
            _ if level > self.switch || level == 0 => high(&self.high, level),
            _ => both(low(&self.low, level), high(&self.high, level)),
        }
    }
}

impl<Low: Sampler, High: Sampler<Error = Low::Error>> Sampler for Hybrid<Low, High> {
    type Workspace = HybridWorkspace<Low, High>;
    type Error = Low::Error;

    fn quantities(&self) -> usize {
        self.high.quantities()
    }

    fn levels(&self) -> usize {
        self.high.levels()
    }

    fn batch_size(&self, level: usize) -> usize {
        self.ask(level, Low::batch_size, High::batch_size, usize::min)
    }

    fn concurrency(&self, level: usize) -> usize {
        let shared = |a: usize, b: usize| (1.0 / (1.0 / a as f64 + 1.0 / b as f64)) as usize;
        self.ask(level, Low::concurrency, High::concurrency, shared)
    }

    fn is_deterministic(&self) -> bool {
        self.low.is_deterministic() && self.high.is_deterministic()
    }

    fn is_constant(&self, quantity: usize) -> bool {
        self.low.is_constant(quantity) && self.high.is_constant(quantity)
    }

    fn has_atoms(&self, quantity: usize) -> bool {
        self.low.has_atoms(quantity) || self.high.has_atoms(quantity)
    }

    fn switch_level(&self) -> usize {
        self.switch.max(self.high.switch_level())
    }

    fn hidden_bias(&self, level: usize, quantity: usize) -> Vec<f64> {
        match level < self.switch {
            true => self.low.hidden_bias(level, quantity),
            false => self.high.hidden_bias(level, quantity),
        }
    }

    fn hidden_spread(&self, level: usize) -> f64 {
        self.low.hidden_spread(level).max(self.high.hidden_spread(level))
    }

    fn vector_len(&self, level: usize) -> usize {
        self.ask(level, Low::vector_len, High::vector_len, |_, high| high)
    }

    fn dimensions(&self, level: usize) -> usize {
        self.ask(level, Low::dimensions, High::dimensions, usize::max)
    }

    fn workspace(&self, level: usize, coupled: bool) -> Result<Self::Workspace, Self::Error> {
        let needs_low = level < self.switch + usize::from(coupled);
        Ok(HybridWorkspace {
            low: needs_low.then(|| Part::new(&self.low, level, coupled)).transpose()?,
            high: (level >= self.switch)
                .then(|| Part::new(&self.high, level, coupled))
                .transpose()?,
        })
    }

    fn sample(
        &self,
        workspace: &mut Self::Workspace,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Self::Error>> {
        let mut work = 0.0;
        if let Some(low) = &mut workspace.low {
            work += low.sample(&self.low, generator.clone(), batch, |level| level < self.switch)?;
        }
        if let Some(high) = &mut workspace.high {
            work += high.sample(&self.high, generator.clone(), batch, |l| l >= self.switch)?;
        }
        Ok(work)
    }
}

/// One of the two samplers' own workspace and batch.
struct Part<S: Sampler> {
    workspace: S::Workspace,
    batch: Batch,
}

impl<S: Sampler> Part<S> {
    fn new(sampler: &S, level: usize, coupled: bool) -> Result<Self, S::Error> {
        let workspace = sampler.workspace(level, coupled)?;
        Ok(Self { workspace, batch: Batch::empty(Layout::of(sampler, level, coupled)) })
    }

    /// Computes the samples of `whole`, and fills in the levels that this sampler `serves`.
    fn sample(
        &mut self,
        sampler: &S,
        mut generator: Generator,
        whole: &mut Batch,
        serves: impl Fn(usize) -> bool,
    ) -> Result<f64, Failure<S::Error>> {
        let own = &mut self.batch;
        own.is_quasi = whole.is_quasi;
        own.reset(whole.first_sample(), whole.samples());
        for (i, point) in own.points.chunks_exact_mut(own.layout.dimensions.max(1)).enumerate() {
            point.copy_from_slice(&whole.uniforms(i)[..point.len()]);
        }
        let work = sampler.sample(&mut self.workspace, &mut generator, own)?;
        for below in (0..=whole.layout.depth).filter(|below| serves(own.level() - below)) {
            whole.vectors[below].copy_from_slice(&own.vectors[below]);
            for quantity in 0..own.layout.quantities {
                whole.row_mut(below, quantity).copy_from_slice(own.row(below, quantity));
            }
        }
        own.solver_errors
            .iter()
            .enumerate()
            .for_each(|(q, &bound)| whole.add_solver_error(q, bound));
        Ok(work)
    }
}

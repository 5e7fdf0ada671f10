//! All that a run needs to know of a sampler, short of sampling. Nothing that decides is generic.

use crate::batch::Layout;
use crate::{Batch, Generator, Sampler};

impl Layout {
    pub fn of(sampler: &impl Sampler, level: usize, coupled: bool) -> Self {
        let coarse_len = if coupled { sampler.vector_len(level - 1) } else { 0 };
        Self {
            level,
            depth: if coupled && sampler.is_nested() { level } else { usize::from(coupled) },
            quantities: sampler.quantities(),
            batch_size: sampler.batch_size(level),
            vector_lens: [sampler.vector_len(level), coarse_len],
            dimensions: sampler.dimensions(level),
        }
    }
}

impl Batch {
    /// An unfilled batch of full size with all that `sampler` declares, and random points.
    ///
    /// # Panics
    /// If level 0 is to be coupled.
    pub fn for_sampler(
        sampler: &impl Sampler,
        level: usize,
        coupled: bool,
        generator: &mut Generator,
    ) -> Self {
        assert!(level > 0 || !coupled, "level 0 has no coarser level");
        let mut batch = Self::empty(Layout::of(sampler, level, coupled));
        batch.reset(0, batch.layout.batch_size);
        batch.draw_points(generator);
        batch
    }
}

/// The answers of a [`Sampler`]'s methods. Those that depend on the level are asked when needed.
pub(crate) struct Outline<'a> {
    pub quantities: usize,
    pub levels: usize,
    pub is_deterministic: bool,
    /// For each quantity.
    pub is_constant: Vec<bool>,
    pub has_atoms: Vec<bool>,
    pub is_nested: bool,
    pub skips_levels: bool,
    pub switch_level: usize,
    pub layout: Box<dyn Fn(usize, bool) -> Layout + 'a>,
    pub concurrency: Box<dyn Fn(usize) -> usize + 'a>,
    pub hidden_bias: Box<dyn Fn(usize, usize) -> Vec<f64> + 'a>,
    pub hidden_spread: Box<dyn Fn(usize) -> f64 + 'a>,
}

impl<'a> Outline<'a> {
    pub fn of(sampler: &'a impl Sampler) -> Self {
        Self {
            quantities: sampler.quantities(),
            levels: sampler.levels(),
            is_deterministic: sampler.is_deterministic(),
            is_constant: (0..sampler.quantities()).map(|q| sampler.is_constant(q)).collect(),
            has_atoms: (0..sampler.quantities()).map(|q| sampler.has_atoms(q)).collect(),
            is_nested: sampler.is_nested(),
            skips_levels: sampler.skips_levels(),
            switch_level: sampler.switch_level(),
            layout: Box::new(|level, coupled| Layout::of(sampler, level, coupled)),
            concurrency: Box::new(|level| sampler.concurrency(level)),
            hidden_bias: Box::new(|level, quantity| sampler.hidden_bias(level, quantity)),
            hidden_spread: Box::new(|level| sampler.hidden_spread(level)),
        }
    }
}

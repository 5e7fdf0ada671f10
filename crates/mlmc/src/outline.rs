//! All that a run needs to know of a sampler, short of sampling. Nothing that decides is generic.

use serde::{Deserialize, Serialize};

use crate::Sampler;

/// The shape of one level's batches.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub level: usize,
    /// How many coarser levels a sample yields too.
    pub depth: usize,
    pub quantities: usize,
    pub batch_size: usize,
    /// The lengths of the fine and the coarse vector.
    pub vector_lens: [usize; 2],
    pub dimensions: usize,
}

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

    pub fn is_coupled(&self) -> bool {
        self.depth > 0
    }
}

/// The answers of a [`Sampler`]'s methods. Those that depend on the level are asked when needed.
pub(crate) struct Outline<'a> {
    pub quantities: usize,
    pub levels: usize,
    pub is_deterministic: bool,
    /// For each quantity.
    pub is_constant: Vec<bool>,
    pub is_nested: bool,
    pub switch_level: usize,
    pub layout: Box<dyn Fn(usize, bool) -> Layout + 'a>,
    pub concurrency: Box<dyn Fn(usize) -> usize + 'a>,
}

impl<'a> Outline<'a> {
    pub fn of(sampler: &'a impl Sampler) -> Self {
        Self {
            quantities: sampler.quantities(),
            levels: sampler.levels(),
            is_deterministic: sampler.is_deterministic(),
            is_constant: (0..sampler.quantities()).map(|q| sampler.is_constant(q)).collect(),
            is_nested: sampler.is_nested(),
            switch_level: sampler.switch_level(),
            layout: Box::new(|level, coupled| Layout::of(sampler, level, coupled)),
            concurrency: Box::new(|level| sampler.concurrency(level)),
        }
    }
}

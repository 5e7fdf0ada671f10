//! The order in which a cycle visits its levels.

use crate::Sweep;

/// The shape of a cycle, and its sweeps before and after the coarse correction.
///
/// All sweeps run forward unless the cycle is made [`symmetric`](Cycle::symmetric).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cycle {
    pub(crate) recursion: Recursion,
    pub(crate) pre: usize,
    pub(crate) post: usize,
    pub(crate) post_sweep: Sweep,
}

/// How a level calls the next coarser one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recursion {
    /// γ times in the same way.
    Gamma(usize),
    /// Once as an F-cycle, then once as a V-cycle.
    F,
}

impl Recursion {
    /// The cycles to run on the next coarser level, in order.
    pub(crate) fn calls(self) -> impl Iterator<Item = Self> {
        let (first, repeats, rest) = match self {
            Self::Gamma(gamma) => (self, gamma - 1, self),
            Self::F => (self, 1, Self::Gamma(1)),
        };
        std::iter::once(first).chain(std::iter::repeat_n(rest, repeats))
    }
}

impl Cycle {
    /// The V-cycle: one coarse cycle per level.
    pub fn v(pre: usize, post: usize) -> Self {
        Self::gamma(1, pre, post)
    }

    /// The W-cycle: two coarse cycles per level.
    pub fn w(pre: usize, post: usize) -> Self {
        Self::gamma(2, pre, post)
    }

    /// The F-cycle: an F-cycle and then a V-cycle on the coarser level.
    pub fn f(pre: usize, post: usize) -> Self {
        Self { recursion: Recursion::F, ..Self::v(pre, post) }
    }

    /// `gamma` coarse cycles per level.
    ///
    /// # Panics
    /// If `gamma` is zero.
    pub fn gamma(gamma: usize, pre: usize, post: usize) -> Self {
        assert!(gamma > 0, "a cycle visits the coarser level at least once");
        Self { recursion: Recursion::Gamma(gamma), pre, post, post_sweep: Sweep::Forward }
    }

    /// Sweeps backward after the correction. With `R = Pᵀ` and as many sweeps after as before,
    /// a γ-cycle is then a symmetric operator.
    #[must_use]
    pub fn symmetric(self) -> Self {
        Self { post_sweep: Sweep::Backward, ..self }
    }
}

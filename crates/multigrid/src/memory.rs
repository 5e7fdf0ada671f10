//! Counting bytes before they are allocated.

use crate::MultigridError;

/// Bounds on the bytes that a solver takes, beside the caller's operator and vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// To be set up, and for every solve that stays with the method for all lanes.
    pub first: usize,
    /// The same with room for any stronger method short of the direct one. The coarse matrices of
    /// algebraic multigrid have no bound, so their share is the most that was measured, and more.
    pub with_fallback: usize,
}

/// The address space of `count` buffers of this size. Large ones are aligned to huge pages.
pub(crate) fn arrays(count: usize, bytes: usize) -> usize {
    count * (bytes + if bytes < 1 << 20 { 512 } else { 17 << 18 })
}

/// The bytes that are spoken for, and the most that may be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub used: usize,
    pub limit: usize,
}

impl Budget {
    pub const UNLIMITED: Self = Self { used: 0, limit: usize::MAX };

    /// What is left after this many more.
    pub fn take(self, bytes: usize) -> Result<Self, MultigridError> {
        let (needed, limit) = (self.used.saturating_add(bytes), self.limit);
        let fits = (needed <= limit).then_some(Self { used: needed, limit });
        fits.ok_or(MultigridError::Memory { needed, limit })
    }
}

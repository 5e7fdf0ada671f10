//! The terms of a water budget.

use permea_grid::{Number, Side};

/// One way in which water enters or leaves the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Term {
    /// Through a side.
    Side(Side),
    /// Through the well with this number.
    Well(usize),
    /// Through the feature with this number.
    Feature(usize),
    /// From the source.
    Source,
    /// From storage, in the last step in time.
    Storage,
}

/// The rates of one [`Term`], none of which is negative.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Flows<T = f64> {
    /// Into the domain.
    pub inflow: T,
    /// Out of the domain.
    pub outflow: T,
    /// What its pumps were throttled by.
    pub shortfall: T,
}

impl<T: Number<Real = f64>> Flows<T> {
    pub(crate) const NONE: Self = Self { inflow: T::ZERO, outflow: T::ZERO, shortfall: T::ZERO };

    #[inline(always)]
    pub(crate) fn add(&mut self, inflow: T) {
        self.inflow += inflow.map(|q| q.max(0.0));
        self.outflow += inflow.map(|q| (-q).max(0.0));
    }
}

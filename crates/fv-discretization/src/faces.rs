//! The rules that give a face its permeability.

use std::sync::Arc;

use crate::scheme::{Arithmetic, Harmonic, Scheme};

/// How a face takes its permeability: from the two cells beside it, or from points on it.
///
/// A permeability that is known only in cells has no value on a face. Under the last two rules it
/// then enters by its harmonic mean, and the rule applies to the random factor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Faces {
    /// The two half cells in series, which is exact for layers across the flow.
    #[default]
    Harmonic,
    /// The mean of the two values, so that the operator is linear in the permeability.
    Arithmetic,
    /// The value at the face's centre.
    Point,
    /// Simpson's rule on the face's centre and ends. At fourth order, it keeps the mean positive.
    Simpson,
}

impl Faces {
    /// Whether the rule needs the random factor at the centres, face centres and corners of the
    /// cells, and not at their centres alone.
    pub fn takes_point_values(self) -> bool {
        matches!(self, Self::Point | Self::Simpson)
    }

    /// The scheme for what is known in cells.
    pub(crate) fn scheme(self) -> Arc<dyn Scheme> {
        match self {
            Self::Harmonic | Self::Point | Self::Simpson => Arc::new(Harmonic),
            Self::Arithmetic => Arc::new(Arithmetic),
        }
    }
}

//! The rules that give a face its permeability.

use permea_grid::Number;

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

/// The half of a cell that lies on one side of a face.
#[derive(Clone, Copy)]
pub(crate) struct Half<T> {
    pub base: f64,
    pub factor: T,
    pub cell_width: f64,
}

impl Faces {
    /// Whether the rule needs the random factor at the centres, face centres and corners of the
    /// cells, and not at their centres alone.
    pub fn takes_point_values(self) -> bool {
        matches!(self, Self::Point | Self::Simpson)
    }

    /// The permeability of the face over the distance between the centres; 0 if a cell is inactive.
    #[inline(always)]
    pub(crate) fn conductance<T: Number<Real = f64>>(self, lower: Half<T>, upper: Half<T>) -> T {
        let (a, b) = (lower.factor * T::splat(lower.base), upper.factor * T::splat(upper.base));
        match self {
            Self::Harmonic | Self::Point | Self::Simpson => {
                let resistance = a * T::splat(upper.cell_width) + b * T::splat(lower.cell_width);
                T::splat(2.0) * a * b * resistance.recip_or_zero()
            }
            Self::Arithmetic => {
                let is_open = f64::from(u8::from((lower.base > 0.0) & (upper.base > 0.0)));
                (a + b) * T::splat(is_open / (lower.cell_width + upper.cell_width))
            }
        }
    }
}

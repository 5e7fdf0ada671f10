//! A scale that a grid misses, in numbers and in words.

use crate::capacity::SOLVE_BYTES;
use crate::grid::{Axis, Shape};

/// What a grid does not resolve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum Feature {
    /// The correlation length along an axis, at which the covariance has fallen to `1/e`.
    Correlation { axis: Axis, length: f64 },
    /// Edges of zones or sources in a formula, or the flow around wells and points.
    Detail,
    /// A zone in the formula of the permeability that is about this thick.
    Zone { thickness: f64 },
    /// The distance from a quantity's point to the well with this number.
    Well { well: usize, distance: f64 },
}

/// A scale of the problem that a grid misses, and the error that this leaves in one quantity.
///
/// The corrections between coarser grids cannot show that error, as all those grids share it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BlindSpot {
    /// What is missed.
    pub feature: Feature,
    /// The grid's cells.
    pub cells: Shape,
    /// The expected size of the error on this grid, then on each halving of it while any is known.
    /// It is infinite where no steady solve can tell its size.
    pub biases: Vec<f64>,
    /// The size of the quantity to hold the error against: the range of the pressure for a
    /// pressure, 1 for a logarithm, and otherwise its value.
    pub size: f64,
}

impl BlindSpot {
    /// Says which scale is missing, and what it would cost to bring the error down to `goal`.
    pub fn describe(&self, goal: f64) -> String {
        let what = match self.feature {
            Feature::Correlation { axis, length } => {
                format!("the correlation length of {} along {axis}", rounded(length))
            }
            Feature::Detail => {
                "the edges in the formulas, or the flow near wells and points".into()
            }
            Feature::Zone { thickness } => {
                format!("a zone in the permeability's formula, about {} thick", rounded(thickness))
            }
            Feature::Well { distance, .. } => {
                format!("the distance of {} from the point to a well", rounded(distance))
            }
        };
        let missed = format!("{} cells do not resolve {what}", self.cells);
        if !self.biases[0].is_finite() {
            return format!("{missed}; use finer cells, or put their faces on those edges");
        }
        let halvings = self.biases.iter().rposition(|&bias| bias > goal).map_or(1, |last| last + 1);
        let count = |axis| (self.cells.count(axis) as f64 * (halvings as f64).exp2()).to_string();
        let factor = ((halvings * self.cells.dimension()) as f64).exp2();
        format!(
            "{missed}, which may leave an error of {}; it takes at least {} cells, where a solve \
             costs {} times as much and needs {} GB",
            rounded(self.biases[0]),
            self.cells.axes().map(count).collect::<Vec<_>>().join("×"),
            rounded(factor),
            rounded(factor * self.cells.len() as f64 * SOLVE_BYTES / 1e9),
        )
    }
}

/// To two digits.
fn rounded(value: f64) -> String {
    let short = format!("{value:.1e}");
    short.parse::<f64>().ok().filter(|x| (1e-4..1e7).contains(x)).map_or(short, |x| x.to_string())
}

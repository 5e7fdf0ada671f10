//! Why a problem cannot be discretised.

use permea_grid::{Axis, Cell, Point, Shape, Side};

use crate::{Function, Permeability, Time};

/// A problem or a quantity that makes no sense on the grid. Cells and wells count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum DiscretizationError {
    /// A permeability is negative, NaN or out of range.
    #[error(
        "the permeability is {value:?} in cell {}; it must be positive, from {:e} to {:e}, \
         or 0 for an inactive cell",
        shape.describe(*cell), Permeability::RANGE.start(), Permeability::RANGE.end()
    )]
    Permeability { shape: Shape, cell: Cell, value: f64 },
    /// A permeability that a face takes from a point is not positive.
    #[error(
        "the permeability is {value:?} at {point:?}; point and Simpson faces need it to be positive \
         on faces and corners too, from {:e} to {:e}",
        Permeability::RANGE.start(), Permeability::RANGE.end()
    )]
    PointPermeability { point: Vec<f64>, value: f64 },
    /// The point values of a grid do not fit in a field.
    #[error("{0} cells have too many corners for point or Simpson faces; use harmonic faces")]
    TooManyVertices(Shape),
    /// The fourth-order scheme cannot serve the problem, for this reason.
    #[error("the fourth-order scheme {0}; order 2 has no such limit")]
    FourthOrder(&'static str),
    /// The closures of the fourth-order scheme do not fit the grid.
    #[error("the fourth-order scheme needs at least {least} cells along each axis, not {shape}")]
    TooFewCells { shape: Shape, least: usize },
    /// The permeability is 0 everywhere.
    #[error("the permeability is 0 in every cell, so nothing can flow")]
    NoActiveCell,
    /// The grid does not subdivide the cells of a field.
    #[error("a permeability of {field} cells does not fit a grid of {grid} cells")]
    FieldShape { field: Shape, grid: Shape },
    /// A pressure, inflow or source is NaN or out of range.
    #[error(
        "{what} is {value:?} at {point:?}; it must be a number of at most {:e} in size",
        Function::MAX
    )]
    Value { what: String, point: Point, value: f64 },
    /// A side or a direction belongs to an axis that the grid lacks.
    #[error(
        "the grid has {dimension} axes, so it has no {axis} axis and no {} or {} side",
        axis.sides()[0], axis.sides()[1]
    )]
    MissingAxis { axis: Axis, dimension: usize },
    /// Only one side of an axis is periodic.
    #[error("the {0} side is periodic, so the {opposite} side must be too", opposite = .0.opposite())]
    HalfPeriodic(Side),
    /// A region without a given pressure gains or loses fluid, so it has no steady state.
    #[error(
        "the region around cell {} has no side or well with a given pressure, and its sources do \
         not balance: they add up to {net:.6e}; balance them, or give a pressure somewhere",
        shape.describe(*cell)
    )]
    Unbalanced { shape: Shape, cell: Cell, net: f64 },
    /// A well is out of range, or misses the active cells.
    #[error("well {well} {reason}")]
    Well { well: usize, reason: &'static str },
    /// An entry of a feature is out of range, or misses the active cells.
    #[error("entry {entry} of feature {feature} is wrong: {reason}")]
    Feature { feature: usize, entry: usize, reason: &'static str },
    /// There is no feature with this number.
    #[error("feature {0} does not exist")]
    NoFeature(usize),
    /// A cell has two fixed heads.
    #[error("cell {} has the fixed heads {} and {}", shape.describe(*cell), heads[0], heads[1])]
    FixedTwice { shape: Shape, cell: Cell, heads: [f64; 2] },
    /// An active cell has no thickness.
    #[error(
        "cell {} has its bottom at {bottom:?} and its top at {top:?}; the top must be higher, or \
         the cell inactive",
        shape.describe(*cell)
    )]
    Layer { shape: Shape, cell: Cell, bottom: f64, top: f64 },
    /// A thickness or a factor on a face is out of range.
    #[error("the {what} is {value:?} in cell {}, which is out of range", shape.describe(*cell))]
    Geometry { what: &'static str, shape: Shape, cell: Cell, value: f64 },
    /// A leaky side lets nothing through.
    #[error("the leakance of the {side} side is {leakance:?}, but must be positive")]
    Leakance { side: Side, leakance: f64 },
    /// Nothing fixes the level of a water table, or of a region whose sources vary.
    #[error(
        "nothing holds the head in the region around cell {}; give it a fixed head, a river, a \
         drain, a general head or a side with a head",
        shape.describe(*cell)
    )]
    Unanchored { shape: Shape, cell: Cell },
    /// One part of a problem does not go with another.
    #[error("{method} cannot serve {part}")]
    Unsupported { method: &'static str, part: &'static str },
    /// Peaceman's index is not positive.
    #[error(
        "well {well} has radius {radius}, which is too wide for its cells: their equivalent radius \
         is {equivalent:.3e}; use wider cells or a smaller radius"
    )]
    WideWell { well: usize, radius: f64, equivalent: f64 },
    /// A point is not in the domain.
    #[error("the point {point:?} is outside the domain, which runs from {from:?} to {to:?}")]
    Outside { point: Vec<f64>, from: Vec<f64>, to: Vec<f64> },
    /// The pressure is not defined at a point.
    #[error("the point {point:?} is in an inactive or isolated cell, which has no pressure")]
    NoPressure { point: Vec<f64> },
    /// A travel time is not defined.
    #[error(
        "the porosity is {porosity} and the longest time {max_time:e}, but they must be positive \
         and at most 1 and {:e}",
        Function::MAX
    )]
    Particle { porosity: f64, max_time: f64 },
    /// The steps in time are out of range.
    #[error(
        "cannot take {steps} steps to the time {end:?}; the end must be from 1e-30 to 1e30, and \
         the steps from 1 to {}",
        Time::MAX_STEPS
    )]
    Steps { end: f64, steps: usize },
    /// The storage coefficient is not positive.
    #[error(
        "the storage is {value:?} in cell {}; it must be positive, from {:e} to {:e}",
        shape.describe(*cell), Permeability::RANGE.start(), Permeability::RANGE.end()
    )]
    Storage { shape: Shape, cell: Cell, value: f64 },
    /// A period is out of range. Periods count from 0.
    #[error("period {}: {reason}", period + 1)]
    Period { period: usize, reason: &'static str },
    /// A specific yield is no share of the volume.
    #[error("the specific yield is {value:?} in cell {}; it must be from 0 to 1", shape.describe(*cell))]
    SpecificYield { shape: Shape, cell: Cell, value: f64 },
    /// An unsteady problem has this limit.
    #[error("in an unsteady problem, {0}")]
    Unsteady(&'static str),
    /// The effective permeability is not defined.
    #[error(
        "the effective permeability along {0} needs different, constant pressures on the {lower} \
         and {upper} sides",
        lower = .0.sides()[0], upper = .0.sides()[1]
    )]
    NoDrop(Axis),
}

impl DiscretizationError {
    pub(crate) fn check_axis(shape: Shape, axis: Axis) -> Result<(), Self> {
        let dimension = shape.dimension();
        if axis.index() < dimension { Ok(()) } else { Err(Self::MissingAxis { axis, dimension }) }
    }
}

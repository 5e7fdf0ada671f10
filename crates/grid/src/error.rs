//! What can be wrong with a grid or a field.

use crate::{Axis, Shape};

/// A grid or field that cannot be built.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// Grids have one, two or three axes.
    #[error("a grid has 1, 2 or 3 axes, not {0}")]
    Dimension(usize),
    /// A per-axis list has the wrong length.
    #[error("the grid has {axes} axes, so it needs {axes} {what}, not {given}")]
    AxisCount {
        /// What the list holds.
        what: &'static str,
        /// Number of axes.
        axes: usize,
        /// Length of the list.
        given: usize,
    },
    /// An axis has no cells.
    #[error("the grid needs at least one cell along {0}")]
    Empty(Axis),
    /// More cells than [`Shape::MAX_CELLS`].
    #[error("a grid of {cells:.3e} cells is past the limit of {}", Shape::MAX_CELLS)]
    TooLarge {
        /// The number of cells asked for.
        cells: f64,
    },
    /// A cell width is outside `1e-50..=1e50`, where areas and volumes are safe to form.
    #[error(
        "cell {index} along {axis} has width {width:e}; widths must be positive, from 1e-50 to 1e50"
    )]
    Width {
        /// The axis.
        axis: Axis,
        /// Position along the axis, from 0.
        index: usize,
        /// The offending width.
        width: f64,
    },
    /// A coordinate of the origin is NaN or infinite.
    #[error("the origin's {0} coordinate is not finite")]
    Origin(Axis),
    /// The number of values differs from the number of cells.
    #[error("{shape} cells need {} values, not {given}", shape.len())]
    ValueCount {
        /// The shape to fill.
        shape: Shape,
        /// Number of values given.
        given: usize,
    },
}

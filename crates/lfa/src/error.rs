//! What can be wrong with a window, a method or a request.

use permea_grid::{Axis, Shape};

use crate::{Phase, Smoother, Transfer, limits};

/// An analysis that cannot be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LfaError {
    /// The window has no cells, or not one to three axes.
    #[error("the window cannot be built: {0}")]
    Grid(#[from] permea_grid::GridError),
    /// The window cannot be halved.
    #[error(
        "the window has {count} {} along {axis}, but coarsening needs an even number; \
         drop a layer of cells or repeat the window",
        if *count == 1 { "cell" } else { "cells" }
    )]
    OddWindow {
        /// The axis.
        axis: Axis,
        /// Cells along it.
        count: usize,
    },
    /// More cells than [`limits::CELLS`].
    #[error(
        "a window of {0} cells is past the limit of {max} in all; analyse patches of it",
        max = limits::CELLS
    )]
    TooLarge(Shape),
    /// A coefficient is zero, negative, infinite or NaN.
    #[error("the coefficient in cell {cell} is {value}; it must be positive and finite")]
    Coefficient {
        /// The cell, as [`Shape::describe`] names it.
        cell: String,
        /// The offending value.
        value: f64,
    },
    /// The faces differ by more than [`limits::CONTRAST`].
    #[error(
        "the strongest face of the window conducts {0:.1e} times as well as the weakest, and past \
         {max:e} rounding would spoil the factor; clip the extreme coefficients",
        max = limits::CONTRAST
    )]
    Contrast(f64),
    /// The per-axis coefficients do not fit together.
    #[error("per-axis coefficients need one field for each axis, all of one shape")]
    AxisFields,
    /// A patch reaches outside its field.
    #[error("a patch of {patch} cells from cell {first} does not fit in a field of {field} cells")]
    Patch {
        /// The shape of the patch.
        patch: Shape,
        /// Its lowest cell.
        first: String,
        /// The shape of the field.
        field: Shape,
    },
    /// A field holds no window.
    #[error("no block of active cells in the {0} field is large enough to be a window")]
    NoPatches(Shape),
    /// A tiling does not hold a whole number of windows.
    #[error("{tiling} cells do not hold a whole number of {window} windows")]
    Tiling {
        /// The shape to fill.
        tiling: Shape,
        /// The shape of the window.
        window: Shape,
    },
    /// The window cannot be halved once for each coarse grid.
    #[error(
        "{grids} grids need a multiple of {} cells along each axis, not {window}; \
         repeat the window or use fewer grids",
        1_usize << (grids - 1)
    )]
    TooManyGrids {
        /// Grids asked for.
        grids: usize,
        /// The shape of the window.
        window: Shape,
    },
    /// The smoother needs more axes than the window has.
    #[error("the {smoother} smoother needs a window with at least {needed} axes")]
    SmootherAxes {
        /// The smoother.
        smoother: Smoother,
        /// Axes that it needs.
        needed: usize,
    },
    /// The transfer is defined between cell centres only.
    #[error("{0} transfers are cell-centred; use bilinear ones on a vertex-centred window")]
    CellCentredOnly(Transfer),
    /// A number is outside its range.
    #[error("{name} must be {range}, not {value}")]
    Range {
        /// What the number is.
        name: &'static str,
        /// The values that are allowed.
        range: String,
        /// The value given.
        value: f64,
    },
    /// An operator to be inverted is singular to working precision.
    #[error(
        "an operator to be inverted is singular, to rounding, at the phase {0:?}; \
         use fewer frequencies or a lower contrast"
    )]
    Singular(Phase),
    /// A symbol overflowed, or its eigenvalues could not be found.
    #[error("the symbol at the phase {0:?} has no finite eigenvalues; use fewer sweeps or grids")]
    NotFinite(Phase),
    /// The incomplete factors have no periodic limit.
    #[error("the ILU factors do not settle on this window; use a line smoother")]
    IluUnsettled,
    /// The list of windows is empty.
    #[error("at least one window is needed")]
    NoWindows,
    /// One of several windows failed.
    #[error("window {index}: {reason}")]
    InWindow {
        /// Its position in the list, from 0.
        index: usize,
        /// What went wrong.
        reason: Box<LfaError>,
    },
    /// Every candidate of a tuning diverges.
    #[error("no damping converges with up to {0} sweeps; change the smoother or the transfers")]
    NothingConverges(usize),
}

/// Refuses a count outside `least..=most`.
pub(crate) fn check_count(
    name: &'static str,
    count: usize,
    least: usize,
    most: usize,
) -> Result<(), LfaError> {
    if (least..=most).contains(&count) {
        return Ok(());
    }
    Err(LfaError::Range { name, range: format!("from {least} to {most}"), value: count as f64 })
}

/// Refuses a number outside the open interval from `low` to `high`.
pub(crate) fn check_between(
    name: &'static str,
    value: f64,
    low: f64,
    high: f64,
) -> Result<(), LfaError> {
    if low < value && value < high {
        return Ok(());
    }
    Err(LfaError::Range { name, range: format!("above {low} and below {high}"), value })
}

//! Cell-centred multigrid, laid out for vector instructions and rounded to single precision.
//!
//! These are components like any other: an operator, its coarsening, a fused red-black step, and
//! the vector work of conjugate gradients. They give what [`CellCentred`](crate::CellCentred) and
//! [`RedBlack`](crate::RedBlack) give, for two or three axes without periodic sides.

mod coarsening;
mod descent;
mod kernels;
mod layout;
mod operator;
mod residual;
#[cfg(test)]
mod tests;
mod threads;
mod wavefront;
mod window;

use permea_grid::{FaceOperator, GridMatrix, Number};

pub(crate) use descent::MixedPrecision;
use layout::Layout;

/// Whether the split layout serves `a`, without spending most of its memory on padding.
pub(crate) fn suits<T: Number>(a: &FaceOperator<T>) -> bool {
    let shape = a.shape();
    let padded = Layout::new::<T>(shape).len();
    shape.dimension() > 1
        && shape.axes().all(|axis| !a.is_periodic(axis))
        && (padded <= 8 * shape.len() || padded <= 1 << 16)
}

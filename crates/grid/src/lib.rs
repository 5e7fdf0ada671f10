//! Tensor-product grids in one to three dimensions, the fields that live on them, and the
//! operators that act on those fields.
//!
//! Cells are numbered with x running fastest and index 0 at the origin, which is the C order of
//! an array indexed `[z, y, x]`.
//!
//! ```
//! use permea_grid::{Axis, Field, Grid};
//!
//! let grid = Grid::uniform(&[4, 2], &[1.0, 1.0])?;
//! let field = Field::from_fn(&grid, |cell| grid.centre(cell)[0]);
//! assert_eq!(field[[3, 0, 0]], 0.875);
//! assert_eq!(grid.refined()?.shape().count(Axis::X), 8);
//! # Ok::<(), permea_grid::GridError>(())
//! ```
//!
//! Fields and operators are generic over a [`Number`]: `f64`, `f32`, or a [`Pack`] whose lanes
//! hold sixteen independent problems.

mod axis;
mod buffer;
mod drift;
mod error;
mod faces;
mod field;
mod grid;
mod merging;
mod number;
mod operator;
mod shape;
pub mod simd;
mod stencil;

pub use axis::{Axis, Side};
pub use buffer::Buffer;
pub use drift::DriftOperator;
pub use error::GridError;
pub use faces::FaceOperator;
pub use field::Field;
pub use grid::{Grid, Point};
pub use merging::Merging;
pub use number::{Number, Pack, Real};
pub use operator::{GridMatrix, Matrix, Operator};
pub use shape::{Cell, Shape};
pub use stencil::{Offset, Stencil};

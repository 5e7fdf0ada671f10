//! The schemes as [`Smoother`](permea_multigrid::Smoother)s, for any matrix.
//!
//! A polynomial in a symmetric matrix is symmetric, so the direction of a sweep changes nothing.

mod explicit;
mod implicit;

pub use explicit::{Blended, Explicit, Steps};
pub use implicit::Implicit;

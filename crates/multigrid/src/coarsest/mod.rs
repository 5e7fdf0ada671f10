//! Direct solvers, for the coarsest level or for a whole small problem.

mod banded;
mod sparse_direct;
mod symmetric;

pub use banded::Banded;
pub(crate) use banded::{Network, bandwidth};
pub use sparse_direct::SparseDirect;

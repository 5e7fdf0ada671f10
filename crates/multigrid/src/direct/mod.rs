//! Direct solvers, for the coarsest level or for a whole small problem.

mod banded;
mod sparse;
mod symmetric;

pub use banded::Banded;
pub(crate) use banded::{Network, bandwidth};
pub use sparse::SparseDirect;
pub(crate) use symmetric::coarse_solver_for;

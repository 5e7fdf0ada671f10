//! Krylov methods: conjugate gradients for symmetric operators, and GCR for the others.

mod conjugate;
mod defect;
mod gcr;
mod matrix_free;
mod plain;

pub(crate) use conjugate::{Descent, Products, Residual, System, descend};
pub use defect::DefectCorrection;
pub(crate) use gcr::Search;
pub use matrix_free::{ConjugateGradients, MatrixFree};
pub use plain::conjugate_gradients;
pub(crate) use plain::{Plain, PlainVectors};

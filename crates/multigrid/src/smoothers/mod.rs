//! Smoothers for any matrix.

mod point;

pub use point::{GaussSeidel, Jacobi, RedBlack};

//! Symbols, the matrices that they describe, and their ranges.

mod range;
mod roots;
mod sequence;
mod spectrum;
mod upwind;

use num_complex::Complex64;

pub use range::{Band, SymbolRange};
pub use roots::upwind_eigenvalues;
pub use sequence::Sequence;
pub use spectrum::{Comparison, Spectrum};
pub use upwind::UpwindSymbol;

/// The factor `κ(x, θ)` by which an operator, frozen at the place `x ∈ [0, 1]`, multiplies the
/// mode `uⱼ = exp(i j θ)`.
///
/// Every closure of `(x, θ)` is a symbol.
pub trait Symbol: Send + Sync {
    /// The value at `x ∈ [0, 1]` and `theta ∈ [−π, π]`.
    fn at(&self, x: f64, theta: f64) -> Complex64;
}

impl<F: Fn(f64, f64) -> Complex64 + Send + Sync> Symbol for F {
    fn at(&self, x: f64, theta: f64) -> Complex64 {
        self(x, theta)
    }
}

//! Iterative refinement, for the last digits.

use crate::krylov::{Descent, Products, Residual};

/// Takes the step `u ← u + M⁻¹ r`, whatever conjugate gradients propose.
///
/// At the rounding floor, their step lengths are set by the noise in the most permeable cells, and
/// can keep the other cells from settling. `M⁻¹` must be near `A⁻¹`, its factor included.
pub(super) struct Refinement<D>(pub D);

impl<D: Descent<f64>> Descent<f64> for Refinement<D> {
    fn rhs_norm(&self) -> f64 {
        self.0.rhs_norm()
    }

    fn update_residual(&mut self, expected: f64) -> Residual<f64> {
        self.0.update_residual(expected)
    }

    fn precondition(&mut self) -> Products<f64> {
        self.0.precondition()
    }

    fn advance(&mut self, _: f64, _: f64) {
        self.0.advance(1.0, 0.0);
    }

    fn backward_error(&self) -> f64 {
        self.0.backward_error()
    }
}

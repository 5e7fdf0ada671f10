//! Banded elimination for operators that are read entry by entry.

use permea_grid::{Matrix, Stencil};

use crate::{Banded, MultigridError};

impl Banded {
    /// Factorises any symmetric positive definite matrix, in the order of its unknowns.
    ///
    /// # Errors
    /// If the band would take more than 8 GiB.
    pub fn of_symmetric(a: &impl Matrix<Number = f64>) -> Result<Self, MultigridError> {
        let (n, mut width) = (a.unknowns(), 1);
        for row in 0..n {
            a.visit_row(row, |column, _| width = width.max(column.abs_diff(row)));
        }
        let mut banded = Self::zeros(n, width)?;
        a.apply(&vec![1.0; n], &mut banded.work[..n]);
        for (row, band) in banded.band.chunks_exact_mut(width).take(n).enumerate() {
            a.visit_row(row, |column, value| {
                if column > row {
                    band[column - row - 1] -= value;
                }
            });
        }
        banded.eliminate();
        Ok(banded)
    }
}

macro_rules! coarse_solver_for {
    ($operator:ty) => {
        impl crate::CoarseSolver<$operator> for Banded {
            fn refill(&mut self, a: &$operator) -> Result<(), MultigridError> {
                *self = Self::of_symmetric(a)?;
                Ok(())
            }

            fn solve(&mut self, _: &$operator, f: &[f64], u: &mut [f64]) {
                self.substitute(f, u);
            }
        }
    };
}
pub(crate) use coarse_solver_for;
coarse_solver_for!(Stencil);

//! What a solver may ask of a linear operator, from the least to the most.

use crate::{Number, Shape};

/// A square linear operator `A`, known by its action.
///
/// Every method panics if a slice does not have [`Operator::unknowns`] values.
pub trait Operator: Send + Sync {
    /// The type of the entries and of the vectors.
    type Number: Number;

    /// Length of the vectors.
    fn unknowns(&self) -> usize;

    /// `out ← A u`.
    fn apply(&self, u: &[Self::Number], out: &mut [Self::Number]);

    /// `r ← f − A u`.
    fn residual(&self, f: &[Self::Number], u: &[Self::Number], r: &mut [Self::Number]) {
        assert_eq!(f.len(), r.len());
        self.apply(u, r);
        for (r, &f) in r.iter_mut().zip(f) {
            *r = f - *r;
        }
    }
}

/// An operator whose entries can be read, row by row.
pub trait Matrix: Operator {
    /// Calls `visit(column, value)` for the entries of a row, in any order. Entries that share a
    /// column add up, and some may be zero.
    fn visit_row(&self, row: usize, visit: impl FnMut(usize, Self::Number));

    /// The entry `A[row, row]`.
    fn diagonal(&self, row: usize) -> Self::Number {
        let mut diagonal = Self::Number::ZERO;
        self.visit_row(row, |column, value| {
            if column == row {
                diagonal += value;
            }
        });
        diagonal
    }

    /// One entry of `f − A u`, given the same entry of `f`.
    #[inline]
    fn row_residual(&self, row: usize, f: Self::Number, u: &[Self::Number]) -> Self::Number {
        let mut residual = f;
        self.visit_row(row, |column, value| residual -= value * u[column]);
        residual
    }
}

/// A matrix whose unknowns are the cells of a [`Shape`], in their usual order.
pub trait GridMatrix: Matrix {
    /// The cell counts.
    fn shape(&self) -> Shape;
}

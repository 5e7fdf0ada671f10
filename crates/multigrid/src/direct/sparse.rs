//! Sparse factorisations from faer.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::factorize_symbolic_cholesky;
use faer::sparse::linalg::solvers::{Llt, Lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Par, Side};
use permea_grid::Matrix;

use crate::memory::Budget;
use crate::{CoarseSolver, MultigridError};

/// A direct solver for any matrix: sparse Cholesky if it is symmetric and positive definite, and
/// sparse LU otherwise.
#[derive(Debug)]
pub struct SparseDirect(Factors);

#[derive(Debug)]
enum Factors {
    Cholesky(Box<Llt<usize, f64>>),
    Lu(Box<Lu<usize, f64>>),
}

/// The bytes for each entry of a matrix: while it is gathered and ordered, and beside its factors.
const ENTRY_BYTES: [usize; 2] = [112, 48];
/// What LU with pivoting is allowed, over what Cholesky's method takes. On a cube it needs tenfold.
const LU_GROWTH: usize = 20;

impl SparseDirect {
    /// Factorises `a`.
    ///
    /// # Errors
    /// If `a` is not finite, or elimination meets a zero pivot. Rounding can hide that pivot, so a
    /// singular matrix is not always refused.
    pub fn new(a: &impl Matrix<Number = f64>) -> Result<Self, MultigridError> {
        Self::within(a, Budget::UNLIMITED)
    }

    /// A row counts as seven entries until the matrix has been gathered.
    pub(crate) fn within(
        a: &impl Matrix<Number = f64>,
        budget: Budget,
    ) -> Result<Self, MultigridError> {
        let (n, mut entries) = (a.unknowns(), Vec::new());
        budget.take(7 * n * ENTRY_BYTES[0])?;
        for row in 0..n {
            let before = entries.len();
            a.visit_row(row, |column, value| {
                if value != 0.0 {
                    entries.push(Triplet::new(row, column, value));
                }
            });
            if entries.len() == before {
                entries.push(Triplet::new(row, row, 1.0));
            }
        }
        let breakdown = || MultigridError::Breakdown { unknowns: n };
        let matrix =
            SparseColMat::try_new_from_triplets(n, n, &entries).map_err(|_| breakdown())?;
        drop(entries);
        let budget = budget.take(matrix.compute_nnz() * ENTRY_BYTES[1])?;
        let bytes = if budget.limit < usize::MAX { cholesky_bytes(&matrix) } else { Some(0) };
        let bytes = bytes.ok_or_else(breakdown)?;
        budget.take(bytes)?;
        let is_symmetric = matrix.triplet_iter().all(|entry| {
            let mirror = matrix.get(entry.col, entry.row).copied().unwrap_or(0.0);
            (mirror - entry.val).abs() <= 1e-14 * entry.val.abs()
        });
        let cholesky = is_symmetric.then(|| matrix.sp_cholesky(Side::Lower).ok()).flatten();
        let direct = Self(match cholesky {
            Some(factors) => Factors::Cholesky(Box::new(factors)),
            None => {
                budget.take(LU_GROWTH * bytes)?;
                Factors::Lu(Box::new(matrix.sp_lu().map_err(|_| breakdown())?))
            }
        });
        // LU does not report a pivot that is zero by cancellation.
        let mut probe = vec![0.0; n];
        direct.substitute(&vec![1.0; n], &mut probe);
        probe.iter().all(|value| value.is_finite()).then_some(direct).ok_or_else(breakdown)
    }

    pub(crate) fn substitute(&self, f: &[f64], u: &mut [f64]) {
        u.copy_from_slice(f);
        let column = MatMut::from_column_major_slice_mut(u, f.len(), 1);
        match &self.0 {
            Factors::Cholesky(factors) => factors.solve_in_place(column),
            Factors::Lu(factors) => factors.solve_in_place(column),
        }
    }
}

/// The bytes of the factor and its scratch, from the pattern alone.
fn cholesky_bytes(matrix: &SparseColMat<usize, f64>) -> Option<usize> {
    let (pattern, order, options) = (matrix.symbolic(), Default::default(), Default::default());
    let symbolic = factorize_symbolic_cholesky(pattern, Side::Lower, order, options).ok()?;
    let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
    Some(size_of::<f64>() * symbolic.len_val() + scratch.size_bytes())
}

impl<A: Matrix<Number = f64>> CoarseSolver<A> for SparseDirect {
    fn refill(&mut self, a: &A) -> Result<(), MultigridError> {
        *self = Self::new(a)?;
        Ok(())
    }

    fn solve(&mut self, _: &A, f: &[f64], u: &mut [f64]) {
        self.substitute(f, u);
    }
}

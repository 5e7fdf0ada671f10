//! Sparse factorisations from faer.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Llt, Lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Side};
use permea_grid::Matrix;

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

type Entry = Triplet<usize, usize, f64>;

impl SparseDirect {
    /// Factorises `a`.
    ///
    /// # Errors
    /// If `a` is not finite, or elimination meets a zero pivot. Rounding can hide that pivot, so a
    /// singular matrix is not always refused.
    pub fn new(a: &impl Matrix<Number = f64>) -> Result<Self, MultigridError> {
        let mut entries = Vec::new();
        for row in 0..a.unknowns() {
            let before = entries.len();
            a.visit_row(row, |column, value| {
                if value != 0.0 {
                    entries.push(Entry::new(row, column, value));
                }
            });
            if entries.len() == before {
                entries.push(Entry::new(row, row, 1.0));
            }
        }
        let unknowns = a.unknowns();
        Self::factorise(unknowns, entries).ok_or(MultigridError::Breakdown { unknowns })
    }

    fn factorise(n: usize, entries: Vec<Entry>) -> Option<Self> {
        let matrix = SparseColMat::try_new_from_triplets(n, n, &entries).ok()?;
        drop(entries);
        let is_symmetric = matrix.triplet_iter().all(|entry| {
            let mirror = matrix.get(entry.col, entry.row).copied().unwrap_or(0.0);
            (mirror - entry.val).abs() <= 1e-14 * entry.val.abs()
        });
        let cholesky = is_symmetric.then(|| matrix.sp_cholesky(Side::Lower).ok()).flatten();
        let direct = Self(match cholesky {
            Some(factors) => Factors::Cholesky(Box::new(factors)),
            None => Factors::Lu(Box::new(matrix.sp_lu().ok()?)),
        });
        // LU does not report a pivot that is zero by cancellation.
        let mut probe = vec![0.0; n];
        direct.substitute(&vec![1.0; n], &mut probe);
        probe.iter().all(|value| value.is_finite()).then_some(direct)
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

impl<A: Matrix<Number = f64>> CoarseSolver<A> for SparseDirect {
    fn refill(&mut self, a: &A) -> Result<(), MultigridError> {
        *self = Self::new(a)?;
        Ok(())
    }

    fn solve(&mut self, _: &A, f: &[f64], u: &mut [f64]) {
        self.substitute(f, u);
    }
}

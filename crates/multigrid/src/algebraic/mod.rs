//! Algebraic multigrid: the coarse levels follow from the entries of the matrix alone.

mod accumulator;
mod aggregation;
mod classical;
mod galerkin;
mod graph;
mod matrix;
mod rows;
mod splitting;
mod sweeps;

use crate::{Banded, Coarsening, Cycle, Multigrid, MultigridError};
pub use aggregation::Aggregation;
pub use classical::Classical;
pub use galerkin::SparseTransfer;
pub use matrix::SparseMatrix;
pub use sweeps::SparseGaussSeidel;

crate::direct::coarse_solver_for!(SparseMatrix);

/// Algebraic multigrid with its usual smoother and coarsest solver.
pub type Algebraic<C = Classical> = Multigrid<SparseMatrix, C, SparseGaussSeidel, Banded>;

impl<C: Coarsening<SparseMatrix, Transfer = SparseTransfer>> Algebraic<C> {
    /// The symmetric V(1,1) cycle, to precondition [`conjugate_gradients`](crate::conjugate_gradients).
    ///
    /// ```
    /// use permea_multigrid::faer::sparse::{SparseColMat, Triplet};
    /// use permea_multigrid::{Classical, Multigrid, SparseMatrix, Stopping, conjugate_gradients};
    ///
    /// let n = 1000;
    /// let mut entries: Vec<_> = (0..n).map(|i| Triplet::new(i, i, 2.0)).collect();
    /// for i in 1..n {
    ///     entries.extend([Triplet::new(i, i - 1, -1.0), Triplet::new(i - 1, i, -1.0)]);
    /// }
    /// let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(n, n, &entries)?;
    ///
    /// let a = SparseMatrix::new(matrix.as_ref())?;
    /// let mut multigrid = Multigrid::algebraic(a.clone(), Classical::default())?;
    /// let (f, mut u) = (vec![1.0; n], vec![0.0; n]);
    /// let report = conjugate_gradients(&a, &mut multigrid, &f, &mut u, &Stopping::residual(1e-8));
    /// assert!(report.converged() && report.iterations < 15);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// Those of the coarsening. [`Classical`] and [`Aggregation`] have none.
    pub fn algebraic(a: SparseMatrix, coarsening: C) -> Result<Self, MultigridError> {
        let cycle = Cycle::v(1, 1).symmetric();
        Self::new(a, coarsening, SparseGaussSeidel::new, Banded::of_symmetric, cycle)
    }
}

//! The dense linear algebra in use, instantiated once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use permea_grid::Number;

/// `values` as a matrix, with a row for each lane.
pub(crate) fn rows<T: Number<Real = f64>>(values: &mut [T]) -> MatMut<'_, f64> {
    let columns = values.len();
    MatMut::from_column_major_slice_mut(T::flatten_mut(values), T::LANES, columns)
}

/// `values` as columns of `height` entries.
pub(crate) fn columns(values: &[f64], height: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, height, values.len() / height)
}

/// [`columns`], to write to.
pub(crate) fn columns_mut(values: &mut [f64], height: usize) -> MatMut<'_, f64> {
    let count = values.len() / height;
    MatMut::from_column_major_slice_mut(values, height, count)
}

/// `result = a b`.
pub(crate) fn set_product(result: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    matmul(result, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// `result += factor · a b`.
pub(crate) fn add_product(result: MatMut<f64>, factor: f64, a: MatRef<f64>, b: MatRef<f64>) {
    matmul(result, Accum::Add, a, b, factor, Par::Seq);
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    set_product(result.as_mut(), a, b);
    result
}

/// The eigenvalues, largest first, and eigenvectors of the symmetric matrix with this lower
/// triangle. `None` if it is not finite.
pub(crate) fn eigenpairs(matrix: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let values: Vec<f64> = eigen.S().column_vector().iter().rev().copied().collect();
    values.iter().all(|x| x.is_finite()).then(|| (values, eigen.U().reverse_cols().to_owned()))
}

/// The columns as Gram–Schmidt would leave them, but orthonormal even if they are dependent.
pub(crate) fn orthonormalised(columns: Mat<f64>) -> Mat<f64> {
    let factors = columns.qr();
    let (q, r) = (factors.compute_thin_Q(), factors.thin_R());
    Mat::from_fn(q.nrows(), q.ncols(), |i, j| q[(i, j)] * r[(j, j)].signum())
}

/// `L` with `L Lᵀ = A`. Its methods act on each row of a matrix.
pub(crate) struct Cholesky(Mat<f64>);

impl Cholesky {
    /// The bytes of a factor, whose columns are padded to whole cache lines, and of its set-up.
    pub fn bytes(n: usize) -> usize {
        8 * (n + 1) * n.next_multiple_of(8)
    }

    /// Factors the matrix with `entry(i, j)` in its lower triangle.
    ///
    /// # Errors
    /// The index of a pivot `L_ii²` that is not above `least`.
    pub fn new(n: usize, entry: &dyn Fn(usize, usize) -> f64, least: f64) -> Result<Self, usize> {
        // In place, so that no more than the factor is ever held.
        let (mut lower, options) = (symmetric(n, entry), Default::default());
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, options));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, options)
            .map_err(|LltError::NonPositivePivot { index }| index)?;
        (0..n).for_each(|j| lower.col_as_slice_mut(j)[..j].fill(0.0));
        let factor = Self(lower);
        let small = factor.diagonal().position(|root| root.is_nan() || root * root <= least);
        small.map_or(Ok(factor), Err)
    }

    pub fn into_lower(self) -> Mat<f64> {
        self.0
    }

    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.0.diagonal().column_vector().iter().copied()
    }

    /// `x ← L⁻¹x`, which gives a vector of covariance `A` the covariance `I`.
    pub fn whiten(&self, rows: MatMut<f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), rows.transpose_mut(), Par::Seq);
    }

    /// `x ← A⁻¹x`.
    pub fn solve(&self, mut rows: MatMut<f64>) {
        self.whiten(rows.as_mut());
        solve_upper_triangular_in_place(self.0.transpose(), rows.transpose_mut(), Par::Seq);
    }
}

/// The lower triangle of a symmetric matrix.
pub(crate) fn symmetric(n: usize, entry: &dyn Fn(usize, usize) -> f64) -> Mat<f64> {
    Mat::from_fn(n, n, |i, j| if i >= j { entry(i, j) } else { 0.0 })
}

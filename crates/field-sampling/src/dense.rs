//! The dense linear algebra in use, instantiated once.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use permea_grid::{Field, Number};

/// A field as a matrix, with a row for each lane and a column for each cell.
pub(crate) fn lanes<T: Number<Real = f64>>(field: &mut Field<T>) -> MatMut<'_, f64> {
    let cells = field.shape().len();
    MatMut::from_column_major_slice_mut(T::flatten_mut(field.values_mut()), T::LANES, cells)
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

//! Linear algebra on vectors in lanes, each a matrix with a row for each lane.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// `values` as a column-major matrix with this many rows.
pub(crate) fn matrix(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

/// `result += factor · a b`.
pub(crate) fn add_product(result: &mut [f64], factor: f64, a: MatRef<f64>, b: MatRef<f64>) {
    let result = MatMut::from_column_major_slice_mut(result, a.nrows(), b.ncols());
    matmul(result, Accum::Add, a, b, factor, Par::Seq);
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Vec<f64> {
    let mut result = vec![0.0; a.nrows() * b.ncols()];
    add_product(&mut result, 1.0, a, b);
    result
}

/// The inner product in each lane.
pub(crate) fn dots(a: &[f64], b: &[f64], lanes: usize) -> Vec<f64> {
    // Sums that lie side by side fill vector registers, however few the lanes are.
    let width = lanes * 16_usize.div_ceil(lanes);
    let mut sums = vec![0.0; width];
    for (a, b) in a.chunks(width).zip(b.chunks(width)) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    (0..lanes).map(|l| lane(&sums, l, lanes).sum()).collect()
}

/// The entries of one lane.
pub(crate) fn lane(values: &[f64], lane: usize, lanes: usize) -> impl Iterator<Item = f64> {
    values.iter().skip(lane).step_by(lanes).copied()
}

/// Overwrites the chosen lanes of `to` with those of `from`.
pub(crate) fn copy_lanes(to: &mut [f64], from: &[f64], is_chosen: &[bool]) {
    for ((to, from), is_chosen) in to.iter_mut().zip(from).zip(is_chosen.iter().cycle()) {
        *to = if *is_chosen { *from } else { *to };
    }
}

/// Puts `values` into every lane of `to`.
pub(crate) fn splat(to: &mut [f64], values: &[f64], lanes: usize) {
    to.chunks_exact_mut(lanes).zip(values).for_each(|(to, &value)| to.fill(value));
}

//! The spectral radius without the whole spectrum.
//!
//! The eigenvalues of a multigrid symbol crowd near the largest modulus, which stalls both the
//! power method and Arnoldi's. Those of a high power `Mᵖ` are far apart, so a few Arnoldi steps
//! find `ρ(Mᵖ) = ρ(M)ᵖ`, and the root divides its relative error by `p`. A value is accepted on
//! its residual; otherwise the QR algorithm decides. All calls into faer's kernels are here.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_cplx, evd_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

use crate::sparse::size;
use crate::symbol::Symbol;

/// Up to this order the QR algorithm is the quickest.
const SMALL: usize = 8;
/// Past this order, powers are taken by applying the sparse formula instead of by squaring.
const LARGE: usize = 200;
/// The largest residual of an accepted eigenpair of `Mᵖ`, relative to its eigenvalue.
const RESIDUAL: f64 = 1e-9;

/// The spectral radius of a symbol of order `n`; `None` if it is not finite.
pub(crate) fn spectral_radius(symbol: &Symbol, n: usize) -> Option<f64> {
    if n > LARGE
        && let Some(radius) = by_repetition(symbol, n)
    {
        return Some(radius);
    }
    let matrix = symbol.dense(n);
    if n > SMALL
        && let Some(radius) = by_squaring(matrix.clone(), n)
    {
        return Some(radius);
    }
    Some(eigenvalues(&matrix, n)?.iter().map(|value| value.norm()).fold(0.0, f64::max))
}

/// All eigenvalues of a matrix of order `n`, stored by rows or by columns.
pub(crate) fn eigenvalues(matrix: &[c64], n: usize) -> Option<Vec<c64>> {
    decompose(MatRef::from_column_major_slice(matrix, n, n), None)
}

fn decompose(matrix: MatRef<'_, c64>, vectors: Option<MatMut<'_, c64>>) -> Option<Vec<c64>> {
    let (n, no) = (matrix.nrows(), ComputeEigenvectors::No);
    let right = if vectors.is_some() { ComputeEigenvectors::Yes } else { no };
    let mut memory = MemBuffer::new(evd_scratch::<c64>(n, no, right, Par::Seq, Default::default()));
    let (mut values, stack) = (Diag::zeros(n), MemStack::new(&mut memory));
    evd_cplx(matrix, values.as_mut(), None, vectors, Par::Seq, stack, Default::default()).ok()?;
    let values: Vec<c64> = values.column_vector().iter().copied().collect();
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// `a b` for matrices stored by columns, of which `a` has `n` rows and `b` has `n` too.
fn multiply(out: &mut [c64], a: &[c64], b: &[c64], n: usize) {
    let view = |values| MatRef::from_column_major_slice(values, n, <[c64]>::len(values) / n);
    let out = MatMut::from_column_major_slice_mut(out, n, b.len() / n);
    matmul(out, Accum::Replace, view(a), view(b), c64::ONE, Par::Seq);
}

fn by_squaring(mut power: Vec<c64>, n: usize) -> Option<f64> {
    // Throughout, ρ(M) = scale · ρ(power)^root.
    let (mut scale, mut root) = (normalise(&mut power)?, 1.0);
    let mut square = vec![c64::ZERO; n * n];
    for squarings in 1..=16 {
        multiply(&mut square, &power, &power, n);
        std::mem::swap(&mut power, &mut square);
        root /= 2.0;
        scale *= normalise(&mut power)?.powf(root);
        if squarings >= 6 && squarings % 2 == 0 {
            let mut apply = |x: &[c64]| {
                let mut y = vec![c64::ZERO; n];
                multiply(&mut y, &power, x, n);
                y
            };
            // An eigenvalue far below the norm may be an artefact of rounding.
            let start = apply(&generic_vector(n));
            if let Some(radius) = arnoldi(&mut apply, start, 10).filter(|&radius| radius > 1e-4) {
                return Some(scale * radius.powf(root));
            }
        }
    }
    None
}

fn by_repetition(symbol: &Symbol, n: usize) -> Option<f64> {
    let mut start = generic_vector(n);
    [16, 128].into_iter().find_map(|power| {
        // The power method's rough radius keeps the powers in range.
        let mut scale = 1.0;
        for _ in 0..2 * power {
            start = symbol.apply(std::mem::take(&mut start), 1);
            scale = normalise(&mut start).unwrap_or(f64::NAN);
        }
        let step = |x, _| symbol.apply(x, 1).into_iter().map(|y| y / scale).collect();
        let mut apply = |x: &[c64]| (0..power).fold(x.to_vec(), step);
        Some(scale * arnoldi(&mut apply, start.clone(), 80)?.powf(1.0 / power as f64))
    })
}

/// The largest modulus of a Ritz value, if its pair converges within `steps`.
fn arnoldi(
    apply: &mut dyn FnMut(&[c64]) -> Vec<c64>,
    mut next: Vec<c64>,
    steps: usize,
) -> Option<f64> {
    let steps = steps.min(next.len());
    let mut hessenberg = Mat::<c64>::zeros(steps + 1, steps);
    let mut basis = Vec::new();
    // The residual is about the product of the subdiagonal over the eigenvalue gaps, so it is
    // worth computing only once that product is small.
    let (mut largest, mut product, mut next_check) = (0.0_f64, 1.0, 0);
    normalise(&mut next)?;
    for j in 0..steps {
        basis.push(next);
        next = apply(&basis[j]);
        // Twice, to stay orthogonal when nearly all of the vector cancels.
        for (i, v) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
            let overlap: c64 = v.iter().zip(&next).map(|(v, w)| v.conj() * w).sum();
            next.iter_mut().zip(v).for_each(|(w, v)| *w -= overlap * v);
            hessenberg[(i, j)] += overlap;
            largest = largest.max(size(overlap));
        }
        let remainder = normalise(&mut next).unwrap_or(0.0);
        hessenberg[(j + 1, j)] = remainder.into();
        product *= remainder / largest.max(remainder);
        let exhausted = remainder <= RESIDUAL * largest;
        if exhausted || (product <= RESIDUAL / 100.0 && (j >= next_check || j + 1 == steps)) {
            let (modulus, weight) = dominant_pair(hessenberg.submatrix(0, 0, j + 1, j + 1))?;
            if remainder * weight <= RESIDUAL * modulus && modulus > 0.0 {
                return Some(modulus);
            } else if exhausted {
                return None;
            }
            next_check = j + 2 + j / 3;
        }
    }
    None
}

/// The largest modulus of an eigenvalue, and that of the last entry of its unit eigenvector.
fn dominant_pair(matrix: MatRef<'_, c64>) -> Option<(f64, f64)> {
    let n = matrix.nrows();
    let mut vectors = Mat::zeros(n, n);
    let values = decompose(matrix, Some(vectors.as_mut()))?;
    let top = (0..n).max_by(|&i, &j| values[i].norm_sqr().total_cmp(&values[j].norm_sqr()))?;
    let vector = vectors.col_as_slice(top);
    Some((values[top].norm(), vector[n - 1].norm() / norm(vector)))
}

fn norm(values: &[c64]) -> f64 {
    // Separate sums vectorise.
    let (chunks, rest) = values.as_chunks::<4>();
    let mut sums = [c64::ZERO; 4];
    for chunk in chunks {
        for (sum, z) in sums.iter_mut().zip(chunk) {
            *sum += c64::new(z.re * z.re, z.im * z.im);
        }
    }
    let total: c64 = sums.iter().sum();
    (total.re + total.im + rest.iter().map(c64::norm_sqr).sum::<f64>()).sqrt()
}

/// Divides by the 2-norm and returns it, unless it is zero or too extreme to square.
fn normalise(values: &mut [c64]) -> Option<f64> {
    let norm = Some(norm(values)).filter(|norm| (1e-140..1e140).contains(norm))?;
    let reciprocal = 1.0 / norm;
    values.iter_mut().for_each(|value| *value *= reciprocal);
    Some(norm)
}

/// A fixed vector that shares no symmetry with any window, so that it excites every mode.
fn generic_vector(n: usize) -> Vec<c64> {
    let scatter = |k: usize, irrational: f64| (((k + 1) * (k + 1)) as f64 * irrational).fract();
    let (a, b) = (2_f64.sqrt(), 3_f64.sqrt());
    (0..n).map(|k| c64::new(scatter(k, a) - 0.4, scatter(k, b) - 0.5)).collect()
}

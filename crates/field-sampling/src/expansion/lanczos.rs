//! The largest eigenpairs of a symmetric matrix that is known only by its products: block Lanczos
//! with full reorthogonalisation and thick restarts.
//!
//! A Krylov space grown from `b` vectors holds at most `b` eigenvectors of one eigenvalue, which is
//! why the single-vector method misses the second member of a pair.

use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut, MatRef};

use crate::Normals;
use crate::dense::{add_product, eigenpairs, product};

/// Residuals must fall to this fraction of their eigenvalue, or to rounding in the largest.
const TOLERANCE: f64 = 1e-9;
const ROUNDING: f64 = 1e-14;
const MOST_STEPS: usize = 4000;

/// `images = A vectors`.
pub(super) type Product<'a> = &'a mut dyn FnMut(MatRef<f64>, MatMut<f64>);

#[derive(Clone, Copy)]
pub(super) struct Lanczos {
    pub wanted: usize,
    pub block: usize,
}

impl Lanczos {
    /// The number of vectors held at once.
    pub fn vectors(self) -> usize {
        2 * self.wanted + (5 * self.block).max(48)
    }

    /// The eigenvalues, largest first, and eigenvectors. `None` if they do not converge.
    pub fn run(self, rows: usize, apply: Product) -> Option<(Vec<f64>, Mat<f64>)> {
        let Self { wanted, block } = self;
        let mut normals = Normals::with_key([0; 8]);
        let mut basis = Mat::zeros(rows, self.vectors());
        let mut projected = Mat::zeros(self.vectors(), self.vectors());
        let mut remainder = Mat::zeros(rows, block);
        extend(basis.as_mut(), 0..block, 0.0, &mut normals);
        // The next block's images are orthogonal to the columns before `recent`.
        let (mut recent, mut size, mut scale) = (0, block, 0.0_f64);
        for step in 1..=MOST_STEPS {
            let newest = size - block;
            apply(basis.subcols(newest, block), remainder.as_mut());
            scale = scale.max(remainder.norm_l2());
            let parts = project_out(basis.get(.., recent..size), remainder.as_mut());
            projected.get_mut(newest..size, recent..size).copy_from(parts.transpose());
            basis.subcols_mut(size, block).copy_from(&remainder);
            extend(basis.as_mut(), size..size + block, ROUNDING * scale, &mut normals);
            recent = newest;

            let is_full = size + 2 * block > self.vectors();
            if is_full || (size >= wanted && step % (4 + wanted / 50) == 0) {
                let (mut values, ritz) = eigenpairs(projected.get(..size, ..size))?;
                let coupling = product(basis.subcols(size, block).transpose(), remainder.as_ref());
                let residuals = product(coupling.as_ref(), ritz.get(newest.., ..));
                let allowed = |i: usize| TOLERANCE * values[i].abs() + ROUNDING * scale;
                if (0..wanted).all(|i| residuals.col(i).norm_l2() <= allowed(i)) {
                    rotate(basis.as_mut(), ritz.get(.., ..wanted));
                    values.truncate(wanted);
                    return Some((values, basis.get(.., ..wanted).to_owned()));
                } else if is_full {
                    let kept = wanted + (size - wanted) / 3;
                    rotate(basis.as_mut(), ritz.get(.., ..kept));
                    remainder.copy_from(basis.subcols(size, block));
                    basis.subcols_mut(kept, block).copy_from(&remainder);
                    projected.fill(0.0);
                    (0..kept).for_each(|i| projected[(i, i)] = values[i]);
                    (recent, size) = (0, kept);
                }
            }
            size += block;
        }
        None
    }
}

/// Subtracts from `vectors` their parts along the orthonormal `basis`, and returns those parts.
fn project_out(basis: MatRef<f64>, vectors: MatMut<f64>) -> Mat<f64> {
    let parts = product(basis.transpose(), vectors.rb());
    add_product(vectors, -1.0, basis, parts.as_ref());
    parts
}

/// Makes the `new` columns orthonormal, to each other and to those before. One that is no longer
/// than `negligible` gives way to a random one.
fn extend(basis: MatMut<f64>, new: std::ops::Range<usize>, negligible: f64, normals: &mut Normals) {
    let (old, mut new) = basis.get_mut(.., ..new.end).split_at_col_mut(new.start);
    orthonormalise(new.rb_mut(), negligible, normals);
    // A pass that cancels much leaves rounding errors that the next must remove.
    for _ in 0..8 {
        project_out(old.rb(), new.rb_mut());
        if orthonormalise(new.rb_mut(), ROUNDING, normals) > 0.7 {
            break;
        }
    }
}

/// Gram–Schmidt. Returns the shortest length that a column had before it was normalised.
fn orthonormalise(mut vectors: MatMut<f64>, negligible: f64, normals: &mut Normals) -> f64 {
    let mut shortest = f64::INFINITY;
    for j in 0..vectors.ncols() {
        let (done, mut column) = vectors.rb_mut().get_mut(.., ..j + 1).split_at_col_mut(j);
        project_out(done.rb(), column.rb_mut());
        let mut length = column.norm_l2();
        shortest = shortest.min(length);
        let values = column.col_mut(0).try_as_col_major_mut().expect("contiguous").as_slice_mut();
        if length <= negligible {
            normals.fill(values);
            length = values.iter().map(|x| x * x).sum::<f64>().sqrt();
        }
        values.iter_mut().for_each(|value| *value *= 1.0 / length);
    }
    shortest
}

/// Overwrites the first columns of `basis` with the combinations in the columns of `weights`.
pub(super) fn rotate(mut basis: MatMut<f64>, weights: MatRef<f64>) {
    const ROWS: usize = 512;
    for start in (0..basis.nrows()).step_by(ROWS) {
        let rows = start..basis.nrows().min(start + ROWS);
        let combined = product(basis.rb().get(rows.clone(), ..weights.nrows()), weights);
        basis.rb_mut().get_mut(rows, ..weights.ncols()).copy_from(combined);
    }
}

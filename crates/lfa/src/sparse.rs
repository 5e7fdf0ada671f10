//! Sparse complex matrices and their factors, acting on blocks of vectors.
//!
//! A block of `width` vectors is stored by rows, so each matrix entry costs one contiguous update.

use faer::c64;
use permea_grid::simd;

/// A pivot this far below its row has lost all but two digits to cancellation.
const SMALLEST_PIVOT: f64 = 1e-14;

/// A matrix in compressed rows. Entries that share a place add up.
#[derive(Default)]
pub(crate) struct Sparse {
    ends: Vec<usize>,
    entries: Vec<(usize, c64)>,
}

impl Sparse {
    pub fn push(&mut self, column: usize, value: c64) {
        self.entries.push((column, value));
    }

    pub fn end_row(&mut self) {
        self.ends.push(self.entries.len());
    }

    /// The entries of a block that are not zero.
    pub fn from_block(block: &[c64], width: usize) -> Self {
        let mut matrix = Self::default();
        for row in block.chunks_exact(width) {
            matrix.entries.extend(row.iter().copied().enumerate().filter(|e| e.1 != c64::ZERO));
            matrix.end_row();
        }
        matrix
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[(usize, c64)] {
        &self.entries[if i == 0 { 0 } else { self.ends[i - 1] }..self.ends[i]]
    }

    pub fn apply(&self, block: &[c64], width: usize) -> Vec<c64> {
        let mut out = vec![c64::ZERO; self.ends.len() * width];
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, row) in out.chunks_exact_mut(width).enumerate() {
                    add_rows(row, self.row(i), block);
                }
            },
        );
        out
    }

    /// The largest entry of a row, by [`size`].
    fn scale(&self, i: usize) -> f64 {
        self.row(i).iter().map(|entry| size(entry.1)).fold(0.0, f64::max)
    }
}

/// The factors `A Π = L U` of a square matrix, with columns exchanged only where needed.
///
/// A smoother's matrix is triangular but for the couplings that wrap around the window, so its
/// factors stay sparse.
pub(crate) struct Factors {
    /// Minus `L` below the diagonal, each row divided by its pivot.
    lower: Sparse,
    /// Minus `U` above its unit diagonal, in the columns of `A`.
    upper: Sparse,
    /// The column and the reciprocal of each pivot.
    pivots: Vec<(usize, c64)>,
}

impl Factors {
    /// Eliminates row by row; `None` if the matrix is singular to rounding. With `pinned`, the
    /// diagonal of the largest row is raised first.
    pub fn new(a: &Sparse, pinned: bool) -> Option<Self> {
        let n = a.ends.len();
        let pin = pinned.then(|| (0..n).max_by(|&i, &j| a.scale(i).total_cmp(&a.scale(j))));
        let (mut lower, mut upper) = (Sparse::default(), Sparse::default());
        let mut pivots: Vec<(usize, c64)> = Vec::with_capacity(n);
        let mut row = vec![c64::ZERO; n];
        let mut filled = Vec::new();
        for i in 0..n {
            a.row(i).iter().for_each(|&(j, value)| row[j] += value);
            if pin.flatten() == Some(i) {
                row[i] += if a.scale(i) > 0.0 { a.scale(i) } else { 1.0 };
            }
            let first = lower.entries.len();
            for (k, &(column, _)) in pivots.iter().enumerate() {
                if row[column] != c64::ZERO {
                    let multiplier = std::mem::take(&mut row[column]);
                    upper.row(k).iter().for_each(|&(j, value)| row[j] += multiplier * value);
                    lower.push(column, multiplier);
                }
            }
            filled.clear();
            filled.extend((0..n).filter(|&j| row[j] != c64::ZERO));
            let largest =
                *filled.iter().max_by(|&&j, &&k| size(row[j]).total_cmp(&size(row[k])))?;
            let column = if size(row[i]) >= 0.25 * size(row[largest]) { i } else { largest };
            let pivot = std::mem::take(&mut row[column]);
            if size(pivot) <= SMALLEST_PIVOT * a.scale(i) {
                return None;
            }
            let reciprocal = pivot.finv();
            lower.entries[first..].iter_mut().for_each(|entry| entry.1 *= -reciprocal);
            for &j in filled.iter().filter(|&&j| j != column) {
                upper.push(j, -reciprocal * std::mem::take(&mut row[j]));
            }
            lower.end_row();
            upper.end_row();
            pivots.push((column, reciprocal));
        }
        Some(Self { lower, upper, pivots })
    }

    pub fn solve(&self, block: &[c64], width: usize) -> Vec<c64> {
        let mut out = vec![c64::ZERO; block.len()];
        let mut row = vec![c64::ZERO; width];
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, &(column, reciprocal)) in self.pivots.iter().enumerate() {
                    row.fill(c64::ZERO);
                    add_rows(&mut row, &[(i, reciprocal)], block);
                    add_rows(&mut row, self.lower.row(i), &out);
                    out[column * width..][..width].copy_from_slice(&row);
                }
                for (i, &(column, _)) in self.pivots.iter().enumerate().rev() {
                    row.copy_from_slice(&out[column * width..][..width]);
                    add_rows(&mut row, self.upper.row(i), &out);
                    out[column * width..][..width].copy_from_slice(&row);
                }
            },
        );
        out
    }
}

/// `|re| + |im|`, which is within √2 of the modulus and needs no root.
pub(crate) fn size(z: c64) -> f64 {
    z.re.abs() + z.im.abs()
}

/// Adds to `out` the given multiples of the rows of `block`.
#[inline(always)]
fn add_rows(out: &mut [c64], multiples: &[(usize, c64)], block: &[c64]) {
    let width = out.len();
    if let [out] = out {
        *out += multiples.iter().map(|&(j, a)| a * block[j]).sum::<c64>();
        return;
    }
    for &(j, a) in multiples {
        let pairs = out.iter_mut().zip(&block[j * width..][..width]);
        // Only couplings that wrap around the window are complex.
        if a.im == 0.0 {
            for (out, x) in pairs {
                *out += x * a.re;
            }
        } else {
            for (out, x) in pairs {
                *out += x * a;
            }
        }
    }
}

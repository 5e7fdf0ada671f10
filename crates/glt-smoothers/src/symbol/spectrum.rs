//! Dense spectra, and how closely a symbol describes them.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use num_complex::Complex64;
use permea_grid::{Matrix, Operator, Stencil};

use crate::error::{at_most, finite};
use crate::{SmootherError, Symbol};

/// The eigenvalues and singular values of a matrix, from dense factorisations.
///
/// The eigenvalues of a matrix far from normal are ruined by rounding. For upwind matrices past
/// about 128 rows, use [`upwind_eigenvalues`](crate::upwind_eigenvalues).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// In no particular order.
    pub eigenvalues: Vec<Complex64>,
    /// From the largest to the smallest.
    pub singular_values: Vec<f64>,
}

/// How far a spectrum is from the distribution of `|κ|`.
///
/// Each figure is the mean distance between the sorted moduli and the matching quantiles of
/// `|κ|`, over the mean of `|κ|`. It tends to zero for values that follow the symbol.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// For the singular values, which always follow the symbol (GLT1).
    pub singular_values: f64,
    /// For the eigenvalues, which do so if the matrices are symmetric, or nearly so.
    pub eigenvalues: f64,
}

impl Spectrum {
    /// The largest matrix that is factorised.
    pub const MAX_ROWS: usize = 8192;

    /// The spectrum of `matrix`, in `O(n³)` time.
    ///
    /// # Errors
    /// If the matrix has more than [`Spectrum::MAX_ROWS`] rows or an entry that is not finite, or
    /// a factorisation fails.
    pub fn of(matrix: &Stencil) -> Result<Self, SmootherError> {
        let n = matrix.unknowns();
        at_most("rows of a dense matrix", n, Self::MAX_ROWS)?;
        matrix.terms().try_for_each(|(_, term)| finite("an entry of the matrix", term.values()))?;
        let mut dense = Mat::<f64>::zeros(n, n);
        for row in 0..n {
            matrix.visit_row(row, |column, value| dense[(row, column)] += value);
        }
        let failure = || SmootherError::NoConvergence("the dense factorisation");
        Ok(Self {
            eigenvalues: dense.eigenvalues().map_err(|_| failure())?,
            singular_values: dense.singular_values().map_err(|_| failure())?,
        })
    }

    /// Compares this spectrum with 512 × 512 even samples of `symbol`.
    pub fn compare(&self, symbol: &dyn Symbol) -> Comparison {
        const SIDE: usize = 512;
        let midpoint = |index: usize| (index as f64 + 0.5) / SIDE as f64;
        let samples = sorted((0..SIDE * SIDE).map(|index| {
            symbol.at(midpoint(index / SIDE), TAU * midpoint(index % SIDE) - PI).norm()
        }));
        let total = samples.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let distance = |moduli: Vec<f64>| {
            let matching = |rank: usize| moduli[rank * moduli.len() / samples.len()];
            let gaps = samples.iter().enumerate().map(|(rank, s)| (s - matching(rank)).abs());
            gaps.sum::<f64>() / total
        };
        Comparison {
            singular_values: distance(sorted(self.singular_values.iter().copied())),
            eigenvalues: distance(sorted(self.eigenvalues.iter().map(|lambda| lambda.norm()))),
        }
    }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

//! A coarse field that holds values of the same continuous field as the fine one.
//!
//! Coarse centres lie half a fine cell from fine ones along every axis. Both are points of a
//! lattice twice as fine, whose spectrum gives the spectrum `a²` of the fine field and its
//! cross-spectrum `X` with the shifted field. A mode of the shifted field is `X/a²` times the fine
//! one plus independent noise of variance `a² − |X|²/a²`, and these alias to the coarse modes.

use std::f64::consts::TAU;

use num_complex::Complex64;
use permea_grid::simd::dispatch;
use permea_grid::{Buffer, Shape};

use super::embedding::Embedding;
use super::fourier::{halved, reversed};

pub(super) struct Staggered {
    /// `X/a²` for each fine mode.
    regressions: Vec<Complex64>,
    /// For each fine line, the coarse line that it aliases to.
    lines: Vec<usize>,
    /// The amplitude of the independent noise in each coarse mode.
    pub residuals: Buffer<f64>,
}

impl Staggered {
    /// From the embedding of the lattice twice as fine. Also returns `a²`.
    pub fn new(dense: &Embedding) -> (Self, Buffer<f64>) {
        let dense_modes = reversed(dense.torus);
        let (modes, coarse_modes) = (halved(dense_modes), halved(halved(dense_modes)));
        let alias = |shape: Shape, mode: [usize; 3]| {
            shape.index([0, 1, 2].map(|a| mode[a] % shape.counts()[a]))
        };
        let shifts = dense_modes
            .counts()
            .map(|n| (0..n).map(|m| Complex64::cis(TAU * m as f64 / n as f64)).collect::<Vec<_>>());
        let mut variances = Buffer::<f64>::zeros(modes.len());
        let mut regressions = vec![Complex64::ZERO; modes.len()];
        let n = modes.counts()[0];
        for (first, line) in dense_modes.lines().zip(dense.variances.chunks(2 * n)) {
            let (start, shift) = (alias(modes, first), shifts[1][first[1]] * shifts[2][first[2]]);
            let (variances, regressions) = (&mut variances[start..], &mut regressions[start..]);
            for (m, variance) in line.iter().enumerate() {
                variances[m % n] += variance;
                regressions[m % n] += shift * shifts[0][m] * variance;
            }
        }
        let mut residuals = Buffer::<f64>::zeros(coarse_modes.len());
        for ((mode, regression), &variance) in modes.cells().zip(&mut regressions).zip(&*variances)
        {
            *regression /= variance.max(f64::MIN_POSITIVE);
            residuals[alias(coarse_modes, mode)] +=
                variance * (1.0 - regression.norm_sqr()).max(0.0);
        }
        residuals.iter_mut().for_each(|residual| *residual = residual.sqrt());
        let lines = modes.lines().map(|first| alias(coarse_modes, first) / (n / 2)).collect();
        (Self { regressions, lines, residuals }, variances)
    }

    /// Adds what fine line `index` predicts to the coarse modes that it aliases to.
    pub fn add(&self, index: usize, line: &[Complex64], folded: &mut [Complex64]) {
        let (n, half) = (line.len(), line.len() / 2);
        let folded = &mut folded[self.lines[index] * half..][..half];
        let regressions = &self.regressions[index * n..][..n];
        dispatch(
            #[inline(always)]
            move || {
                for (modes, regressions) in line.chunks(half).zip(regressions.chunks(half)) {
                    for ((sum, mode), regression) in folded.iter_mut().zip(modes).zip(regressions) {
                        *sum += regression * mode;
                    }
                }
            },
        );
    }
}

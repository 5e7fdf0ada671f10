//! The coarse level's Fourier coefficients, from the fine level's.
//!
//! On the coarse torus, `2^d` fine modes `m` alias to each mode `k`. Any combination
//! `η_k = Σ w_m ξ_m` of their noise with `Σ |w_m|² = 1` is white again, so the coarse field has
//! exactly its own law. With `g_m` the symbol of averaging over a cell's children and `a_m` the fine
//! amplitudes, `w ∝ g·a` makes the coarse field closest in mean square to the averaged fine field,
//! and `w = g` averages the noise.

use std::f64::consts::TAU;

use num_complex::Complex64;
use permea_grid::simd::dispatch;
use permea_grid::{Buffer, Shape};

use super::fourier::{halved, reversed};
use crate::Coupling;

pub(super) struct Folding {
    pub coupling: Coupling,
    /// `g` along a line.
    symbol: Vec<Complex64>,
    /// For each fine line, the coarse line that it aliases to and the other axes' factor of `g`.
    lines: Vec<(usize, Complex64)>,
    /// The coarse amplitudes over the norms of the weights.
    pub gains: Buffer<f64>,
}

impl Folding {
    pub fn new(torus: Shape, amplitudes: &[f64], coupling: Coupling) -> Self {
        let coarse_torus = halved(torus);
        let (modes, coarse_modes) = (reversed(torus), reversed(coarse_torus));
        let [n, half] = [modes, coarse_modes].map(|shape| shape.counts()[0]);
        let average = |a: usize, m: usize| {
            (1.0 + Complex64::cis(TAU * m as f64 / modes.counts()[a] as f64)) / 2.0
        };
        let symbol: Vec<_> = (0..n).map(|m| average(0, m)).collect();
        let alias = |mode: [usize; 3]| {
            let first = coarse_modes.index([0, 1, 2].map(|a| mode[a] % coarse_modes.counts()[a]));
            (first / half, average(1, mode[1]) * average(2, mode[2]))
        };
        let lines: Vec<_> = modes.lines().map(alias).collect();

        // Aliases add their variances: the coarse covariance is the fine one at even lags.
        let mut gains = Buffer::<f64>::zeros(coarse_torus.len());
        let mut norms = vec![0.0; coarse_torus.len()];
        for (&(line, factor), amplitudes) in lines.iter().zip(amplitudes.chunks(n)) {
            let (gains, norms) = (&mut gains[line * half..], &mut norms[line * half..]);
            for (m, (amplitude, g)) in amplitudes.iter().zip(&symbol).enumerate() {
                let k = if m < half { m } else { m - half };
                let weight = if coupling == Coupling::Closest { *amplitude } else { 1.0 };
                gains[k] += amplitude * amplitude;
                norms[k] += (weight * factor * g).norm_sqr();
            }
        }
        gains.iter_mut().zip(norms).for_each(|(gain, norm)| *gain = (*gain / norm).sqrt());
        Self { coupling, symbol, lines, gains }
    }

    /// Adds fine line `index`, weighted by `g`, to the coarse modes that it aliases to.
    pub fn add(&self, index: usize, line: &[Complex64], folded: &mut [Complex64]) {
        let half = line.len() / 2;
        let (target, factor) = self.lines[index];
        let folded = &mut folded[target * half..][..half];
        let (low, high, symbol) = (&line[..half], &line[half..][..half], &self.symbol[..half]);
        dispatch(
            #[inline(always)]
            move || {
                // The symbols of two aliases sum to 1.
                for (((sum, low), high), g) in folded.iter_mut().zip(low).zip(high).zip(symbol) {
                    *sum += factor * (high + g * (low - high));
                }
            },
        );
    }
}

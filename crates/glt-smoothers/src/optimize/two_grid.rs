//! Fourier analysis of two grids, and the scheme that is best by it.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

use super::descent::minimize;
use crate::{Amplifier, Band, Minimax, RungeKutta, SmootherError, Symbol, SymbolRange};

const PLACES: usize = 17;
const FREQUENCIES: usize = 96;

/// The convergence factor of smoothing plus an exact correction from [`Pairs`](crate::Pairs).
///
/// The correction couples `θ` with `θ − π`, and removes one combination of the two. What is left
/// has the eigenvalue `(s₀ w₁ κ₁ + s₁ w₀ κ₀)/(w₀ κ₀ + w₁ κ₁)`, with the smoother's factors `s` over
/// all sweeps, `w₀ = cos²(θ/2)` and `w₁ = sin²(θ/2)`.
///
/// The best smoothing factor does not give the best cycle: this correction also leaves smooth
/// errors behind, and the smoother can help with those.
#[derive(Debug, Clone)]
pub struct TwoGrid {
    /// For each place and low frequency: `(κ, the weight of its s)` for both harmonics.
    modes: Vec<[(Complex64, Complex64); 2]>,
    sweeps: u32,
}

impl TwoGrid {
    /// For a real matrix with this symbol, and `sweeps` smoothing steps in a cycle, before and
    /// after the correction together. The symbol is sampled at 17 places and 96 frequencies.
    ///
    /// # Errors
    /// If there are no sweeps, the symbol is not finite, or the coarse symbol vanishes.
    pub fn new(symbol: &dyn Symbol, sweeps: u32) -> Result<Self, SmootherError> {
        if sweeps == 0 {
            return Err(SmootherError::Empty("sweep"));
        }
        let mode = |index: usize| {
            let x = (index / FREQUENCIES) as f64 / (PLACES - 1) as f64;
            // Closer together near zero, where the factor changes fastest.
            let theta = FRAC_PI_2 * ((index % FREQUENCIES + 1) as f64 / FREQUENCIES as f64).powi(2);
            let (low, high) = (symbol.at(x, theta), symbol.at(x, theta - PI));
            let share = 1.0 / (1.0 + (theta / 2.0).tan().powi(2) * high / low);
            let modes = [(low, 1.0 - share), (high, share)];
            share.is_finite().then_some(modes).ok_or(SmootherError::Symbol { x, theta })
        };
        Ok(Self { modes: (0..PLACES * FREQUENCIES).map(mode).collect::<Result<_, _>>()?, sweeps })
    }

    /// The largest spectral radius over the samples.
    pub fn factor(&self, scheme: &dyn Amplifier) -> f64 {
        self.squared_radii(scheme).fold(0.0, f64::max).sqrt()
    }

    /// A scheme of this many stages with a small [`factor`](TwoGrid::factor): the best of the
    /// local optima that are reached from several shortened forms of the minimax scheme.
    ///
    /// # Errors
    /// As [`Minimax::optimize`].
    pub fn optimize(&self, stages: usize) -> Result<RungeKutta, SmootherError> {
        let [low, high] = [0, 1].map(|k| self.modes.iter().map(|m| m[k].0).collect::<Vec<_>>());
        let range = SymbolRange::from_points(&low, &high)?;
        let minimax = Minimax::new(stages).stable().optimize(&range)?.scheme;
        let unit = 1.0 / range.points(Band::High).map(|kappa| kappa.norm()).fold(0.0, f64::max);
        let scheme = |x: &[f64]| RungeKutta { c: x[0] * unit, alphas: x[1..].to_vec() };

        let optima = [1.0, 0.8, 0.6].map(|shrink| {
            let alphas = minimax.alphas.iter().map(|alpha| alpha / shrink);
            let start = [shrink * minimax.c / unit].into_iter().chain(alphas).collect();
            // Ever higher norms of the radii close in on their maximum.
            let best = [4, 32, 256].into_iter().fold(start, |x, power| {
                minimize(&mut |x| self.log_norm(&scheme(x), power), x, 15 * stages)
            });
            scheme(&best)
        });
        let best = optima.into_iter().min_by(|a, b| self.factor(a).total_cmp(&self.factor(b)));
        Ok(best.unwrap_or(minimax))
    }

    fn squared_radii(&self, scheme: &dyn Amplifier) -> impl Iterator<Item = f64> {
        self.modes.iter().map(move |harmonics| {
            let [low, high] =
                harmonics.map(|(kappa, weight)| weight * scheme.amplify(kappa).powu(self.sweeps));
            Some((low + high).norm_sqr()).filter(|r| !r.is_nan()).unwrap_or(f64::INFINITY)
        })
    }

    fn log_norm(&self, scheme: &RungeKutta, power: i32) -> f64 {
        let radii: Vec<f64> = self.squared_radii(scheme).collect();
        let largest = radii.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let sum: f64 = radii.iter().map(|r| (r / largest).powi(power)).sum();
        largest.ln() + sum.ln() / f64::from(power)
    }
}

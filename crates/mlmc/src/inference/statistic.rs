use serde::Serialize;

use super::bias::Correction;
use super::evidence::{Evidence, FEW_SAMPLES};
use crate::sums::Term;

/// The half-width of a 95% interval, in root-mean-square errors.
pub(crate) const ERRORS_95: f64 = 1.96;

/// An estimate of something other than a mean, with its error bar.
///
/// The error bar takes the samples of each level as independent and does not recycle them, so it
/// is on the safe side for Sobol points. It leaves out the solver's error.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistic {
    /// The estimate.
    pub value: f64,
    /// The estimated root-mean-square error: of sampling, and with several levels the bias too.
    pub rmse: f64,
    /// The lower end of a 95% confidence interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Statistic {
    /// An estimate with its root-mean-square error and the ends of its 95% interval.
    pub fn new(value: f64, rmse: f64, [low, high]: [f64; 2]) -> Self {
        Self { value, rmse, low, high }
    }

    pub(super) fn exact(value: f64) -> Self {
        Self { value, rmse: 0.0, low: value, high: value }
    }

    /// V[Q_L] = Σ (V[Qₗ] − V[Qₗ₋₁]), each difference from the samples of its own level.
    pub(crate) fn variance(terms: &[Term], quantity: usize, evidence: &Evidence) -> Self {
        if evidence.is_constant {
            return Self::exact(0.0);
        }
        let value = evidence.std.powi(2);
        let term = |(l, term): (usize, &Term)| {
            let (tally, n) = (term.tallies[quantity], term.samples as f64);
            let mean = tally.fine.variance() - tally.coarse.variance();
            let fourth = tally.fine.fourth_sum() + tally.coarse.fourth_sum();
            // Σ (f² − c²)² over the centred fine and coarse values, and its variance for normal
            // ones, which few samples are not trusted to fall below.
            let (squares, normal) = if l == 0 {
                (fourth, if n < FEW_SAMPLES { 2.0 * evidence.guarded[0].powi(2) } else { 0.0 })
            } else {
                let mixed = tally.pair.fourth_sum() + tally.correction.fourth_sum();
                ((8.0 * fourth - mixed) / 6.0, 4.0 * value * evidence.guarded[l])
            };
            let variance = (squares / n - mean * mean).max(normal);
            let unseen = if evidence.observed[l] == 0.0 { evidence.guarded[l] } else { 0.0 };
            Correction { mean, noise: (variance / (n - 1.0).max(1.0)).sqrt().max(unseen) }
        };
        let terms: Vec<_> = terms.iter().enumerate().map(term).collect();
        let hidden = value * (1.0 - (1.0 - evidence.hidden_spread).powi(2)) / ERRORS_95;
        let rmse = total_error(&terms, evidence).hypot(hidden);
        // The error of a variance grows with it, so the upper end solves (θ − value)² = r²·θ·value.
        let r = ERRORS_95 * rmse / value;
        let factor = (0.5 * r + (0.5 * r).hypot(1.0)).powi(2);
        let [low, high] = if factor.is_finite() {
            [(value - ERRORS_95 * rmse).max(0.0), value * factor]
        } else {
            [0.0, ERRORS_95 * rmse]
        };
        Self { value, rmse, low, high }
    }
}

/// The noise of independent terms on levels 0 to L, and the bias after them.
pub(super) fn total_error(terms: &[Correction], evidence: &Evidence) -> f64 {
    terms.iter().fold(evidence.bias_of(terms).unwrap_or(0.0), |error, term| error.hypot(term.noise))
}

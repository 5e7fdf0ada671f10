//! Whether chains agree, and how many independent draws they are worth.
//!
//! These are the split R̂ and the effective size of Vehtari, Gelman, Simpson, Carpenter and Bürkner
//! (2021), with Geyer's initial monotone sequence.

use serde::Serialize;
use spec_math::cephes64::ndtri;

use crate::dense::dots;
use crate::moments::mean_and_variance;

/// Chains agree if no R̂ is above this.
pub const MAX_R_HAT: f64 = 1.02;
/// With fewer effective draws than this, neither R̂ nor an error bar is trusted.
pub const MIN_EFFECTIVE_SIZE: f64 = 400.0;

/// How well the chains have mixed in one number.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Agreement {
    /// The spread of all draws over that within half a chain, which tends to 1. It is taken on the
    /// normal scores of the draws, and of their distances from the median, whichever gives more.
    pub r_hat: f64,
    /// The number of independent draws that would give the mean as precisely.
    pub effective_size: f64,
}

impl Agreement {
    /// Of chains of equal length, at least 4, that follow each other in `draws`.
    ///
    /// # Panics
    /// If they are shorter.
    pub fn of(draws: &[f64], chains: usize) -> Self {
        assert!(draws.len() >= 4 * chains, "each chain needs four draws");
        let mut sorted = draws.to_vec();
        let median = *sorted.select_nth_unstable_by(draws.len() / 2, f64::total_cmp).1;
        let distances: Vec<f64> = draws.iter().map(|x| (x - median).abs()).collect();
        let r_hat = |values| Halves::new(&normal_scores(values), chains).r_hat();
        let effective_size = effective_size(draws, chains);
        Self { r_hat: r_hat(draws).max(r_hat(&distances)), effective_size }
    }

    /// Whether R̂ is at most [`MAX_R_HAT`], from at least [`MIN_EFFECTIVE_SIZE`] effective draws.
    pub fn is_good(&self) -> bool {
        self.shortfall() <= 1.0
    }

    /// The factor by which the chains must be expected to grow before they are good.
    pub(crate) fn shortfall(&self) -> f64 {
        let excess = |r_hat: f64| r_hat * r_hat - 1.0;
        (excess(self.r_hat) / excess(MAX_R_HAT)).max(MIN_EFFECTIVE_SIZE / self.effective_size)
    }

    pub(crate) fn worse(self, other: Self) -> Self {
        let effective_size = self.effective_size.min(other.effective_size);
        Self { r_hat: self.r_hat.max(other.r_hat), effective_size }
    }
}

/// It is never taken to exceed the number of draws.
pub(crate) fn effective_size(draws: &[f64], chains: usize) -> f64 {
    draws.len() as f64 / Halves::new(draws, chains).correlation_time()
}

/// The two halves of each chain, each less its own mean.
struct Halves {
    centred: Vec<Vec<f64>>,
    /// The mean variance within a half, and the estimate of the whole variance.
    within: f64,
    total: f64,
}

impl Halves {
    fn new(draws: &[f64], chains: usize) -> Self {
        let (length, n) = (draws.len() / chains, draws.len() / chains / 2);
        let halves =
            draws.chunks_exact(length).flat_map(|chain| [&chain[..n], &chain[length - n..]]);
        let (mut centred, mut means, mut within) = (Vec::new(), Vec::new(), 0.0);
        for half in halves {
            let (mean, variance) = mean_and_variance(half);
            centred.push(half.iter().map(|x| x - mean).collect());
            means.push(mean);
            within += variance / (2 * chains) as f64;
        }
        let total = within * (1.0 - 1.0 / n as f64) + mean_and_variance(&means).1;
        Self { centred, within, total }
    }

    /// Chains that never move, each at its own value, get a large number rather than infinity.
    fn r_hat(&self) -> f64 {
        if self.total == 0.0 { 1.0 } else { (self.total / self.within).sqrt().min(1e6) }
    }

    /// 1 + 2 Σ ρₜ, over the pairs of lags whose sums are positive, made to fall.
    fn correlation_time(&self) -> f64 {
        if self.total == 0.0 {
            return 1.0;
        }
        let n = self.centred[0].len();
        let correlation = |lag: usize| {
            let sums = self.centred.iter().map(|half| dots(&half[lag..], &half[..n - lag], 1)[0]);
            let covariance = sums.sum::<f64>() / (n * self.centred.len()) as f64;
            if lag == 0 { 1.0 } else { 1.0 - (self.within - covariance) / self.total }
        };
        let pairs = (0..n / 2).map(|pair| correlation(2 * pair) + correlation(2 * pair + 1));
        let falling = pairs.take_while(|&sum| sum > 0.0).scan(f64::INFINITY, |least, sum| {
            *least = sum.min(*least);
            Some(*least)
        });
        (2.0 * falling.sum::<f64>() - 1.0).max(1.0)
    }
}

/// The normal quantile of each value's rank. Equal values share the mean of their ranks.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut scores, mut below) = (vec![0.0; values.len()], 0.0);
    for ties in order.chunk_by(|a, b| a.0 == b.0) {
        let score = ndtri((below + 0.5 * ties.len() as f64) / values.len() as f64);
        ties.iter().for_each(|&(_, index)| scores[index] = score);
        below += ties.len() as f64;
    }
    scores
}

//! The estimator that takes correction Yₗ from all the Nₗ = nₗ + … + n_L samples that reach level ℓ.
//!
//! This is Algorithm 1 of Kumar, Oosterlee and Dwight. Their variance (2.7) leaves out the
//! covariances that sharing creates. A sample drawn on level k adds Wₖ = Σ_{ℓ ≤ k} Yₗ / Nₗ to the
//! estimate, and samples are independent, so the exact variance is
//!
//! Σₖ nₖ V[Wₖ] = Σₗ (V[Yₗ] + 2 Σ_{k > ℓ} Cov[Yₗ, Yₖ]) / Nₗ.

use crate::sums::{Ladder, Term};

/// Covariances, which are noisy, may lower a level's claim to samples to this share and no further.
const LEAST_WEIGHT: f64 = 0.1;
/// A level is taken to add at least this share to the cost of the one below.
const LEAST_ADDED_COST: f64 = 0.05;

pub(super) struct Recycled {
    /// For each level, the ladder of all the samples that reach it.
    pooled: Vec<Ladder>,
    drawn: Vec<f64>,
}

impl Recycled {
    /// `None` if the terms keep no ladders.
    pub fn of(terms: &[Term], quantity: usize) -> Option<Self> {
        let own = terms.iter().map(|term| term.ladders.get(quantity).cloned());
        let mut pooled: Vec<Ladder> = own.collect::<Option<_>>()?;
        for level in (1..pooled.len()).rev() {
            let (coarser, finer) = pooled.split_at_mut(level);
            coarser[level - 1].merge(&finer[0]);
        }
        Some(Self { pooled, drawn: terms.iter().map(|term| term.samples as f64).collect() })
    }

    /// The ladder of all the samples that reach a level.
    pub fn reaching(&self, level: usize) -> &Ladder {
        &self.pooled[level]
    }

    /// Nₗ, and the mean and variance of Yₗ.
    pub fn level(&self, l: usize) -> (f64, f64, f64) {
        let ladder = &self.pooled[l];
        (ladder.count(), ladder.mean(l), ladder.covariance(l, l))
    }

    /// Positive Vₗ in about the proportions of the second formula, for which Σ Vₗ / Nₗ equals the
    /// first, whose estimate cannot be negative. What `guarded` adds to V[Yₗ] counts as independent.
    pub fn variances(&self, guarded: &[f64]) -> Vec<f64> {
        let levels = 0..self.pooled.len();
        let count = |l: usize| self.pooled[l].count();
        let added = |k: usize| {
            let pairs = (0..=k).flat_map(|i| (0..=k).map(move |j| (i, j)));
            let term = |(i, j)| self.pooled[k].covariance(i, j) / (count(i) * count(j));
            let unseen = guarded[k] - self.pooled[k].covariance(k, k);
            self.drawn[k] * pairs.map(term).sum::<f64>().max(0.0) + unseen / count(k)
        };
        let weight = |l: usize| {
            let shared: f64 = (l + 1..levels.end).map(|k| self.pooled[k].covariance(l, k)).sum();
            (guarded[l] + 2.0 * shared).max(LEAST_WEIGHT * guarded[l])
        };
        let exact: f64 = levels.clone().map(added).sum();
        let rough: f64 = levels.clone().map(|l| weight(l) / count(l)).sum();
        let factor = if rough > 0.0 { exact / rough } else { 1.0 };
        levels.clone().map(|l| factor * weight(l)).collect()
    }
}

/// Cₗ − Cₗ₋₁: what it costs to raise Nₗ alone.
pub(super) fn added_costs(costs: &[f64]) -> Vec<f64> {
    let below = [0.0].iter().chain(costs);
    costs
        .iter()
        .zip(below)
        .map(|(cost, below)| (cost - below).max(LEAST_ADDED_COST * below))
        .collect()
}

//! How many samples each level gets.

/// The counts Nₗ = ⌈N_L · 2^(β(L − ℓ))⌉ for ℓ = 0, …, L, which give every level the same sampling
/// error when the variances fall like 2^(−βℓ).
///
/// This is equation (6.6) of Kumar, Rodrigo, Gaspar and Oosterlee, *On local Fourier analysis of
/// multigrid methods for PDEs with jumping and random coefficients*. Counts saturate at `u64::MAX`.
///
/// ```
/// assert_eq!(permea_mlmc::geometric_allocation(4, 64, 2.0), [4096, 1024, 256, 64]);
/// ```
pub fn geometric_allocation(levels: usize, finest_samples: u64, beta: f64) -> Vec<u64> {
    let count = |above: usize| (finest_samples as f64 * (beta * above as f64).exp2()).ceil() as u64;
    (0..levels).rev().map(count).collect()
}

/// The counts Nₗ ≥ `least` that minimise Σ Nₗ Cₗ subject to Σ Vₗ / Nₗ ≤ `budget`.
///
/// They are max(leastₗ, λ √(Vₗ / Cₗ)). A level that is held at its least leaves more of the budget
/// to the others, which lowers λ and may hold further levels.
pub(crate) fn optimal(variances: &[f64], costs: &[f64], least: &[f64], budget: f64) -> Vec<f64> {
    let levels = 0..variances.len();
    let ideal = |l: usize, lambda: f64| lambda * (variances[l] / costs[l]).sqrt();
    let mut is_held: Vec<bool> = variances.iter().map(|&variance| variance == 0.0).collect();
    loop {
        let (held, free): (Vec<_>, Vec<_>) = levels.clone().partition(|&l| is_held[l]);
        let spent: f64 = held.iter().map(|&l| variances[l] / least[l]).sum();
        let effort: f64 = free.iter().map(|&l| (variances[l] * costs[l]).sqrt()).sum();
        let lambda = effort / (budget - spent);
        let mut surplus = free.into_iter().filter(|&l| ideal(l, lambda) <= least[l]).peekable();
        if surplus.peek().is_none() {
            return levels.map(|l| if is_held[l] { least[l] } else { ideal(l, lambda) }).collect();
        }
        surplus.for_each(|l| is_held[l] = true);
    }
}

/// Like [`optimal`], for counts that can only double: the level that sheds the most variance for
/// its work goes first (Giles and Waterhouse's rule for multilevel quasi-Monte Carlo).
pub(crate) fn doubled(variances: &[f64], costs: &[f64], least: &[f64], budget: f64) -> Vec<f64> {
    /// What a doubling is expected to divide a variance by: 2 for random points, 4 at order 1 / N.
    const GAIN: f64 = 2.5;
    let mut samples = least.to_vec();
    let mut shares: Vec<f64> = variances.iter().zip(least).map(|(v, n)| v / n).collect();
    while shares.iter().sum::<f64>() > budget && samples.iter().all(|n| n.is_finite()) {
        let profit = |l: usize| shares[l] / samples[l] / costs[l];
        let best = (0..samples.len()).max_by(|&a, &b| profit(a).total_cmp(&profit(b))).unwrap_or(0);
        samples[best] *= 2.0;
        shares[best] /= GAIN;
    }
    samples
}

/// Σ Nₗ Cₗ.
pub(crate) fn work(samples: &[f64], costs: &[f64]) -> f64 {
    samples.iter().zip(costs).map(|(samples, cost)| samples * cost).sum()
}

/// Raises each count to at least the one in `other`.
pub(crate) fn raise(samples: &mut [f64], other: &[f64]) {
    samples.iter_mut().zip(other).for_each(|(samples, other)| *samples = samples.max(*other));
}

//! Correlations that are sums of Gaussians, `Σ w exp(−(r/ℓ)²)`. Any part of such a sum is a
//! covariance too, so a field splits into independent fields of long and of short range.

use super::Kernel;

/// Weights and inverse squared lengths `1/ℓ²`, the longest first.
pub(super) type Gaussians = Vec<(f64, f64)>;

/// The kernel as a sum of Gaussians, exact to rounding at 0 and from `nearest` on.
pub(super) fn gaussians(kernel: Kernel, nearest: f64) -> Option<Gaussians> {
    let (nu, scale) = match kernel {
        Kernel::Gaussian => return Some(vec![(1.0, 1.0)]),
        Kernel::Spherical => return None,
        Kernel::Exponential => (0.5, 1.0),
        Kernel::Matern { nu, scaling } => (nu, scaling.factor(nu)),
    };
    // m(x) = E[exp(−x²/4T)] for T ~ Gamma(ν), by the trapezoidal rule in s = ln(T/ν).
    let step = 0.25_f64.min(0.4 / nu.sqrt());
    let weight = |s: f64| (nu * (s - s.exp_m1())).exp();
    let first = (0..).find(|&node| weight(step * f64::from(node)) < 1e-17)?;
    let mut terms = Gaussians::new();
    for s in (0..).map(|node| step * f64::from(first - node)) {
        match terms.last_mut() {
            _ if s < 0.0 && weight(s) < 1e-18 => break,
            // Those that have died out at `nearest` all act alike.
            Some((sum, rate)) if *rate * nearest * nearest > VANISHED => *sum += weight(s),
            _ => terms.push((weight(s), scale * scale / (4.0 * nu) * (-s).exp())),
        }
    }
    let total = variance(&terms);
    Some(terms.into_iter().map(|(weight, rate)| (weight / total, rate)).collect())
}

/// `exp(−x)` is 0, next to 1, from here on.
const VANISHED: f64 = 40.0;

pub(super) fn variance(terms: &[(f64, f64)]) -> f64 {
    terms.iter().map(|(weight, _)| weight).sum()
}

pub(super) fn correlation(terms: &[(f64, f64)], r: f64) -> f64 {
    let alive = terms.iter().take_while(|(_, rate)| rate * r * r < VANISHED);
    alive.map(|(weight, rate)| weight * (-rate * r * r).exp()).sum()
}

/// The Chebyshev points that interpolate the sum to `tolerance` over an interval of this width. The
/// error of `k` points for one Gaussian is about `2 (width/ℓ√8)^k / √k!`.
pub(super) fn chebyshev_points(terms: &[(f64, f64)], width: f64, tolerance: f64) -> usize {
    let mut errors: Vec<f64> = terms.iter().map(|(weight, _)| 2.0 * weight).collect();
    let mut points = 0;
    while errors.iter().sum::<f64>() > tolerance {
        points += 1;
        for (error, (_, rate)) in errors.iter_mut().zip(terms) {
            *error *= width * (rate / (8.0 * points as f64)).sqrt();
        }
    }
    points
}

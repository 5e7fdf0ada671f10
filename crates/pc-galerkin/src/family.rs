//! Orthonormal polynomials of one variable.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

/// The law of a random variable `ξ`, known by the recurrence of its orthonormal polynomials:
/// `ξ ψ_n = b_{n+1} ψ_{n+1} + a_n ψ_n + b_n ψ_{n−1}`, with `ψ_0 = 1`.
///
/// So `a_0` is the mean and `b_1` the deviation. These are Laguerre's, for an exponential variable:
///
/// ```
/// use permea_pc_galerkin::{Basis, Family};
///
/// #[derive(Debug)]
/// struct Laguerre;
///
/// impl Family for Laguerre {
///     fn recurrence(&self, n: usize) -> [f64; 2] { [2.0 * n as f64 + 1.0, n as f64 + 1.0] }
///     fn quantile(&self, probability: f64) -> f64 { -(-probability).ln_1p() }
/// }
///
/// assert_eq!(Basis::of_family(Laguerre, 1, 2)?.values(&[4.0]), [1.0, 3.0, 1.0]);
/// # Ok::<(), permea_pc_galerkin::ChaosError>(())
/// ```
pub trait Family: Debug + Send + Sync + RefUnwindSafe + 'static {
    /// `[a_n, b_{n+1}]`, with `b_{n+1} > 0`, for `n` up to 80. Two families with the same values
    /// are the same family.
    fn recurrence(&self, n: usize) -> [f64; 2];

    /// The value below which `ξ` falls with this probability.
    fn quantile(&self, probability: f64) -> f64;

    /// The norm of the classical form of `ψ_n`, in which
    /// [residuals are measured](crate::Problem::tolerance).
    fn norm(&self, _n: usize) -> f64 {
        1.0
    }
}

/// The polynomials `He_n/√n!` of a standard normal variable.
#[derive(Debug, Clone, Copy)]
pub struct Hermite;

impl Family for Hermite {
    fn recurrence(&self, n: usize) -> [f64; 2] {
        [0.0, (n as f64 + 1.0).sqrt()]
    }

    fn quantile(&self, probability: f64) -> f64 {
        spec_math::cephes64::ndtri(probability)
    }

    fn norm(&self, n: usize) -> f64 {
        (1..=n).map(|i| i as f64).product::<f64>().sqrt()
    }
}

/// The polynomials `√(2n + 1) P_n(ξ/√3)` of a variable that is uniform on `±√3`.
#[derive(Debug, Clone, Copy)]
pub struct Legendre;

impl Family for Legendre {
    fn recurrence(&self, n: usize) -> [f64; 2] {
        let n = n as f64 + 1.0;
        [0.0, n * (3.0 / (4.0 * n * n - 1.0)).sqrt()]
    }

    fn quantile(&self, probability: f64) -> f64 {
        12f64.sqrt() * (probability - 0.5)
    }

    fn norm(&self, n: usize) -> f64 {
        ((2 * n + 1) as f64).sqrt().recip()
    }
}

/// The highest degree of a basis. Products of two of its terms reach twice as far.
pub(crate) const MAX_DEGREE: usize = 40;

impl dyn Family {
    pub(crate) fn steps(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..=2 * MAX_DEGREE).map(|n| self.recurrence(n))
    }

    pub(crate) fn is(&self, other: &dyn Family) -> bool {
        self.steps().eq(other.steps())
    }

    /// Whether the law is symmetric about its mean.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.steps().all(|[a, _]| a == self.recurrence(0)[0])
    }

    /// `ψ_0(x), ψ_1(x), …`.
    pub(crate) fn values(&self, x: f64) -> impl Iterator<Item = f64> {
        let (mut below, mut here, mut b) = (0.0, 1.0, 0.0);
        self.steps().map(move |[a, next_b]| {
            (below, here, b) = (here, ((x - a) * here - b * below) / next_b, next_b);
            below
        })
    }

    /// The coefficients `⟨ψ_k ψ_l ψ_m⟩` of `ψ_l ψ_m`, by `m`, `l` and `k`, for `l ≤ m ≤ degree`. The
    /// recurrence runs in `l`, and is accurate to rounding where `k ≥ m`.
    pub(crate) fn products(&self, degree: usize) -> Vec<Vec<Vec<f64>>> {
        let steps: Vec<_> = self.steps().take(2 * degree + 1).collect();
        let b = |n: usize| n.checked_sub(1).map_or(0.0, |n| steps[n][1]);
        let of = |m: usize| {
            let mut rows = vec![Vec::from_iter((0..=2 * m).map(|k| f64::from(k == m)))];
            for l in 0..m {
                let at =
                    |l: usize, k: usize| *rows.get(l).and_then(|row| row.get(k)).unwrap_or(&0.0);
                let next = |k: usize| {
                    let around = b(k + 1) * at(l, k + 1) + b(k) * at(l, k.wrapping_sub(1));
                    let own = (steps[k][0] - steps[l][0]) * at(l, k);
                    (around + own - b(l) * at(l.wrapping_sub(1), k)) / b(l + 1)
                };
                rows.push((0..=2 * m).map(next).collect());
            }
            rows
        };
        (0..=degree).map(of).collect()
    }
}

//! The distribution of an expansion.

use rayon::prelude::*;

use crate::Expansion;

/// The points at which an expansion is evaluated, unless that is more than [`WORK`] terms.
const POINTS: usize = 1 << 17;
const WORK: usize = 1 << 28;

/// The values of an [`Expansion`] at evenly spread values of its variables.
///
/// Variable `q` of point `i` is the quantile at the fractional part of `i √p_q`, where `p_q` is
/// prime number `q`. So nothing is drawn at random, and no seed is needed.
#[derive(Debug, Clone)]
pub struct Distribution {
    sorted: Vec<f64>,
}

impl Expansion {
    /// The distribution, for quantiles and probabilities.
    pub fn distribution(&self) -> Distribution {
        let basis = self.basis();
        let is_prime = |n: &u32| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
        let roots = (2..).filter(is_prime).map(|prime| f64::from(prime).sqrt().fract());
        let steps: Vec<f64> = roots.take(basis.variables()).collect();
        let value = |i: usize| {
            let at = |step: &f64| basis.family.quantile(((i + 1) as f64 * step).fract());
            self.evaluate(&steps.iter().map(at).collect::<Vec<_>>())
        };
        let points = (WORK / basis.len()).clamp(POINTS / 16, POINTS);
        let mut sorted: Vec<f64> = (0..points).into_par_iter().map(value).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        Distribution { sorted }
    }
}

impl Distribution {
    /// The number of values: 131,072 for up to 2,048 terms. Probabilities are about as accurate as
    /// from so many random samples where many variables matter, and far more so where few do.
    pub fn points(&self) -> usize {
        self.sorted.len()
    }

    /// The value below which the expansion falls with this probability.
    ///
    /// # Panics
    /// If the probability is not from 0 to 1.
    pub fn quantile(&self, probability: f64) -> f64 {
        assert!((0.0..=1.0).contains(&probability), "a probability is from 0 to 1");
        self.sorted[((probability * self.points() as f64) as usize).min(self.points() - 1)]
    }

    /// The probability of a value of at most `threshold`.
    pub fn probability(&self, threshold: f64) -> f64 {
        self.sorted.partition_point(|&value| value <= threshold) as f64 / self.points() as f64
    }
}

use serde::{Deserialize, Serialize};

/// The mean of some values, and their central sums mₖ = Σ (x − mean)ᵏ.
///
/// Central sums lose nothing to a large mean, and are exactly zero when all values are equal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    m2: f64,
    m3: f64,
    m4: f64,
}

impl Moments {
    /// The moments of at least one value.
    pub fn of(values: &[f64]) -> Self {
        let (count, origin) = (values.len() as f64, values[0]);
        let mean = origin + values.iter().map(|x| x - origin).sum::<f64>() / count;
        let [m2, m3, m4] = values.iter().fold([0.0; 3], |[m2, m3, m4], x| {
            let d = x - mean;
            let square = d * d;
            [m2 + square, m3 + square * d, m4 + square * square]
        });
        Self { count, mean, m2, m3, m4 }
    }

    /// Takes in more values, by moving both sets of sums to the joint mean.
    pub fn merge(&mut self, other: &Self) {
        if other.count == 0.0 {
            return;
        }
        let count = self.count + other.count;
        let gap = other.mean - self.mean;
        let step = gap * (other.count / count);
        let (a, b) = (self.sums_about(-step), other.sums_about(gap - step));
        let [m2, m3, m4] = [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
        *self = Self { count, mean: self.mean + step, m2, m3, m4 };
    }

    /// Σ (x − mean + d)ᵏ for k = 2, 3, 4, by the binomial theorem.
    fn sums_about(&self, d: f64) -> [f64; 3] {
        let Self { count, m2, m3, m4, .. } = *self;
        let shift = count * d * d;
        [m2 + shift, m3 + d * (3.0 * m2 + shift), m4 + d * (4.0 * m3 + d * (6.0 * m2 + shift))]
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Σ (x − mean)⁴.
    pub fn fourth_sum(&self) -> f64 {
        self.m4
    }

    /// The unbiased variance, or zero for fewer than two values.
    pub fn variance(&self) -> f64 {
        self.m2 / (self.count - 1.0).max(1.0)
    }

    /// √(m₄ / m₂): the size of the deviations that carry the variance, such as a rare event's.
    pub fn step(&self) -> f64 {
        if self.m2 > 0.0 { (self.m4 / self.m2).sqrt() } else { 0.0 }
    }

    /// E(x − mean)⁴ / variance², which is 3 for a normal law.
    pub fn kurtosis(&self) -> Option<f64> {
        (self.m4 > 0.0).then(|| self.m4 / self.m2 / self.m2 * self.count)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn merged_batches_have_the_moments_of_the_whole(
            values in prop::collection::vec(-1.0..1.0, 2..60),
            size in 1..9usize,
        ) {
            let mut merged = Moments::default();
            values.chunks(size).for_each(|batch| merged.merge(&Moments::of(batch)));
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            prop_assert!((merged.mean - mean).abs() < 1e-14);
            for (k, sum) in [(2, merged.m2), (3, merged.m3), (4, merged.m4)] {
                let direct: f64 = values.iter().map(|x| (x - mean).powi(k)).sum();
                prop_assert!((sum - direct).abs() < 1e-12);
            }
        }
    }
}

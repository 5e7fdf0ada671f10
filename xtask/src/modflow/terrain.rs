//! Smooth random surfaces, which owe nothing to Permea's own fields.

use std::f64::consts::TAU;

use rand::{Rng, RngExt};

const WAVES: usize = 24;

/// A sum of plane waves with mean 0 and variance 1.
pub struct Waves(Vec<[f64; 3]>);

impl Waves {
    /// Wavelengths lie between `longest` and a tenth of it.
    pub fn new(rng: &mut impl Rng, longest: f64) -> Self {
        let wave = |_| {
            let number = TAU / longest * 10_f64.powf(rng.random());
            let (sin, cos) = rng.random_range(0.0..TAU).sin_cos();
            [number * cos, number * sin, rng.random_range(0.0..TAU)]
        };
        Self((0..WAVES).map(wave).collect())
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> f64 {
        let sum: f64 = self.0.iter().map(|[a, b, phase]| (a * x + b * y + phase).cos()).sum();
        sum * (2.0 / WAVES as f64).sqrt()
    }
}

//! The paper's random coefficients, and statistics over samples of them.

use std::fmt;

use anyhow::Result;
use permea::grid::{Field, Grid, Shape};
use permea::lfa::{Method, Window};
use permea::sampling::{Kernel, RandomField, Scaling, Stationary};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::experiment::Scheme;

/// The W-cycles that the paper compares on random fields.
pub const CYCLES: [Scheme; 3] =
    [Scheme::standard([1, 1]), Scheme::standard([2, 2]), Scheme::standard([3, 3])];

/// The covariance (5.5) or (C.1) of `log k`.
#[derive(Debug, Clone, Copy)]
pub struct Matern {
    pub nu: f64,
    pub lengths: [f64; 2],
    pub variance: f64,
    pub degrees: f64,
}

/// The parameter sets of Table 2.
pub const SETS: [(&str, Matern); 4] = [
    ("Φ1", Matern::isotropic(1.5, 0.3, 1.0)),
    ("Φ2", Matern::isotropic(0.5, 0.3, 1.0)),
    ("Φ3", Matern::isotropic(1.5, 0.1, 3.0)),
    ("Φ4", Matern::isotropic(0.5, 0.1, 3.0)),
];

/// The two sets with rough fields, on which the paper dwells.
pub const ROUGH: [(&str, Matern); 2] = [SETS[1], SETS[3]];

impl Matern {
    pub const fn isotropic(nu: f64, length: f64, variance: f64) -> Self {
        Self { nu, lengths: [length; 2], variance, degrees: 0.0 }
    }

    pub fn model(self) -> Result<RandomField> {
        let kernel = Kernel::Matern { nu: self.nu, scaling: Scaling::TwoSqrtNu };
        let covariance = Stationary::new(kernel, self.variance, &self.lengths)?;
        Ok(RandomField::new(covariance.with_angle(self.degrees)?))
    }

    /// Independent samples of `k` on `m × m` cells of the unit square.
    pub fn fields(self, m: usize, samples: usize) -> Result<Vec<Field>> {
        let sampler = self.model()?.sampler(&unit_square(m)?)?;
        let mut rng = ChaCha8Rng::seed_from_u64(m as u64);
        Ok((0..samples).map(|_| sampler.sample(&mut rng).map(f64::exp)).collect())
    }
}

pub fn unit_square(m: usize) -> Result<Grid> {
    Ok(Grid::uniform(&[m, m], &[1.0, 1.0])?)
}

/// A sample's mean and standard deviation.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub mean: f64,
    pub deviation: f64,
    count: f64,
}

impl Spread {
    pub fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, deviation: (squares / (count - 1.0)).sqrt(), count }
    }

    /// The two-grid factors of the central 8×8 cells of each field, at 4² phases.
    pub fn predicted(method: Method, fields: &[Field]) -> Result<Self> {
        let shape = Shape::new(&[8, 8])?;
        let first = fields[0].shape().counts().map(|m| (m / 2).saturating_sub(4));
        let windows: Vec<_> =
            fields.iter().map(|k| Window::patch(k, first, shape)).collect::<Result<_, _>>()?;
        Ok(Self::of(method.distribution(&windows, 4)?.factors()))
    }

    /// The factors of W-cycles down to 4×4 cells.
    pub fn measured(scheme: Scheme, fields: &[Field]) -> Result<Self> {
        let factors = fields.par_iter().enumerate().map(|(i, k)| scheme.measure(k, 4, i as u64));
        Ok(Self::of(&factors.collect::<Result<Vec<_>>>()?))
    }

    pub fn standard_error(self) -> f64 {
        self.deviation / self.count.sqrt()
    }

    /// Whether this mean is below the other by more than two standard errors of their difference.
    pub fn is_clearly_below(self, other: Self) -> bool {
        other.mean - self.mean > 2.0 * self.standard_error().hypot(other.standard_error())
    }
}

/// Writes the mean, and the standard deviation in brackets.
impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3} ({:.3})", self.mean, self.deviation)
    }
}

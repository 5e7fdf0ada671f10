//! The factor in one zone.

use std::sync::Arc;

use permea_grid::Point;
use permea_grid::simd::vectorised;

use crate::covariance::BlockMeans;
use crate::error::within;
use crate::{FieldModel, Law, RandomField, SamplingError, Variables};

/// The random factor in a zone of [`Zones`](crate::Zones): a field `z`, and what is made of it.
#[derive(Debug, Clone)]
pub struct ZoneField {
    pub(super) field: RandomField,
    pub(super) factor: Factor,
}

#[derive(Debug, Clone)]
pub(super) enum Factor {
    Law(Law),
    /// The logarithm and the proportion of each value, and the `z` at which the next one begins.
    Facies {
        logarithms: Vec<f64>,
        proportions: Vec<f64>,
        thresholds: Vec<f64>,
    },
}

impl ZoneField {
    /// The factor that `law` makes of `field`.
    pub fn new(field: RandomField, law: Law) -> Self {
        Self::of(field, Factor::Law(law))
    }

    fn of(field: RandomField, factor: Factor) -> Self {
        Self { field: RandomField { picks_cheapest: true, ..field }, factor }
    }

    /// A factor that is one of `values`: the first where `z` is lowest, and so on, so that only
    /// neighbours in the list tend to touch. The thresholds give a normal `z` of the covariance's
    /// variance these `proportions`. Wells and a truncation change the law of `z`, and so shift them.
    ///
    /// # Errors
    /// If there is not one proportion for each value, a value is not positive, the proportions do
    /// not sum to 1 within 1e-6, or the variance is 0.
    pub fn facies(
        field: RandomField,
        values: &[f64],
        proportions: &[f64],
    ) -> Result<Self, SamplingError> {
        if values.len() != proportions.len() || values.is_empty() {
            let (values, proportions) = (values.len(), proportions.len());
            return Err(SamplingError::FaciesCount { values, proportions });
        }
        for (&value, &proportion) in values.iter().zip(proportions) {
            within("the value of a facies", value, 1e-300..=1e300, "positive and finite")?;
            within("the proportion of a facies", proportion, 0.0..=1.0, "from 0 to 1")?;
        }
        let sum = proportions.iter().sum();
        within("the sum of the proportions", sum, 1.0 - 1.001e-6..=1.0 + 1.001e-6, "1")?;
        let variance = field.covariance().variance();
        within("the variance", variance, 1e-100..=1e100, "positive to tell facies apart")?;

        let proportions: Vec<f64> = proportions.iter().map(|share| share / sum).collect();
        let threshold = |count| {
            variance.sqrt() * Variables::Gaussian.quantile(proportions[..count].iter().sum())
        };
        let thresholds = (1..values.len()).map(threshold).collect();
        let logarithms = values.iter().map(|value| value.ln()).collect();
        Ok(Self::of(field, Factor::Facies { logarithms, proportions, thresholds }))
    }

    /// The deviation of `z` about its mean over so many points, `steps` apart, where that matters.
    pub(super) fn blur(&self, block: [usize; 3], steps: Point) -> f64 {
        match self.factor {
            Factor::Law(_) => 0.0,
            Factor::Facies { .. } => {
                let means = BlockMeans::of(Arc::clone(&self.field.covariance), block, steps);
                (self.field.covariance().variance() - means.variance()).max(0.0).sqrt()
            }
        }
    }

    /// The mean of the factor's logarithm, less that of `z`, if it is Gaussian.
    pub(super) fn gaussian_mean(&self) -> Result<f64, SamplingError> {
        match self.factor {
            Factor::Law(Law::Lognormal { mean }) => Ok(mean),
            Factor::Law(Law::Linear) => {
                Err(SamplingError::NotGaussian("the logarithm of a zone's linear factor"))
            }
            Factor::Facies { .. } => Err(SamplingError::NotGaussian("a field of facies")),
        }
    }

    /// The covariance of the factor's logarithm; for facies, by the arcsine law of two equal ones.
    pub(super) fn covariance_at(&self, lag: Point) -> Option<f64> {
        let covariance = self.field.covariance_at(lag)?;
        let Factor::Facies { logarithms, proportions, .. } = &self.factor else {
            return Some(covariance);
        };
        let moment =
            |power| logarithms.iter().zip(proportions).map(|(x, p)| p * x.powi(power)).sum::<f64>();
        let correlation = (covariance / self.field.covariance().variance()).clamp(-1.0, 1.0);
        Some((moment(2) - moment(1).powi(2)) * correlation.asin() / std::f64::consts::FRAC_PI_2)
    }
}

impl Factor {
    /// Replaces `z` by the logarithm of the factor, which is −∞ if that is not positive. If `z`
    /// is a mean over points that lie about it with deviation `blur`, it is about their mean.
    pub fn take_logarithms(&self, z: &mut [f64], blur: f64) {
        match self {
            Self::Law(Law::Lognormal { mean }) => z.iter_mut().for_each(|z| *z += mean),
            Self::Law(Law::Linear) => z.iter_mut().for_each(|z| *z = z.max(-1.0).ln_1p()),
            Self::Facies { logarithms, thresholds, .. } if blur > 0.0 => {
                // The share above a threshold is a ramp with the normal law's slope.
                let slope = (blur * std::f64::consts::TAU.sqrt()).recip();
                vectorised!(for z in z.chunks_mut(64) {
                    let mut values = [logarithms[0]; 64];
                    for (threshold, pair) in thresholds.iter().zip(logarithms.windows(2)) {
                        for (value, z) in values.iter_mut().zip(&*z) {
                            let share = (0.5 + slope * (z - threshold)).clamp(0.0, 1.0);
                            *value += share * (pair[1] - pair[0]);
                        }
                    }
                    z.copy_from_slice(&values[..z.len()]);
                });
            }
            Self::Facies { logarithms, thresholds, .. } => vectorised!(for z in z.chunks_mut(64) {
                let mut values = [logarithms[0]; 64];
                for (threshold, next) in thresholds.iter().zip(&logarithms[1..]) {
                    for (value, z) in values.iter_mut().zip(&*z) {
                        *value = if z >= threshold { *next } else { *value };
                    }
                }
                z.copy_from_slice(&values[..z.len()]);
            }),
        }
    }
}

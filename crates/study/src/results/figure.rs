//! The numbers that results are made of.

use permea_darcy::mlmc::Statistic;
use serde::{Serialize, Serializer};

/// One number about a quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// `value`, `grid_error`, `mean`, `std`, `prior_mean`, `prior_std`,
    /// `quantile`, `exceedance` or `below`.
    pub statistic: &'static str,
    /// The probability of a quantile, or the threshold of a probability.
    pub argument: Option<f64>,
    /// Missing if the samples are too few to bound it.
    pub value: Option<f64>,
    /// With 95% confidence.
    pub interval: Option<[f64; 2]>,
}

impl Figure {
    pub(crate) fn exact(statistic: &'static str, value: f64) -> Self {
        Self { statistic, argument: None, value: Some(value), interval: None }
    }

    pub(crate) fn estimated(
        statistic: &'static str,
        argument: Option<f64>,
        estimate: Option<Statistic>,
    ) -> Self {
        let (value, interval) = estimate.map(|of| (of.value, [of.low, of.high])).unzip();
        Self { statistic, argument, value, interval }
    }
}

/// Named entries as a JSON object, in their order.
pub fn as_object<S: Serializer, T: Serialize>(
    entries: &[(String, T)],
    to: S,
) -> Result<S::Ok, S::Error> {
    to.collect_map(entries.iter().map(|(name, statistics)| (name, statistics)))
}

use std::fmt;

use serde::Serialize;

use crate::Outcome;

/// A reason to doubt or to qualify the estimate of one quantity.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named as in the report")]
pub enum Warning {
    /// The tolerance was not met.
    ToleranceNotMet { outcome: Outcome, rmse: f64, tolerance: f64 },
    /// A level has too few samples to estimate its variance.
    FewSamples { level: usize, samples: u64 },
    /// All samples of a level were equal, though the sampler is not deterministic.
    NoVariation { level: usize, samples: u64 },
    /// A few samples carry most of a level's variance.
    HeavyTails { level: usize, kurtosis: f64 },
    /// The coarse values of a level do not have the mean of the fine values of the level below.
    Telescoping { level: usize, standard_errors: f64 },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::ToleranceNotMet { outcome, rmse, tolerance } => write!(
                f,
                "the tolerance of {tolerance:.2e} was not met (estimated error {rmse:.2e}): {outcome}"
            ),
            Self::FewSamples { level, samples } => write!(
                f,
                "level {level} has too few samples ({samples}) to measure its variance, \
                 so the error bar is rough"
            ),
            Self::NoVariation { level, samples } => write!(
                f,
                "all {samples} samples of level {level} were equal; \
                 if rare events matter, they may have been missed"
            ),
            Self::HeavyTails { level, kurtosis } => write!(
                f,
                "a few samples carry most of the variance of level {level} \
                 (kurtosis {kurtosis:.0}), so the error bar may be too small"
            ),
            Self::Telescoping { level, standard_errors } => write!(
                f,
                "levels {} and {level} disagree on a mean that they share, by \
                 {standard_errors:.1} standard errors, so the estimate may be biased",
                level.saturating_sub(1)
            ),
        }
    }
}

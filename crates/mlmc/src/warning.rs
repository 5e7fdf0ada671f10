use std::fmt;

use serde::Serialize;

use crate::{Estimate, Level, Outcome};

/// Tails count as heavy above this kurtosis κ. They are reported if the relative error √(κ / N)
/// that they leave in the variance exceeds `VARIANCE_ERROR`.
const HEAVY_KURTOSIS: f64 = 50.0;
const VARIANCE_ERROR: f64 = 0.2;
/// The telescoping check fails above this many standard errors.
const TELESCOPING_ERRORS: f64 = 5.0;
/// Fewer samples than this say little of a variance.
const LEAST_SAMPLES: u64 = 4;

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

impl Warning {
    pub(crate) fn all(estimate: &Estimate, levels: &[Level], is_deterministic: bool) -> Vec<Self> {
        let mut warnings = Vec::new();
        let Estimate { outcome, rmse, .. } = *estimate;
        if let Some(tolerance) = estimate.tolerance.filter(|_| outcome != Outcome::Converged) {
            warnings.push(Self::ToleranceNotMet { outcome, rmse, tolerance });
        }
        for (&Level { level, samples, .. }, statistics) in levels.iter().zip(&estimate.levels) {
            let heavy = HEAVY_KURTOSIS.max(VARIANCE_ERROR.powi(2) * samples as f64);
            warnings.extend(match statistics.kurtosis {
                _ if is_deterministic => None,
                _ if samples < LEAST_SAMPLES => Some(Self::FewSamples { level, samples }),
                _ if statistics.variance == 0.0 => Some(Self::NoVariation { level, samples }),
                Some(kurtosis) if kurtosis > heavy => Some(Self::HeavyTails { level, kurtosis }),
                _ => None,
            });
            // With few samples on both levels, the standard error is itself too uncertain.
            let can_tell = is_deterministic || levels[0].samples >= 2 * LEAST_SAMPLES;
            let failed = statistics.telescoping.filter(|&gap| can_tell && gap > TELESCOPING_ERRORS);
            warnings
                .extend(failed.map(|standard_errors| Self::Telescoping { level, standard_errors }));
        }
        warnings
    }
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

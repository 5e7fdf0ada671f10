use std::fmt;

use serde::Serialize;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// The tolerance was met, or there was none and all samples were taken.
    Converged,
    /// The progress callback asked to stop.
    Stopped,
    /// The bias is too large, or unknown, and no further level may be used.
    LevelLimit,
    /// The tolerance needs more than the limit on work or on samples.
    WorkLimit,
    /// The tolerance is relative, and the mean cannot be told from zero.
    MeanNearZero,
    /// The sampler's own solver error takes too much of the tolerance.
    SolverError,
    /// A level is needed that does not fit in memory.
    MemoryLimit,
    /// No level within the limits would bring the sampler's
    /// [hidden bias](crate::Sampler::hidden_bias) within the tolerance.
    Unresolved,
}

impl Outcome {
    pub(crate) fn of_all(mut outcomes: impl Iterator<Item = Self>) -> Self {
        outcomes.find(|&outcome| outcome != Self::Converged).unwrap_or(Self::Converged)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "the run is complete",
            Self::Stopped => "the run was stopped early",
            Self::LevelLimit => {
                "the levels allowed cannot show that the bias is small enough; \
                 allow more levels or loosen the tolerance"
            }
            Self::WorkLimit => "the work needed is beyond the limit; loosen the tolerance",
            Self::MeanNearZero => {
                "the mean cannot be told from zero; give an absolute tolerance, not a relative one"
            }
            Self::SolverError => {
                "the solver's own error is too large; solve more exactly or loosen the tolerance"
            }
            Self::MemoryLimit => {
                "a finer level is needed than fits in memory; free some or ask for less"
            }
            Self::Unresolved => {
                "the problem has a scale that no level within the limits of levels and memory \
                 resolves"
            }
        })
    }
}

//! The result of a run.

use std::fmt;

use serde::Serialize;

use crate::{Agreement, Estimate, Fit, Spread};

/// What the chains have found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Posterior {
    /// How the run ended.
    pub outcome: Outcome,
    /// One for each of the model's quantities.
    pub quantities: Vec<Estimate>,
    /// One for each observation.
    pub fits: Vec<Fit>,
    /// The posterior of the parameters.
    pub parameters: Spread,
    /// The posterior of the model's vector.
    pub vector: Spread,
    /// The largest R̂ and the smallest effective size, of the quantities and the misfit Σ r².
    pub agreement: Agreement,
    /// The number of chains.
    pub chains: usize,
    /// The draws of all chains together, after the warm-up.
    pub samples: u64,
    /// The share of their proposals that were accepted.
    pub acceptance: f64,
    /// How many of those were rejected because the energy of their path ran away.
    pub divergences: u64,
    /// How many were rejected because the model failed.
    pub failures: u64,
    /// The steps in a usual path. Every fourth path has twice as many, and every sixteenth
    /// four times.
    pub steps: usize,
    /// The gradients that the chains took, with those of the warm-up.
    pub gradients: u64,
    /// The number of directions among the parameters that the data rather than the prior determine.
    pub informed_directions: f64,
}

impl Posterior {
    /// Whether the chains agree and every tolerance is met.
    pub fn converged(&self) -> bool {
        self.outcome == Outcome::Converged
    }
}

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// The chains agree, and every tolerance is met.
    Converged,
    /// The draws are those of the Laplace approximation, and as many as were asked for.
    Approximate,
    /// The progress callback asked to stop.
    Stopped,
    /// The chains disagree, or are too short to tell.
    Disagreement,
    /// The chains agree, but a tolerance needs more samples than the limit.
    SampleLimit,
    /// The model failed on more than 1% of the proposals, so part of the posterior may be missing.
    Failures,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "the run is complete",
            Self::Approximate => {
                "these are draws of the Laplace approximation, which is the posterior only for a \
                 linear model; the error bars leave that difference out"
            }
            Self::Stopped => "the run was stopped early",
            Self::Disagreement => {
                "the chains disagree or are too short to tell, so the results cannot be trusted; \
                 take more samples, or look for observations that contradict each other"
            }
            Self::SampleLimit => {
                "the tolerance needs more samples than the limit; loosen it, or give an absolute \
                 one if the mean is near zero"
            }
            Self::Failures => {
                "the model failed on more than 1% of the proposals, so part of the posterior may \
                 be missing"
            }
        })
    }
}

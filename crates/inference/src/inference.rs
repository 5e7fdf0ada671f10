//! The options of a run.

use permea_mlmc::Tolerance;

use crate::state::Identity;
use crate::{InferenceError, Model, Observation};

/// The most observations. Time grows with their cube, and memory with their square.
pub const MAX_OBSERVATIONS: usize = 5000;
const MAX_CHAINS: usize = 1 << 16;
/// The fewest draws in a chain that give a variance in each of its halves.
pub(crate) const FEWEST_DRAWS: usize = 4;

#[derive(Debug, Clone, PartialEq)]
enum Goal {
    Samples,
    Shared(Tolerance),
    Each(Vec<Option<Tolerance>>),
}

/// Samples a [`Model`]'s posterior on rayon's current pool, with the same bits on any number of
/// threads.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Inference {
    goal: Goal,
    max_samples: u64,
    seed: u64,
    chains: Option<usize>,
    warm_up: usize,
    prior_samples: usize,
    is_laplace: bool,
}

impl Inference {
    /// Takes this many draws in all, rounded up to fill the chains.
    pub fn fixed(samples: u64) -> Self {
        Self::new(Goal::Samples).max_samples(samples)
    }

    /// Goes on until the chains agree and the mean of every quantity meets `tolerance`.
    pub fn adaptive(tolerance: Tolerance) -> Self {
        Self::new(Goal::Shared(tolerance))
    }

    /// As [`adaptive`](Self::adaptive), with a tolerance or none for each quantity.
    pub fn adaptive_each(tolerances: impl Into<Vec<Option<Tolerance>>>) -> Self {
        Self::new(Goal::Each(tolerances.into()))
    }

    fn new(goal: Goal) -> Self {
        let (max_samples, warm_up, prior_samples) = (4_000_000, 50, 1024);
        Self { goal, max_samples, seed: 0, chains: None, warm_up, prior_samples, is_laplace: false }
    }

    /// Sets the seed; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of chains, which is rounded up to fill the lanes. By default there are 8,
    /// or two sets of lanes if that is more. Each thread or rank needs a set of lanes to work on.
    pub fn chains(self, chains: usize) -> Self {
        Self { chains: Some(chains), ..self }
    }

    /// Sets the proposals that each chain makes before its draws count; 50 by default.
    pub fn warm_up(self, warm_up: usize) -> Self {
        Self { warm_up, ..self }
    }

    /// Sets the number of draws that describe the prior; 1,024 by default.
    pub fn prior_samples(self, prior_samples: usize) -> Self {
        Self { prior_samples, ..self }
    }

    /// Sets the most draws in all; 4 million by default.
    pub fn max_samples(self, max_samples: u64) -> Self {
        Self { max_samples, ..self }
    }

    /// Draws from the Laplace approximation instead, and runs the model once for each draw. This
    /// quick preview ends as [`Approximate`](crate::Outcome::Approximate), never as converged.
    pub fn laplace(self) -> Self {
        Self { is_laplace: true, ..self }
    }

    /// The number of chains that a model with this many lanes gets.
    pub fn chain_count(&self, lanes: usize) -> usize {
        self.chains.unwrap_or(8.max(2 * lanes)).min(MAX_CHAINS).next_multiple_of(lanes)
    }

    /// Checks the options against a model.
    pub(crate) fn plan<M: Model>(&self, model: &M) -> Result<Plan, InferenceError<M::Error>> {
        let (observations, lanes) = (model.observations(), model.lanes());
        let is_sound =
            |of: &Observation| of.value.is_finite() && of.std.is_normal() && of.std > 0.0;
        if let Some(index) = observations.iter().position(|of| !is_sound(of)) {
            let Observation { value, std } = observations[index];
            return Err(InferenceError::Observation { index, value, std });
        }
        let tolerances = match &self.goal {
            Goal::Samples => vec![None; model.quantities()],
            Goal::Shared(tolerance) => vec![Some(*tolerance); model.quantities()],
            Goal::Each(tolerances) => tolerances.clone(),
        };
        let is_positive = |tolerance: &Tolerance| tolerance.about(1.0) > 0.0;
        let rules = [
            (model.parameters() > 0 && lanes > 0, "the model has no uncertain parameters"),
            (!observations.is_empty(), "there are no observations"),
            (observations.len() <= MAX_OBSERVATIONS, "there are more than 5,000 observations"),
            (tolerances.len() == model.quantities(), "each quantity needs a tolerance or `None`"),
            (tolerances.iter().flatten().all(is_positive), "a tolerance must be positive"),
            (self.max_samples > 0, "the number of samples must be positive"),
            (self.chains.is_none_or(|n| (2..=MAX_CHAINS).contains(&n)), "give 2 to 65,536 chains"),
            (self.warm_up >= 10, "the warm-up needs at least 10 proposals"),
            (self.prior_samples >= 16, "the prior needs at least 16 draws"),
        ];
        if let Some((_, message)) = rules.into_iter().find(|(holds, _)| !holds) {
            return Err(InferenceError::Options(message.into()));
        }
        let chains = self.chain_count(lanes);
        let identity = Identity {
            seed: self.seed,
            is_laplace: self.is_laplace,
            chains,
            warm_up: if self.is_laplace { 0 } else { self.warm_up },
            prior_samples: self.prior_samples,
            sizes: [lanes, model.parameters(), model.quantities(), model.vector_len()],
            observations: observations.iter().map(|of| [of.value, of.std]).collect(),
        };
        let max_draws = (self.max_samples.div_ceil(chains as u64) as usize).max(FEWEST_DRAWS);
        Ok(Plan { identity, tolerances, max_draws, is_fixed: self.goal == Goal::Samples })
    }
}

/// The options, checked against a model.
pub(crate) struct Plan {
    pub identity: Identity,
    pub tolerances: Vec<Option<Tolerance>>,
    /// Of each chain.
    pub max_draws: usize,
    pub is_fixed: bool,
}

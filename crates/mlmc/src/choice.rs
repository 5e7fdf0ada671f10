//! What an automatic run settles before it takes the samples that count.

use serde::{Deserialize, Serialize};

/// The levels, weights and points that the pilot of an [automatic](crate::Estimator::automatic)
/// run has chosen. The pilot's samples are then discarded, so none of this biases the estimate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choice {
    /// The levels that pay, coarsest first. The last is the model's.
    pub levels: Vec<usize>,
    /// For each of those levels, the weight of each quantity.
    pub weights: Vec<Vec<Weight>>,
    /// Whether the first level takes Sobol points.
    pub is_quasi: bool,
    /// The samples that the pilot expects each level to need.
    pub samples: Vec<f64>,
    /// The work of those samples.
    pub work: f64,
    /// The work of the pilot.
    pub pilot_work: f64,
}

/// Turns a coarse level's value Q into `offset + slope · Q`, its prediction of the model's value.
///
/// A level has one weight in both of its roles, so the sum telescopes whatever the weight is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Weight {
    /// The factor on the value.
    pub slope: f64,
    /// What is then added.
    pub offset: f64,
}

impl Weight {
    pub(crate) const ONE: Self = Self { slope: 1.0, offset: 0.0 };

    pub(crate) fn of(self, value: f64) -> f64 {
        self.offset + self.slope * value
    }

    /// This weight, applied after `inner`.
    pub(crate) fn after(self, inner: Self) -> Self {
        Self { slope: self.slope * inner.slope, offset: self.of(inner.offset) }
    }
}

/// How far an automatic run has come.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stage {
    Pilot,
    Chosen(Choice),
}

impl Choice {
    /// The weights of the fine and the coarse values of a term, for each quantity. There are none
    /// beyond the model's level.
    pub(crate) fn weights_of(&self, term: usize) -> Vec<[Weight; 2]> {
        let Some(fine) = self.weights.get(term) else { return Vec::new() };
        let coarse = &self.weights[term.saturating_sub(1)];
        fine.iter().zip(coarse).map(|(&fine, &coarse)| [fine, coarse]).collect()
    }

    /// Whether a choice that was read from outside could have been made for this model.
    pub(crate) fn suits(&self, model: usize, quantities: usize, skips_levels: bool) -> bool {
        let is_step = |pair: &[usize]| pair[0] + 1 == pair[1] || skips_levels && pair[0] < pair[1];
        self.levels.last() == Some(&model)
            && self.levels.windows(2).all(is_step)
            && self.samples.len() == self.levels.len()
            && self.weights.len() == self.levels.len()
            && self.weights.iter().all(|weights| weights.len() == quantities)
    }
}

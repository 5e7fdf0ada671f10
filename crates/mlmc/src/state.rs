use serde::{Deserialize, Serialize};

use crate::moments::Moments;

/// All that a run has learnt, in a size that does not grow with the samples.
///
/// The default is a run that has not begun. A state that was saved at any moment continues to the
/// bits of an unbroken run, if its format keeps every bit of an `f64`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub(crate) seed: u64,
    /// The terms of the telescoping sum, coarsest first.
    pub(crate) terms: Vec<Term>,
}

impl State {
    /// The work of all the samples so far.
    pub fn work(&self) -> f64 {
        self.terms.iter().fold(0.0, |sum, term| sum + term.work)
    }
}

/// The samples of one level, merged in the order of their batches.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    pub level: usize,
    pub coupled: bool,
    pub batch_size: u64,
    pub batches: u64,
    pub samples: u64,
    /// The samples that the level will have when this round ends.
    pub target: u64,
    pub work: f64,
    pub tallies: Vec<Tally>,
}

impl Term {
    /// The work per sample, or zero before the first.
    pub fn cost(&self) -> f64 {
        self.work / self.samples.max(1) as f64
    }

    /// Takes in the next batch.
    pub fn merge(&mut self, work: f64, tallies: &[Tally]) {
        self.batches += 1;
        self.samples = self.target.min(self.samples + self.batch_size);
        self.work += work;
        for (sum, tally) in self.tallies.iter_mut().zip(tallies) {
            sum.correction.merge(&tally.correction);
            sum.fine.merge(&tally.fine);
            sum.coarse.merge(&tally.coarse);
            sum.solver_error += tally.solver_error;
        }
    }
}

/// The statistics of one quantity on one level.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Of fine − coarse, or of the fine values if there are no coarse ones.
    pub correction: Moments,
    pub fine: Moments,
    pub coarse: Moments,
    /// The sum over the samples of their bounds.
    pub solver_error: f64,
}

//! The pilot of an automatic run: a few samples on every level up to the model's.

use crate::choice::Stage;
use crate::inference::Selection;
use crate::run::Run;
use crate::{Choice, State};

/// The samples with which each level begins.
const FIRST_SAMPLES: f64 = 12.0;
/// The share of the run's expected work that a level may then take, and the most samples that are
/// of use there: on the model's level, between, and on level 0, where Sobol points are tried.
const ON_MODEL: (f64, f64) = (0.08, 32.0);
const BETWEEN: (f64, f64) = (0.01, 128.0);
const ON_FIRST: (f64, f64) = (0.03, 256.0);
/// A level is extended only if it would grow by this factor.
const LEAST_GROWTH: f64 = 1.3;

pub(crate) enum Step {
    /// The samples to draw up to, and the work that the whole run is expected to take.
    Round {
        targets: Vec<u64>,
        work: f64,
    },
    Choose(Choice),
}

impl Run<'_> {
    pub fn first_pilot_round(&self) -> Vec<u64> {
        let samples = self.options.pilot.map_or(FIRST_SAMPLES, |samples| samples as f64);
        (0..self.ladder.len()).map(|term| self.rounded(term, samples)).collect()
    }

    /// What follows a finished round of the pilot.
    pub fn after_pilot_round(&self, state: &State) -> Step {
        let choice = Selection::new(&state.terms, &self.tolerances, &self.outline).best();
        let targets = state.terms.iter().enumerate().map(|(index, term)| {
            let (share, most) = match index {
                0 => ON_FIRST,
                _ if index == self.model_term() => ON_MODEL,
                _ => BETWEEN,
            };
            let wanted = (share * choice.work / term.cost()).min(most);
            let grows = wanted > LEAST_GROWTH * term.samples as f64;
            if grows { self.rounded(index, wanted) } else { term.samples }
        });
        match targets.collect::<Vec<_>>() {
            targets if targets == state.targets() => Step::Choose(choice),
            targets => Step::Round { targets, work: choice.work },
        }
    }

    /// Discards the pilot's samples, and turns to those that count.
    pub fn adopt(&mut self, choice: Choice, state: &mut State) {
        self.follow(&choice);
        (state.stage, state.method) = (Some(Stage::Chosen(choice)), self.method);
        state.terms.clear();
    }
}

//! The options of a run, together with what its sampler says of itself.

use crate::batch::Layout;
use crate::estimator::Goal;
use crate::inference::Evidence;
use crate::outline::Outline;
use crate::sums::{Method, Term};
use crate::{Estimator, State, Tolerance};

/// No sampler is asked for more levels than this.
pub(crate) const MAX_LEVELS: usize = 64;

/// An estimator whose options have been checked against a sampler.
pub(crate) struct Run<'a> {
    pub options: &'a Estimator,
    pub outline: Outline<'a>,
    pub method: Method,
    pub tolerances: Vec<Option<Tolerance>>,
    /// The most terms that the telescoping sum may have.
    pub max_terms: usize,
}

impl Run<'_> {
    pub fn fixed_counts(&self) -> Option<&[u64]> {
        if let Goal::Samples(counts) = &self.options.goal { Some(counts) } else { None }
    }

    pub fn level(&self, term: usize) -> usize {
        self.options.plain.unwrap_or(term)
    }

    pub fn layout(&self, term: usize) -> Layout {
        (self.outline.layout)(self.level(term), term > 0)
    }

    /// How many workspaces of a term fit in memory.
    pub fn concurrency(&self, term: usize) -> usize {
        (self.outline.concurrency)(self.level(term))
    }

    pub fn fits(&self, term: usize) -> bool {
        self.concurrency(term) > 0
    }

    /// The evidence on each quantity, from terms that all have samples.
    pub fn evidence(&self, terms: &[Term]) -> Vec<Evidence> {
        let tolerances = self.tolerances.iter().enumerate();
        let seeks_limit = self.fixed_counts().is_none() && self.options.plain.is_none();
        let evidence = tolerances.map(|(quantity, &tolerance)| {
            let mut evidence = Evidence::new(terms, quantity, tolerance, &self.outline);
            if seeks_limit && !evidence.is_constant {
                evidence.hide((self.outline.hidden_bias)(terms.len() - 1, quantity));
                evidence.hidden_spread = (self.outline.hidden_spread)(terms.len() - 1);
            }
            evidence
        });
        evidence.collect()
    }

    /// How many workspaces fit for each term of this round, up to the first that is refused.
    pub fn concurrencies(&self, state: &State) -> Vec<usize> {
        let terms = state.terms.iter().enumerate();
        let each =
            terms.map(|(i, term)| if term.batches_left() > 0 { self.concurrency(i) } else { 1 });
        each.take_while(|&workspaces| workspaces > 0).collect()
    }
}

//! The options of a run, together with what its sampler says of itself.

use crate::batch::Layout;
use crate::estimator::Goal;
use crate::inference::Evidence;
use crate::outline::Outline;
use crate::sums::{Method, Term};
use crate::{Choice, Estimator, MAX_DIMENSIONS, State, Tolerance};

/// No sampler is asked for more levels than this.
pub(crate) const MAX_LEVELS: usize = 64;
/// The scramblings of an automatic run's Sobol points, unless the options give others.
const SCRAMBLINGS: usize = 16;

/// An estimator whose options have been checked against a sampler.
pub(crate) struct Run<'a> {
    pub options: &'a Estimator,
    pub outline: Outline<'a>,
    pub method: Method,
    pub tolerances: Vec<Option<Tolerance>>,
    /// The levels of the terms up to the model's. Any further ones follow it without gaps.
    pub ladder: Vec<usize>,
    /// The most levels that may follow the model's.
    pub finer_levels: usize,
    pub is_pilot: bool,
    /// The samples that a pilot expects each of those terms to need.
    pub expected: Vec<f64>,
}

impl Run<'_> {
    pub fn fixed_counts(&self) -> Option<&[u64]> {
        if let Goal::Samples(counts) = &self.options.goal { Some(counts) } else { None }
    }

    pub fn level(&self, term: usize) -> usize {
        let model = self.model_term();
        self.ladder[term.min(model)] + term.saturating_sub(model)
    }

    /// The term of the model's level, from which on the corrections show a bias.
    pub fn model_term(&self) -> usize {
        self.ladder.len() - 1
    }

    /// The most terms that the telescoping sum may have.
    pub fn max_terms(&self) -> usize {
        self.ladder.len() + if self.is_pilot { 0 } else { self.finer_levels }
    }

    /// Whether the mean on the model's level is wanted, and not the limit of ever finer ones.
    pub fn is_exact(&self) -> bool {
        let Estimator { plain, automatic, is_refining, .. } = *self.options;
        plain.is_some() || automatic.is_some() && (self.is_pilot || !is_refining)
    }

    /// In an automatic run, only the first term may take Sobol points.
    pub fn method_of(&self, term: usize) -> Method {
        let is_random = term > 0 && self.options.automatic.is_some();
        Method { scramblings: if is_random { 0 } else { self.method.scramblings }, ..self.method }
    }

    /// Turns to the pilot for a model on this level.
    pub fn explore(&mut self, model: usize) {
        (self.ladder, self.is_pilot) = ((0..=model).collect(), true);
        let Outline { is_nested, skips_levels, .. } = self.outline;
        let mut dimensions =
            (0..=model).map(|level| (self.outline.layout)(level, false).dimensions);
        let can_be_quasi = dimensions.all(|d| (1..=MAX_DIMENSIONS).contains(&d));
        self.method = Method {
            is_recycled: is_nested || skips_levels,
            scramblings: self.scramblings_if(can_be_quasi),
            has_histograms: false,
        };
    }

    /// Turns to the terms that a pilot has chosen.
    pub fn follow(&mut self, choice: &Choice) {
        (self.ladder, self.is_pilot) = (choice.levels.clone(), false);
        self.expected.clone_from(&choice.samples);
        self.method = Method {
            is_recycled: false,
            scramblings: self.scramblings_if(choice.is_quasi),
            has_histograms: self.options.distributions,
        };
    }

    fn scramblings_if(&self, is_quasi: bool) -> usize {
        if is_quasi { self.options.scramblings.unwrap_or(SCRAMBLINGS) } else { 0 }
    }

    pub fn layout(&self, term: usize) -> Layout {
        let mut layout = (self.outline.layout)(self.level(term), term > 0);
        if term > 0 && self.outline.skips_levels && self.options.automatic.is_some() {
            layout.depth = if self.is_pilot { term } else { 1 };
            layout.vector_lens[1] =
                (self.outline.layout)(self.level(term - 1), false).vector_lens[0];
        }
        layout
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
        let seeks_limit = self.fixed_counts().is_none() && !self.is_exact();
        let finest = self.level(terms.len() - 1);
        let model = self.model_term();
        let switch = model + self.outline.switch_level.saturating_sub(self.level(model));
        let evidence = tolerances.map(|(quantity, &tolerance)| {
            let mut evidence =
                Evidence::new(terms, quantity, tolerance, &self.outline, [model, switch]);
            if seeks_limit && !evidence.is_constant {
                evidence.hide((self.outline.hidden_bias)(finest, quantity));
                evidence.hidden_spread = (self.outline.hidden_spread)(finest);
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

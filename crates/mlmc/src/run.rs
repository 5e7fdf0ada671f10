//! The loop of a run: sample a round, then decide on the next.

use std::ops::ControlFlow;

use crate::error::Refusal;
use crate::estimator::Goal;
use crate::executor::Executor;
use crate::inference::{Evidence, growth};
use crate::outline::{Layout, Outline};
use crate::rounds::Decision;
use crate::sums::{Method, Term};
use crate::{EstimateError, Estimator, Outcome, Progress, Report, State, Tolerance};

/// No sampler is asked for more levels than this.
pub(crate) const MAX_LEVELS: usize = 64;
/// The samples from which the scales of the histograms are chosen.
const SURVEY: u64 = 32;

/// An estimator whose options have been checked against a sampler.
pub(crate) struct Run<'a> {
    pub options: &'a Estimator,
    pub outline: Outline<'a>,
    pub method: Method,
    pub tolerances: Vec<Option<Tolerance>>,
    /// The most terms that the telescoping sum may have.
    pub max_terms: usize,
}

impl<'a> Run<'a> {
    pub fn new(options: &'a Estimator, outline: Outline<'a>) -> Result<Self, Refusal> {
        let tolerances = match &options.goal {
            Goal::Samples(_) => vec![None; outline.quantities],
            Goal::Shared(tolerance) => vec![Some(*tolerance); outline.quantities],
            Goal::Each(tolerances) => tolerances.clone(),
        };
        let is_random = !outline.is_deterministic;
        let can_recycle = options.plain.is_none() && options.scramblings.is_none();
        let method = Method {
            is_recycled: is_random && outline.is_nested && can_recycle,
            scramblings: options.scramblings.filter(|_| is_random).unwrap_or(0),
            has_histograms: is_random && options.distributions,
        };
        let levels = outline.levels.min(options.max_levels).min(MAX_LEVELS);
        let max_terms = if options.plain.is_some() { 1 } else { levels };
        let run = Self { options, outline, method, tolerances, max_terms };
        run.check_numbers()?;
        run.check_shape(levels)?;
        Ok(run)
    }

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
        tolerances.map(|(q, &rmse)| Evidence::new(terms, q, rmse, &self.outline)).collect()
    }

    pub fn complete<E>(
        &self,
        state: &mut State,
        executor: &mut dyn Executor<E>,
        progress: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<Report, EstimateError<E>> {
        if state.terms.is_empty() {
            (state.seed, state.method) = (self.options.seed, self.method);
        }
        self.check_state(state).map_err(Refusal::widen)?;
        let mut is_stopping = false;
        let mut round = |state: &mut State, targets: &[u64], forecast: f64| {
            self.aim(state, targets).map_err(Refusal::widen)?;
            let mut observe = |state: &State| {
                let (done, planned) = (state.work(), work_of_round(state).max(forecast));
                let planned = planned.max(done);
                is_stopping = is_stopping || progress(Progress { done, planned, state }).is_break();
                // There is no result to stop with until the first level has a sample.
                let stops = is_stopping && state.terms[0].samples > 0;
                if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            executor.run_round(state, &self.concurrencies(state), &mut observe)?;
            if state.terms[0].samples == 0 {
                // The memory that there was at the start has gone.
                return Err(EstimateError::Memory { level: self.level(0) });
            }
            let is_cut_short = state.terms.iter().any(|term| term.samples < term.target);
            Ok(match (is_stopping, is_cut_short) {
                (true, _) => Some(Outcome::Stopped),
                (false, true) => Some(Outcome::MemoryLimit),
                (false, false) => None,
            })
        };

        let (mut targets, mut forecast) = (self.first_round(), 0.0);
        if state.is_surveying() {
            let survey = SURVEY.next_multiple_of(self.layout(0).batch_size.max(1) as u64);
            if let Some(outcome) = round(state, &[targets[0].min(survey)], forecast)? {
                return Ok(Report::new(self, state, |_| outcome));
            }
            state.scales = state.terms[0].end_survey();
        }
        loop {
            if let Some(outcome) = round(state, &targets, forecast)? {
                return Ok(Report::new(self, state, |_| outcome));
            }
            match self.decide(state) {
                Decision::End(outcomes) => return Ok(Report::new(self, state, |q| outcomes[q])),
                Decision::Round { targets: next, work } => (targets, forecast) = (next, work),
            }
        }
    }

    /// How many workspaces fit for each term of this round, up to the first that is refused.
    pub fn concurrencies(&self, state: &State) -> Vec<usize> {
        let terms = state.terms.iter().enumerate();
        let each =
            terms.map(|(i, term)| if term.batches_left() > 0 { self.concurrency(i) } else { 1 });
        each.take_while(|&workspaces| workspaces > 0).collect()
    }
}

/// The work that will have been done when this round ends. A level without samples yet is priced
/// from the coarser ones.
fn work_of_round(state: &State) -> f64 {
    let mut costs: Vec<f64> = Vec::new();
    for term in &state.terms {
        let guess = costs.last().filter(|&&cost| cost > 0.0).map_or(0.0, |c| c * growth(&costs));
        costs.push(if term.samples > 0 { term.cost() } else { guess });
    }
    state.terms.iter().zip(costs).map(|(term, cost)| term.target as f64 * cost).sum()
}

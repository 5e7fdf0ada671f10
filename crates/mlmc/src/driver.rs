//! The loop of a run: sample a round, then decide on the next.

use std::ops::ControlFlow;

use crate::error::Refusal;
use crate::executor::{Executor, Threads};
use crate::inference::growth;
use crate::pilot::Step;
use crate::rounds::Decision;
use crate::run::Run;
use crate::{EstimateError, Estimator, Outcome, Plan, Report, Sampler, State};

/// The samples from which the scales of the histograms are chosen.
const SURVEY: u64 = 32;

/// How far a run has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The work done.
    pub done: f64,
    /// The work expected in all, which is at least `done`. It is revised as the run learns.
    pub planned: f64,
    /// A state from which the run could be resumed.
    pub state: &'a State,
}

impl Estimator {
    /// Runs to the end. See [`Report::outcome`] for whether the tolerances were met.
    ///
    /// # Errors
    /// If an option is out of range, or the sampler fails or gives a value that is not finite.
    /// The run then ends at once, with the first failure of the coarsest level that had one.
    pub fn run<S: Sampler>(&self, sampler: &S) -> Result<Report, EstimateError<S::Error>> {
        let run = Run::new(self, sampler).map_err(Refusal::widen)?;
        let mut executor = Threads { sampler, has_heartbeat: false };
        run.complete(&mut State::default(), &mut executor, &mut |_| ControlFlow::Continue(()))
    }

    /// Continues from `state`, which is [`State::default`] for a new run, and keeps it up to date.
    ///
    /// `progress` is called every few milliseconds, and five times a second however long a batch
    /// takes, so it is the place to save the state. It holds up the other threads, so it should
    /// mostly be quick. If it breaks, the running batches are finished and the report has the
    /// results so far, with [`Outcome::Stopped`](crate::Outcome).
    ///
    /// A state may be continued to other tolerances, or to larger fixed counts. Its samples keep
    /// the solver error that they were computed with, which limits how tight a tolerance can get.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if `state` has another seed, method or shape of sampler.
    pub fn run_with<S: Sampler>(
        &self,
        sampler: &S,
        state: &mut State,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Report, EstimateError<S::Error>> {
        let run = Run::new(self, sampler).map_err(Refusal::widen)?;
        run.complete(state, &mut Threads { sampler, has_heartbeat: true }, &mut progress)
    }

    /// The results so far of a run that was stopped or that failed, without taking a sample. There
    /// are none if `state` holds no sample.
    ///
    /// # Errors
    /// If an option is out of range, or `state` has another seed, method or shape of sampler.
    pub fn report<S: Sampler>(
        &self,
        sampler: &S,
        state: &State,
    ) -> Result<Option<Report>, EstimateError<S::Error>> {
        let mut run = Run::new(self, sampler).map_err(Refusal::widen)?;
        if state.terms.first().is_none_or(|term| term.samples == 0) {
            return Ok(None);
        }
        run.take_up(&mut state.clone()).map_err(Refusal::widen)?;
        let has_result = state.sampled_terms() >= run.ladder.len();
        Ok(has_result.then(|| Report::new(&run, state, |_| Outcome::Stopped)))
    }

    /// Predicts the levels, samples and work of the run from a short pilot.
    ///
    /// The pilot takes a quarter of the samples with which the run begins. It then grows to about a
    /// thirtieth of the run's work, and no more than about that of 10⁵ samples on the first level.
    /// An automatic run first makes its choice, as it would in earnest.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn plan<S: Sampler>(&self, sampler: &S) -> Result<Plan, EstimateError<S::Error>> {
        let run = Run::new(self, sampler).map_err(Refusal::widen)?;
        run.plan(&mut Threads { sampler, has_heartbeat: false })
    }
}

/// What runs the rounds, and who is told of them.
pub(crate) struct Rounds<'a, E> {
    executor: &'a mut dyn Executor<E>,
    progress: &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    is_stopping: bool,
}

impl<'a, E> Rounds<'a, E> {
    pub fn new(
        executor: &'a mut dyn Executor<E>,
        progress: &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Self {
        Self { executor, progress, is_stopping: false }
    }

    /// Brings the terms up to `targets`. An outcome means that the run ends here.
    pub fn take(
        &mut self,
        run: &Run,
        state: &mut State,
        targets: &[u64],
        forecast: f64,
    ) -> Result<Option<Outcome>, EstimateError<E>> {
        let Self { executor, progress, is_stopping } = self;
        run.aim(state, targets).map_err(Refusal::widen)?;
        // There is no result until every term up to the model's has a sample.
        let needed = run.ladder.len();
        let mut observe = |state: &State| {
            let planned = state.discarded_work() + work_of_round(state).max(forecast);
            let (done, planned) = (state.work(), planned.max(state.work()));
            *is_stopping = *is_stopping || progress(Progress { done, planned, state }).is_break();
            let stops = *is_stopping && state.sampled_terms() >= needed;
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        executor.run_round(state, &run.concurrencies(state), &mut observe)?;
        if state.sampled_terms() < needed.min(targets.len()) {
            // The memory that there was at the start has gone.
            return Err(EstimateError::Memory { level: run.level(state.sampled_terms()) });
        }
        let is_cut_short = state.terms.iter().any(|term| term.samples < term.target);
        Ok(match (*is_stopping, is_cut_short) {
            _ if state.sampled_terms() < needed => None,
            (true, _) => Some(Outcome::Stopped),
            (false, true) => Some(Outcome::MemoryLimit),
            (false, false) => None,
        })
    }
}

impl Run<'_> {
    pub fn complete<E>(
        mut self,
        state: &mut State,
        executor: &mut dyn Executor<E>,
        progress: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<Report, EstimateError<E>> {
        self.take_up(state).map_err(Refusal::widen)?;
        let mut rounds = Rounds::new(executor, progress);
        if let Some(outcome) = self.choose(state, &mut rounds)? {
            return Ok(Report::new(&self, state, |_| outcome));
        }

        let (mut targets, mut forecast) = (self.first_round(), 0.0);
        if state.is_surveying() {
            let survey = SURVEY.next_multiple_of(self.layout(0).batch_size.max(1) as u64);
            if let Some(outcome) = rounds.take(&self, state, &[targets[0].min(survey)], forecast)? {
                return Ok(Report::new(&self, state, |_| outcome));
            }
            state.scales = state.terms[0].end_survey();
        }
        loop {
            if let Some(outcome) = rounds.take(&self, state, &targets, forecast)? {
                return Ok(Report::new(&self, state, |_| outcome));
            }
            match self.decide(state) {
                Decision::End(outcomes) => return Ok(Report::new(&self, state, |q| outcomes[q])),
                Decision::Round { targets: next, work } => (targets, forecast) = (next, work),
            }
        }
    }

    /// Takes the pilot of an automatic run to its choice, unless it ends with an outcome before.
    pub fn choose<E>(
        &mut self,
        state: &mut State,
        rounds: &mut Rounds<E>,
    ) -> Result<Option<Outcome>, EstimateError<E>> {
        let (mut targets, mut forecast) = (self.first_pilot_round(), 0.0);
        while self.is_pilot {
            if let Some(outcome) = rounds.take(self, state, &targets, forecast)? {
                return Ok(Some(outcome));
            }
            match self.after_pilot_round(state) {
                Step::Round { targets: next, work } => (targets, forecast) = (next, work),
                Step::Choose(choice) => self.adopt(choice, state),
            }
        }
        Ok(None)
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

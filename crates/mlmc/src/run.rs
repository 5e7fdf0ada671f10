//! The loop of a run: sample a round, then decide on the next.

use std::ops::ControlFlow;

use crate::allocation::{raise, work};
use crate::control::{Control, Need};
use crate::estimator::Goal;
use crate::evidence::{Evidence, growth};
use crate::state::{Tally, Term};
use crate::threads::run_round;
use crate::{
    EstimateError, Estimator, MAX_SAMPLES, Outcome, Progress, Report, Sampler, State, Tolerance,
};

/// An adaptive run begins with two corrections, the fewest that show a rate.
const FIRST_LEVELS: usize = 3;
/// A round multiplies a level's samples by at most this, so that poor early variances waste little.
const MAX_GROWTH: f64 = 8.0;
/// The default limit on work, in samples of the first level.
const DEFAULT_MAX_WORK: f64 = 1e11;
/// No sampler is asked for more levels than this.
const MAX_LEVELS: usize = 64;

/// An estimator whose options have been checked against a sampler.
pub(crate) struct Run<'a, S> {
    pub options: &'a Estimator,
    pub sampler: &'a S,
    pub tolerances: Vec<Option<Tolerance>>,
    /// The most terms that the telescoping sum may have.
    pub max_terms: usize,
}

impl<'a, S: Sampler> Run<'a, S> {
    pub fn new(options: &'a Estimator, sampler: &'a S) -> Result<Self, EstimateError<S::Error>> {
        let tolerances = match &options.goal {
            Goal::Samples(_) => vec![None; sampler.quantities()],
            Goal::Shared(tolerance) => vec![Some(*tolerance); sampler.quantities()],
            Goal::Each(tolerances) => tolerances.clone(),
        };
        let levels = sampler.levels().min(options.max_levels).min(MAX_LEVELS);
        let max_terms = if options.plain.is_some() { 1 } else { levels };
        let run = Self { options, sampler, tolerances, max_terms };
        run.check_numbers()?;
        run.check_shape(levels)?;
        Ok(run)
    }

    fn check_numbers(&self) -> Result<(), EstimateError<S::Error>> {
        let tolerances = self.tolerances.iter().flatten().map(|t| ("the tolerance", t.about(1.0)));
        let mut numbers = tolerances
            .chain(self.options.max_work.map(|work| ("the limit on work", work.min(f64::MAX))))
            .chain([("the limit on levels", self.options.max_levels as f64)]);
        if let Some((name, value)) = numbers.find(|(_, x)| !(*x > 0.0 && x.is_finite())) {
            return Err(EstimateError::NotPositive { name, value });
        }
        let mut counts = self.fixed_counts().unwrap_or_default().iter().chain(&self.options.pilot);
        match counts.find(|samples| !(1..=MAX_SAMPLES).contains(samples)) {
            Some(&samples) => Err(EstimateError::SampleCount { samples }),
            None => Ok(()),
        }
    }

    fn check_shape(&self, levels: usize) -> Result<(), EstimateError<S::Error>> {
        let (given, quantities) = (self.tolerances.len(), self.sampler.quantities());
        let counts = self.fixed_counts().map_or(0, <[u64]>::len);
        if quantities == 0 || levels == 0 {
            Err(EstimateError::EmptySampler)
        } else if given != quantities {
            Err(EstimateError::ToleranceCount { given, quantities })
        } else if counts == 0 && self.tolerances.iter().all(Option::is_none) {
            Err(EstimateError::NoGoal)
        } else if counts > self.max_terms {
            Err(EstimateError::TooManyLevels { wanted: counts, available: self.max_terms })
        } else if self.level(0) >= levels {
            let wanted = self.level(0).saturating_add(1);
            Err(EstimateError::TooManyLevels { wanted, available: levels })
        } else {
            Ok(())
        }
    }

    fn check_state(&self, state: &State) -> Result<(), EstimateError<S::Error>> {
        let differs = |test: &dyn Fn(usize, &Term) -> bool| {
            state.terms.iter().enumerate().any(|(index, term)| test(index, term))
        };
        let difference = if state.seed != self.options.seed {
            "the seed"
        } else if differs(&|i, term| {
            i >= self.max_terms || term.level != self.level(i) || term.coupled != (i > 0)
        }) {
            "the levels"
        } else if differs(&|_, term| term.tallies.len() != self.sampler.quantities()) {
            "the quantities"
        } else if differs(&|_, term| term.batch_size != self.sampler.batch_size(term.level) as u64)
        {
            "the batch sizes"
        } else if let Some(counts) = self.fixed_counts()
            && differs(&|i, term| counts.get(i).is_none_or(|&count| count < term.target))
        {
            "the sample counts, which can only grow"
        } else {
            return Ok(());
        };
        Err(EstimateError::ForeignState { difference })
    }

    pub fn fixed_counts(&self) -> Option<&[u64]> {
        if let Goal::Samples(counts) = &self.options.goal { Some(counts) } else { None }
    }

    pub fn level(&self, term: usize) -> usize {
        self.options.plain.unwrap_or(term)
    }

    /// The samples with which a term begins.
    pub fn pilot(&self, term: usize) -> f64 {
        let samples = self.options.pilot.unwrap_or(32 >> term.min(2));
        if self.sampler.is_deterministic() { 1.0 } else { samples as f64 }
    }

    /// The counts of the first round of an adaptive run.
    pub fn first_round(&self) -> Vec<f64> {
        (0..FIRST_LEVELS.min(self.max_terms)).map(|term| self.pilot(term)).collect()
    }

    /// The samples that a term takes when asked for `wanted`.
    pub fn rounded(&self, term: usize, wanted: f64) -> u64 {
        let wanted = wanted.min(MAX_SAMPLES as f64).ceil() as u64;
        if self.sampler.is_deterministic() {
            1
        } else if self.fixed_counts().is_some() {
            wanted
        } else {
            wanted.next_multiple_of(self.sampler.batch_size(self.level(term)).max(1) as u64)
        }
    }

    /// Begins a round that brings the terms up to `samples`, adding any that are new.
    pub fn aim(&self, state: &mut State, samples: &[f64]) -> Result<(), EstimateError<S::Error>> {
        for (index, &wanted) in samples.iter().enumerate() {
            if index == state.terms.len() {
                let level = self.level(index);
                let batch_size = match self.sampler.batch_size(level) {
                    0 => return Err(EstimateError::EmptySampler),
                    size => size as u64,
                };
                state.terms.push(Term {
                    level,
                    coupled: index > 0,
                    batch_size,
                    batches: 0,
                    samples: 0,
                    target: 0,
                    work: 0.0,
                    tallies: vec![Tally::default(); self.tolerances.len()],
                });
            }
            let term = &mut state.terms[index];
            term.target = term.target.max(self.rounded(index, wanted));
        }
        Ok(())
    }

    /// The evidence on each quantity, from terms that all have samples.
    pub fn evidence(&self, terms: &[Term]) -> Vec<Evidence> {
        let is_deterministic = self.sampler.is_deterministic();
        let tolerances = self.tolerances.iter().enumerate();
        tolerances.map(|(q, &rmse)| Evidence::new(terms, q, rmse, is_deterministic)).collect()
    }

    /// The controls of the quantities, for those that have a tolerance.
    pub fn controls<'e>(&self, evidence: &'e [Evidence]) -> Vec<Option<Control<'e>>> {
        let control = |(evidence, tolerance): (&'e Evidence, &Option<Tolerance>)| {
            Some(Control {
                evidence,
                tolerance: evidence.tolerance?,
                is_relative: matches!(tolerance, Some(Tolerance::Relative(_))),
                is_plain: self.options.plain.is_some(),
                max_levels: self.max_terms,
                max_work: self.options.max_work.unwrap_or(DEFAULT_MAX_WORK * evidence.costs[0]),
                pilot: self.pilot(evidence.samples.len()),
            })
        };
        evidence.iter().zip(&self.tolerances).map(control).collect()
    }

    pub fn complete(
        &self,
        state: &mut State,
        progress: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<Report, EstimateError<S::Error>> {
        if state.terms.is_empty() {
            state.seed = self.options.seed;
        }
        self.check_state(state)?;
        if let Some(counts) = self.fixed_counts() {
            self.aim(state, &counts.iter().map(|&count| count as f64).collect::<Vec<_>>())?;
        } else if state.terms.is_empty() {
            self.aim(state, &self.first_round())?;
        }
        let mut forecast = 0.0;
        let mut is_stopping = false;
        loop {
            let mut observe = |state: &State| {
                let (done, planned) = (state.work(), work_of_round(state).max(forecast));
                let planned = planned.max(done);
                is_stopping = is_stopping || progress(Progress { done, planned, state }).is_break();
                // There is no result to stop with until the first level has a sample.
                let stops = is_stopping && state.terms[0].samples > 0;
                if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            if run_round(self.sampler, state, &mut observe)?.is_break() {
                return Ok(Report::new(self, state, |_| Outcome::Stopped));
            }
            let evidence = self.evidence(&state.terms);
            let controls = self.controls(&evidence);
            let needs: Vec<_> = controls.iter().map(|c| c.as_ref().map(Control::need)).collect();
            let Some(samples) = self.next_round(&evidence[0].samples, &needs) else {
                return Ok(Report::new(self, state, |quantity| match needs[quantity] {
                    Some(Need::Nothing(outcome)) => outcome,
                    _ => Outcome::Converged,
                }));
            };
            self.aim(state, &samples)?;
            let active = controls.iter().zip(&needs);
            let active = active.filter(|(_, need)| matches!(need, Some(Need::More { .. })));
            let samples = joint_forecast(active.flat_map(|(control, _)| control), samples);
            forecast = work(&samples, &evidence[0].extrapolated(samples.len()).1);
        }
    }

    /// The counts that serve all needs, or `None` if there is none left.
    fn next_round(&self, taken: &[f64], needs: &[Option<Need>]) -> Option<Vec<f64>> {
        let mut counts = taken.to_vec();
        let mut adds_level = false;
        for need in needs.iter().flatten() {
            if let Need::More { samples, level } = need {
                raise(&mut counts, samples);
                adds_level |= level;
            }
        }
        for (count, taken) in counts.iter_mut().zip(taken) {
            *count = count.min(MAX_GROWTH * taken);
        }
        counts.extend(adds_level.then(|| self.pilot(taken.len())));
        (counts != taken).then_some(counts)
    }
}

/// The counts that all `controls` together are expected to end with, and at least `samples`.
pub(crate) fn joint_forecast<'a>(
    controls: impl Iterator<Item = &'a Control<'a>>,
    mut samples: Vec<f64>,
) -> Vec<f64> {
    for control in controls {
        let (expected, _) = control.forecast();
        samples.resize(samples.len().max(expected.len()), 0.0);
        raise(&mut samples, &expected);
    }
    samples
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

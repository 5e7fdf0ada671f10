//! A run: the mode, the prior, the warm-up, and draws until they are enough.

use std::ops::ControlFlow;

use permea_mlmc::generator;

use crate::chains::{Chains, Tally, Values};
use crate::crew::{Crew, Result, residuals};
use crate::dense::dots;
use crate::hamiltonian::Reference;
use crate::inference::{FEWEST_DRAWS, Plan};
use crate::laplace::Laplace;
use crate::moments::Moments;
use crate::ranks::{gather, share_of};
use crate::state::Content;
use crate::verdict::Verdict;
use crate::{Inference, InferenceError, Model, Outcome, Posterior, Ranks, State};
use crate::{fit, mode, stragglers, tuning};

/// The generators of the prior's draws have this key, and those of group `g` have `1 + g`.
const PRIOR_KEY: usize = 0;
/// The draws of each chain that a run is expected to need until it knows better.
const USUAL_DRAWS: usize = 100;

/// How far a run has come. It is reported after every proposal.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The state to save.
    pub state: &'a State,
    /// The proposals that each chain has made.
    pub done: f64,
    /// Those that it is expected to make in all.
    pub planned: f64,
}

impl Progress<'_> {
    /// Whether a run that stops now has a result.
    pub fn has_estimate(&self) -> bool {
        self.state.draws_per_chain() >= FEWEST_DRAWS
    }
}

impl Inference {
    /// Samples the posterior. See [`Posterior::converged`] for whether it met its goal.
    ///
    /// # Errors
    /// If the options do not fit the model, or the model fails outside a proposal.
    pub fn run<M: Model>(&self, model: &M) -> Result<Posterior, M> {
        self.run_with(model, &mut (), &mut State::default(), |_| ControlFlow::Continue(()))
    }

    /// [`run`](Self::run), from `state` on and shared among `ranks`, which is `&mut ()` for one
    /// process. A finished state goes on if the goal has grown.
    ///
    /// Every rank must call it with the same options and model, and gets the same result. Only
    /// rank 0's `state` is read, and only its `progress` is called.
    ///
    /// # Errors
    /// As for [`run`](Self::run), on all ranks. Also if the state belongs to another run, or if
    /// `progress` stops the run before there is an estimate.
    pub fn run_with<M: Model>(
        &self,
        model: &M,
        ranks: &mut dyn Ranks,
        state: &mut State,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Posterior, M> {
        let plan = self.plan(model);
        let plan = agreed_plan(ranks, plan, state)?;
        let mut run = Run { crew: Crew::new(model), ranks, plan };
        let laplace = run.prepare(state)?;
        let plan = &run.plan;
        let mut needed = if plan.is_fixed { plan.max_draws } else { USUAL_DRAWS } as f64;
        loop {
            let draws = state.draws_per_chain();
            let verdict = Verdict::is_due(&run.plan, draws).then(|| run.verdict(state));
            if let Some(verdict) = verdict {
                needed = verdict.needed;
                if verdict.outcome.is_some() {
                    return Ok(run.report(&state.0, &laplace, verdict));
                }
            }
            run.advance(&mut state.0, &laplace)?;
            let done = state.0.transitions as f64;
            let planned = (run.plan.identity.warm_up as f64 + needed).max(done);
            let stops =
                run.ranks.place().0 == 0 && progress(Progress { state, done, planned }).is_break();
            if gather::<_, M::Error>(run.ranks, Ok(stops))?[0] {
                if state.draws_per_chain() < FEWEST_DRAWS {
                    return Err(InferenceError::Stopped);
                }
                let verdict = Verdict { outcome: None, ..run.verdict(state) };
                return Ok(run.report(&state.0, &laplace, verdict));
            }
        }
    }
}

/// Gives every rank the state of rank 0, and checks it against the plan.
fn agreed_plan<E: std::fmt::Display>(
    ranks: &mut dyn Ranks,
    plan: std::result::Result<Plan, InferenceError<E>>,
    state: &mut State,
) -> std::result::Result<Plan, InferenceError<E>> {
    let (identity, plan) = match plan {
        Ok(plan) => (Ok(plan.identity.clone()), Some(plan)),
        Err(error) => (Err(error), None),
    };
    let identities = gather(ranks, identity)?;
    if identities.iter().any(|identity| *identity != identities[0]) {
        return Err(InferenceError::Job("the ranks were given different problems".into()));
    }
    let own = if ranks.place().0 == 0 { std::mem::take(&mut state.0) } else { Content::default() };
    state.0 = gather::<_, E>(ranks, Ok(own))?.swap_remove(0);
    match state.0.identity.difference(&identities[0]).filter(|_| state.has_begun()) {
        Some(difference) => Err(InferenceError::Mismatch(difference)),
        None => Ok(plan.expect("an error has been returned")),
    }
}

struct Run<'a, M: Model> {
    crew: Crew<'a, M>,
    ranks: &'a mut dyn Ranks,
    plan: Plan,
}

impl<M: Model> Run<'_, M> {
    /// Begins the state if need be, and linearises the model on every rank.
    fn prepare(&mut self, state: &mut State) -> Result<Laplace, M> {
        if state.has_begun() {
            let laplace = Laplace::about(&mut self.crew, &state.0.mode);
            return self.agree(laplace);
        }
        let found = mode::find(&mut self.crew);
        let (mode, laplace) = self.agree(found)?;
        let prior = self.survey_prior()?;
        let (model, identity) = (self.crew.model, self.plan.identity.clone());
        let share = share_of(self.ranks, identity.chains / model.lanes());
        let groups = self.crew.map(share.collect(), |worker, group| {
            let generator = &mut generator(identity.seed, 1 + group, 0);
            Chains::start(model, worker, tuning::FIRST_STEP, generator)
        });
        let groups = gather(self.ranks, groups)?.concat();
        let traces = vec![Vec::new(); model.quantities() + 1];
        state.0 = Content { identity, mode, prior, groups, transitions: 0, traces };
        Ok(laplace)
    }

    /// Fails on every rank if a step has failed on any.
    fn agree<T>(&mut self, step: Result<T, M>) -> Result<T, M> {
        let mut value = None;
        gather(self.ranks, step.map(|own| value = Some(own)))?;
        Ok(value.expect("an error has been returned"))
    }

    /// Draws from the prior of each observation, and then of each quantity.
    fn survey_prior(&mut self) -> Result<Vec<Vec<f64>>, M> {
        let (model, identity) = (self.crew.model, &self.plan.identity);
        let share = share_of(self.ranks, identity.prior_samples.div_ceil(model.lanes()));
        let batches = self.crew.map(share.collect(), |worker, batch| {
            let generator = &mut generator(identity.seed, PRIOR_KEY, batch as u64);
            model.draw(&mut worker.workspace, generator, &mut worker.z);
            let values = Values::at(model, worker, "at a draw from the prior")?;
            Ok([values.simulated, values.quantities].concat())
        });
        let mut draws = vec![Vec::new(); model.observations().len() + model.quantities()];
        for batch in gather(self.ranks, batches)?.iter().flatten() {
            draws
                .iter_mut()
                .zip(batch.chunks(model.lanes()))
                .for_each(|(all, row)| all.extend(row));
        }
        Ok(draws)
    }

    /// One proposal in every chain. The state changes only if all of them succeed.
    fn advance(&mut self, state: &mut Content, laplace: &Laplace) -> Result<(), M> {
        let (model, identity, number) =
            (self.crew.model, &self.plan.identity, state.transitions + 1);
        let (is_warming, share) =
            (number <= identity.warm_up, number as f64 / identity.warm_up as f64);
        let reference = Reference::new(laplace, tuning::weight(share, laplace.sharpness()));
        let count = [tuning::step_count(&state.groups), tuning::refinement(number)];
        let own = share_of(self.ranks, state.groups.len()).collect();
        let groups = self.crew.map(own, |worker, group: usize| {
            let mut chains = state.groups[group].clone();
            let generator = &mut generator(identity.seed, 1 + group, number as u64);
            match identity.is_laplace {
                true => chains.redraw((model, &reference), worker, generator)?,
                false => chains.advance((model, &reference), worker, count, generator)?,
            }
            match is_warming {
                true => chains.tally = Tally::default(),
                false => chains.record(),
            }
            Ok(chains)
        });
        state.groups = gather(self.ranks, groups)?.into_iter().flatten().collect();
        state.transitions = number;
        if is_warming {
            tuning::adapt(&mut state.groups, share);
            if tuning::is_settling(share) {
                stragglers::rescue(&mut self.crew, &mut state.groups);
            }
            return Ok(());
        }
        for Chains { values, .. } in &state.groups {
            let r = residuals(model, &values.simulated);
            let misfit = dots(&r, &r, model.lanes());
            let rows = values.quantities.chunks(model.lanes()).chain([&misfit[..]]);
            state.traces.iter_mut().zip(rows).for_each(|(trace, row)| trace.extend(row));
        }
        Ok(())
    }

    fn verdict(&self, state: &State) -> Verdict {
        Verdict::new(self.crew.model, &self.plan, &state.0)
    }

    fn report(&self, state: &Content, laplace: &Laplace, verdict: Verdict) -> Posterior {
        let groups = || state.groups.iter();
        let [parameters, simulated, vector] =
            [0, 1, 2].map(|part| Moments::spread(groups().map(|group| &group.moments[part])));
        let total = |count: fn(&Chains) -> u64| groups().map(count).sum::<u64>();
        let samples = state.traces[0].len() as u64;
        Posterior {
            outcome: verdict.outcome.unwrap_or(Outcome::Stopped),
            quantities: verdict.quantities,
            fits: fit::fits(self.crew.model.observations(), &state.prior, &simulated, laplace),
            parameters,
            vector,
            agreement: verdict.agreement,
            chains: state.identity.chains,
            samples,
            acceptance: total(|group| group.tally.accepted) as f64 / samples as f64,
            divergences: total(|group| group.tally.diverged),
            failures: total(|group| group.tally.failed),
            steps: if state.identity.is_laplace { 0 } else { tuning::step_count(&state.groups) },
            gradients: total(|group| group.gradients),
            informed_directions: laplace.informed_directions(),
        }
    }
}

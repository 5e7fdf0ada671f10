use std::ops::ControlFlow;

use crate::driver::Rounds;
use crate::error::Refusal;
use crate::executor::Executor;
use crate::inference::allocation::work;
use crate::inference::{Control, Evidence, Need, Outlook, joint_forecast};
use crate::rounds::MAX_GROWTH;
use crate::run::Run;
use crate::{Choice, EstimateError, Level, Outcome, Progress, State};

/// The pilot's share of the expected work, and its limit in samples of the first level.
const PILOT_SHARE: f64 = 1.0 / 30.0;
const PILOT_WORK: f64 = 1e5;
/// The pilot begins with this share of the run's own first samples, in whole batches.
const FIRST_SHARE: f64 = 0.25;
/// How often the pilot is extended, each time by a better forecast.
const REFINEMENTS: usize = 3;

/// What a run is expected to take.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// How the run is expected to end.
    pub outcome: Outcome,
    /// The expected levels. Costs beyond the pilot's levels are extrapolated.
    pub levels: Vec<Level>,
    /// The expected work.
    pub work: f64,
    /// The levels if the bias and the variances turn out small, and if they turn out large.
    pub range: [Vec<Level>; 2],
    /// The levels that the pilot sampled.
    pub pilot_levels: Vec<Level>,
    /// The pilot's work. The time of the pilot, scaled by `work / pilot_work`, predicts the run's.
    pub pilot_work: f64,
    /// What an automatic run will choose. The work of choosing is part of both works above.
    pub choice: Option<Choice>,
}

impl Run<'_> {
    pub fn plan<E>(mut self, executor: &mut dyn Executor<E>) -> Result<Plan, EstimateError<E>> {
        let mut state = State::default();
        self.take_up(&mut state).map_err(Refusal::widen)?;
        let mut go_on = |_: Progress| ControlFlow::Continue(());
        if self.choose(&mut state, &mut Rounds::new(executor, &mut go_on))?.is_some() {
            return Err(EstimateError::Memory { level: self.level(self.model_term()) });
        }
        self.method.has_histograms = false;
        state.method = self.method;
        let mut extend = |state: &mut State, pilot: &[u64]| {
            self.aim(state, pilot).map_err(Refusal::widen)?;
            let concurrencies = self.concurrencies(state).into_iter().chain(std::iter::repeat(1));
            let concurrencies: Vec<_> = concurrencies.take(state.terms.len()).collect();
            executor.run_round(state, &concurrencies, &mut |_| ControlFlow::Continue(()))?;
            Ok(self.predict(state))
        };
        let pilot =
            self.pilots().into_iter().zip(self.first_round()).enumerate().map(|(l, (a, b))| {
                let (all, batch) = (a.min(b), self.layout(l).batch_size as f64);
                self.rounded(l, (FIRST_SHARE * all as f64).max(batch).max(2.0)).min(b)
            });
        let mut plan = extend(&mut state, &pilot.collect::<Vec<_>>())?;
        for _ in 0..REFINEMENTS {
            let share = PILOT_SHARE.min(PILOT_WORK * plan.levels[0].cost / plan.work);
            let shares = plan.levels.iter().map(|level| share * level.samples as f64).enumerate();
            let sampled = state.terms.len();
            // Early forecasts are often far too high, so they are followed only step by step.
            let is_worth = |term, n| n >= self.rounded(term, self.pilot(term)) as f64;
            let affordable =
                shares.take(sampled + 1).take_while(|&(l, n)| l < sampled || is_worth(l, n));
            let most = |term: usize| {
                state.terms.get(term).map_or(self.pilot(term), |t| MAX_GROWTH * t.samples as f64)
            };
            let pilot: Vec<_> = affordable.map(|(l, n)| self.rounded(l, n.min(most(l)))).collect();
            plan = extend(&mut state, &pilot)?;
        }
        Ok(plan)
    }

    fn predict(&self, state: &State) -> Plan {
        let evidence = self.evidence(&state.terms);
        let predict = |outlook| {
            let within = |max_levels| self.predict_within(state, &evidence, max_levels, outlook);
            let prediction = within(self.max_terms());
            let refused = (state.terms.len()..prediction.1.len()).find(|&term| !self.fits(term));
            refused.map_or(prediction, within)
        };
        let (outcome, levels) = predict(Outlook::Likely);
        Plan {
            outcome,
            work: levels
                .iter()
                .fold(state.discarded_work(), |sum, l| sum + l.samples as f64 * l.cost),
            levels,
            range: [Outlook::Best, Outlook::Worst].map(|outlook| predict(outlook).1),
            pilot_levels: state.levels(),
            pilot_work: state.work(),
            choice: state.choice().cloned(),
        }
    }

    fn predict_within(
        &self,
        state: &State,
        evidence: &[Evidence],
        max_levels: usize,
        outlook: Outlook,
    ) -> (Outcome, Vec<Level>) {
        let controls: Vec<_> = self.controls(evidence, max_levels).into_iter().flatten().collect();
        let wanted = joint_forecast(controls.iter(), evidence[0].samples.clone(), outlook);
        let mut samples = match self.fixed_counts() {
            Some(_) => self.first_round(),
            None => self.targets(&state.terms, &wanted),
        };
        samples.iter_mut().zip(self.first_round()).for_each(|(n, first)| *n = first.max(*n));
        let (_, mut costs) = evidence[0].extrapolated(samples.len());
        let expected = work(&wanted, &costs);
        let outcomes = controls.iter().map(|control| expected_outcome(control, expected));
        let outcomes = outcomes.chain((samples.len() > max_levels).then_some(Outcome::LevelLimit));
        let outcome = self.blame_memory(Outcome::of_all(outcomes), max_levels);
        samples.truncate(max_levels);
        if self.method.is_recycled {
            (1..costs.len()).for_each(|l| costs[l] += costs[l - 1]);
        }
        let level = |l: usize| Level { level: self.level(l), samples: samples[l], cost: costs[l] };
        (outcome, (0..samples.len()).map(level).collect())
    }
}

fn expected_outcome(control: &Control, work: f64) -> Outcome {
    match control.need() {
        Need::Nothing(outcome) => outcome,
        Need::More { .. } if work > control.max_work => Outcome::WorkLimit,
        Need::More { .. } if control.forecast(Outlook::Likely).1 => Outcome::Converged,
        Need::More { .. } => control.obstacle(),
    }
}

use std::ops::ControlFlow;

use crate::allocation::work;
use crate::control::{Control, Need};
use crate::run::{Run, joint_forecast};
use crate::threads::run_round;
use crate::{EstimateError, Level, Outcome, Sampler, State};

/// The pilot's share of the expected work, and its limit in samples of the first level.
const PILOT_SHARE: f64 = 1.0 / 30.0;
const PILOT_WORK: f64 = 1e5;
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
    /// The levels that the pilot sampled.
    pub pilot_levels: Vec<Level>,
    /// The pilot's work. The time of the pilot, scaled by `work / pilot_work`, predicts the run's.
    pub pilot_work: f64,
}

impl<S: Sampler> Run<'_, S> {
    pub fn plan(&self) -> Result<Plan, EstimateError<S::Error>> {
        let mut state = State { seed: self.options.seed, terms: Vec::new() };
        let mut pilot = self.first_round();
        if let Some(counts) = self.fixed_counts() {
            pilot = pilot.iter().zip(counts).map(|(pilot, &n)| pilot.min(n as f64)).collect();
        }
        let mut plan = self.plan_after(&mut state, &pilot)?;
        for _ in 0..REFINEMENTS {
            let share = PILOT_SHARE.min(PILOT_WORK * plan.levels[0].cost / plan.work);
            let shares = plan.levels.iter().map(|level| share * level.samples as f64).enumerate();
            let sampled = state.terms.len();
            let affordable =
                shares.take_while(|&(term, n)| term < sampled || n >= self.pilot(term));
            pilot = affordable.map(|(_, samples)| samples).collect();
            plan = self.plan_after(&mut state, &pilot)?;
        }
        Ok(plan)
    }

    /// Extends the pilot to these counts, and predicts from it.
    fn plan_after(
        &self,
        state: &mut State,
        pilot: &[f64],
    ) -> Result<Plan, EstimateError<S::Error>> {
        self.aim(state, pilot)?;
        let _ = run_round(self.sampler, state, &mut |_| ControlFlow::Continue(()))?;
        let evidence = self.evidence(&state.terms);
        let controls: Vec<_> = self.controls(&evidence).into_iter().flatten().collect();
        let fixed = self.fixed_counts().unwrap_or_default().iter().map(|&count| count as f64);
        let samples = joint_forecast(controls.iter(), fixed.collect());
        let (_, costs) = evidence[0].extrapolated(samples.len());
        let levels: Vec<_> = (0..samples.len())
            .map(|l| Level {
                level: self.level(l),
                samples: self.rounded(l, samples[l]),
                cost: costs[l],
            })
            .collect();
        let expected = work(&samples, &costs);
        Ok(Plan {
            outcome: Outcome::of_all(controls.iter().map(|c| expected_outcome(c, expected))),
            work: levels.iter().map(|level| level.samples as f64 * level.cost).sum(),
            levels,
            pilot_levels: state.terms.iter().map(Level::of).collect(),
            pilot_work: state.work(),
        })
    }
}

fn expected_outcome(control: &Control, work: f64) -> Outcome {
    match control.need() {
        Need::Nothing(outcome) => outcome,
        _ if work > control.max_work => Outcome::WorkLimit,
        _ if control.forecast().1 => Outcome::Converged,
        _ if control.is_solver_bound() => Outcome::SolverError,
        _ => Outcome::LevelLimit,
    }
}

//! Whether the draws so far are enough.

use crate::dense::lane;
use crate::inference::Plan;
use crate::state::Content;
use crate::{Agreement, Draws, Estimate, Model, Outcome};

const FIRST_CHECK: usize = 16;
/// Chains this long with an R̂ this large are in different modes, and more draws will not help.
const HOPELESS: (usize, f64) = (2048, 1.2);
const MAX_FAILURES: f64 = 0.01;

pub(crate) struct Verdict {
    pub quantities: Vec<Estimate>,
    pub agreement: Agreement,
    /// How the run ends, unless it should go on.
    pub outcome: Option<Outcome>,
    /// The draws that each chain is expected to need.
    pub needed: f64,
}

impl Verdict {
    /// Checks come eight times in each doubling, so they cost little and waste at most an eighth.
    pub fn is_due(plan: &Plan, draws: usize) -> bool {
        let is_regular = draws >= FIRST_CHECK && draws.trailing_zeros() + 3 >= draws.ilog2();
        draws >= plan.max_draws || is_regular && !plan.is_fixed
    }

    pub fn new(model: &impl Model, plan: &Plan, state: &Content) -> Self {
        let (chains, observations) = (plan.identity.chains, model.observations().len());
        let by_chain = |trace: &[f64]| (0..chains).flat_map(|c| lane(trace, c, chains)).collect();
        let estimate = |(index, &tolerance): (usize, _)| {
            let trace = &state.traces[index];
            let prior = Draws::new(state.prior[observations + index].clone(), 1);
            let draws = Draws::new(by_chain(trace), chains);
            Estimate::new(draws, prior, tolerance, model.is_indicator(index))
        };
        let quantities: Vec<Estimate> = plan.tolerances.iter().enumerate().map(estimate).collect();
        let misfit: Vec<f64> = by_chain(&state.traces[quantities.len()]);
        let each = quantities.iter().map(|estimate| estimate.agreement);
        let agreement = each.fold(Agreement::of(&misfit, chains), Agreement::worse);

        let draws = misfit.len() / chains;
        let for_errors = quantities.iter().map(Estimate::shortfall).fold(0.0, f64::max);
        // A relative tolerance is judged by the largest mean that the draws allow.
        let least_shortfall = |(of, tolerance): (&Estimate, &Option<crate::Tolerance>)| {
            let largest = tolerance.map(|goal| goal.about(of.mean.abs() + 4.0 * of.standard_error));
            largest.map_or(0.0, |goal| (of.standard_error / goal).powi(2))
        };
        let least =
            quantities.iter().zip(&plan.tolerances).map(least_shortfall).fold(0.0, f64::max);
        let failures: u64 = state.groups.iter().map(|group| group.tally.failed).sum();
        let agrees = agreement.is_good() || plan.identity.is_laplace;
        let is_last = draws >= plan.max_draws;

        let outcome = if !agrees {
            let is_hopeless = draws >= HOPELESS.0 && agreement.r_hat > HOPELESS.1;
            (is_last || is_hopeless).then_some(Outcome::Disagreement)
        } else if for_errors > 1.0 {
            let is_hopeless = least * draws as f64 > 2.0 * plan.max_draws as f64;
            (is_last || is_hopeless).then_some(Outcome::SampleLimit)
        } else if failures as f64 > MAX_FAILURES * misfit.len() as f64 {
            Some(Outcome::Failures)
        } else if plan.identity.is_laplace {
            Some(Outcome::Approximate)
        } else {
            Some(Outcome::Converged)
        };
        let needed =
            (draws as f64 * for_errors.max(agreement.shortfall())).min(plan.max_draws as f64);
        Self { quantities, agreement, outcome, needed }
    }
}

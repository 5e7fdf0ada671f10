//! The posterior of a problem with observations.

use std::ops::ControlFlow;
use std::time::Instant;

use permea_darcy::grid::Field;
use permea_darcy::inference::{Inference, InferenceError, Outcome, Posterior, Progress, State};
use permea_darcy::{Error as FlowError, Inverse};

use super::job::Job;
use super::observer::Observer;
use super::sampling::record;
use super::watch::Watch;
use crate::error::{Error, Result};
use crate::problem::{Chains, Problem};
use crate::results::{
    Automatic, FieldResults, Level, Map, PosteriorResults, Results, Statistics, doubt,
};
use crate::{machine, notes};

/// More doubts than this are counted, and left to the table of observations.
const MOST_DOUBTS: usize = 30;
/// A larger share of paths that run away is warned of.
const DIVERGENT: f64 = 0.05;

fn inverse(problem: &Problem, chains: &Chains, memory: usize) -> Result<Inverse> {
    let observed = problem.observations.iter().map(|of| (of.output, of.observation));
    let inverse = problem.sampled(memory).inverse(chains.outputs.iter().copied(), observed);
    inverse.map_err(|error| problem.explain(error))
}

/// Only the job's leader gets results.
pub fn run(
    problem: &Problem,
    chains: &Chains,
    has_maps: bool,
    job: &mut Job,
    watch: &mut Watch,
) -> Result<Option<Results>> {
    let start = Instant::now();
    let mut inverse = job.agree(inverse(problem, chains, job.memory()))?;
    if has_maps {
        let captures = problem.captures.iter().map(|&(_, capture)| capture);
        inverse = captures.fold(inverse.with_maps(), Inverse::with_capture);
    }
    let posterior = match watch.sample(job, &chains.inference().seed(problem.seed), &inverse) {
        Err(InferenceError::Stopped) => {
            let fault = format!(
                "there is no estimate until the chains have warmed up, and {}",
                watch.explanation()
            );
            return Err(watch.failure.take().unwrap_or(Error::Job(fault)));
        }
        posterior => posterior.map_err(|error| problem.explain_inference(error))?,
    };
    if !job.is_leader() {
        return Ok(None);
    }

    let each = || problem.quantities.iter().zip(&posterior.quantities);
    let statistics = each().enumerate().map(|(output, (wanted, estimate))| {
        Statistics::informed(estimate, wanted, inverse.solver_error(output, estimate.mean))
    });
    let is_done = matches!(posterior.outcome, Outcome::Converged | Outcome::Approximate);
    let mut results = Results::new(problem, chains.name(), is_done, start, statistics);
    let shape = problem.darcy.grid().shape();
    results.seed = Some(problem.seed);
    results.automatic = Some(Automatic { refine: false, pilot: None });
    results.posterior = Some(PosteriorResults::new(problem, &inverse, &posterior));
    results.levels.push(Level {
        cells: results.cells.clone(),
        samples: posterior.samples,
        cost: (shape.len() * (1 + 2 * posterior.steps)) as f64,
        field: inverse.field_report().map(FieldResults::new),
        iterations: None,
    });
    results.warnings.extend((posterior.outcome == Outcome::Stopped).then(|| watch.explanation()));
    results.warnings.extend(warnings(problem, &posterior));
    results.warnings.extend(inverse.field_report().into_iter().flat_map(notes::of_field));
    results.warnings.extend(notes::of_connectivity(inverse.connectivity(), shape));
    for (wanted, estimate) in each() {
        let reaches = |bound: f64| estimate.draws.values().iter().any(|&draw| draw > bound);
        results.warnings.extend(notes::of_travel_time(wanted, reaches));
    }
    // The median rock is the prior's, so a problem without records gets no budget.
    if let Some(records) = inverse.records(&posterior) {
        record(problem, &problem.sampled(job.memory()), Some(records), &mut results);
    }
    if let Some(maps) = inverse.maps(&posterior)? {
        results.maps.extend(Map::log_permeability(&maps));
        for ((name, _), map) in problem.captures.iter().zip(inverse.capture_maps(&posterior)) {
            let pressure = &maps.pressure;
            results
                .maps
                .push(Map::capture(name, &pressure.grid, map, |cell| pressure.has_pressure(cell)));
        }
        results.maps.extend(Map::statistics(&maps.pressure, problem.potential));
    }
    Ok(Some(results))
}

/// On the observations, and on the chains.
fn warnings(problem: &Problem, posterior: &Posterior) -> Vec<String> {
    let each = problem.observations.iter().zip(&posterior.fits);
    let mut warnings: Vec<String> =
        each.filter_map(|(of, fit)| Some(format!("{}: {}", of.label(), doubt(fit)?))).collect();
    if let more @ 1.. = warnings.len().saturating_sub(MOST_DOUBTS) {
        warnings.truncate(MOST_DOUBTS);
        warnings.push(format!(
            "{more} more observations are in doubt; see `posterior.observations` in the JSON"
        ));
    }
    let Posterior { outcome, samples, failures, divergences, agreement, .. } = *posterior;
    match outcome {
        Outcome::Converged | Outcome::Stopped => {}
        Outcome::Disagreement => warnings.push(format!(
            "{outcome} (R-hat {:.3}, {:.0} effective samples)",
            agreement.r_hat, agreement.effective_size
        )),
        _ => warnings.push(outcome.to_string()),
    }
    if failures > 0 {
        warnings.push(format!(
            "{failures} of {samples} proposals were rejected because their flow could not be solved"
        ));
    }
    if divergences as f64 > DIVERGENT * samples as f64 {
        warnings.push(format!(
            "{divergences} of {samples} proposals ran away, so part of the posterior is hard to reach; try a longer `warm_up`"
        ));
    }
    warnings
}

/// Chains that agree, and can go on to give permeability fields.
pub struct Warmed<'a> {
    problem: &'a Problem,
    chains: &'a Chains,
    inverse: Inverse,
    state: State,
    posterior: Posterior,
}

impl<'a> Warmed<'a> {
    pub fn new(
        problem: &'a Problem,
        chains: &'a Chains,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let (inverse, mut state) = (inverse(problem, chains, machine::memory())?, State::default());
        let inference = chains.towards(Inference::adaptive_each(vec![None; chains.outputs.len()]));
        let watch = |Progress { done, planned, .. }: Progress| {
            observer.progress(0.5 * done / planned);
            if observer.is_interrupted() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let posterior = inference.seed(problem.seed).run_with(&inverse, &mut (), &mut state, watch);
        let posterior = posterior.map_err(|error| problem.explain_inference(error))?;
        match posterior.outcome {
            Outcome::Converged | Outcome::Approximate => {
                Ok(Self { problem, chains, inverse, state, posterior })
            }
            outcome => {
                let reasons = warnings(problem, &posterior)
                    .into_iter()
                    .reduce(|all, one| all + "\n  " + &one);
                Err(problem.method_error(format_args!(
                    "no fields are written: {}",
                    reasons.unwrap_or(outcome.to_string())
                )))
            }
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        warnings(self.problem, &self.posterior)
    }

    /// Gives `count` fields to `write`. Those of one chain lie twice as far apart as its slowest
    /// quantity needs to forget itself.
    pub fn draw(
        mut self,
        count: u64,
        observer: &mut dyn Observer,
        mut write: impl FnMut(&Field) -> Result<()>,
    ) -> Result<()> {
        let Posterior { samples, chains, agreement, .. } = self.posterior;
        let gap = (2.0 * samples as f64 / agreement.effective_size).round() as usize;
        let (first, mut written, mut failure) = (self.state.draws_per_chain(), 0, None);
        let watch = |Progress { state, .. }: Progress| {
            let is_due = (state.draws_per_chain() - first).is_multiple_of(gap);
            for z in state.positions().take(if is_due { (count - written) as usize } else { 0 }) {
                let field = self
                    .inverse
                    .permeability(&z)
                    .map_err(|error: FlowError| self.problem.explain(error));
                failure = failure.take().or_else(|| field.and_then(|field| write(&field)).err());
                written += 1;
            }
            observer.progress(0.5 + 0.5 * written as f64 / count as f64);
            if failure.is_some() || observer.is_interrupted() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let goal = Inference::fixed(samples + count.next_multiple_of(chains as u64) * gap as u64);
        let inference = self.chains.towards(goal).seed(self.problem.seed);
        let ended = inference.run_with(&self.inverse, &mut (), &mut self.state, watch);
        ended.map_err(|error| self.problem.explain_inference(error))?;
        match failure {
            Some(error) => Err(error),
            None if written < count => {
                Err(Error::Job("it was interrupted, so no fields are written".into()))
            }
            None => Ok(()),
        }
    }
}

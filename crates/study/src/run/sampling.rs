//! Plain, multilevel and quasi-Monte Carlo, and the statistics over a user's own realisations.

use std::time::Instant;

use permea_darcy::mlmc::{Estimator, Outcome, Report, Sampler, Warning};
use permea_darcy::{Darcy, LevelSampler, Records};

use super::deterministic::account_median;
use super::job::Job;
use super::watch::Watch;
use crate::error::Result;
use crate::files::Realisations;
use crate::problem::{Problem, Sampling, SamplingKind};
use crate::results::{Automatic, Basis, FieldResults, History, Level, Map, Results, Statistics};
use crate::text::cells;
use crate::{machine, notes};

/// The sample that is shown has at most this many cells, unless level 0 has more.
const SHOWN_CELLS: usize = 1 << 18;
/// Beside an error bar, a missed scale is warned of from this share of a quantity on.
const NOTABLE: f64 = 0.002;
/// No sum of real travel times, or of logarithms, comes near this.
const OUTWEIGHING: f64 = 1e29;

fn flow(problem: &Problem, memory: usize, averages: bool) -> Darcy {
    let darcy = problem.sampled(memory);
    if averages { darcy.averaged() } else { darcy }
}

pub fn sampler(
    problem: &Problem,
    sampling: &Sampling,
    memory: usize,
    averages: bool,
) -> Result<LevelSampler> {
    let darcy = flow(problem, memory, averages);
    let darcy = match sampling.kind {
        SamplingKind::Automatic => darcy.merged(),
        SamplingKind::FmgMlmc => darcy.nested(),
        SamplingKind::MonteCarlo | SamplingKind::Mlmc | SamplingKind::Mlqmc => darcy,
    };
    let sampler = darcy.sampler(sampling.outputs.iter().copied());
    let sampler =
        sampler.map_err(|error| problem.explain(error))?.leading_modes(sampling.leading_modes);
    let levels = sampling.fixed_levels.min(sampler.levels());
    match (1..levels).find(|&level| sampler.concurrency(level) == 0) {
        Some(level) => Err(problem.method_error(format_args!(
            "level {level} does not fit in {:.1} GB of memory; ask for at most {level} levels",
            memory as f64 / 1e9
        ))),
        None => Ok(sampler),
    }
}

/// Only the job's leader gets results.
pub fn estimate(
    problem: &Problem,
    sampling: &Sampling,
    has_maps: bool,
    job: &mut Job,
    watch: &mut Watch,
) -> Result<Option<Results>> {
    let start = Instant::now();
    // A run that is resumed goes on as its checkpoint began, which only the leader has read.
    let averages = job.leader_says(watch.folder.map_or(sampling.averages, |of| of.has_averages()));
    let sampler = job.agree(sampler(problem, sampling, job.memory(), averages))?;
    let captures = problem.captures.iter().map(|&(_, capture)| capture);
    let sampler = if has_maps {
        captures.fold(sampler.with_maps(), LevelSampler::with_capture)
    } else {
        sampler
    };
    let estimator = sampling.estimator(sampler.own_level(), problem.seed);
    let Some(report) = watch.estimate(job, problem, &estimator, &sampler)? else { return Ok(None) };

    let (method, is_multilevel) = (sampling.kind.name(), sampling.kind.is_multilevel());
    let mut results = summary(problem, &report, method, is_multilevel, start, watch);
    results.seed = Some(problem.seed);
    let finest = report.levels[report.levels.len() - 1].level;
    let (halvings, is_automatic) =
        (finest - sampler.own_level(), sampling.kind == SamplingKind::Automatic);
    let seeks_limit = if is_automatic { sampling.refines } else { is_multilevel };
    if seeks_limit && halvings == 0 {
        let warning = "one level cannot tell the discretisation bias, so the rmse leaves it out";
        results.warnings.insert(0, warning.into());
    }
    results.automatic = is_automatic.then(|| Automatic::new(sampling.refines, &report));
    let shape = problem.darcy.grid().shape();
    results.warnings.extend(notes::of_connectivity(sampler.connectivity(), shape));
    results.warnings.extend(notes::of_order(&problem.darcy, seeks_limit));
    results.cell_averages = averages;
    record(problem, &flow(problem, job.memory(), averages), sampler.records(&report), &mut results);
    if sampling.refines && problem.time.is_some() {
        results
            .warnings
            .push("finer levels keep the steps in time, so the rmse leaves out their error".into());
    }
    let estimates = &report.quantities;
    if sampling.refines {
        for (output, (wanted, estimate)) in problem.quantities.iter().zip(estimates).enumerate() {
            let Some(spot) = sampler.blind_spot(finest, output) else { continue };
            let goal = |size: f64| match estimate.tolerance {
                Some(_) if estimate.outcome == Outcome::Converged => f64::INFINITY,
                Some(_) => sampling.goal(output)(estimate.mean),
                None => estimate.standard_error.max(NOTABLE * size),
            };
            results.warnings.extend(notes::of_blind_spot(wanted, &spot, goal));
        }
    } else {
        let darcy = flow(problem, job.memory(), averages);
        let error = |output: usize| estimates[output].rmse;
        results.warnings.extend(notes::of_blind_spots((problem, &darcy), halvings, NOTABLE, error));
    }
    let mut is_steered = false;
    for level in &report.levels {
        let mut field =
            sampler.field_report(level.level).map_err(|error| problem.explain(error))?;
        is_steered |= field.is_steered_by_memory;
        // The finest level speaks for all.
        if results.levels.len() + 1 == report.levels.len() {
            field.is_steered_by_memory = is_steered;
            results.warnings.extend(notes::of_field(&field));
        }
        results.levels.push(Level {
            cells: cells(sampler.grid(level.level)?.shape()),
            samples: level.samples,
            cost: level.cost,
            field: Some(FieldResults::new(&field)),
            iterations: sampler.mean_iterations(level.level),
        });
    }
    if let Some(maps) = sampler.pressure_maps(&report)? {
        let shown = problem.darcy.refined(halvings, SHOWN_CELLS)?;
        // A draw for the eye alone must not cost the results.
        results.maps.extend(Map::permeability(&shown, Some(problem.seed)).ok());
        let grid = problem.darcy.grid();
        for ((name, _), map) in problem.captures.iter().zip(sampler.capture_maps(&report)) {
            results.maps.push(Map::capture(name, grid, map, |cell| {
                maps.has_pressure(cell.map(|i| i << halvings))
            }));
        }
        results.maps.extend(Map::statistics(&maps, problem.potential));
    }
    Ok(Some(results))
}

/// Only the job's leader gets results.
pub fn ensemble(
    problem: &Problem,
    realisations: &Realisations,
    has_maps: bool,
    job: &mut Job,
    watch: &mut Watch,
) -> Result<Option<Results>> {
    let (start, darcy) = (Instant::now(), problem.sampled(job.memory()));
    let read = |member: u64| {
        let k = realisations.permeability(member as usize, darcy.grid().shape());
        k.map_err(|error| permea_darcy::Error::Member(error.to_string()))
    };
    let members = darcy.members(problem.quantities.iter().map(|wanted| wanted.output), read);
    let members = job.agree(members.map_err(|error| problem.explain(error)))?;
    let estimator = Estimator::fixed([realisations.count() as u64]).plain(0).distributions();
    let Some(report) = watch.estimate(job, problem, &estimator, &members)? else { return Ok(None) };

    let mut results = summary(problem, &report, "ensemble", false, start, watch);
    let (cells, samples, cost) =
        (results.cells.clone(), report.levels[0].samples, report.levels[0].cost);
    results.levels.push(Level { cells, samples, cost, field: None, iterations: None });
    record(problem, &darcy, members.records(&report), &mut results);
    if let Some(maps) = members.pressure_maps(&report).filter(|_| has_maps) {
        results.maps.push(Map::permeability(&problem.darcy, Some(0))?);
        results.maps.extend(Map::statistics(&maps, problem.potential));
    }
    Ok(Some(results))
}

/// Adds the water budget and the histories.
pub fn record(problem: &Problem, darcy: &Darcy, records: Option<Records>, results: &mut Results) {
    results.warnings.extend(notes::of_weighting(problem, machine::memory()));
    let Some(records) = records else { return account_median(problem, darcy, results) };
    results.account(problem, Basis::Samples, &records.budget);
    results.time =
        problem.time.as_ref().map(|time| History::sampled(problem, time, &records.histories));
}

/// Results count only the levels that a run has used, and the sampler counts all.
fn renumbered(mut warning: Warning, report: &Report) -> Warning {
    if let Warning::FewSamples { level, .. }
    | Warning::NoVariation { level, .. }
    | Warning::HeavyTails { level, .. }
    | Warning::Telescoping { level, .. } = &mut warning
    {
        *level = report.levels.iter().filter(|used| used.level < *level).count();
    }
    warning
}

/// The statistics in a report, and the warnings on them.
fn summary(
    problem: &Problem,
    report: &Report,
    method: &'static str,
    is_multilevel: bool,
    start: Instant,
    watch: &mut Watch,
) -> Results {
    let estimates = || problem.quantities.iter().zip(&report.quantities);
    let statistics = estimates()
        .map(|(wanted, estimate)| Statistics::sampled(estimate.clone(), wanted, is_multilevel));
    let mut results = Results::new(problem, method, report.converged(), start, statistics);
    for (wanted, estimate) in estimates() {
        let warnings = estimate.warnings.iter().map(|&warning| renumbered(warning, report));
        let warnings = warnings.map(|warning| format!("{}: {warning}", wanted.name));
        let samples = report.levels.iter().map(|level| level.samples).max().unwrap_or(1);
        // Some sample is above a bound if a mean is, or if the distribution has mass there. One
        // particle that never leaves outweighs all others, and so shows in a plain sum too.
        let mean = estimate.levels.iter().map(|level| level.fine_mean).fold(0.0, f64::max);
        let reaches = |bound: f64| {
            mean > bound
                || bound > OUTWEIGHING && mean * samples as f64 > bound
                || estimate.distribution.as_ref().is_some_and(|of| of.exceedance(bound).low > 0.0)
        };
        results.warnings.extend(warnings.chain(notes::of_travel_time(wanted, reaches)));
    }
    if report.outcome == Outcome::Stopped {
        results.warnings.push(watch.explanation());
    } else if !report.converged() && report.quantities.iter().all(|of| of.tolerance.is_none()) {
        results.warnings.push(report.outcome.to_string());
    }
    results
}

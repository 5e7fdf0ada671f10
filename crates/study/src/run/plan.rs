//! What a run is expected to take.

use std::fmt;
use std::time::Instant;

use permea_darcy::LevelSampler;
use permea_darcy::mlmc::{self, Outcome, Sampler};
use serde::Serialize;

use super::sampling::sampler;
use super::timed::{Spent, Timed};
use crate::error::Result;
use crate::problem::{Method, Problem};
use crate::text::{Table, cells, counts, or_dash, significant};
use crate::{machine, notes};

/// Timings of a short pilot are trusted within this factor.
const TIMING_DOUBT: f64 = 2.0;
/// Fourier analysis is done on levels of up to this many cells, where it takes little time.
const ANALYSED_CELLS: usize = 1 << 14;
/// For a run of fewer seconds than this, it is done only on the finest of those.
const SHORT_RUN: f64 = 3.0;
/// The first batches of a level are slow, as they touch its memory for the first time.
const COLD_BATCHES: usize = 4;

/// What a run is expected to take. It serialises to the JSON of `--plan`, and displays as its table.
#[derive(Debug, Serialize)]
pub struct Plan {
    /// Whether the tolerances are expected to be met.
    feasible: bool,
    #[serde(skip)]
    outcome: Outcome,
    predicted_seconds: f64,
    /// The times if the bias and the variances turn out small, and if they turn out large.
    seconds_range: [f64; 2],
    threads: usize,
    /// The time that planning took.
    seconds: f64,
    levels: Vec<Level>,
    pub(super) warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Level {
    cells: Vec<usize>,
    samples: u64,
    predicted_seconds: f64,
    two_grid_factor: Option<f64>,
    predicted_iterations: Option<usize>,
    pilot_samples: u64,
    pilot_iterations: Option<f64>,
}

pub fn plan(problem: &Problem) -> Result<Plan> {
    if !problem.observations.is_empty() {
        let fault = "--plan cannot foresee the chains of a posterior; run with --max-seconds and --out, and resume";
        return Err(problem.method_error(fault));
    }
    let Method::Sampling(sampling) = problem.method()? else {
        let fault = "--plan is for a method that samples; this problem has none, so just run it";
        return Err(problem.method_error(fault));
    };
    let start = Instant::now();
    let sampler = sampler(problem, &sampling, machine::memory(), sampling.averages)?;
    let (before, timed) = (start.elapsed().as_secs_f64(), Timed::new(&sampler));
    let plan = sampling.estimator(sampler.own_level(), problem.seed).plan(&timed);
    let plan = plan.map_err(|error| problem.explain_estimate(error))?;

    let (spent, threads) = (timed.spent(), rayon::current_num_threads());
    let choosing = plan.choice.as_ref().map_or(0.0, |choice| {
        let at_once = threads.min(sampler.concurrency(sampler.own_level())).max(1);
        median(&spent[sampler.own_level()]) * choice.pilot_work / at_once as f64
    });
    let total = |levels: &[mlmc::Level]| {
        before
            + choosing
            + levels
                .iter()
                .map(|level| seconds(&sampler, &spent, &plan, level, threads))
                .sum::<f64>()
    };
    let is_small = |level| sampler.grid(level).is_ok_and(|of| of.shape().len() <= ANALYSED_CELLS);
    let finest = plan.pilot_levels[plan.pilot_levels.len() - 1].level;
    let small = (0..=finest).take_while(|&level| is_small(level)).count();
    let analysed = if total(&plan.levels) < SHORT_RUN { small.saturating_sub(1) } else { 0 }..small;
    let mut levels: Vec<Level> = Vec::new();
    for level in &plan.levels {
        let (shape, pilot) = (
            sampler.grid(level.level)?.shape(),
            plan.pilot_levels.iter().find(|of| of.level == level.level),
        );
        let forecast = match analysed.contains(&level.level) {
            true => sampler.forecast(level.level).map_err(|error| problem.explain(error))?,
            false => None,
        };
        let pilot_iterations = sampler.mean_iterations(level.level);
        let below = levels.last().and_then(|below| below.predicted_iterations);
        levels.push(Level {
            cells: cells(shape),
            samples: level.samples,
            predicted_seconds: seconds(&sampler, &spent, &plan, level, threads),
            two_grid_factor: forecast.map(|forecast| forecast.factor),
            predicted_iterations: pilot_iterations.map(|mean| mean.round() as usize).or(below),
            pilot_samples: pilot.map_or(0, |level| level.samples),
            pilot_iterations,
        });
    }
    let mut warnings = problem.notes.clone();
    if plan.outcome == Outcome::Unresolved {
        let spots = problem.quantities.iter().enumerate().filter_map(|(output, wanted)| {
            notes::of_blind_spot(
                wanted,
                &sampler.blind_spot(finest, output)?,
                sampling.goal(output),
            )
        });
        warnings.extend(spots);
    }
    let (predicted_seconds, [best, worst]) =
        (total(&plan.levels), plan.range.each_ref().map(|of| total(of)));
    Ok(Plan {
        feasible: plan.outcome == Outcome::Converged,
        outcome: plan.outcome,
        predicted_seconds,
        seconds_range: [
            best.min(predicted_seconds) / TIMING_DOUBT,
            worst.max(predicted_seconds) * TIMING_DOUBT,
        ],
        threads,
        seconds: start.elapsed().as_secs_f64(),
        levels,
        warnings,
    })
}

/// The time for a level. One beyond the pilot's takes as long for each cell as the last of those.
fn seconds(
    sampler: &LevelSampler,
    spent: &[Spent],
    plan: &mlmc::Plan,
    level: &mlmc::Level,
    threads: usize,
) -> f64 {
    let pilot = plan.pilot_levels.iter().rfind(|of| of.level <= level.level);
    let mlmc::Level { level: timed, cost, .. } = *pilot.expect("the pilot has the first level");
    let cells = |level| sampler.grid(level).map_or(0.0, |grid| grid.shape().len() as f64);
    let pace = match spent[timed].paces.len() {
        ..=COLD_BATCHES => {
            (median(&spent[timed]) * spent.iter().map(median).fold(f64::MAX, f64::min)).sqrt()
        }
        _ => median(&spent[timed]),
    };
    let batches = level.samples.div_ceil(sampler.batch_size(level.level) as u64);
    let at_once = (threads.min(sampler.concurrency(level.level)) as u64).clamp(1, batches.max(1));
    let sampling = pace * cost * level.samples as f64 / at_once as f64;
    (spent[timed].set_up + sampling) * cells(level.level) / cells(timed)
}

/// The seconds per counted work on a level, which are infinite if it was not sampled.
fn median(spent: &Spent) -> f64 {
    let mut paces = spent.paces.clone();
    paces.sort_by(f64::total_cmp);
    paces.get(paces.len().saturating_sub(1) / 2).copied().unwrap_or(f64::INFINITY)
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = [
            "level",
            "cells",
            "samples",
            "seconds",
            "two-grid factor",
            "iterations",
            "in the pilot",
        ];
        let mut table = Table::new(headings);
        for (number, level) in self.levels.iter().enumerate() {
            table.row([
                number.to_string(),
                counts(&level.cells),
                level.samples.to_string(),
                significant(level.predicted_seconds, 2),
                or_dash(level.two_grid_factor, 3),
                or_dash(level.predicted_iterations.map(|count| count as f64), 0),
                or_dash(level.pilot_iterations, 1),
            ]);
        }
        let [low, high] = self.seconds_range.map(|seconds| significant(seconds, 2));
        let (time, threads) = (significant(self.predicted_seconds, 2), self.threads);
        writeln!(
            f,
            "{table}\nThe run should take {low} to {high} s with --threads {threads}, most likely {time} s."
        )?;
        if self.feasible {
            Ok(())
        } else {
            writeln!(f, "It may miss its tolerance: {}.", self.outcome)
        }
    }
}

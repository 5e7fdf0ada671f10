//! What a run is expected to take.

use std::fmt;
use std::time::Instant;

use permea_darcy::LevelSampler;
use permea_darcy::mlmc::{Batch, Outcome, Sampler, generator};
use serde::Serialize;

use super::sampling::sampler;
use crate::error::Result;
use crate::machine;
use crate::problem::{Method, Problem};
use crate::text::{Table, cells, counts, or_dash, significant};

/// Levels of up to this many cells are timed. Finer ones are taken to cost as much per cell.
const TIMED_CELLS: usize = 1 << 18;

/// What a run is expected to take. It serialises to the JSON of `--plan`, and displays as its table.
#[derive(Debug, Serialize)]
pub struct Plan {
    /// Whether the tolerances are expected to be met.
    feasible: bool,
    #[serde(skip)]
    outcome: Outcome,
    predicted_seconds: f64,
    threads: usize,
    /// The time that planning took.
    seconds: f64,
    levels: Vec<Level>,
    warnings: Vec<String>,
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
    let Method::Sampling(sampling) = problem.method()? else {
        let fault = "--plan is for a method that samples; this problem has none, so just run it";
        return Err(problem.method_error(fault));
    };
    let start = Instant::now();
    let sampler = sampler(problem, &sampling, machine::memory())?;
    let plan = sampling.estimator.seed(problem.seed).plan(&sampler);
    let plan = plan.map_err(|error| problem.explain_estimate(error))?;

    let (threads, mut levels, mut per_cell) = (rayon::current_num_threads(), Vec::new(), None);
    for (number, level) in plan.levels.iter().enumerate() {
        let shape = sampler.grid(level.level)?.shape();
        if shape.len() <= TIMED_CELLS || per_cell.is_none() {
            let times = time(&sampler, level.level).map_err(|error| problem.explain(error))?;
            per_cell = Some(times.map(|seconds| seconds / shape.len() as f64));
        }
        let [set_up, sample] =
            per_cell.unwrap_or_default().map(|seconds| seconds * shape.len() as f64);
        let at_once = threads.min(sampler.concurrency(level.level)).max(1);
        let forecast = sampler.forecast(level.level).map_err(|error| problem.explain(error))?;
        levels.push(Level {
            cells: cells(shape),
            samples: level.samples,
            predicted_seconds: set_up + sample * level.samples as f64 / at_once as f64,
            two_grid_factor: forecast.map(|forecast| forecast.factor),
            predicted_iterations: forecast.and_then(|forecast| forecast.iterations),
            pilot_samples: plan.pilot_levels.get(number).map_or(0, |level| level.samples),
            pilot_iterations: sampler.mean_iterations(level.level),
        });
    }
    Ok(Plan {
        feasible: plan.outcome == Outcome::Converged,
        outcome: plan.outcome,
        predicted_seconds: levels.iter().map(|level| level.predicted_seconds).sum(),
        threads,
        seconds: start.elapsed().as_secs_f64(),
        levels,
        warnings: problem.notes.clone(),
    })
}

/// The seconds to set a level up, and for one sample in the quickest of a few batches.
fn time(sampler: &LevelSampler, level: usize) -> Result<[f64; 2], permea_darcy::Error> {
    let start = Instant::now();
    let mut workspace = sampler.workspace(level, level > 0)?;
    let (set_up, mut quickest) = (start.elapsed().as_secs_f64(), f64::INFINITY);
    for number in 0..3 {
        let mut random = generator(0, level, number);
        let (mut batch, start) =
            (Batch::for_sampler(sampler, level, level > 0, &mut random), Instant::now());
        // A sample that fails is for the run to report.
        let _ = sampler.sample(&mut workspace, &mut random, &mut batch);
        quickest = quickest.min(start.elapsed().as_secs_f64() / batch.samples() as f64);
    }
    Ok([set_up, quickest])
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
        let (time, threads) = (significant(self.predicted_seconds, 2), self.threads);
        writeln!(f, "{table}\nThe run should take about {time} s with --threads {threads}.")?;
        if self.feasible {
            Ok(())
        } else {
            writeln!(f, "It may miss its tolerance: {}.", self.outcome)
        }
    }
}

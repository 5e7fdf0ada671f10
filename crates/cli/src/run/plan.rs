//! What a run is expected to take.

use std::fmt;
use std::time::Instant;

use anyhow::{Result, bail};
use permea::mlmc::Outcome;
use serde::Serialize;

use super::notes::counts;
use super::results::cells;
use super::sampling::sampler;
use super::text::or_dash;
use crate::console::{Table, significant};
use crate::problem::{Method, Problem};

#[derive(Serialize)]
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
}

#[derive(Serialize)]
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
        bail!("--plan is for a method that samples; this problem has none, so just run it");
    };
    let start = Instant::now();
    let sampler = sampler(problem, &sampling)?;
    let estimator = sampling.estimator.seed(problem.seed);
    let pilot = || estimator.plan(&sampler).map_err(|error| problem.explain_estimate(error));

    // The first pilot also sets the levels up, which a run does once and must not be scaled.
    pilot()?;
    let (both, timed) = (start.elapsed(), Instant::now());
    let plan = pilot()?;
    let (set_up, per_work) =
        (both.saturating_sub(timed.elapsed()), timed.elapsed().as_secs_f64() / plan.pilot_work);

    let mut levels = Vec::new();
    for (number, level) in plan.levels.iter().enumerate() {
        let forecast = sampler.forecast(level.level).map_err(|error| problem.explain(error))?;
        levels.push(Level {
            cells: cells(sampler.grid(level.level)?.shape()),
            samples: level.samples,
            predicted_seconds: per_work * level.cost * level.samples as f64,
            two_grid_factor: forecast.map(|forecast| forecast.factor),
            predicted_iterations: forecast.and_then(|forecast| forecast.iterations),
            pilot_samples: plan.pilot_levels.get(number).map_or(0, |level| level.samples),
            pilot_iterations: sampler.mean_iterations(level.level),
        });
    }
    Ok(Plan {
        feasible: plan.outcome == Outcome::Converged,
        outcome: plan.outcome,
        predicted_seconds: set_up.as_secs_f64() + per_work * plan.work,
        threads: rayon::current_num_threads(),
        seconds: start.elapsed().as_secs_f64(),
        levels,
    })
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

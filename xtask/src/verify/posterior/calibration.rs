//! How often 90% intervals hold truths that were drawn from the prior. For the true posterior that
//! is 90% of the time.

use std::ops::ControlFlow;

use anyhow::Result;
use permea::inference::{Inference, Progress, State};
use rayon::prelude::*;

use super::smoother::Smoother;
use crate::measured::{Case, Ensemble, Truth};
use crate::verdict;

const LEVEL: f64 = 0.9;
/// The coverage of 200 truths may miss that by this much, which is 2.4 standard errors.
const SLACK: f64 = 0.05;
/// The chains are too short to converge, so judge the widths of their intervals too.
const SAMPLES: u64 = 320;
const WARM_UP: usize = 25;
/// The cells in which ln k is judged.
const CELLS: usize = 16;
const ROWS: [&str; 3] = ["flow", "head between the wells", "ln k in 16 cells"];

/// Whether each interval holds its truth, and its width: for the forecasts, and then the cells.
type Intervals = Vec<(bool, f64)>;

pub fn run(name: &str, case: &Case, truths: u64) -> Result<bool> {
    let count = case.problem.grid().shape().len();
    // A stride that shares no factor with a side, so that they fall all over the grid.
    let cells: Vec<usize> = (0..CELLS).map(|n| (3 + 67 * n) % count).collect();
    let smoother = Smoother::start()?;
    let judge = |seed: u64| -> Result<(Intervals, Option<Intervals>, u64)> {
        let truth = case.truth(seed)?;
        let (ours, failures) = sample(&truth, seed)?;
        let theirs =
            smoother.as_ref().map(|smoother| smoother.run(&truth.inverse, seed)).transpose()?;
        let judge = |ensemble| intervals(&truth, ensemble, &cells);
        Ok((judge(ours), theirs.map(judge), failures))
    };
    let all = (0..truths).into_par_iter().map(judge).collect::<Result<Vec<_>>>()?;
    let failures: u64 = all.iter().map(|(.., failures)| failures).sum();
    println!("{name}: {truths} truths, {failures} failed proposals");

    let mut passed = true;
    for (row, columns) in ROWS.into_iter().zip([0..1, 1..2, 2..2 + CELLS]) {
        let summary = |intervals: Vec<&Intervals>| {
            let chosen = || intervals.iter().flat_map(|of| &of[columns.clone()]);
            let hits = chosen().filter(|(holds, _)| *holds).count() as f64;
            [hits, chosen().map(|(_, width)| width).sum()].map(|sum| sum / chosen().count() as f64)
        };
        let [coverage, width] = summary(all.iter().map(|(ours, ..)| ours).collect());
        let mut line = format!("{row}: {:.1}% covered, mean width {width:.3}", 100.0 * coverage);
        if smoother.is_some() {
            let [coverage, width] = summary(all.iter().flat_map(|(_, theirs, _)| theirs).collect());
            line += &format!("; ES-MDA {:.1}%, {width:.3}", 100.0 * coverage);
        }
        let slack = SLACK * (200.0 / truths as f64).sqrt();
        passed &= verdict((coverage - LEVEL).abs() <= slack + 1e-12, &line);
    }
    Ok(passed)
}

/// Our draws, and the number of failed proposals.
fn sample(truth: &Truth, seed: u64) -> Result<(Ensemble, u64)> {
    let inference = Inference::fixed(SAMPLES).chains(16).warm_up(WARM_UP).prior_samples(16);
    let mut members = Vec::new();
    let keep = |Progress { state, .. }: Progress| {
        members.extend(state.positions().filter(|_| state.draws_per_chain() > 0));
        ControlFlow::Continue(())
    };
    let posterior =
        inference.seed(seed).run_with(&truth.inverse, &mut (), &mut State::default(), keep)?;
    let forecasts = posterior.quantities.iter().map(|of| of.draws.values().into());
    Ok((Ensemble { forecasts: forecasts.collect(), members }, posterior.failures))
}

fn intervals(
    truth: &Truth,
    Ensemble { forecasts, members }: Ensemble,
    cells: &[usize],
) -> Intervals {
    let in_cell =
        |&cell: &usize| (members.iter().map(|z| z[cell]).collect(), truth.parameters[cell]);
    let each =
        forecasts.into_iter().zip(truth.forecasts.iter().copied()).chain(cells.iter().map(in_cell));
    let judge = |(mut draws, truth): (Vec<f64>, f64)| {
        draws.sort_by(f64::total_cmp);
        // Of n independent draws, those of rank r and n + 1 − r leave out 2r/(n + 1) on average.
        let rank = (0.5 * (1.0 - LEVEL) * (draws.len() + 1) as f64).round() as usize;
        let (low, high) = (draws[rank - 1], draws[draws.len() - rank]);
        ((low..=high).contains(&truth), high - low)
    };
    each.map(judge).collect()
}

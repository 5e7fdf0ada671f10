//! Scaling to many ranks, simulated from the measured processor time of real batches.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use cpu_time::ThreadTime;
use permea::fv::Quantity;
use permea::grid::Side;
use permea::mlmc::{
    Batch, Estimator, Load, Outcome, Overheads, Sampler, State, Tolerance, generator,
    simulate_round,
};
use permea::{LevelSampler, Output};

use crate::matern;

/// Assumed: two polls of 0.25 ms for each chunk, and generous times for a message and a merge.
const OVERHEADS: Overheads = Overheads { latency: 5e-4, per_chunk: 1e-5, per_batch: 5e-7 };
const RANKS: [usize; 4] = [2, 10, 100, 1000];

pub fn study(quick: bool) -> Result<bool> {
    let problem = matern::square(8, [1.5, 0.3, 1.0], 0.0)?;
    let (short, long) = if quick { (3e-3, 1e-3) } else { (1e-3, 2e-5) };
    let set_up = |rmse: f64| {
        let tolerance = Tolerance::Absolute(rmse);
        let output = Output::from(Quantity::Outflow(Side::East)).tolerance(tolerance);
        anyhow::Ok((Estimator::adaptive(tolerance), problem.sampler([output])?))
    };

    let (estimator, sampler) = set_up(short)?;
    let mut rounds: Vec<Vec<u64>> = Vec::new();
    estimator.run_with(&sampler, &mut State::default(), |progress| {
        let targets = progress.state.targets();
        rounds.extend((rounds.last() != Some(&targets)).then_some(targets));
        ControlFlow::Continue(())
    })?;
    println!("RMSE {short:e}, the {} rounds of a real run", rounds.len());
    let costs = batch_costs(&sampler, rounds.last().map_or(0, Vec::len))?;
    let speed_ups = simulate(&costs, &rounds);

    let (estimator, sampler) = set_up(long)?;
    let plan = estimator.plan(&sampler)?;
    ensure!(plan.outcome == Outcome::Converged, "{}", plan.outcome);
    let counts: Vec<u64> = plan.levels.iter().map(|level| level.samples).collect();
    println!("RMSE {long:e}, the planned counts {counts:?} in one round");
    let costs = batch_costs(&sampler, counts.len())?;
    simulate(&costs, std::slice::from_ref(&counts));
    let rounds = growing_to(&counts);
    println!("RMSE {long:e}, the same counts in {} growing rounds", rounds.len());
    simulate(&costs, &rounds);
    // The reduced run is too short to share well, and its batches are timed on a busy machine.
    let is_possible =
        speed_ups.iter().zip(RANKS).all(|(&gain, ranks)| gain > 1.0 && gain <= ranks as f64);
    Ok(is_possible && (quick || speed_ups[0] >= 1.7))
}

/// Rounds like those of an adaptive run: each adds a level and grows the others eightfold, and the
/// last makes up a shortfall of 3%.
fn growing_to(counts: &[u64]) -> Vec<Vec<u64>> {
    let nearly: Vec<u64> = counts.iter().map(|count| count - count * 3 / 100).collect();
    let mut rounds = vec![vec![16; counts.len().min(3)]];
    while let Some(last) = rounds.last().filter(|&last| *last != nearly) {
        let grown = last.iter().map(|count| 8 * count).chain([4]);
        rounds.push(grown.zip(&nearly).map(|(count, &most)| count.min(most)).collect());
    }
    rounds.push(counts.to_vec());
    rounds
}

/// Prints and returns the speed-ups on [`RANKS`]. A round lists the samples at its end.
fn simulate(costs: &[(u64, f64)], rounds: &[Vec<u64>]) -> [f64; 4] {
    let mut done = vec![0; costs.len()];
    let loads_of = |round: &Vec<u64>| {
        let load = |(level, samples): (usize, &u64)| {
            let (size, seconds) = costs[level];
            let end = samples.div_ceil(size);
            Load { batches: end - std::mem::replace(&mut done[level], end), seconds }
        };
        round.iter().enumerate().map(load).collect()
    };
    let loads: Vec<Vec<Load>> = rounds.iter().map(loads_of).collect();
    let alone: f64 = loads.iter().flatten().map(|load| load.seconds_on(1)).sum();
    println!("  {:>4} rank:  {alone:9.2} s", 1);
    RANKS.map(|ranks| {
        let time: f64 = loads.iter().map(|round| simulate_round(round, ranks, OVERHEADS)).sum();
        println!("  {ranks:>4} ranks: {time:9.2} s simulated, {:.2} times as fast", alone / time);
        alone / time
    })
}

/// Prints and returns the size and the seconds of a batch on each level.
fn batch_costs(sampler: &LevelSampler, levels: usize) -> Result<Vec<(u64, f64)>> {
    let cost = |level: usize| {
        let (size, seconds) = (sampler.batch_size(level), batch_seconds(sampler, level)?);
        println!("  level {level}: batches of {size:>2} samples take {:7.2} ms", 1e3 * seconds);
        Ok((size as u64, seconds))
    };
    (0..levels).map(cost).collect()
}

/// The mean over the batches that fit in 50 ms, after one to warm up.
fn batch_seconds(sampler: &LevelSampler, level: usize) -> Result<f64> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let mut workspace = sampler.workspace(level, level > 0)?;
        let mut time = |index: u64| {
            let mut generator = generator(0, level, index);
            let mut batch = Batch::for_sampler(sampler, level, level > 0, &mut generator);
            let start = ThreadTime::now();
            match sampler.sample(&mut workspace, &mut generator, &mut batch) {
                Ok(_) => Ok(start.elapsed().as_secs_f64()),
                Err(failure) => Err(anyhow::anyhow!("level {level}: {failure:?}")),
            }
        };
        time(0)?;
        let (mut batches, mut total) = (0, 0.0);
        while total < 0.05 {
            batches += 1;
            total += time(batches)?;
        }
        Ok(total / batches as f64)
    })
}

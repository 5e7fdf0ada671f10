//! Sampling a posterior: against plain pCN, and on large grids.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use cpu_time::ProcessTime;
use permea::Inverse;
use permea::inference::{Agreement, Inference, InferenceError, Model, Progress, State};
use permea::mlmc::generator;
use rand::RngExt;

use super::clock::on_threads;
use super::machine::peak_growth;
use super::page::{Table, figure, verdict};
use crate::measured::Case;

const LEAST_GAIN: f64 = 30.0;
const DRAWS: u64 = 1600;
/// The steps of pCN that tune it, and that count. Every `THINNING`th is kept.
const PCN_STEPS: [usize; 2] = [1000, 40_000];
const THINNING: usize = 20;

/// Effective samples per second of CPU time on one thread, for 25 heads of error 0.01 on 32² cells.
pub fn against_pcn() -> Result<Table> {
    let (inverse, mut state) = (Case::square(32, 5, 0.01)?.truth(0)?.inverse, State::default());
    let mut warmed = None;
    let posterior = on_threads(1, || {
        let watch = |Progress { state, .. }: Progress| {
            warmed = if state.draws_per_chain() == 0 { Some(ProcessTime::now()) } else { warmed };
            ControlFlow::Continue(())
        };
        Ok(Inference::fixed(DRAWS).chains(16).run_with(&inverse, &mut (), &mut state, watch)?)
    })?;
    let ours = posterior.quantities.iter().map(|of| of.agreement.effective_size).collect();
    let seconds = warmed.map_or(f64::NAN, |start| start.elapsed().as_secs_f64());
    let (theirs, their_seconds, their_acceptance) = pcn(&inverse, &state)?;

    let header =
        ["Sampler", "Draws", "Accepted", "Seconds", "Outflow, per second", "Head, per second"];
    let mut table = Table::new("posterior", &header);
    let mut add = |name: &str, draws: usize, acceptance: f64, seconds: f64, sizes: Vec<f64>| {
        let rates = [0, 1].map(|quantity| sizes[quantity] / seconds);
        let row = [
            name.into(),
            draws.to_string(),
            format!("{:.0}%", 100.0 * acceptance),
            figure(seconds),
        ];
        table.push(row.into_iter().chain(rates.map(figure)));
        rates
    };
    let ours = add("Permea", DRAWS as usize, posterior.acceptance, seconds, ours);
    let theirs = add("Plain pCN", 16 * PCN_STEPS[1], their_acceptance, their_seconds, theirs);
    let gains = [0, 1].map(|quantity| ours[quantity] / theirs[quantity]);
    let judged =
        gains.map(|gain| format!("{}× ({})", figure(gain), verdict("30×", gain >= LEAST_GAIN)));
    table.push(["Gain", "", "", ""].map(String::from).into_iter().chain(judged));
    Ok(table)
}

/// Proposals √(1 − β²) z + β ξ, with ξ from the prior and β tuned to accept a quarter. The chains
/// start from our own draws, so they need no burn-in, and they use the same lanes and the rougher
/// solves. Gives the effective size of each forecast, the seconds and the acceptance.
fn pcn(model: &Inverse, start: &State) -> Result<(Vec<f64>, f64, f64)> {
    let (mut workspace, lanes, generator) =
        (model.workspace()?, model.lanes(), &mut generator(1, 0, 0));
    let positions: Vec<Vec<f64>> = start.positions().collect();
    ensure!(positions.len() == lanes, "the chains must fill the lanes");
    let mut z: Vec<f64> =
        (0..model.parameters() * lanes).map(|i| positions[i % lanes][i / lanes]).collect();
    let (mut proposal, mut simulated) = (z.clone(), vec![0.0; model.observations().len() * lanes]);
    let (mut misfits, mut forecasts) = (vec![f64::INFINITY; lanes], vec![0.0; 2 * lanes]);
    let (mut traces, mut beta, mut accepted) = (vec![Vec::new(); 2 * lanes], 0.02_f64, 0);
    let mut clock = ProcessTime::now();
    for step in 0..PCN_STEPS[0] + PCN_STEPS[1] {
        model.draw(&mut workspace, generator, &mut proposal);
        let kept = (1.0 - beta * beta).sqrt();
        proposal.iter_mut().zip(&z).for_each(|(new, old)| *new = kept * old + beta * *new);
        model.sketch(&mut workspace, &proposal, &mut simulated)?;
        let judge = |(lane, misfit): (usize, &mut f64)| {
            let heads = simulated.iter().skip(lane).step_by(lanes).zip(model.observations());
            let new: f64 = heads.map(|(head, of)| 0.5 * ((head - of.value) / of.std).powi(2)).sum();
            let moves = generator.random::<f64>().ln() < *misfit - new;
            *misfit = if moves { new } else { *misfit };
            moves
        };
        let moves: Vec<bool> = misfits.iter_mut().enumerate().map(judge).collect();
        for (old, new) in z.chunks_exact_mut(lanes).zip(proposal.chunks_exact(lanes)) {
            (0..lanes).for_each(|lane| old[lane] = if moves[lane] { new[lane] } else { old[lane] });
        }
        let count = moves.iter().filter(|&&moves| moves).count();
        if step < PCN_STEPS[0] {
            beta = (beta * (0.05 * (count as f64 / lanes as f64 - 0.25)).exp()).min(1.0);
            clock = ProcessTime::now();
            continue;
        }
        accepted += count;
        if step % THINNING == 0 {
            model.sketch(&mut workspace, &z, &mut simulated)?;
            model.measure(&mut workspace, &mut forecasts, &mut [])?;
            traces.iter_mut().zip(&forecasts).for_each(|(trace, &value)| trace.push(value));
        }
    }
    let seconds = clock.elapsed().as_secs_f64();
    let sizes =
        traces.chunks(lanes).map(|chains| Agreement::of(&chains.concat(), lanes).effective_size);
    Ok((sizes.collect(), seconds, accepted as f64 / (lanes * PCN_STEPS[1]) as f64))
}

/// CPU time and memory for 100 heads of error 0.01 on `side`² cells. Only on the smallest grid do
/// the chains run to their end. On the others, they stop after their first proposal.
pub fn on_large_grids(sides: &[usize]) -> Result<Table> {
    let header = [
        "Cells",
        "Peak MB",
        "Mode, seconds",
        "Gradient, ms",
        "Steps in a path",
        "Warm-up, seconds",
        "Seconds per 1,000 effective samples",
    ];
    let mut table = Table::new("posterior-scaling", &header);
    for &side in sides {
        let (case, mut row) = (Case::square(side, 10, 0.01)?, Vec::new());
        let peak = on_threads(1, || {
            peak_growth(|| {
                row = time_stages(&case.truth(0)?.inverse, side <= 100)?;
                Ok(())
            })
        })?;
        let memory = peak.map_or("unknown".into(), |bytes| figure(bytes / 1e6));
        table.push([format!("{side}²"), memory].into_iter().chain(row));
    }
    Ok(table)
}

fn time_stages(inverse: &Inverse, is_whole: bool) -> Result<Vec<String>> {
    let (clock, mut times) = (ProcessTime::now(), Vec::new());
    let watch = |Progress { state, .. }: Progress| {
        times.push((state.draws_per_chain(), clock.elapsed().as_secs_f64()));
        if is_whole { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let inference = Inference::fixed(800).prior_samples(16);
    let posterior = match inference.run_with(inverse, &mut (), &mut State::default(), watch) {
        Err(InferenceError::Stopped) => None,
        result => Some(result?),
    };
    let mut row = vec![figure(times[0].1), figure(1e3 * gradient_seconds(inverse)?)];
    if let Some(posterior) = posterior {
        let warmed = times.iter().rfind(|&&(draws, _)| draws == 0).map_or(0.0, |&(_, time)| time);
        let sizes = posterior.quantities.iter().map(|of| of.agreement.effective_size);
        let rate = sizes.fold(f64::INFINITY, f64::min) / (times[times.len() - 1].1 - warmed);
        row.extend([posterior.steps.to_string(), figure(warmed - times[0].1), figure(1e3 / rate)]);
    }
    Ok(row)
}

/// For a solve, its adjoint and a product with the covariance, at a draw from the prior.
fn gradient_seconds(model: &Inverse) -> Result<f64> {
    let (mut workspace, mut z) =
        (model.workspace()?, vec![0.0; model.parameters() * model.lanes()]);
    let (mut gradient, mut force) = (z.clone(), z.clone());
    let mut heads = vec![0.0; model.observations().len() * model.lanes()];
    model.draw(&mut workspace, &mut generator(2, 0, 0), &mut z);
    let (seconds, ()) = super::clock::best_cpu(|| {
        model.sketch(&mut workspace, &z, &mut heads)?;
        model.pull_back(&mut workspace, &heads, &mut gradient)?;
        model.covary(&mut workspace, &gradient, &mut force);
        Ok(())
    })?;
    Ok(seconds / model.lanes() as f64)
}

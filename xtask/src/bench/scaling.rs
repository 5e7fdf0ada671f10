//! Large solves: time and memory per cell, threads, and the use made of the memory's bandwidth.

use anyhow::{Result, ensure};
use permea::grid::{Field, GridMatrix, Operator};
use permea::multigrid::{Method, Solver, Stopping};

use super::clock::{best_cpu, best_wall, on_threads};
use super::machine::{bandwidth, peak_growth};
use super::page::{Table, figure, verdict};
use super::systems::{Rock, System};

/// For each dimension: cells a side of the smaller and the larger grid, and the bytes per cell
/// that a solve should stay below.
const GRIDS: [(usize, [usize; 2], f64); 2] = [(2, [1024, 4096], 100.0), (3, [96, 256], 130.0)];
const MOST_GROWTH: f64 = 1.5;
const LEAST_GAIN: f64 = 1.4;

pub fn run() -> Result<Vec<Table>> {
    let header =
        ["Grid", "Iterations", "ns per cell", "Growth", "Peak bytes per cell", "Two threads"];
    let mut sizes = Table::new("scaling", &header);
    let mut traffic = Table::new("bandwidth", &["Kernel", "Bytes per cell", "GB/s", "Share"]);
    let triad = bandwidth()?;
    let mut add_traffic = |kernel: String, bytes: usize, seconds_per_cell: f64| {
        let rate = bytes as f64 / seconds_per_cell;
        let share = format!("{:.0}%", 100.0 * rate / triad);
        traffic.push([kernel, bytes.to_string(), figure(rate / 1e9), share]);
    };
    add_traffic("Triad".into(), 24, 24.0 / triad);

    for (dimension, sides, most_bytes) in GRIDS {
        let mut smaller = None;
        for side in sides {
            let rock = Rock::rough(side, dimension)?;
            let (shape, problem) = (rock.grid.shape(), rock.problem());
            let cells = shape.len() as f64;
            let solve = || {
                let solution = problem.solve(&Stopping::default())?;
                ensure!(solution.report().converged(), "{shape}: {}", solution.report().outcome);
                Ok(solution.report().iterations)
            };
            // The permeability is resident already.
            let peak = on_threads(1, || peak_growth(|| solve().map(drop)))?;
            let bytes = peak.map(|peak| peak / cells + size_of::<f64>() as f64);
            let (one, iterations) = on_threads(1, || best_wall(solve))?;
            let gain = one / on_threads(2, || best_wall(solve))?.0;

            let time = 1e9 * one / cells;
            let growth = smaller.replace(time).map(|smaller| time / smaller);
            let judged = |value: f64, unit: &str, goal: f64, is_met: bool| {
                format!("{}{unit} ({})", figure(value), verdict(&goal.to_string(), is_met))
            };
            sizes.push([
                shape.to_string(),
                iterations.to_string(),
                figure(time),
                growth.map_or(String::new(), |x| judged(x, "×", MOST_GROWTH, x <= MOST_GROWTH)),
                bytes.map_or("unknown".into(), |x| judged(x, "", most_bytes, x < most_bytes)),
                judged(gain, "×", LEAST_GAIN, gain >= LEAST_GAIN),
            ]);
            if growth.is_some() {
                let [residual, iteration] = kernel_seconds(&rock.system()?)?.map(|s| s / cells);
                add_traffic(format!("Residual, {shape}"), 8 * (dimension + 3), residual);
                add_traffic(format!("Iteration, {shape}"), iteration_bytes(dimension), iteration);
            }
        }
    }
    Ok(vec![sizes, traffic])
}

/// The seconds for one residual, and for one iteration of the cell-centred method.
fn kernel_seconds(System { a, f }: &System) -> Result<[f64; 2]> {
    let [mut u, mut r] = [(); 2].map(|()| Field::zeros(a.shape()));
    let mut solver = Solver::new(a);
    let (solve, report) = best_cpu(|| {
        u.values_mut().fill(0.0);
        Ok(solver.solve(a, f.values(), u.values_mut(), &Stopping::default()))
    })?;
    let mut methods = report.attempts.iter().map(|attempt| attempt.method);
    ensure!(methods.all(|method| method == Method::CellCentred), "another method took over");
    let (residual, ()) = best_cpu(|| {
        a.residual(f.values(), u.values(), r.values_mut());
        Ok(())
    })?;
    Ok([residual, solve / report.iterations as f64])
}

/// The bytes per cell that one iteration must read and write on the finest grid alone.
fn iteration_bytes(dimension: usize) -> usize {
    let (faces, diagonal) = (4 * dimension, 4);
    let down = faces + diagonal + 8; // Reads r, writes z.
    let up = faces + diagonal + 12; // Reads r, updates z.
    let products = faces + 12; // Reads r, z and p.
    let step = 4 + 8 + 16; // Reads z, updates p and u.
    let residual = 2 * faces + 16 + 4; // Reads f and u, writes r.
    down + up + products + step + residual
}

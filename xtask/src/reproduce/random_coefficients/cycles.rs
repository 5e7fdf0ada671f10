//! The experiments behind Tables 4 and 5 and Figures 11 and 13: W-cycles for the outflow problem.

use anyhow::{Result, ensure};
use permea::grid::{Field, Side};
use permea::lfa::cycles_needed;
use permea::multigrid::Stopping;
use rayon::prelude::*;

use super::experiment::{Scheme, operator};
use super::fields::{CYCLES, ROUGH, Spread};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Plot, Published, Sheet};

const TOLERANCE: f64 = 1e-10;

/// The work of a cycle besides its sweeps, in sweeps: the residual and the transfers.
const OVERHEAD: usize = 2;

/// The seconds of Tables 4 and 5 on 256² cells, for each cycle.
const SECONDS: [[f64; 3]; 2] = [[357.0, 308.0, 338.0], [1400.0, 1230.0, 1400.0]];

/// Mean W(2,2) cycles for Φ4 over 20 samples, from an independent program, by cells a side.
const INDEPENDENT: [(usize, f64); 3] = [(16, 15.0), (64, 10.4), (256, 6.75)];

/// The cycles that take each field's residual from that of `u = 0` to the tolerance.
fn cycles(scheme: Scheme, fields: &[Field]) -> Result<Spread> {
    let counts =
        fields.par_iter().map(|k| {
            let a = operator(k, &[Side::West, Side::East]);
            let f = Field::from_fn(k.shape(), |cell| {
                if cell[0] == 0 { a.face(cell, Side::West) } else { 0.0 }
            });
            let mut u = vec![0.0; k.shape().len()];
            let report =
                scheme.solver(a, 4)?.iterate(f.values(), &mut u, &Stopping::residual(TOLERANCE));
            ensure!(report.converged(), "W{scheme} on {} cells: {}", k.shape(), report.outcome);
            Ok(report.iterations as f64)
        });
    Ok(Spread::of(&counts.collect::<Result<Vec<_>>>()?))
}

pub fn run(sheet: &mut Sheet) -> Result<()> {
    let levels: &[(usize, usize)] = sheet.size(
        &[(8, 100), (16, 40), (64, 20), (256, 6)],
        &[(8, 400), (16, 400), (32, 200), (64, 100), (128, 50), (256, 40), (512, 10)],
    );
    sheet.note(format!("Cells a side and samples: {levels:?}."));
    sheet.note(
        "Under (6.6) each level has as many cells to solve, so its cost is the work per cell:",
    );
    sheet.note(format!(
        "cycles × (sweeps + {OVERHEAD}). Cycles are given as mean (standard deviation)."
    ));
    sheet.note("Φ4 takes the published 7 cycles only on fine grids.");
    sheet.note("Ratios of cost stand against those of the published times, on another machine.");
    let fine = levels.iter().position(|&(m, _)| m == 256).expect("both sizes have this level");
    for ((name, set), seconds) in ROUGH.into_iter().zip(SECONDS) {
        let (mut counts, mut forecasts) = (Vec::new(), Vec::new());
        for &(m, samples) in levels {
            let fields = set.fields(m, samples)?;
            counts.push(
                CYCLES.iter().map(|&cycle| cycles(cycle, &fields)).collect::<Result<Vec<_>>>()?,
            );
            let factor = Spread::predicted(CYCLES[1].analysis(), &fields)?.mean;
            forecasts.push(cycles_needed(factor, TOLERANCE)?.map_or(f64::INFINITY, |n| n as f64));
        }
        let cost =
            |l: usize, c: usize| counts[l][c].mean * (2 * CYCLES[c].sweeps[0] + OVERHEAD) as f64;

        for (l, &(m, _)) in levels.iter().enumerate() {
            let (case, found) = (format!("{name} W(2,2) cycles on {m}²"), counts[l][1]);
            match INDEPENDENT.iter().find(|&&(cells, _)| cells == m && set.variance > 1.0) {
                _ if l == fine => _ = sheet.compare(case, 7.0, found.mean, Absolute(1.0)),
                Some((_, mean)) => {
                    let error = found.standard_error().hypot(found.deviation / 20_f64.sqrt());
                    let independent = Independent(mean, Absolute(3.0 * error));
                    sheet.erratum(case, Published(7.0, Absolute(1.0)), found.mean, independent);
                }
                None => _ = sheet.record(case, None, found.mean),
            }
        }
        let (first, last) = (counts[0][1], counts[fine][1]);
        sheet.claim(
            format!("{name} W(2,2), coarsest to 256²"),
            "scatters less",
            format!("{first} → {last}"),
            last.deviation < first.deviation,
        );
        let found = format!("{} against {:.1}", forecasts[fine], last.mean);
        sheet.claim(
            format!("{name} W(2,2) forecast on 256²"),
            "close: within 2 cycles",
            found,
            (forecasts[fine] - last.mean).abs() <= 2.0,
        );
        for c in [0, 2] {
            let (ratio, published) = (cost(fine, c) / cost(fine, 1), seconds[c] / seconds[1]);
            let case = format!("{name} cost of W{} over W(2,2) on 256²", CYCLES[c]);
            sheet.compare(case, published, ratio, Absolute(0.2));
        }
        let found = format!("{:.0} → {:.0}", cost(0, 1), cost(fine, 1));
        sheet.claim(
            format!("{name} W(2,2) cost, coarsest to 256²"),
            "falls",
            found,
            cost(fine, 1) < cost(0, 1),
        );

        let along = |value: &dyn Fn(usize) -> f64| {
            (0..levels.len()).map(|l| (levels[l].0 as f64, value(l))).collect::<Vec<_>>()
        };
        let [mut counted, mut costs] = ["mean cycles", "work per cell"]
            .map(|y| Plot::new(name, "cells a side", y).logarithmic(true, false));
        for (c, cycle) in CYCLES.iter().enumerate() {
            costs.line(format!("W{cycle}"), along(&|l| cost(l, c)));
            counted.line(format!("W{cycle}"), along(&|l| counts[l][c].mean));
            if c == 1 {
                counted.dashed("W(2,2) forecast", along(&|l| forecasts[l]));
            }
        }
        sheet.plot(name.replace('Φ', "counts-phi"), counted);
        sheet.plot(name.replace('Φ', "cost-phi"), costs);
    }
    Ok(())
}

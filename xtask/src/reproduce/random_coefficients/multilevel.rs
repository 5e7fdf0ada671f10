//! Section 6.1: multilevel Monte Carlo for the outflow under a unit pressure drop.

use std::f64::consts::LN_2;

use anyhow::{Context, Result};
use permea::fv::Quantity;
use permea::grid::Side;
use permea::mlmc::{Estimate, Estimator, LevelStatistics, geometric_allocation};
use permea::sampling::{Coupling, Law};
use permea::{Darcy, LevelSampler};

use super::fields::{Matern, ROUGH, SETS, unit_square};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Plot, Sheet};

/// Cells a side on level 0.
const COARSEST: usize = 8;

/// Levels from `cells` a side upward. The paper's coupling is [`Coupling::Upscaling`].
fn sampler(set: Matern, cells: usize, coupling: Coupling) -> Result<LevelSampler> {
    let field = set.model()?.coupling(coupling);
    let problem = Darcy::new(unit_square(cells)?).random(field, Law::Lognormal { mean: 0.0 });
    Ok(problem.sampler([Quantity::Outflow(Side::East)])?)
}

fn estimate(estimator: Estimator, sampler: &LevelSampler) -> Result<Estimate> {
    Ok(estimator.run(sampler)?.quantities.remove(0))
}

/// The `p` in `y ∝ x⁻ᵖ`, by least squares on the logarithms.
fn order(points: &[(f64, f64)]) -> f64 {
    let centre = points.iter().map(|(x, _)| x.ln()).sum::<f64>() / points.len() as f64;
    let terms = points.iter().map(|(x, y)| (x.ln() - centre, y.ln()));
    -terms.clone().map(|(x, y)| x * y).sum::<f64>() / terms.map(|(x, _)| x * x).sum::<f64>()
}

/// The mean and the variance of a level's correction, each with its standard error.
fn moments(level: &LevelStatistics, samples: u64) -> Result<[(f64, f64); 2]> {
    let (kurtosis, n) = (level.kurtosis.context("the outflow does not vary")?, samples as f64);
    let LevelStatistics { mean, variance, .. } = *level;
    Ok([(mean, (variance / n).sqrt()), (variance, variance * ((kurtosis - 1.0) / n).sqrt())])
}

/// From an independent program with direct solves, each with its standard error: the mean and the
/// variance of `Q₁₆`, then those of `Q₃₂ − Q₁₆`. For Φ2, then Φ4.
const OUTFLOWS: [[[(f64, f64); 2]; 2]; 2] = [
    [[(1.0522, 8e-4), (0.1996, 9e-4)], [(0.0128, 2e-4), (7.22e-4, 1.4e-5)]],
    [[(0.8946, 5e-4), (0.0869, 3e-4)], [(0.0441, 5e-4), (3.05e-3, 5e-5)]],
];

pub fn outflow(sheet: &mut Sheet) -> Result<()> {
    let samples = sheet.size([10_000, 2_000], [100_000, 15_000]);
    sheet.note(format!("{samples:?} samples on 16² and 32² cells. The paper prints no values, so"));
    sheet.note("the criterion is four standard errors of the difference from an independent run.");
    for ((name, set), references) in ROUGH.into_iter().zip(OUTFLOWS) {
        let found = estimate(Estimator::fixed(samples), &sampler(set, 16, Coupling::Upscaling)?)?;
        for (l, term) in ["Q₁₆", "Q₃₂ − Q₁₆"].into_iter().enumerate() {
            let moments =
                ["mean", "variance"].into_iter().zip(moments(&found.levels[l], samples[l])?);
            for ((moment, (value, error)), (reference, other)) in moments.zip(references[l]) {
                let row = sheet.record(format!("{name}, {moment} of {term}"), None, value);
                row.independent(reference, Absolute(4.0 * error.hypot(other)));
            }
        }
    }
    Ok(())
}

pub fn rates(sheet: &mut Sheet) -> Result<()> {
    let for_means: &[u64] =
        sheet.size(&[16, 256, 256, 256, 128, 48], &[16, 4000, 2000, 1000, 500, 250, 100]);
    let for_variances: &[u64] =
        sheet.size(&[16, 256, 256, 256, 256], &[16, 1000, 1000, 1000, 500, 250]);
    sheet.note(format!("Samples from 8² cells up: {for_means:?} for the means, which no"));
    sheet.note("coupling changes, so that the closest one can be used to lessen their noise;");
    sheet.note(format!("{for_variances:?} for the variances, by covariance upscaling."));
    sheet.note(
        "The rates hold only in the limit, which Φ4 nears slowest. Each is that of the two finest",
    );
    sheet.note("levels, and must lie within 0.3 and two standard errors of the published order.");
    let studies = [
        ("α", "mean", for_means, Coupling::Closest),
        ("β", "variance", for_variances, Coupling::Upscaling),
    ];
    for (index, (rate, moment, samples, coupling)) in studies.into_iter().enumerate() {
        let mut plot =
            Plot::new("Corrections to the outflow", "cells a side", moment).logarithmic(true, true);
        for (name, set) in SETS {
            let found = estimate(Estimator::fixed(samples), &sampler(set, COARSEST, coupling)?)?;
            let levels = found.levels.iter().zip(samples).skip(1);
            let values: Vec<_> =
                levels.map(|(level, &n)| Ok(moments(level, n)?[index])).collect::<Result<_>>()?;
            let &[(coarse, a), (fine, b)] = values.last_chunk().context("too few levels")?;
            let error = (a / coarse).hypot(b / fine) / LN_2;
            let published = if index == 0 && set.nu < 1.0 { 1.0 } else { 2.0 };
            sheet.compare(
                format!("{name}, {rate}"),
                published,
                (coarse / fine).log2(),
                Absolute(0.3 + 2.0 * error),
            );
            plot.line(
                name,
                (1..).zip(values).map(|(l, (value, _))| ((COARSEST << l) as f64, value.abs())),
            );
        }
        sheet.plot(moment, plot);
    }
    Ok(())
}

/// The counts (6.6) with `N_L = 64` and `β = 2`, up to `finest` cells a side.
fn allocation(finest: usize) -> Vec<u64> {
    geometric_allocation(1 + (finest / COARSEST).ilog2() as usize, 64, 2.0)
}

pub fn error(sheet: &mut Sheet) -> Result<()> {
    let table_5 = [1_048_576, 262_144, 65_536, 16_384, 4096, 1024, 256, 64];
    for (table, finest, published) in [(4, 512, &table_5[1..]), (5, 1024, &table_5[..])] {
        let counts = allocation(finest);
        let describe = |counts: &[u64]| format!("{} levels from {}", counts.len(), counts[0]);
        sheet.claim(
            format!("samples in Table {table}"),
            describe(published),
            describe(&counts),
            counts == published,
        );
    }
    let (meshes, reference): (&[(usize, u64)], _) = sheet.size(
        (&[(8, 400), (16, 200), (32, 60)], 128),
        (&[(8, 400), (16, 400), (32, 200), (64, 50), (128, 16)], 512),
    );
    sheet.note(format!("Cells a side on the finest level, and runs: {meshes:?}."));
    sheet
        .note(format!("Their root-mean-square error is taken against one run up to {reference}²."));
    sheet.note("Work is counted, where the paper times it.");
    let mut plot =
        Plot::new("The mean outflow", "cells a side on the finest level", "relative error")
            .logarithmic(true, true);
    let mut curves = Vec::new();
    for (name, set) in ROUGH {
        let exact = estimate(
            Estimator::fixed(allocation(reference)),
            &sampler(set, COARSEST, Coupling::Closest)?,
        )?
        .mean;
        sheet.record(format!("{name}, mean on {reference}²"), None, exact);
        let sampler = sampler(set, COARSEST, Coupling::Upscaling)?;
        let (mut errors, mut work) = (Vec::new(), Vec::new());
        for (&(m, runs), first) in meshes.iter().zip((1..).step_by(1000)) {
            let run = |seed| Estimator::fixed(allocation(m)).seed(seed).run(&sampler);
            let reports: Vec<_> = (first..first + runs).map(run).collect::<Result<_, _>>()?;
            let squares =
                reports.iter().map(|report| (report.quantities[0].mean / exact - 1.0).powi(2));
            errors.push((m as f64, (squares.sum::<f64>() / runs as f64).sqrt()));
            // With β = γ every level costs alike, so the total has a factor of their number.
            work.push((m as f64, reports[0].work / reports[0].levels.len() as f64));
        }
        sheet.compare(
            format!("{name}, order of the work per level in h"),
            -2.0,
            order(&work[1..]),
            Absolute(0.4),
        );
        plot.line(name, errors.clone());
        curves.push(errors);
    }
    let (mild, hard) = (&curves[0], &curves[1]);
    sheet.compare("Φ2, order of the error in h", 1.0, order(mild), Absolute(0.4));
    let ratio = hard.iter().zip(mild).map(|(a, b)| a.1 / b.1).fold(f64::INFINITY, f64::min);
    sheet.claim("Φ4 error over Φ2's, least", "larger", format!("{ratio:.2}"), ratio > 1.0);
    let [early, late] = [&hard[..2], &hard[hard.len() - 2..]].map(order);
    sheet.claim(
        "Φ4, order of the error in h",
        "rises towards 1",
        format!("{early:.2} → {late:.2}"),
        early < late && late < 1.4,
    );
    plot.dashed("first order", meshes.iter().map(|&(m, _)| (m as f64, 0.3 / m as f64)));
    sheet.plot("errors", plot);
    Ok(())
}

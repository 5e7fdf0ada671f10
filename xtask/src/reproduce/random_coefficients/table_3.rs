//! Mean factors over 100 random fields on 64² cells: Table 3 and Figure 5.

use anyhow::Result;
use permea::grid::Field;
use permea::sampling::RandomJumps;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::experiment::Scheme;
use super::fields::{CYCLES, SETS, Spread, unit_square};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Plot, Sheet};

/// For each cycle: the published means, the published standard deviations, and the means from an
/// independent program. Then the tolerance between two means of 100 samples.
type Line = ([f64; 3], [f64; 3], [f64; 3], f64);

/// For each parameter set, the predicted line and the measured one.
const TABLE: [[Line; 2]; 4] = [
    [
        ([0.20, 0.04, 0.02], [0.002, 0.001, 0.002], [0.199, 0.041, 0.017], 0.01),
        ([0.20, 0.04, 0.01], [0.004, 0.001, 0.001], [0.198, 0.036, 0.015], 0.01),
    ],
    [
        ([0.20, 0.04, 0.02], [0.005, 0.003, 0.004], [0.202, 0.043, 0.021], 0.01),
        ([0.20, 0.04, 0.02], [0.004, 0.002, 0.002], [0.194, 0.040, 0.024], 0.01),
    ],
    [
        ([0.20, 0.06, 0.03], [0.01, 0.03, 0.02], [0.195, 0.052, 0.032], 0.02),
        ([0.19, 0.07, 0.05], [0.005, 0.03, 0.02], [0.181, 0.066, 0.051], 0.02),
    ],
    [
        ([0.21, 0.08, 0.06], [0.02, 0.03, 0.03], [0.202, 0.083, 0.065], 0.025),
        ([0.23, 0.17, 0.13], [0.04, 0.04, 0.03], [0.238, 0.172, 0.141], 0.03),
    ],
];

/// The independent means for each cycle, and their tolerance.
type Reference = ([f64; 3], f64);

/// The largest jump `m`, with the predicted and the measured reference.
const JUMPS: [(u32, [Reference; 2]); 2] = [
    (2, [([0.207, 0.091, 0.072], 0.04), ([0.192, 0.108, 0.098], 0.015)]),
    (5, [([0.238, 0.142, 0.124], 0.07), ([0.216, 0.186, 0.178], 0.03)]),
];

const KINDS: [&str; 2] = ["predicted", "measured"];

/// The number of samples, and by how much the standard error of a difference from a mean of 100
/// exceeds that between two such means.
fn samples(sheet: &mut Sheet) -> (usize, f64) {
    let samples = sheet.size(10, 100);
    sheet.note(format!("{samples} samples on 64² cells; Gauss–Seidel, constant transfers."));
    (samples, (0.5 + 50.0 / samples as f64).sqrt())
}

/// For each cycle, the factors predicted on `windows` and those measured on `fields`.
fn factors(windows: &[Field], fields: &[Field]) -> Result<Vec<[Spread; 2]>> {
    let both = |&cycle: &Scheme| {
        Ok([Spread::predicted(cycle.analysis(), windows)?, Spread::measured(cycle, fields)?])
    };
    CYCLES.iter().map(both).collect()
}

fn draw(plot: &mut Plot, name: &str, factors: &[[Spread; 2]]) {
    let points =
        |kind: usize| [1.0, 2.0, 3.0].into_iter().zip(factors.iter().map(move |f| f[kind].mean));
    plot.line(format!("{name} measured"), points(1));
    plot.dashed(format!("{name} predicted"), points(0));
}

pub fn lognormal(sheet: &mut Sheet) -> Result<()> {
    let (samples, widening) = samples(sheet);
    sheet.note("The paper does not say which window it analyses; this is the central one.");
    let mut plot = Plot::new("Lognormal fields", "sweeps on each side", "mean factor");
    for ((name, set), lines) in SETS.into_iter().zip(TABLE) {
        let fields = set.fields(64, samples)?;
        let factors = factors(&fields, &fields)?;
        for (kind, (means, deviations, independent, tolerance)) in lines.into_iter().enumerate() {
            let tolerance = Absolute(widening * tolerance);
            for (c, cycle) in CYCLES.iter().enumerate() {
                let (case, spread) = (format!("{name} W{cycle} {}", KINDS[kind]), factors[c][kind]);
                sheet
                    .compare(format!("{case}, mean"), means[c], spread.mean, tolerance)
                    .independent(independent[c], tolerance);
                sheet.record(format!("{case}, deviation"), Some(deviations[c]), spread.deviation);
            }
        }
        draw(&mut plot, name, &factors);
    }
    sheet.plot("factors", plot);
    Ok(())
}

pub fn random_jumps(sheet: &mut Sheet) -> Result<()> {
    let (samples, widening) = samples(sheet);
    sheet.note("ln k is a random integer from −m to m on each of 8×8 blocks; a window has four.");
    let mut plot = Plot::new("Random jumps", "sweeps on each side", "mean factor");
    for (m, references) in JUMPS {
        // Windows are cheap, and their factors scatter widely.
        let factors = factors(&blocks(8, 2, m, 100)?, &blocks(64, 8, m, samples)?)?;
        for (kind, (means, tolerance)) in references.into_iter().enumerate() {
            let tolerance = Absolute([1.0, widening][kind] * tolerance);
            for (c, cycle) in CYCLES.iter().enumerate() {
                let case = format!("m = {m}, W{cycle} {}", KINDS[kind]);
                sheet.record(case, None, factors[c][kind].mean).independent(means[c], tolerance);
            }
        }
        let gap = factors.iter().map(|[a, b]| (a.mean - b.mean).abs()).fold(0.0, f64::max);
        sheet.claim(
            format!("m = {m}, largest gap"),
            "agree to one decimal",
            format!("{gap:.3}"),
            gap < 0.1,
        );
        let gain = factors[1][1].mean - factors[2][1].mean;
        sheet.claim(
            format!("m = {m}, gain past W(2,2)"),
            "none: below 0.02",
            format!("{gain:.3}"),
            gain < 0.02,
        );
        draw(&mut plot, &format!("m = {m}"), &factors);
    }
    sheet.plot("factors", plot);
    Ok(())
}

/// Samples of the coefficient (5.1), with `cells` and `blocks` along each side.
fn blocks(cells: usize, blocks: usize, m: u32, samples: usize) -> Result<Vec<Field>> {
    let grid = unit_square(cells)?;
    let jumps = RandomJumps::new(&grid, &[blocks; 2], m)?;
    let (mut z, mut rng) = (Field::<f64>::zeros(&grid), ChaCha8Rng::seed_from_u64(cells as u64));
    let sample = |_| {
        jumps.sample_into(&mut z, &mut rng);
        z.map(f64::exp)
    };
    Ok((0..samples).map(sample).collect())
}

//! `cargo xtask datasets DIR`: public data sets, read as they are and solved with the defaults.
//!
//! The reference permeabilities come from an independent code with two-point fluxes and harmonic
//! faces, under a unit pressure drop with the other sides closed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use permea::Darcy;
use permea::fv::{Conditions, Permeability, Quantity};
use permea::grid::Axis::{self, X, Y, Z};
use permea::grid::{Field, Grid};
use permea::io::{FieldFile, ReadOptions, WellOptions, read, read_wells};
use permea::multigrid::Stopping;
use permea::study::{Draft, Study};

use crate::modflow::freyberg;
use crate::verdict;

const AGREEMENT: f64 = 1e-6;
const RESIDUAL: f64 = 1e-10;

const DECKS: [(&str, &[(Axis, f64)]); 2] = [
    ("spe10-model1/SPE10_MODEL1.DATA", &[(X, 119.645626), (Z, 2.85000822)]),
    ("spe9/SPE9.DATA", &[(X, 64.2619381), (Y, 19.3759973), (Z, 0.152000053)]),
];

/// SPE10 model 2: cell widths in feet, and references along each axis.
const SPACING: [f64; 3] = [20.0, 10.0, 2.0];
const LAYERS: [(usize, [f64; 2]); 3] = [
    (1, [22.4925692, 1.39005634]),
    (36, [0.440249839, 0.253334456]),
    (85, [79.9991665, 96.8244442]),
];
const WHOLE_MODEL: [f64; 3] = [68.25295, 58.79842, 0.04434413];
const LAYER_ITERATIONS: usize = 25;
const MODEL_ITERATIONS: usize = 50;

/// Files without a reference solution: whether each has a row per x, and its cells.
const FIELDS: [(&str, bool, [usize; 3]); 4] = [
    ("herten/herten_transmissivity.gz", true, [320, 200, 1]),
    ("formats/freyberg-k11.asc", false, [20, 40, 1]),
    ("formats/ti_strebelle.sgems", false, [250, 250, 1]),
    ("formats/Strebelle.gslib", false, [250, 250, 1]),
];

/// Tables of wells, with their dimension and number of measurements.
const WELLS: [(&str, usize, usize); 4] = [
    ("wells/dammam.csv", 2, 211),
    ("wells/borden.csv", 3, 1188),
    ("wells/horkheimer.csv", 2, 14),
    ("wells/ZoneA.dat", 2, 42),
];

/// MODFLOW 6's answers on Freyberg's model, each with a unit in its last digit.
const FREYBERG: [(&str, f64, f64); 2] = [("level", 24.01816, 1e-5), ("baseflow", -0.0432003, 1e-7)];

#[derive(clap::Args)]
pub struct Options {
    /// The folder of data sets, laid out as docs/formats.md says.
    folder: PathBuf,
    /// Leaves out the three solves of all 1,122,000 cells of SPE10, and takes 5,000 samples of
    /// Freyberg's model in place of 100,000.
    #[arg(long)]
    quick: bool,
}

pub fn run(options: &Options) -> Result<bool> {
    let folder = &options.folder;
    let mut passed = readers(folder)? & decks(folder)? & spe10_layers(folder)?;
    passed &= aquifer(&folder.join("freyberg"), if options.quick { 5000 } else { 100_000 })?;
    if !options.quick {
        passed &= spe10_whole(folder)?;
    }
    Ok(verdict(passed, "data sets"))
}

/// A unit pressure drop along one axis.
struct Flow {
    axis: Axis,
    permeability: f64,
    iterations: usize,
    residual: f64,
}

impl Flow {
    /// `k` gives the permeability along each axis.
    fn solve<'a>(grid: &Grid, k: impl Fn(Axis) -> &'a Field, axis: Axis) -> Result<Self> {
        let differing = grid.shape().axes().filter(|&axis| k(axis) != k(X));
        let permeability =
            differing.fold(Permeability::from(k(X).clone()), |all, a| all.along(a, k(a).clone()));
        let solution = Darcy::new(grid.clone())
            .permeability(permeability)
            .conditions(Conditions::unit_drop(axis))
            .solve(&Stopping::residual(RESIDUAL))?;
        let permeability = solution.value(Quantity::EffectivePermeability(axis))?;
        let report = solution.report();
        Ok(Self { axis, permeability, iterations: report.iterations, residual: report.residual })
    }

    fn agrees(&self, name: &str, reference: f64) -> bool {
        let Self { axis, permeability, iterations, residual } = *self;
        let error = (permeability / reference - 1.0).abs();
        let line = format!(
            "{name} along {axis}: {permeability:.9} against {reference}, off by {error:.1e}; \
             residual {residual:.1e} in {iterations} iterations"
        );
        verdict(error <= AGREEMENT && residual <= RESIDUAL, &line)
    }
}

fn open(folder: &Path, name: &str) -> Result<FieldFile> {
    Ok(read(folder.join(name), &ReadOptions::new())?)
}

fn readers(folder: &Path) -> Result<bool> {
    let mut passed = true;
    for (name, transpose, counts) in FIELDS {
        let shape = read(folder.join(name), &ReadOptions::new().transpose(transpose))?.shape();
        passed &= verdict(shape.counts() == counts, &format!("{name}: {shape} cells"));
    }
    for (name, dimension, count) in WELLS {
        let wells = read_wells(folder.join(name), &WellOptions::new())?;
        let found = (wells.dimension(), wells.values().len());
        let line = format!("{name}: {} measurements in {} dimensions", found.1, found.0);
        passed &= verdict(found == (dimension, count), &line);
    }
    Ok(passed)
}

fn decks(folder: &Path) -> Result<bool> {
    let mut passed = true;
    for (name, references) in DECKS {
        let file = open(folder, name)?;
        let grid = file.grid().with_context(|| format!("{name} gives no cell widths"))?;
        for &(axis, reference) in references {
            passed &= Flow::solve(grid, |a| file.permeability(a), axis)?.agrees(name, reference);
        }
    }
    Ok(passed)
}

/// Freyberg's model as it is, then with a random factor. A sample that fails is an error.
fn aquifer(folder: &Path, samples: u32) -> Result<bool> {
    let files = tempfile::tempdir()?;
    let path = freyberg::read(folder)?.write_problem(files.path())?;
    let draft = freyberg::with_quantities(Draft::read(path)?);
    let known = Study::new(&draft.clone().build()?).run(&mut ())?;
    let mut passed = true;
    for (name, reference, tolerance) in FREYBERG {
        let value = known.value(name).with_context(|| format!("{name} is missing"))?;
        let line = format!("Freyberg's {name}: {value:.8} against {reference}");
        passed &= verdict((value - reference).abs() <= tolerance, &line);
    }
    let sampled = Study::new(&freyberg::sampled(draft, samples).build()?).run(&mut ())?;
    let level = sampled.value("level").context("the level is missing")?;
    let line = format!("Freyberg, {samples} samples without a failure: mean level {level:.4}");
    Ok(passed & verdict(sampled.converged() && level.is_finite(), &line))
}

fn spe10_layers(folder: &Path) -> Result<bool> {
    let mut passed = true;
    let mut flows = Vec::new();
    for layer in 1..=85 {
        let file = read(folder.join("spe10-model2/kx.npy"), &ReadOptions::new().layer(layer))?;
        let grid = Grid::with_spacing(file.shape(), &SPACING[..2])?;
        for axis in [X, Y] {
            let flow = Flow::solve(&grid, |a| file.permeability(a), axis)?;
            if let Some((_, references)) = LAYERS.iter().find(|known| known.0 == layer) {
                passed &= flow.agrees(&format!("SPE10 layer {layer}"), references[axis.index()]);
            }
            flows.push((layer, flow));
        }
    }
    for axis in [X, Y] {
        let along = || flows.iter().filter(|(_, flow)| flow.axis == axis);
        let is_within =
            |flow: &Flow| flow.residual <= RESIDUAL && flow.iterations <= LAYER_ITERATIONS;
        let misses: Vec<_> = along().filter(|(_, f)| !is_within(f)).map(|entry| entry.0).collect();
        let most = along().map(|(_, flow)| flow.iterations).max().unwrap_or(0);
        let line = format!(
            "SPE10, each layer along {axis}: at most {most} iterations; layers that miss \
             {RESIDUAL:e} in {LAYER_ITERATIONS}: {misses:?}"
        );
        passed &= verdict(misses.is_empty(), &line);
    }
    Ok(passed)
}

fn spe10_whole(folder: &Path) -> Result<bool> {
    let (kx, kz) = (open(folder, "spe10-model2/kx.npy")?, open(folder, "spe10-model2/kz.npy")?);
    let grid = Grid::with_spacing(kx.shape(), &SPACING)?;
    let mut passed = true;
    for (axis, reference) in Axis::ALL.into_iter().zip(WHOLE_MODEL) {
        let flow = Flow::solve(&grid, |a| if a == Z { &kz } else { &kx }.permeability(a), axis)?;
        let line = format!("SPE10 along {axis}: within {MODEL_ITERATIONS} iterations");
        passed &= flow.agrees("SPE10", reference);
        passed &= verdict(flow.iterations <= MODEL_ITERATIONS, &line);
    }
    Ok(passed)
}

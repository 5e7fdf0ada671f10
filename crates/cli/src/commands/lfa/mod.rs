//! `permea lfa`.

mod picture;
mod results;

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use permea::grid::{Field, Grid};
use permea::io::AtomicFile;
use permea::lfa::{Coarsening, Cycle, LfaError, Method, Smoother, Transfer, Window, limits};
use permea::study::front::{Medium, check_distinct};

use super::{Common, Status, positive};
use crate::console;
use crate::field_file::FieldOptions;
use results::Results;

#[derive(clap::Args)]
pub struct Options {
    /// The coefficients, with an even number of cells along each axis, in any format of `solve`
    window: PathBuf,
    /// The relaxation; gauss-seidel is lexicographic
    #[arg(long, default_value_t, value_parser = named(Smoother::ALL), ignore_case = true)]
    smoother: Smoother,
    /// The damping [default: 0.8 for jacobi, and otherwise 1]
    #[arg(long, value_name = "W", value_parser = positive, allow_hyphen_values = true)]
    omega: Option<f64>,
    /// The sweeps before and after the coarse correction
    #[arg(long, num_args = 2, value_names = ["PRE", "POST"], default_values_t = [1, 1])]
    #[arg(action = clap::ArgAction::Set, allow_negative_numbers = true)]
    sweeps: Vec<usize>,
    /// Sweeps backward after the correction, as a preconditioner does
    #[arg(long)]
    symmetric: bool,
    /// The transfer of corrections to the finer grid
    #[arg(long, default_value_t, value_parser = named(Transfer::ALL), ignore_case = true)]
    prolongation: Transfer,
    /// The transfer of residuals to the coarser grid
    #[arg(long, default_value_t, value_parser = named(Transfer::ALL), ignore_case = true)]
    restriction: Transfer,
    /// The coarse operator: from averaged faces, or R A P
    #[arg(long, default_value_t, value_parser = named(Coarsening::ALL), ignore_case = true)]
    coarsening: Coarsening,
    /// Also analyses a cycle over this many grids, which can reveal trouble that two miss
    #[arg(long, value_name = "N", default_value_t = 2)]
    #[arg(value_parser = clap::value_parser!(u8).range(2..=limits::GRIDS as i64))]
    grids: u8,
    /// The cycle over three or more grids
    #[arg(long, default_value_t, value_parser = named(Cycle::ALL), ignore_case = true)]
    cycle: Cycle,
    /// The midpoints sampled along each axis [default: 16; fewer for large, 3-D or many windows,
    /// and one more under anisotropy]
    #[arg(long, value_name = "N")]
    frequencies: Option<usize>,
    /// The cell widths [default: the file's, or else the cells are square]
    #[arg(long, num_args = 1..=3, value_names = ["DX", "DY", "DZ"], value_parser = positive)]
    #[arg(allow_negative_numbers = true)]
    spacing: Option<Vec<f64>>,
    /// Cuts up to N windows from a field of any size, and gives the statistics of their factors
    #[arg(long, value_name = "N")]
    patches: Option<usize>,
    /// Also finds the damping and the sweeps that reduce the error most for the work
    #[arg(long)]
    tune: bool,
    /// Draws the two-grid factor over the frequencies
    #[arg(long, value_name = "FILE.svg", conflicts_with = "patches")]
    map: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    reading: FieldOptions,
}

/// Parses any of `all` by the name that it displays.
fn named<T: Display + Copy + Send + Sync>(all: &'static [T]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|choice| &*choice.to_string().leak())).map(|name| {
        let is_named = |choice: &&T| choice.to_string().eq_ignore_ascii_case(&name);
        *all.iter().find(is_named).expect("clap admits only these names")
    })
}

pub fn run(options: &Options) -> Result<Status> {
    let mut medium = options.reading.read(&options.window)?;
    if options.spacing.is_none() && !medium.grid.is_even() {
        medium.notes.push("the cells are uneven; the analysis takes their mean widths".into());
    }
    medium.notes.iter().for_each(|note| console::tell("note", note));
    let in_file = || options.window.display().to_string();
    let coefficients = options.coefficients(&medium).with_context(in_file)?;
    let windows = options.windows(&coefficients).with_context(in_file)?;
    let tilings = options.tilings(&windows)?;
    let picture = options.picture()?;
    let [frequencies, tiled_frequencies] = [&windows[0], &tilings[0]]
        .map(|window| options.frequencies(window, is_anisotropic(&coefficients)));

    let method = options.method();
    let (mut results, factor) = match options.patches {
        Some(_) => (Results::of_patches(method, &windows, frequencies)?, None),
        None => {
            let factor = method.factor(&windows[0], frequencies)?;
            (Results::of_window(method, &windows[0], &factor)?, Some(factor))
        }
    };
    let (grids, method) = (options.grids.into(), method.grids(options.grids.into()));
    if grids > 2 {
        let factor = method.distribution(&tilings, tiled_frequencies)?.mean();
        results.add_cycle(options.cycle, grids, tiled_frequencies, factor);
    }
    if options.tune {
        results.add_tuning(method, &tilings, tiled_frequencies)?;
    }
    if let Some((mut file, factor)) = picture.zip(factor) {
        let written = file.write_all(picture::map(&factor).as_bytes());
        written.with_context(|| format!("cannot write {}", file.path().display()))?;
        file.commit()?;
    }
    results.warnings = medium.notes;
    options.common.print(&results)?;
    Ok(Status::Done)
}

/// Whether some cell conducts over twice as well along one axis as along another.
fn is_anisotropic(coefficients: &[Field]) -> bool {
    let exceeds =
        |a: &Field, b: &Field| a.values().iter().zip(b.values()).any(|(a, b)| *a > 2.0 * b);
    coefficients.iter().any(|a| coefficients.iter().any(|b| exceeds(a, b)))
}

impl Options {
    fn method(&self) -> Method {
        Method::default()
            .smoother(self.smoother)
            .damping(self.omega.unwrap_or(self.smoother.default_damping()))
            .sweeps(self.sweeps[0], self.sweeps[1])
            .symmetric(self.symmetric)
            .prolongation(self.prolongation)
            .restriction(self.restriction)
            .coarsening(self.coarsening)
            .cycle(self.cycle)
    }

    /// The default is odd under anisotropy, where the worst phase is often 0 along an axis.
    fn frequencies(&self, window: &Window, is_anisotropic: bool) -> usize {
        let most = if self.patches.is_some() { 4 } else { usize::MAX };
        let even = window.suggested_frequencies().min(most);
        self.frequencies.unwrap_or(even + usize::from(is_anisotropic))
    }

    /// For each axis, the permeability as it would be on square cells.
    fn coefficients(&self, medium: &Medium) -> Result<Vec<Field>> {
        let widths = self.widths(medium)?;
        let least = widths.iter().copied().fold(f64::INFINITY, f64::min);
        let along = medium.grid.shape().axes().zip(widths).map(|(axis, width)| {
            let k = medium.permeability.field(&medium.grid, axis)?;
            Ok(k.map(|k| k * (least / width).powi(2)))
        });
        along.collect()
    }

    fn windows(&self, coefficients: &[Field]) -> Result<Vec<Window>> {
        let fields: Vec<&Field> = coefficients.iter().collect();
        match self.patches {
            Some(count) => Ok(Window::patches_per_axis(&fields, count)?),
            None => match Window::per_axis(&fields) {
                Err(error @ LfaError::TooLarge(_)) => {
                    anyhow::bail!("{error}, as with --patches 100")
                }
                window => Ok(vec![window?]),
            },
        }
    }

    /// The windows, repeated until they can be coarsened for `--grids`.
    fn tilings(&self, windows: &[Window]) -> Result<Vec<Window>> {
        let tile = |window: &Window| {
            window.for_grids(self.grids.into()).context("--grids is too large for this window")
        };
        let most = limits::MODES / tile(&windows[0])?.shape().len();
        ensure!(windows.len() <= most, "--grids {} allows up to {most} --patches", self.grids);
        windows.iter().map(tile).collect()
    }

    fn widths(&self, medium: &Medium) -> Result<Vec<f64>> {
        let (grid, shape) = (&medium.grid, medium.grid.shape());
        if let Some(spacing) = &self.spacing {
            Grid::with_spacing(shape, spacing)
                .with_context(|| format!("--spacing for {shape} cells"))?;
            return Ok(spacing.clone());
        }
        let mean = |axis| grid.size(axis) / shape.count(axis) as f64;
        Ok(shape.axes().map(|axis| if medium.has_own_grid { mean(axis) } else { 1.0 }).collect())
    }

    /// The file for `--map`, opened before the analysis.
    fn picture(&self) -> Result<Option<AtomicFile>> {
        let Some(path) = &self.map else { return Ok(None) };
        let is_svg =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        ensure!(is_svg, "--map draws SVG, so {} should end in .svg", path.display());
        check_distinct(
            path,
            [&self.window].into_iter().chain(&self.reading.ky).chain(&self.reading.kz),
        )?;
        Ok(Some(AtomicFile::create(path)?))
    }
}

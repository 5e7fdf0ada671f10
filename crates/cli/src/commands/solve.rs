//! `permea solve`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use permea::grid::{Axis, Field, Grid};
use permea::io::{self, OutputFormat, Variable};
use permea::study::front::{Medium, Upscaling, check_distinct, check_fits};
use permea::{Darcy, Solution};

use super::{Common, Status, positive};
use crate::console;
use crate::field_file::FieldOptions;
use crate::terminal::Terminal;

#[derive(clap::Args)]
pub struct Options {
    /// The permeability: NumPy, text, .xlsx, GSLIB, a raster such as GeoTIFF, or an Eclipse deck
    field: PathBuf,
    /// The cell widths [default: the file's, or else the domain is the unit square or cube]
    #[arg(long, num_args = 1..=3, value_names = ["DX", "DY", "DZ"], value_parser = positive)]
    #[arg(allow_negative_numbers = true)]
    spacing: Option<Vec<f64>>,
    /// The axis of the unit pressure drop; the other sides are closed
    #[arg(long, value_name = "AXIS", default_value = "x", ignore_case = true)]
    along: Along,
    /// The relative residual [default: 1e-10, or the rounding floor where that is higher]
    #[arg(long, value_name = "T", value_parser = positive, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Estimates the error of the grid in the effective permeability, from solves on two finer ones
    #[arg(long)]
    grid_error: bool,
    /// Writes fields to a .npy, .csv, .asc, .tif, .vtk, .vtr or .vti file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The fields to write [default: all three to VTK, and otherwise the pressure]
    #[arg(
        long,
        requires = "out",
        value_name = "FIELDS",
        value_delimiter = ',',
        ignore_case = true
    )]
    write: Vec<Written>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    reading: FieldOptions,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Along {
    X,
    Y,
    Z,
    All,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Written {
    Pressure,
    Permeability,
    Velocity,
}

pub fn run(options: &Options) -> Result<Status> {
    let mut medium = options.reading.read(&options.field)?;
    medium.notes.iter().for_each(|note| console::tell("note", note));
    let shape = medium.grid.shape();
    check_fits(shape)?;
    if let Some(spacing) = &options.spacing {
        let origin = &medium.grid.origin()[..shape.dimension()];
        let grid = Grid::with_spacing(shape, spacing).and_then(|grid| grid.with_origin(origin));
        medium.grid = grid.with_context(|| format!("--spacing for {shape} cells"))?;
    }
    let out = options.out.as_deref().map(|path| options.output(path, &medium.grid)).transpose()?;
    let upscaling = Upscaling {
        along: Axis::ALL.get(options.along as usize).copied(),
        tolerance: options.tol,
        has_grid_errors: options.grid_error,
    };
    let rock = Darcy::new(medium.grid.clone()).permeability(medium.permeability.clone());
    let mut terminal = Terminal::new(options.common.format());
    let keep = |_, solution: &Solution| {
        out.iter().try_for_each(|(path, fields)| write(path, fields, &medium, solution))
    };
    let results = upscaling.run((rock, &medium.notes), &mut terminal, keep).map_err(|error| {
        match error.is::<permea::Error>() {
            true => error.context(options.field.display().to_string()),
            false => error,
        }
    })?;
    options.common.print(&results)?;
    Ok(Status::of(results.converged()))
}

impl Options {
    /// The fields for `--out`, checked before the solve.
    fn output<'a>(&self, path: &'a Path, grid: &Grid) -> Result<(&'a Path, Vec<Written>)> {
        ensure!(self.along != Along::All, "--out holds one solution; choose one axis with --along");
        check_distinct(path, [&self.field].into_iter().chain(self.reading.files()))?;
        let format = OutputFormat::for_grid(path, grid)?;
        drop(io::AtomicFile::create(path)?);
        let all = [Written::Pressure, Written::Permeability, Written::Velocity];
        let fields: Vec<_> = match &self.write[..] {
            [] if format.holds_many()
                && !matches!(format, OutputFormat::Csv | OutputFormat::GeoTiff) =>
            {
                all.into()
            }
            [] => vec![Written::Pressure],
            chosen => all.into_iter().filter(|field| chosen.contains(field)).collect(),
        };
        ensure!(
            fields.len() == 1 || format.holds_many(),
            "{} holds one field; give --write one, or use .vtk or .csv",
            path.display()
        );
        Ok((path, fields))
    }
}

fn write(path: &Path, fields: &[Written], medium: &Medium, solution: &Solution) -> Result<()> {
    let (grid, axes) = (&medium.grid, medium.grid.shape().axes());
    let has_nodata =
        matches!(OutputFormat::for_grid(path, grid)?, OutputFormat::Esri | OutputFormat::GeoTiff);
    let mut variables: Vec<(&str, Vec<Field>)> = Vec::new();
    for field in fields {
        variables.push(match field {
            Written::Pressure => {
                let mut pressure = solution.pressure();
                let cells = grid
                    .shape()
                    .cells()
                    .filter(|&c| has_nodata && !solution.scheme().has_pressure(c));
                cells.for_each(|cell| pressure[cell] = f64::NAN);
                ("pressure", vec![pressure])
            }
            Written::Permeability => {
                let axes = axes.clone().take(if medium.is_isotropic { 1 } else { 3 });
                let fields =
                    axes.map(|axis| Ok(Field::clone(&*medium.permeability.field(grid, axis)?)));
                ("permeability", fields.collect::<Result<_>>()?)
            }
            Written::Velocity => {
                ("velocity", axes.clone().map(|axis| solution.velocity(axis)).collect())
            }
        });
    }
    let variables = variables.iter().map(|(name, fields)| match &fields[..] {
        [field] => Variable::scalar(name, field),
        components => Variable::vector(name, components),
    });
    let system = medium.coordinate_system.as_ref();
    Ok(io::write_on_map(path, grid, system, &variables.collect::<Vec<_>>())?)
}

//! `permea solve`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use permea::fv::{Conditions, Quantity};
use permea::grid::{Axis, Field, Grid};
use permea::io::{self, OutputFormat, Variable};
use permea::multigrid::Stopping;
use permea::study::front::{
    Medium, SolverResults, Table, cells, check_distinct, check_fits, counts, memory,
    of_connectivity, of_solve, significant,
};
use permea::{Darcy, Solution};
use serde::Serialize;

use super::{Common, Status, positive};
use crate::console;
use crate::field_file::FieldOptions;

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

#[derive(Serialize)]
struct Results {
    cells: Vec<usize>,
    inactive_cells: usize,
    islands: usize,
    #[serde(flatten)]
    flows: Flows,
    warnings: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Flows {
    One(Flow),
    All { converged: bool, seconds: f64, axes: Vec<Flow> },
}

#[derive(Serialize)]
struct Flow {
    along: String,
    converged: bool,
    outflow: f64,
    effective_permeability: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    grid_error: Option<f64>,
    seconds: f64,
    #[serde(flatten)]
    solver: SolverResults,
}

pub fn run(options: &Options) -> Result<Status> {
    let mut medium = options.reading.read(&options.field)?;
    medium.notes.iter().for_each(|note| console::tell("note", note));
    let (shape, mut warnings) = (medium.grid.shape(), medium.notes.clone());
    check_fits(shape)?;
    if let Some(spacing) = &options.spacing {
        let origin = &medium.grid.origin()[..shape.dimension()];
        let grid = Grid::with_spacing(shape, spacing).and_then(|grid| grid.with_origin(origin));
        medium.grid = grid.with_context(|| format!("--spacing for {shape} cells"))?;
    }
    let axes = match Axis::ALL.get(options.along as usize) {
        Some(&axis) => vec![axis],
        None => shape.axes().collect(),
    };
    let out = options.out.as_deref().map(|path| options.output(path, &medium.grid)).transpose()?;
    let stopping = options.tol.map_or_else(Stopping::default, Stopping::residual);
    let problem = Darcy::new(medium.grid.clone()).permeability(medium.permeability.clone());
    let problem = problem.memory_limit(memory());

    let (mut flows, mut connectivity) = (Vec::new(), Default::default());
    for axis in axes {
        let start = Instant::now();
        let problem = problem.clone().conditions(Conditions::unit_drop(axis));
        let solution =
            problem.solve(&stopping).with_context(|| options.field.display().to_string())?;
        let outflow = solution.value(Quantity::Outflow(axis.sides()[1]))?;
        let seconds = start.elapsed().as_secs_f64();
        let effective = Quantity::EffectivePermeability(axis);
        let errors = options.grid_error.then(|| problem.grid_errors([effective], None)).transpose();
        let failure = errors.as_ref().err().map(|cause| format!("no error of the grid: {cause}"));
        flows.push(Flow {
            along: axis.to_string(),
            converged: solution.report().converged(),
            effective_permeability: solution.value(effective)?,
            grid_error: errors.ok().flatten().map(|errors| errors[0]),
            solver: SolverResults::new(solution.report()),
            outflow,
            seconds,
        });
        connectivity = solution.scheme().connectivity();
        let blocked =
            (outflow == 0.0).then(|| "no path of active cells joins the two sides".into());
        let doubts = of_connectivity(connectivity, shape).into_iter().chain(blocked).chain(failure);
        for doubt in doubts.chain(of_solve(solution.report())) {
            let warning = format!("along {axis}: {doubt}");
            console::tell("warning", &warning);
            warnings.push(warning);
        }
        if let Some((path, fields)) = &out {
            write(path, fields, &medium, &solution)?;
        }
    }

    let converged = flows.iter().all(|flow| flow.converged);
    let flows = match options.along {
        Along::All => {
            Flows::All { converged, seconds: flows.iter().map(|f| f.seconds).sum(), axes: flows }
        }
        _ => Flows::One(flows.remove(0)),
    };
    let cells = cells(shape);
    let (inactive_cells, islands) = (connectivity.inactive_cells, connectivity.islands);
    options.common.print(&Results { cells, inactive_cells, islands, flows, warnings })?;
    Ok(Status::of(converged))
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

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flows = match &self.flows {
            Flows::One(flow) => std::slice::from_ref(flow),
            Flows::All { axes, .. } => axes,
        };
        let mut table = Table::new([
            "along",
            "effective permeability",
            "outflow",
            "iterations",
            "residual",
            "seconds",
        ]);
        for flow in flows {
            table.row([
                flow.along.clone(),
                significant(flow.effective_permeability, 9),
                significant(flow.outflow, 9),
                flow.solver.iterations.to_string(),
                format!("{:.1e}", flow.solver.residual),
                significant(flow.seconds, 2),
            ]);
        }
        write!(f, "{table}\n{} cells", counts(&self.cells))?;
        if self.inactive_cells > 0 {
            write!(f, ", of which {} are inactive", self.inactive_cells)?;
        }
        writeln!(f, ".")?;
        flows.iter().try_for_each(|flow| {
            let error = flow.grid_error.map(|error| significant(error, 2));
            let error = error.map(|error| format!("; the grid leaves an error of about {error}"));
            writeln!(f, "Along {}: {}{}.", flow.along, flow.solver, error.unwrap_or_default())
        })
    }
}

//! The effective permeability of a rock, from a unit drop of pressure along an axis.

use std::fmt;
use std::time::Instant;

use permea_darcy::fv::{Conditions, Quantity};
use permea_darcy::grid::Axis;
use permea_darcy::multigrid::Stopping;
use permea_darcy::{Darcy, Solution};
use serde::Serialize;

use crate::results::SolverResults;
use crate::run::Observer;
use crate::text::{Table, cells, counts, significant};
use crate::{machine, notes};

/// The options of `permea solve`.
#[derive(Debug, Clone, Copy)]
pub struct Upscaling {
    /// Without one, each axis has its turn.
    pub along: Option<Axis>,
    /// The relative residual.
    pub tolerance: Option<f64>,
    pub has_grid_errors: bool,
}

/// It serialises to the JSON of `permea solve`, and displays as its table.
#[derive(Serialize)]
pub struct Upscaled {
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

impl Upscaling {
    /// Solves on a rock, about whose reading `notes` have been told already. Each solution goes to
    /// `keep` before the next begins.
    pub fn run<E: From<permea_darcy::Error>>(
        self,
        (rock, notes): (Darcy, &[String]),
        observer: &mut dyn Observer,
        mut keep: impl FnMut(Axis, &Solution) -> Result<(), E>,
    ) -> Result<Upscaled, E> {
        let (shape, mut warnings) = (rock.grid().shape(), notes.to_vec());
        let axes = self.along.map_or_else(|| shape.axes().collect(), |axis| vec![axis]);
        let stopping = self.tolerance.map_or_else(Stopping::default, Stopping::residual);
        let rock = rock.memory_limit(machine::memory());

        let (mut flows, mut connectivity) = (Vec::new(), Default::default());
        for axis in axes {
            let start = Instant::now();
            let problem = rock.clone().conditions(Conditions::unit_drop(axis));
            let solution = problem.solve(&stopping)?;
            let outflow = solution.value(Quantity::Outflow(axis.sides()[1]))?;
            let seconds = start.elapsed().as_secs_f64();
            let effective = Quantity::EffectivePermeability(axis);
            let errors =
                self.has_grid_errors.then(|| problem.grid_errors([effective], None)).transpose();
            let failure =
                errors.as_ref().err().map(|cause| format!("no error of the grid: {cause}"));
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
            let doubts = notes::of_connectivity(connectivity, shape)
                .into_iter()
                .chain(blocked)
                .chain(failure);
            for doubt in doubts.chain(notes::of_solve(solution.report())) {
                let warning = format!("along {axis}: {doubt}");
                observer.warn(&warning);
                warnings.push(warning);
            }
            keep(axis, &solution)?;
        }

        let (converged, seconds) =
            (flows.iter().all(|flow| flow.converged), flows.iter().map(|flow| flow.seconds).sum());
        let flows = match self.along {
            Some(_) => Flows::One(flows.remove(0)),
            None => Flows::All { converged, seconds, axes: flows },
        };
        let (inactive_cells, islands) = (connectivity.inactive_cells, connectivity.islands);
        Ok(Upscaled { cells: cells(shape), inactive_cells, islands, flows, warnings })
    }
}

impl Upscaled {
    pub fn converged(&self) -> bool {
        self.flows().iter().all(|flow| flow.converged)
    }

    fn flows(&self) -> &[Flow] {
        match &self.flows {
            Flows::One(flow) => std::slice::from_ref(flow),
            Flows::All { axes, .. } => axes,
        }
    }
}

impl fmt::Display for Upscaled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flows = self.flows();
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

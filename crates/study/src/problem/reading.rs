//! What the tables share while they are read.

use std::path::PathBuf;
use std::sync::Arc;

use permea_darcy::fv::Aquifer;
use permea_darcy::grid::{Axis, Grid, Point};
use permea_field_io::{CoordinateSystem, FieldFile};

use super::columns::{TABLE_IN_MEMORY, as_text};
use super::entry::{Entry, Value};
use crate::error::Result;
use crate::files::{Digest, Input};
use crate::formula::{Formula, TIME, VARIABLES};

/// What reading the tables needs, and what it gathers on the way.
#[derive(Default)]
pub struct Reading {
    /// Paths are relative to this.
    pub folder: PathBuf,
    pub files: Vec<PathBuf>,
    pub notes: Vec<String>,
    pub measured: Vec<Point>,
    pub digest: Digest,
    pub is_unsteady: bool,
    /// Whether any formula varies in space.
    pub has_formulas: bool,
    /// The grid and the map projection of the first file that has them.
    pub raster: Option<Grid>,
    pub coordinate_system: Option<CoordinateSystem>,
    pub layers: Option<Arc<(Aquifer, Grid)>>,
    /// The axes of the grid, once it is known.
    pub axes: Option<usize>,
}

impl Reading {
    /// The file that an entry names, or the array or columns that stand for one.
    pub fn input(&mut self, entry: &Entry) -> Result<Input> {
        if let Some(text) = as_text(entry)? {
            return Ok(Input::Text(TABLE_IN_MEMORY.into(), text));
        }
        match &entry.value {
            Value::Array(values) => Ok(Input::Array("the array".into(), values.clone())),
            _ => self.path(entry).map(Input::File),
        }
    }

    pub fn path(&mut self, entry: &Entry) -> Result<PathBuf> {
        let path = self.folder.join(entry.text()?);
        self.files.push(path.clone());
        Ok(path)
    }

    /// Refuses a file that lies elsewhere on the map than the earlier ones.
    pub fn place_raster(&mut self, file: &FieldFile) -> Result<(), String> {
        self.coordinate_system =
            self.coordinate_system.take().or(file.coordinate_system().cloned());
        let Some(own) = file.grid() else { return Ok(()) };
        let first = self.raster.get_or_insert_with(|| own.clone());
        let ends = |grid: &Grid, axis| [grid.edge(axis, 0), grid.edge(axis, 0) + grid.size(axis)];
        let differs = |&axis: &Axis| {
            let gaps = [0, 1].map(|end| (ends(own, axis)[end] - ends(first, axis)[end]).abs());
            gaps[0].max(gaps[1]) > first.widths(axis)[0] / 100.0
        };
        [Axis::X, Axis::Y].into_iter().find(differs).map_or(Ok(()), |axis| {
            let ([from, to], [first_from, first_to]) = (ends(own, axis), ends(first, axis));
            Err(format!("it spans {axis} from {from} to {to}, but an earlier file from {first_from} to {first_to}"))
        })
    }

    /// From now on, z in a formula is the elevation in this aquifer.
    pub fn place_layers(&mut self, aquifer: &Aquifer, grid: &Grid) {
        self.layers = Some(Arc::new((aquifer.clone(), grid.clone())));
    }

    /// A formula for the cells of the problem's grid, or for its map while the layers are unknown.
    pub fn formula_of_cells(&mut self, entry: &Entry) -> Result<Formula> {
        self.formula_in_time(entry, self.axes.unwrap_or(2))
    }

    /// A formula on a grid with this many axes.
    pub fn formula(&mut self, entry: &Entry, axes: usize) -> Result<Formula> {
        let formula = self.formula_in_time(entry, axes)?;
        if self.is_unsteady && formula.uses(TIME) {
            return Err(entry.error("only the sides, the source and the wells may depend on t"));
        }
        Ok(formula)
    }

    /// [`Reading::formula`], for a value that may change in time.
    pub fn formula_in_time(&mut self, entry: &Entry, axes: usize) -> Result<Formula> {
        let formula = entry.formula()?.in_layers(self.layers.as_ref());
        let axes = if self.layers.is_some() { 3 } else { axes };
        self.has_formulas |= formula.varies_in_space();
        let lacking = axes..if self.is_unsteady { TIME } else { VARIABLES.len() };
        for name in lacking.filter(|&v| formula.uses(v)).map(|v| VARIABLES[v]) {
            self.notes
                .push(format!("{}: this problem has no {name}, so it counts as 0", entry.place));
        }
        Ok(formula)
    }
}

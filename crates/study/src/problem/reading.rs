//! What the tables share while they are read.

use std::path::PathBuf;

use permea_darcy::grid::Point;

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
}

impl Reading {
    /// The file that an entry names, or the array that stands for one.
    pub fn input(&mut self, entry: &Entry) -> Result<Input> {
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
        let formula = entry.formula()?;
        self.has_formulas |= formula.varies_in_space();
        let lacking = axes..if self.is_unsteady { TIME } else { VARIABLES.len() };
        for name in lacking.filter(|&v| formula.uses(v)).map(|v| VARIABLES[v]) {
            self.notes
                .push(format!("{}: this problem has no {name}, so it counts as 0", entry.place));
        }
        Ok(formula)
    }
}

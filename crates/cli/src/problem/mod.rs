//! The problem file: one module for each of its tables.

mod conditions;
mod domain;
mod entry;
mod method;
mod permeability;
mod quantities;
mod random;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use permea::Darcy;
use permea::fv::{DiscretizationError, Faces};
use permea::mlmc::EstimateError;

use crate::examples::Example;
use crate::formula::{Formula, VARIABLES};
use entry::Entry;
pub use method::{Method, Sampling};
pub use quantities::Wanted;

/// The newest version of the format. A file without `version` has version 1.
const VERSION: u64 = 1;

const TABLES: [&str; 9] = [
    "version",
    "domain",
    "permeability",
    "boundary",
    "source",
    "wells",
    "scheme",
    "quantities",
    "method",
];

pub struct Problem {
    pub darcy: Darcy,
    pub is_isotropic: bool,
    pub quantities: Vec<Wanted>,
    pub seed: u64,
    /// Every file that it was read from.
    pub files: Vec<PathBuf>,
    /// What the user should know of how it was read.
    pub notes: Vec<String>,
    root: Entry,
}

/// What reading the tables needs, and what it gathers on the way.
struct Reading<'a> {
    /// Paths are relative to this.
    folder: &'a Path,
    files: Vec<PathBuf>,
    notes: Vec<String>,
}

impl Reading<'_> {
    fn path(&mut self, entry: &Entry) -> Result<PathBuf> {
        let path = self.folder.join(entry.text()?);
        self.files.push(path.clone());
        Ok(path)
    }

    /// A formula on a grid with this many axes.
    fn formula(&mut self, entry: &Entry, axes: usize) -> Result<Formula> {
        let formula = entry.formula()?;
        for name in (axes..VARIABLES.len()).filter(|&v| formula.uses(v)).map(|v| VARIABLES[v]) {
            self.notes
                .push(format!("{}: this problem has no {name}, so it counts as 0", entry.place));
        }
        Ok(formula)
    }
}

impl Problem {
    pub fn read(path: &Path) -> Result<Self> {
        let (text, folder) = (permea::io::read_text(path)?, path.parent().unwrap_or(Path::new("")));
        let mut problem = Self::parse(&path.display().to_string(), &text, folder)?;
        problem.files.push(path.into());
        Ok(problem)
    }

    pub fn of_example(example: &Example) -> Result<Self> {
        Self::parse(&format!("example {}", example.name), example.text, Path::new(""))
    }

    fn parse(name: &str, text: &str, folder: &Path) -> Result<Self> {
        let root = syntax::parse(name, text)?;
        if let Some(entry) = root.get("version")
            && entry.count()? as u64 > VERSION
        {
            return Err(
                entry.error(format_args!("this permea reads up to version {VERSION}; update it"))
            );
        }
        root.with_keys(&TABLES)?;

        let mut reading = Reading { folder, files: Vec::new(), notes: Vec::new() };
        let file = permeability::file(&root, &mut reading)?;
        let grid = domain::grid(&root, file.as_ref().map(|medium| &medium.grid))?;
        let (permeability, is_isotropic) = match file {
            Some(medium) => (medium.permeability, medium.is_isotropic),
            None => permeability::given(&root, grid.shape(), &mut reading)?,
        };
        let conditions = conditions::read(&root, grid.shape(), &mut reading)?;
        let quantities = quantities::read(&root, grid.shape(), &conditions)?;
        let random = random::table(&root).map(|table| random::read(table, &grid)).transpose()?;

        let mut darcy = Darcy::new(grid).permeability(permeability).conditions(conditions);
        darcy = darcy.faces(root.optional("scheme", faces)?.unwrap_or_default());
        if let Some((field, law)) = random {
            darcy = darcy.random(field, law);
        }
        let (seed, Reading { files, notes, .. }) = (method::seed(&root)?, reading);
        Ok(Self { darcy, is_isotropic, quantities, seed, files, notes, root })
    }

    /// The `[method]` table, which only a run needs.
    pub fn method(&self) -> Result<Method> {
        method::read(&self.root, &self.quantities)
    }

    /// An error of the computation, at the place in the file that caused it.
    pub fn explain(&self, error: permea::Error) -> Error {
        self.blame(&error).error(error)
    }

    pub fn explain_estimate(&self, error: EstimateError<permea::Error>) -> Error {
        let entry = match &error {
            EstimateError::Setup { cause, .. } | EstimateError::Sample { cause, .. } => {
                self.blame(cause)
            }
            EstimateError::Value { quantity, .. } => self.nth("quantities", *quantity),
            _ => self.table("method"),
        };
        entry.error(error)
    }

    fn blame(&self, error: &permea::Error) -> &Entry {
        use DiscretizationError as Scheme;
        use permea::Error as Any;
        match error {
            Any::Output { output, .. } | Any::Logarithm { output, .. } => {
                self.nth("quantities", *output)
            }
            Any::Sampling(_) | Any::NotPositive(_) => {
                random::table(&self.root).unwrap_or(&self.root)
            }
            Any::Grid(_) | Any::Memory { .. } => self.table("domain"),
            Any::Discretization(Scheme::Well { well, .. } | Scheme::WideWell { well, .. }) => {
                self.nth("wells", *well)
            }
            Any::Discretization(Scheme::Permeability { .. } | Scheme::NoActiveCell) => {
                self.table("permeability")
            }
            _ => &self.root,
        }
    }

    fn table(&self, key: &str) -> &Entry {
        self.root.get(key).unwrap_or(&self.root)
    }

    fn nth(&self, key: &str, number: usize) -> &Entry {
        let entry = self.root.get(key).and_then(|table| table.named().ok()?.get(number));
        entry.map_or(&self.root, |(_, entry)| entry)
    }
}

fn faces(scheme: &Entry) -> Result<Faces> {
    scheme.with_keys(&["order", "faces"])?;
    if let Some(order) = scheme.get("order")
        && order.count()? != 2
    {
        return Err(order.error("the order must be 2"));
    }
    let rules = [("harmonic", Faces::Harmonic), ("arithmetic", Faces::Arithmetic)];
    Ok(scheme.optional("faces", |faces| faces.choice(&rules))?.unwrap_or_default())
}

//! The problem file: one module for each of its tables.

mod conditions;
mod domain;
mod entry;
mod measurements;
mod method;
mod permeability;
mod quantities;
mod random;
mod resolved;
mod scheme;
mod syntax;
#[cfg(test)]
mod tests;
mod time;

use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use permea::Darcy;
use permea::fv::{DiscretizationError, Time, Well};
use permea::grid::Point;
use permea::mlmc::EstimateError;

use crate::examples::Example;
use crate::formula::{Formula, TIME, VARIABLES};
use entry::Entry;
pub use method::{Chaos, Method, Sampling, SamplingKind};
pub use quantities::Wanted;
pub use resolved::Identity;

/// The newest version of the format. A file without `version` has version 1.
const VERSION: u64 = 1;

const TABLES: [&str; 10] = [
    "version",
    "domain",
    "permeability",
    "boundary",
    "source",
    "wells",
    "time",
    "scheme",
    "quantities",
    "method",
];

pub struct Problem {
    /// The comment on its first line, or else its name.
    pub title: String,
    pub darcy: Darcy,
    /// Present if the problem is unsteady.
    pub time: Option<Time>,
    pub is_isotropic: bool,
    pub quantities: Vec<Wanted>,
    pub seed: u64,
    /// Every file that it was read from.
    pub files: Vec<PathBuf>,
    /// What the user should know of how it was read.
    pub notes: Vec<String>,
    /// Where the permeability was measured, and where wells pump or inject.
    pub measured: Vec<Point>,
    pub wells: Vec<[f64; 2]>,
    root: Entry,
    folder: PathBuf,
    faces: &'static str,
    digest: u32,
}

/// What reading the tables needs, and what it gathers on the way.
#[derive(Default)]
struct Reading {
    /// Paths are relative to this.
    folder: PathBuf,
    files: Vec<PathBuf>,
    notes: Vec<String>,
    measured: Vec<Point>,
    digest: crc32fast::Hasher,
    is_unsteady: bool,
}

impl Reading {
    /// Takes in values from a file, so that a checkpoint can tell when they have changed. Single
    /// precision keeps the last bit of a converted logarithm out of it.
    fn digest(&mut self, values: impl Iterator<Item = f64>) {
        let bytes: Vec<u8> = values.flat_map(|value| (value as f32).to_le_bytes()).collect();
        self.digest.update(&bytes);
    }

    fn path(&mut self, entry: &Entry) -> Result<PathBuf> {
        let path = self.folder.join(entry.text()?);
        self.files.push(path.clone());
        Ok(path)
    }

    /// A formula on a grid with this many axes.
    fn formula(&mut self, entry: &Entry, axes: usize) -> Result<Formula> {
        let formula = self.formula_in_time(entry, axes)?;
        if self.is_unsteady && formula.uses(TIME) {
            return Err(entry.error("only the sides, the source and the wells may depend on t"));
        }
        Ok(formula)
    }

    /// [`Reading::formula`], for a value that may change in time.
    fn formula_in_time(&mut self, entry: &Entry, axes: usize) -> Result<Formula> {
        let formula = entry.formula()?;
        let lacking = axes..if self.is_unsteady { TIME } else { VARIABLES.len() };
        for name in lacking.filter(|&v| formula.uses(v)).map(|v| VARIABLES[v]) {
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

        let is_unsteady = root.get("time").is_some();
        let mut reading = Reading { folder: folder.into(), is_unsteady, ..Reading::default() };
        let file = permeability::file(&root, &mut reading)?;
        let grid = domain::grid(&root, file.as_ref().map(|medium| &medium.grid))?;
        let (permeability, is_isotropic) = match file {
            Some(medium) => (medium.permeability, medium.is_isotropic),
            None => permeability::given(&root, grid.shape(), &mut reading)?,
        };
        let schedule = conditions::read(&root, grid.shape(), &mut reading)?;
        let (conditions, axes) = (schedule.at(0.0), grid.shape().dimension());
        let time =
            root.optional("time", |table| time::read(table, axes, schedule, &mut reading))?;
        let quantities = quantities::read(&root, grid.shape(), &conditions)?;
        let random = random::table(&root)
            .map(|table| random::read(table, &grid, &permeability, &mut reading));
        let wells = conditions.wells().iter().map(Well::position).collect();

        let darcy = Darcy::new(grid).permeability(permeability).conditions(conditions);
        let (mut darcy, faces) = scheme::read(&root, darcy)?;
        if let Some((field, law)) = random.transpose()? {
            darcy = darcy.random(field, law);
        }
        let comment = text.lines().next().and_then(|line| line.strip_prefix('#')).map(str::trim);
        let title = comment
            .filter(|comment| !comment.is_empty())
            .unwrap_or(name)
            .trim_end_matches('.')
            .into();
        let (seed, Reading { folder, files, notes, measured, digest, .. }) =
            (method::seed(&root)?, reading);
        let digest = digest.finalize();
        Ok(Self {
            title,
            darcy,
            time,
            is_isotropic,
            quantities,
            seed,
            files,
            notes,
            measured,
            wells,
            root,
            folder,
            faces,
            digest,
        })
    }

    /// The `[method]` table, which only a run needs.
    pub fn method(&self) -> Result<Method> {
        match permeability::realisations(&self.root, &self.folder)? {
            Some(stack) => {
                self.root
                    .forbid(&["method"], "all `realisations` are solved, so leave [method] out")?;
                self.root.forbid(&["time"], "`realisations` are solved only for steady flow")?;
                Ok(Method::Ensemble(Box::new(stack)))
            }
            None => method::read(&self.root, &self.quantities),
        }
    }

    pub fn method_error(&self, fault: impl std::fmt::Display) -> Error {
        self.table("method").error(fault)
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
            Any::Output { output, .. }
            | Any::Expansion { output, .. }
            | Any::Logarithm { output, .. } => self.nth("quantities", *output),
            Any::Sampling(_)
            | Any::NotPositive(_)
            | Any::TruncatedAtVertices
            | Any::UnevenAtVertices => random::table(&self.root).unwrap_or(&self.root),
            Any::Chaos(_) => self.table("method"),
            Any::Discretization(Scheme::Storage { .. } | Scheme::Unsteady(_)) => self.table("time"),
            Any::Grid(_) | Any::Memory { .. } => self.table("domain"),
            Any::Discretization(Scheme::Well { well, .. } | Scheme::WideWell { well, .. }) => {
                self.nth("wells", *well)
            }
            Any::Discretization(Scheme::FourthOrder(_) | Scheme::TooFewCells { .. }) => {
                self.table("scheme")
            }
            Any::Discretization(
                Scheme::Permeability { .. }
                | Scheme::PointPermeability { .. }
                | Scheme::NoActiveCell,
            ) => self.table("permeability"),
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

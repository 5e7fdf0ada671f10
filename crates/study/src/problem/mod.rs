//! The problem file: one module for each of its tables.

mod blame;
mod conditions;
mod depth;
mod domain;
mod draft;
mod entry;
mod measurements;
mod method;
mod permeability;
mod quantities;
mod random;
mod reading;
mod resolved;
mod scheme;
mod syntax;
mod time;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::Darcy;
use permea_darcy::fv::{Time, Well};
use permea_darcy::grid::Point;
use permea_field_io::CoordinateSystem;

use crate::error::Result;
use crate::files::Realisations;
pub use draft::{Draft, Value};
use entry::Entry;
pub use method::{Chaos, Method, Sampling, SamplingKind};
pub use quantities::Wanted;
use reading::Reading;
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

/// A problem that has been read and checked: the tables of a problem file, with what they name.
pub struct Problem {
    /// The comment on its first line, or else its name.
    pub(crate) title: String,
    pub(crate) darcy: Darcy,
    /// Present if the problem is unsteady.
    pub(crate) time: Option<Time>,
    pub(crate) is_isotropic: bool,
    /// That of the permeability's raster.
    pub(crate) coordinate_system: Option<CoordinateSystem>,
    pub(crate) quantities: Vec<Wanted>,
    pub(crate) seed: u64,
    /// Every file that it was read from.
    pub(crate) files: Vec<PathBuf>,
    /// What the user should know of how it was read.
    pub(crate) notes: Vec<String>,
    /// Where the permeability was measured, and where wells pump or inject.
    pub(crate) measured: Vec<Point>,
    pub(crate) wells: Vec<[f64; 2]>,
    /// The members, if the permeability is an ensemble.
    pub(crate) realisations: Option<Arc<Realisations>>,
    root: Entry,
    folder: PathBuf,
    faces: &'static str,
    has_formulas: bool,
    digest: u32,
}

impl Problem {
    /// Reads a problem file. The paths in it are relative to its folder.
    ///
    /// # Errors
    /// If it, or a file that it names, cannot be read or has a wrong entry.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Draft::read(path)?.build()
    }

    /// The same problem with this seed in place of its own, which must be below 2⁶³.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The flow problem, without its quantities, method and time.
    pub fn darcy(&self) -> &Darcy {
        &self.darcy
    }

    /// Whether its method takes samples, and so can be stopped early and resumed.
    pub fn takes_samples(&self) -> bool {
        matches!(self.method(), Ok(Method::Sampling(_) | Method::Ensemble(_)))
    }

    /// The `[method]` table, which only a run needs.
    pub(crate) fn method(&self) -> Result<Method> {
        let Some(members) = &self.realisations else {
            return method::read(&self.root, &self.quantities, self.has_formulas);
        };
        self.root.forbid(&["method"], "all `realisations` are solved, so leave [method] out")?;
        self.root.forbid(&["time"], "`realisations` are solved only for steady flow")?;
        Ok(Method::Ensemble(Arc::clone(members)))
    }
}

impl Draft {
    /// Checks the entries, and reads the files that they name.
    ///
    /// # Errors
    /// If an entry is wrong. The error names its key, and its line if it has one.
    pub fn build(self) -> Result<Problem> {
        let Self { title, root, folder, files } = self;
        if let Some(entry) = root.get("version")
            && entry.count()? as u64 > VERSION
        {
            return Err(
                entry.error(format_args!("this permea reads up to version {VERSION}; update it"))
            );
        }
        root.with_keys(&TABLES)?;

        let is_unsteady = root.get("time").is_some();
        let mut reading = Reading { folder, files, is_unsteady, ..Reading::default() };
        let (file, realisations) = permeability::file(&root, &mut reading)?;
        let grid = domain::grid(&root, file.as_ref().map(|medium| &medium.grid))?;
        let grid = depth::placed(&root, grid, file.as_ref().and_then(|of| of.depth), &mut reading)?;
        let coordinate_system = file.as_ref().and_then(|medium| medium.coordinate_system.clone());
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
        let (seed, Reading { folder, files, notes, measured, digest, has_formulas, .. }) =
            (method::seed(&root)?, reading);
        let digest = digest.finish();
        Ok(Problem {
            title,
            darcy,
            time,
            is_isotropic,
            coordinate_system,
            quantities,
            seed,
            files,
            notes,
            measured,
            wells,
            realisations: realisations.map(Arc::new),
            root,
            folder,
            faces,
            has_formulas,
            digest,
        })
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem").field("title", &self.title).finish_non_exhaustive()
    }
}

//! The problem file: one module for each of its tables.

mod aquifer;
mod blame;
mod cells;
mod chains;
mod columns;
mod conditions;
mod depth;
mod domain;
mod draft;
mod entry;
mod features;
mod measurements;
mod method;
mod observations;
mod permeability;
mod quantities;
mod random;
mod reading;
mod resolved;
mod rows;
mod scheme;
mod site;
mod syntax;
mod terms;
mod time;
mod uncertain;
mod weather;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::Darcy;
use permea_darcy::fv::{Capture, Stress, Time, Well};
use permea_darcy::grid::{Cell, Point};
use permea_field_io::CoordinateSystem;

use crate::error::Result;
use crate::files::{Medium, Realisations};
pub use cells::describe;
pub use chains::Chains;
pub use columns::{TABLE_IN_MEMORY, csv};
pub use draft::{Draft, Value};
use entry::Entry;
pub use method::{Chaos, Method, Sampling, SamplingKind};
pub use observations::Observed;
use quantities::Scene;
pub use quantities::Wanted;
use reading::Reading;
pub use resolved::Identity;
use site::Site;
use terms::Terms;

/// The newest version of the format. A file without `version` has version 1.
const VERSION: u64 = 1;

const TABLES: [&str; 16] = [
    "version",
    "domain",
    "aquifer",
    "zones",
    "uncertain",
    "features",
    "capture",
    "permeability",
    "boundary",
    "source",
    "wells",
    "time",
    "scheme",
    "quantities",
    "method",
    "observations",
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
    /// The quantities that were measured, and then the rows of `[observations]`.
    pub(crate) observations: Vec<Observed>,
    pub(crate) seed: u64,
    /// Every file that it was read from.
    pub(crate) files: Vec<PathBuf>,
    /// What the user should know of how it was read.
    pub(crate) notes: Vec<String>,
    /// Where the permeability was measured, and where wells pump or inject.
    pub(crate) measured: Vec<Point>,
    pub(crate) wells: Vec<[f64; 2]>,
    /// The cells of each feature, each with one of its stresses.
    pub(crate) features: Vec<(String, Vec<(Cell, Stress)>)>,
    pub(crate) terms: Terms,
    pub(crate) captures: Vec<(String, Capture)>,
    /// `head` or `pressure`, as the problem itself says.
    pub(crate) potential: &'static str,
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
        matches!(
            self.method(),
            Ok(Method::Sampling(_) | Method::Ensemble(_) | Method::Posterior(_))
        )
    }

    /// The `[method]` table, which only a run needs.
    pub(crate) fn method(&self) -> Result<Method> {
        if let Some(chains) = self.chains()? {
            return Ok(Method::Posterior(chains));
        }
        let Some(members) = &self.realisations else {
            return method::read(&self.root, &self.quantities, self.has_formulas);
        };
        self.root.forbid(&["method"], "all `realisations` are solved, so leave [method] out")?;
        self.root
            .forbid(&["zones", "uncertain", "capture"], "this does not go with `realisations`")?;
        Ok(Method::Ensemble(Arc::clone(members)))
    }

    /// The method of a problem that has observations.
    pub(crate) fn chains(&self) -> Result<Option<Chains>> {
        if self.observations.is_empty() {
            return Ok(None);
        } else if self.realisations.is_some() {
            return Err(self.root.error("observations cannot weigh stored `realisations`; describe the prior in [permeability.random]"));
        }
        chains::read(&self.root, &self.quantities).map(Some)
    }

    /// The flow problem as its samples take it, within this memory.
    pub(crate) fn sampled(&self, memory: usize) -> Darcy {
        let darcy = self.darcy.clone().memory_limit(memory).upstream();
        self.time.iter().cloned().fold(darcy, Darcy::in_time)
    }

    /// The quantities that have a time of their own, in the step that ends at `t`.
    pub(crate) fn due_at(&self, t: f64) -> impl Iterator<Item = usize> {
        let step_of = move |wanted: &Wanted| Some(self.time.as_ref()?.step_at(wanted.time?).end);
        (0..self.quantities.len()).filter(move |&i| step_of(&self.quantities[i]) == Some(t))
    }

    pub(crate) fn is_random(&self) -> bool {
        uncertain::cause(&self.root).is_some()
    }

    pub(crate) fn is_barrier(&self, feature: usize) -> bool {
        let first = self.features.get(feature).and_then(|(_, entries)| entries.first());
        matches!(first, Some((_, Stress::Barrier { .. } | Stress::FaceFactor { .. })))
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
        let site = match root.get("aquifer") {
            Some(table) => aquifer::read(&root, table, file, &mut reading)?,
            None => plain_site(&root, file, &mut reading)?,
        };
        let (active, shape) = (site.activity(), site.grid.shape());
        reading.axes = Some(shape.dimension());
        let time = root.optional("time", |table| time::read(table, &active, &mut reading))?;
        let periods = time.as_ref().map_or(1, |time| 1 + time.step_at(time.end()).period);
        let listed =
            root.optional("features", |all| features::read(all, &active, periods, &mut reading))?;
        let schedule = conditions::read(&root, &active, listed.unwrap_or_default(), &mut reading)?;
        let features: Vec<_> =
            schedule.features.iter().map(|of| (of.name.clone(), of.entries())).collect();
        let names = features
            .iter()
            .map(|(name, _)| &**name)
            .chain(schedule.weather.iter().map(|of| of.name));
        let (terms, conditions) = (Terms::new(&root, names, shape)?, schedule.at(0, 0.0));
        let time = time.map(|time| schedule.run_in(time));
        let scene =
            Scene { active: &active, conditions: &conditions, terms: &terms, time: time.as_ref() };
        let (quantities, captures) =
            (quantities::read(&root, &scene)?, quantities::captures(&root, &scene)?);
        let observations = observations::read(&root, &quantities, &scene, &mut reading)?;
        let wells = conditions.wells().iter().map(Well::position).collect();

        let darcy = Darcy::new(site.grid.clone())
            .permeability(site.permeability.clone())
            .conditions(conditions);
        let (darcy, faces) = scheme::read(&root, darcy)?;
        let darcy = uncertain::fields(&root, darcy, &site, &mut reading)?;
        let first = |feature: usize| Some(features.get(feature)?.1.first()?.1);
        let darcy = uncertain::multipliers(&root, darcy, &terms, first)?;
        let (
            seed,
            Reading {
                folder, files, notes, measured, digest, has_formulas, coordinate_system, ..
            },
        ) = (method::seed(&root)?, reading);
        let (digest, is_isotropic) = (digest.finish(), site.is_isotropic);
        let potential =
            if conditions::is_enclosed(&root) || root.says("head") { "head" } else { "pressure" };
        Ok(Problem {
            title,
            darcy,
            time,
            is_isotropic,
            coordinate_system,
            quantities,
            observations,
            seed,
            files,
            notes,
            measured,
            wells,
            features,
            terms,
            captures,
            potential,
            realisations: realisations.map(Arc::new),
            root,
            folder,
            faces,
            has_formulas,
            digest,
        })
    }
}

/// The box of `[domain]`, or of the permeability's file.
fn plain_site(root: &Entry, file: Option<Medium>, reading: &mut Reading) -> Result<Site> {
    let grid = domain::grid(root, file.as_ref().map(|medium| &medium.grid))?;
    let grid = depth::placed(root, grid, file.as_ref().and_then(|of| of.depth), reading)?;
    let counts_from_top = file.as_ref().is_some_and(|medium| medium.is_deck);
    let (permeability, is_isotropic) = match file {
        Some(medium) => (medium.permeability, medium.is_isotropic),
        None => permeability::given(root, grid.shape(), reading)?,
    };
    Ok(Site { grid, permeability, is_isotropic, aquifer: None, counts_from_top })
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem").field("title", &self.title).finish_non_exhaustive()
    }
}

//! A Darcy problem as a level sampler.

mod capacity;
mod forecast;
mod workspace;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::accuracy::Accuracy;
use crate::erased::{AnyModel, Drawer};
use crate::evaluator::Goal;
use crate::fv::{Connectivity, Functional};
use crate::grid::Grid;
use crate::level::Level;
use crate::mlmc::{
    Batch, Estimate, EstimateError, Estimator, Failure, Generator, Outcome, Report, Sampler,
    Tolerance,
};
use crate::sampling::{self, Kernel, Law, RandomField, Request, Stationary, vertex_grid};
use crate::{Darcy, Error, Measure, PressureMaps};
pub(crate) use capacity::Capacity;
pub use forecast::Forecast;
pub use workspace::Workspace;

/// Draws a permeability, solves and measures, on the problem's grid halved `level` times.
///
/// Small grids solve sixteen samples at once in the lanes of a [`Pack`](crate::grid::Pack). Each
/// solve stops where its error is negligible beside the outputs' tolerances, and an estimate of
/// that error goes into the estimator's bias.
#[derive(Debug)]
pub struct LevelSampler {
    problem: Darcy,
    model: Arc<dyn AnyModel>,
    law: Law,
    goal: Goal,
    capacity: Capacity,
    has_maps: bool,
    leading_modes: Option<usize>,
    /// Built on first use, by level, and by level and coupling.
    levels: Vec<Cache<Level>>,
    drawers: Vec<[Cache<Drawer>; 2]>,
}

#[derive(Debug)]
struct Cache<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cache<T> {
    /// The lock is not held while building, which may use the thread pool.
    fn get(&self, build: impl FnOnce() -> Result<T, Error>) -> Result<Arc<T>, Error> {
        if let Some(value) = self.built() {
            return Ok(value);
        }
        let value = Arc::new(build()?);
        Ok(Arc::clone(self.0.lock().expect("nothing panics under this lock").get_or_insert(value)))
    }

    fn built(&self) -> Option<Arc<T>> {
        self.0.lock().ok()?.clone()
    }
}

impl Darcy {
    /// The expected value of a quantity, by multilevel Monte Carlo. For several quantities and
    /// other options, give [`Darcy::sampler`] to an [`Estimator`].
    ///
    /// # Errors
    /// If the problem cannot be set up, a sample fails, or the tolerance is not met.
    pub fn estimate(
        &self,
        quantity: impl Functional,
        tolerance: Tolerance,
        seed: u64,
    ) -> Result<Estimate, Error> {
        let sampler = self.sampler([Measure::of(quantity).tolerance(tolerance)])?;
        let failed = |error: EstimateError<Error>| Error::Estimate(Box::new(error));
        let mut report = Estimator::adaptive(tolerance).seed(seed).run(&sampler).map_err(failed)?;
        match report.quantities.remove(0) {
            estimate if estimate.outcome == Outcome::Converged => Ok(estimate),
            estimate => Err(Error::ToleranceNotMet(Box::new(estimate))),
        }
    }

    /// The problem as a sampler of these outputs, on grids that are halved from level to level.
    ///
    /// # Errors
    /// If the problem cannot be discretised, an output is not defined for it, or level 0 does not
    /// fit in memory.
    pub fn sampler(
        &self,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
    ) -> Result<LevelSampler, Error> {
        LevelSampler::new(self, Measure::all(outputs))
    }
}

impl LevelSampler {
    fn new(problem: &Darcy, measures: Vec<Measure>) -> Result<Self, Error> {
        let (model, law) = match problem.random.clone() {
            Some(random) => random,
            None => {
                let nothing = RandomField::new(Stationary::new(Kernel::Exponential, 0.0, &[1.0])?);
                (Arc::new(nothing) as Arc<dyn AnyModel>, Law::Linear)
            }
        };
        let capacity = Capacity::new(problem)?;
        problem.check_hybrid()?;
        let first = Level::new(0, problem.discretize(&problem.grid)?, &measures)?;
        let sampler = Self {
            goal: Goal { accuracy: Some(Accuracy::new(&first, law, &measures)?), measures },
            levels: (0..capacity::MOST_LEVELS).map(|_| Cache::default()).collect(),
            drawers: (0..capacity::MOST_LEVELS).map(|_| Default::default()).collect(),
            problem: problem.clone(),
            model,
            law,
            capacity,
            has_maps: false,
            leading_modes: None,
        };
        sampler.levels[0].get(|| Ok(first))?;
        Ok(sampler)
    }

    /// Also yields each sample's pressure, for [`pressure_maps`](Self::pressure_maps).
    #[must_use]
    pub fn with_maps(self) -> Self {
        Self { has_maps: true, ..self }
    }

    /// Lets [`Estimator::quasi`](crate::mlmc::Estimator::quasi) drive this many leading modes of
    /// the field.
    #[must_use]
    pub fn leading_modes(self, count: usize) -> Self {
        let drawers = self.drawers.iter().map(|_| Default::default()).collect();
        Self { leading_modes: Some(count), drawers, ..self }
    }

    /// The maps in a report of this sampler, if it ran [`with_maps`](Self::with_maps).
    ///
    /// # Errors
    /// If a level of the report cannot be set up.
    pub fn pressure_maps(&self, report: &Report) -> Result<Option<PressureMaps>, Error> {
        let Some((vectors, finest)) = report.vectors.as_ref().zip(report.levels.last()) else {
            return Ok(None);
        };
        let levels =
            (0..=finest.level).map(|level| self.level(level)).collect::<Result<Vec<_>, _>>()?;
        let schemes: Vec<_> = levels.iter().map(|level| &level.scheme).collect();
        Ok(Some(PressureMaps::new(vectors, &schemes)))
    }

    /// The grid of a level.
    ///
    /// # Errors
    /// If it has too many cells.
    pub fn grid(&self, level: usize) -> Result<Grid, Error> {
        Ok((0..level).try_fold(self.problem.grid.clone(), |grid, _| grid.refined())?)
    }

    /// The cells of level 0 that take no part in the flow.
    pub fn connectivity(&self) -> Connectivity {
        self.level(0).expect("level 0 is built from the start").scheme.connectivity()
    }

    /// How the fields of a level are drawn, coupled to the level below if there is one.
    ///
    /// # Errors
    /// If they cannot be.
    ///
    /// # Panics
    /// Past level 20, which no run reaches.
    pub fn field_report(&self, level: usize) -> Result<sampling::Report, Error> {
        Ok(self.drawer(level, level > 0)?.report.clone())
    }

    /// The mean iterations of the solves so far on a level's grid, if there were any.
    pub fn mean_iterations(&self, level: usize) -> Option<f64> {
        let level = self.levels.get(level)?.built()?;
        let [solves, iterations] = [&level.solves, &level.iterations].map(|n| n.load(Relaxed));
        (solves > 0).then(|| iterations as f64 / solves as f64)
    }

    fn level(&self, number: usize) -> Result<Arc<Level>, Error> {
        let scheme = || self.problem.discretize(&self.grid(number)?);
        self.levels[number].get(|| Level::new(number, scheme()?, &self.goal.measures))
    }

    fn drawer(&self, level: usize, coupled: bool) -> Result<Arc<Drawer>, Error> {
        let build = || Ok(self.model.drawer(&self.request(level, coupled)?)?);
        self.drawers[level][usize::from(coupled)].get(build)
    }

    fn request(&self, level: usize, coupled: bool) -> Result<Request, Error> {
        let (grid, field) = (self.grid(level)?, self.model.random_field());
        let mut request = match (self.problem.choice.draws_vertices(coupled), coupled) {
            (false, false) => Request::single(&grid),
            (false, true) => Request::coupled(&self.grid(level - 1)?)?,
            // Each grid has modes of its own, so a level would have one law in each of its roles.
            _ if field.is_some_and(|of| of.truncation().is_some() && !of.is_deterministic()) => {
                return Err(Error::TruncatedAtVertices);
            }
            _ if !grid.is_even() => return Err(Error::UnevenAtVertices),
            (true, _) => Request::single(&vertex_grid(&grid)?),
        };
        request.leading_modes = self.leading_modes;
        request.memory_limit = Some(self.capacity.limit as usize);
        Ok(request)
    }
}

impl Sampler for LevelSampler {
    type Workspace = Workspace;
    type Error = Error;

    fn quantities(&self) -> usize {
        self.goal.measures.len()
    }

    fn levels(&self) -> usize {
        self.capacity.levels()
    }

    fn batch_size(&self, level: usize) -> usize {
        self.capacity.batch_size(level)
    }

    fn concurrency(&self, level: usize) -> usize {
        let drawing = || Ok(self.model.bytes(&self.request(level, level > 0)?)?);
        self.capacity.concurrency(level, drawing)
    }

    fn vector_len(&self, level: usize) -> usize {
        if self.has_maps { self.capacity.cells(level) as usize } else { 0 }
    }

    fn dimensions(&self, _level: usize) -> usize {
        self.leading_modes.unwrap_or(0)
    }

    fn is_nested(&self) -> bool {
        self.problem.choice.is_nested
    }

    fn switch_level(&self) -> usize {
        self.problem.choice.switch_level()
    }

    fn is_deterministic(&self) -> bool {
        self.model.is_constant()
    }

    fn is_constant(&self, quantity: usize) -> bool {
        self.level(0).is_ok_and(|first| first.gauges[quantity].1.is_given)
    }

    fn workspace(&self, level: usize, coupled: bool) -> Result<Workspace, Error> {
        Workspace::new(self, level, coupled)
    }

    fn sample(
        &self,
        workspace: &mut Workspace,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        workspace.fill(self, generator, batch)
    }
}

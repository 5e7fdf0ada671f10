//! A Darcy problem as a level sampler.

mod forecast;
mod workspace;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::accuracy::Accuracy;
use crate::cache::{Cache, per_level};
use crate::capacity::Capacity;
use crate::erased::{AnyModel, Drawer};
use crate::evaluator::Goal;
use crate::fv::{Capture, Connectivity, Functional};
use crate::grid::{Field, Grid};
use crate::level::Level;
use crate::mlmc::{
    Batch, Estimate, EstimateError, Estimator, Failure, Generator, Outcome, Report, Sampler,
    Tolerance,
};
use crate::records::Recorder;
use crate::sampling::{self, Kernel, Law, RandomField, Request, Stationary, vertex_grid};
use crate::scales::Scales;
use crate::{BlindSpot, Darcy, Error, Measure, PressureMaps, Records};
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
    scales: Scales,
    has_maps: bool,
    captures: Vec<Capture>,
    /// The length of the records at the end of each sample's vector.
    recorded: usize,
    leading_modes: Option<usize>,
    /// Built on first use for each level; the drawers for each coupling too.
    levels: Vec<Cache<Level>>,
    blind_spots: Vec<Cache<Vec<Option<BlindSpot>>>>,
    drawers: Vec<[Cache<Drawer>; 2]>,
}

impl Darcy {
    /// The expected value of a quantity, by multilevel Monte Carlo with [averages](Self::averaged).
    /// For several quantities and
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
        let sampler =
            self.clone().averaged().sampler([Measure::of(quantity).tolerance(tolerance)])?;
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
        let problem = &problem.clone().upstream();
        let (model, law) = match problem.random.clone() {
            Some(random) => random,
            None => {
                let nothing = RandomField::new(Stationary::new(Kernel::Exponential, 0.0, &[1.0])?);
                (Arc::new(nothing) as Arc<dyn AnyModel>, Law::Linear)
            }
        };
        let capacity = Capacity::new(problem)?;
        problem.check_hybrid()?;
        let scales = Scales::new(problem, &measures);
        let first = scales.scout.level(0)?;
        for term in problem.multipliers.iter().filter_map(|&(term, _)| term) {
            first.scheme.multiply(&mut first.scheme.system(), term, 1.0)?;
        }
        let sampler = Self {
            goal: Goal { accuracy: Some(Accuracy::new(problem, &first, &measures)?), measures },
            levels: per_level(),
            blind_spots: per_level(),
            drawers: per_level(),
            scales,
            problem: problem.clone(),
            model,
            law,
            capacity,
            has_maps: false,
            captures: Vec::new(),
            recorded: Recorder::<f64>::of(&first).map_or(0, |recorder| recorder.len()),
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

    /// Also follows a particle from each cell of level 0 in each sample, for
    /// [`capture_maps`](Self::capture_maps). That takes several times as long as the solve.
    #[must_use]
    pub fn with_capture(mut self, capture: Capture) -> Self {
        self.captures.push(capture);
        self
    }

    /// For each [capture](Self::with_capture), its probability in each cell of level 0.
    pub fn capture_maps(&self, report: &Report) -> Vec<Field> {
        let (shape, all) =
            (self.problem.grid.shape(), self.captures.len() * self.problem.grid.shape().len());
        let Some(vectors) = report.vectors.as_ref().filter(|_| all > 0) else { return Vec::new() };
        let means =
            vectors.combine(|level, values| values[self.mapped(level)..][..all].into()).mean;
        let map =
            |means: &[f64]| Field::from_fn(shape, |cell| means[shape.index(cell)].clamp(0.0, 1.0));
        means.chunks(shape.len()).map(map).collect()
    }

    /// The mean budget and the histories in a report of this sampler. A steady linear problem has
    /// none.
    pub fn records(&self, report: &Report) -> Option<Records> {
        Records::new(&*self.level(0).ok()?, report.vectors.as_ref())
    }

    /// The length of the pressure at the start of each sample's vector.
    fn mapped(&self, level: usize) -> usize {
        if self.has_maps { self.capacity.cells(level) as usize } else { 0 }
    }

    /// Lets [`Estimator::quasi`](crate::mlmc::Estimator::quasi) drive this many leading modes of
    /// the field.
    #[must_use]
    pub fn leading_modes(self, count: usize) -> Self {
        Self { leading_modes: Some(count), drawers: per_level(), ..self }
    }

    /// The maps in a report of this sampler, if it ran [`with_maps`](Self::with_maps).
    ///
    /// # Errors
    /// If a level of the report cannot be set up.
    pub fn pressure_maps(&self, report: &Report) -> Result<Option<PressureMaps>, Error> {
        let vectors = report.vectors.as_ref().filter(|_| self.has_maps);
        let Some((vectors, finest)) = vectors.zip(report.levels.last()) else {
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
        self.problem.grid_at(level)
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

    /// The worst of the scales that a level misses for one output, if there is one. An adaptive
    /// run counts its error in the bias, and so goes on to finer levels or does not converge.
    ///
    /// Unlike [`Darcy::blind_spots`], this also solves for the known part on two finer grids.
    pub fn blind_spot(&self, level: usize, output: usize) -> Option<BlindSpot> {
        let spots = self.blind_spots.get(level)?.get(|| self.scales.blind_spots(level, true));
        spots.ok()?.get(output)?.clone()
    }

    fn level(&self, number: usize) -> Result<Arc<Level>, Error> {
        self.levels[number].get(|| self.scales.scout.level(number))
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
        self.mapped(level) + self.captures.len() * self.problem.grid.shape().len() + self.recorded
    }

    /// The multipliers, and then the leading modes.
    fn dimensions(&self, _level: usize) -> usize {
        self.problem.multipliers.len() + self.leading_modes.unwrap_or(0)
    }

    fn is_nested(&self) -> bool {
        self.problem.choice.is_nested
    }

    fn switch_level(&self) -> usize {
        self.problem.choice.switch_level()
    }

    fn is_deterministic(&self) -> bool {
        self.model.is_constant() && self.problem.multipliers.is_empty()
    }

    fn is_constant(&self, quantity: usize) -> bool {
        self.level(0).is_ok_and(|first| first.gauges[quantity].1.is_given)
    }

    fn hidden_bias(&self, level: usize, quantity: usize) -> Vec<f64> {
        let biases = self.blind_spot(level, quantity).map_or(Vec::new(), |spot| spot.biases);
        biases.into_iter().take_while(|bias| bias.is_finite()).collect()
    }

    fn hidden_spread(&self, level: usize) -> f64 {
        self.scales.hidden_spread(level)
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

//! A Darcy problem as a level sampler.

mod forecast;
mod merged;
mod workspace;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::accuracy::Accuracy;
use crate::cache::{Cache, per_level};
use crate::capacity::Capacity;
use crate::erased::{AnyModel, Drawer};
use crate::evaluator::Goal;
use crate::fv::{Capture, Connectivity, Functional};
use crate::grid::{Field, Grid, Merging};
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

/// Draws a permeability, solves and measures, on the problem's grid halved `level` times, or
/// first on [merged](Darcy::merged) cells.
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
    /// The blocks of the levels below the problem's grid, coarsest first.
    mergings: Vec<Merging>,
    has_maps: bool,
    captures: Vec<Capture>,
    /// The length of the records at the end of each sample's vector.
    recorded: usize,
    leading_modes: Option<usize>,
    /// Built on first use for each level; the drawers for each coupling too, without leading modes and
    /// with them.
    levels: Vec<Cache<Level>>,
    blind_spots: Vec<Cache<Vec<Option<BlindSpot>>>>,
    drawers: Vec<[[Cache<Drawer>; 2]; 2]>,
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
        let (mergings, below): (Vec<_>, Vec<_>) = match problem.is_merged {
            true => merged::levels_below(problem, &*model, &first, &measures)?.into_iter().unzip(),
            false => Default::default(),
        };
        let first = Level { number: below.len(), ..first };
        let sampler = Self {
            goal: Goal {
                accuracy: Some(Accuracy::new(problem, &first, &measures)?),
                measures,
                prices_methods: problem.is_merged,
            },
            levels: per_level(),
            blind_spots: per_level(),
            drawers: per_level(),
            scales,
            problem: problem.clone(),
            model,
            law,
            capacity: capacity.after(mergings.iter().map(Merging::coarse).collect()),
            mergings,
            has_maps: false,
            captures: Vec::new(),
            recorded: Recorder::<f64>::of(&first).map_or(0, |recorder| recorder.len()),
            leading_modes: None,
        };
        for level in below.into_iter().chain([first]) {
            sampler.levels[level.number].get(|| Ok(level))?;
        }
        Ok(sampler)
    }

    /// The level of the problem's own grid. It is 0 unless the problem is [merged](Darcy::merged).
    pub fn own_level(&self) -> usize {
        self.mergings.len()
    }

    /// Also yields each sample's pressure, for [`pressure_maps`](Self::pressure_maps).
    #[must_use]
    pub fn with_maps(self) -> Self {
        Self { has_maps: true, ..self }
    }

    /// Also follows a particle from each cell of the problem's grid in each sample, for
    /// [`capture_maps`](Self::capture_maps). That takes several times as long as the solve.
    #[must_use]
    pub fn with_capture(mut self, capture: Capture) -> Self {
        self.captures.push(capture);
        self
    }

    /// For each [capture](Self::with_capture), its probability in each cell of the problem's grid.
    pub fn capture_maps(&self, report: &Report) -> Vec<Field> {
        let shape = self.problem.grid.shape();
        let Some(vectors) = report.vectors.as_ref() else { return Vec::new() };
        let map = |capture: usize| {
            let estimate = vectors.combine(|level, values| {
                let cells = self.tracked(level).shape();
                let values = &values[self.mapped(level) + capture * cells.len()..];
                let place = |cell| self.mergings.get(level).map_or(cell, |of| of.parent(cell));
                shape.cells().map(|cell| values[cells.index(place(cell))]).collect()
            });
            Field::from_fn(shape, |cell| estimate.mean[shape.index(cell)].clamp(0.0, 1.0))
        };
        (0..self.captures.len()).map(map).collect()
    }

    /// The mean budget and the histories in a report of this sampler. A steady linear problem has
    /// none.
    pub fn records(&self, report: &Report) -> Option<Records> {
        Records::new(&self.own(), report.vectors.as_ref())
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
        let levels = (self.own_level()..=finest.level)
            .map(|level| self.level(level))
            .collect::<Result<Vec<_>, _>>()?;
        let schemes: Vec<_> = levels.iter().map(|level| &level.scheme).collect();
        Ok(Some(PressureMaps::new(vectors, &self.mergings, &schemes)))
    }

    /// The grid of a level.
    ///
    /// # Errors
    /// If it has too many cells.
    pub fn grid(&self, level: usize) -> Result<Grid, Error> {
        match self.mergings.get(level) {
            Some(merging) => Ok(merging.grid(&self.problem.grid)?),
            None => self.problem.grid_at(level - self.own_level()),
        }
    }

    /// The cells of the problem's grid that take no part in the flow.
    pub fn connectivity(&self) -> Connectivity {
        self.own().scheme.connectivity()
    }

    /// How the fields of a level are drawn, coupled to the level below if there is one.
    ///
    /// # Errors
    /// If they cannot be.
    ///
    /// # Panics
    /// Past level 20, which no run reaches.
    pub fn field_report(&self, level: usize) -> Result<sampling::Report, Error> {
        let built =
            self.drawers[level][usize::from(self.is_chained(level))].iter().find_map(Cache::built);
        let drawer = built.filter(|_| self.is_chained(level));
        Ok(drawer.map_or_else(|| self.drawer(level, level > 0, false), Ok)?.report.clone())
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
        let level = level.checked_sub(self.own_level())?;
        let spots = self.blind_spots.get(level)?.get(|| self.scales.blind_spots(level, true));
        spots.ok()?.get(output)?.clone()
    }

    fn own(&self) -> Arc<Level> {
        self.levels[self.own_level()].built().expect("it is built from the start")
    }

    fn level(&self, number: usize) -> Result<Arc<Level>, Error> {
        let build = || Ok(Level { number, ..self.scales.scout.level(number - self.own_level())? });
        self.levels[number].get(build)
    }

    /// The cells from which a level follows particles for the capture maps.
    fn tracked(&self, level: usize) -> Grid {
        let level = self.level(level.min(self.own_level())).expect("it is built from the start");
        level.scheme.grid().clone()
    }

    /// Whether a level's plan can draw all the coarser levels too, or none of them.
    fn is_chained(&self, level: usize) -> bool {
        !self.mergings.is_empty() && level <= self.own_level()
    }

    /// A merged problem leaves the leading modes undriven where the points are only random.
    fn is_driven(&self, is_quasi: bool) -> bool {
        is_quasi || !self.problem.is_merged
    }

    fn drawer(&self, level: usize, coupled: bool, is_quasi: bool) -> Result<Arc<Drawer>, Error> {
        let (coupled, is_driven) = (coupled || self.is_chained(level), self.is_driven(is_quasi));
        let build = || Ok(self.model.drawer(&self.request(level, coupled, is_driven)?)?);
        self.drawers[level][usize::from(coupled)][usize::from(is_driven)].get(build)
    }

    fn request(&self, level: usize, coupled: bool, is_driven: bool) -> Result<Request, Error> {
        let (grid, field) = (self.grid(level)?, self.model.random_field());
        let mut request = match (self.problem.choice.draws_vertices(coupled), coupled) {
            _ if self.is_chained(level) => {
                let own = Merging::new(self.problem.grid.shape(), [1; 3]);
                let chain: Vec<_> =
                    (0..=level).rev().map(|of| *self.mergings.get(of).unwrap_or(&own)).collect();
                Request::merged(&self.problem.grid, &chain)?
            }
            (false, false) => Request::single(&grid),
            (false, true) => Request::coupled(&self.grid(level - 1)?)?,
            // Each grid has modes of its own, so a level would have one law in each of its roles.
            _ if field.is_some_and(|of| of.truncation().is_some() && !of.is_deterministic()) => {
                return Err(Error::TruncatedAtVertices);
            }
            _ if !grid.is_even() => return Err(Error::UnevenAtVertices),
            (true, _) => Request::single(&vertex_grid(&grid)?),
        };
        request.leading_modes = if is_driven { self.leading_modes } else { Some(0) };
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
        let drawing = || Ok(self.model.bytes(&self.request(level, level > 0, true)?)?);
        self.capacity.concurrency(level, drawing)
    }

    fn vector_len(&self, level: usize) -> usize {
        self.mapped(level) + self.captures.len() * self.tracked(level).shape().len() + self.recorded
    }

    /// The multipliers, and then the leading modes.
    fn dimensions(&self, _level: usize) -> usize {
        self.problem.multipliers.len() + self.leading_modes.unwrap_or(0)
    }

    fn is_nested(&self) -> bool {
        self.problem.choice.is_nested
    }

    fn skips_levels(&self) -> bool {
        self.own_level() > 0
    }

    fn has_atoms(&self, quantity: usize) -> bool {
        self.own().gauges[quantity].1.has_atoms
    }

    fn switch_level(&self) -> usize {
        self.own_level() + self.problem.choice.switch_level()
    }

    fn is_deterministic(&self) -> bool {
        self.model.is_constant() && self.problem.multipliers.is_empty()
    }

    fn is_constant(&self, quantity: usize) -> bool {
        self.own().gauges[quantity].1.is_given
    }

    fn hidden_bias(&self, level: usize, quantity: usize) -> Vec<f64> {
        let biases = self.blind_spot(level, quantity).map_or(Vec::new(), |spot| spot.biases);
        biases.into_iter().take_while(|bias| bias.is_finite()).collect()
    }

    fn hidden_spread(&self, level: usize) -> f64 {
        self.scales.hidden_spread(level.saturating_sub(self.own_level()))
    }

    fn workspace(&self, level: usize, coupled: bool) -> Result<Workspace, Error> {
        let ladder: Vec<_> = (self.problem.choice.coarsest(level, coupled)..=level).rev().collect();
        Workspace::new(self, &ladder, true)
    }

    fn workspace_for(&self, batch: &Batch) -> Result<Workspace, Error> {
        Workspace::new(self, &batch.ladder().collect::<Vec<_>>(), batch.is_quasi())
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

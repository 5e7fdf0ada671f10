//! A problem with observations, as a model for [`Inference`](crate::inference::Inference).

mod bench;
mod findings;
mod prior;

use std::fmt;
use std::sync::Arc;

use crate::accuracy::Accuracy;
use crate::capacity::Capacity;
use crate::fv::Capture;
use crate::grid::{Grid, Number, Pack};
use crate::inference::{Model, Observation};
use crate::level::Level;
use crate::mlmc::{Generator, Tolerance};
use crate::multigrid::Stopping;
use crate::records::Recorder;
use crate::retrace::Survey;
use crate::{Darcy, Error, Measure, Output};
pub use bench::InverseWorkspace;
pub use findings::PosteriorMaps;
use prior::Prior;

/// Chains share a pack only while one lane's heads of all steps number no more than this.
const PACKED_HEADS: usize = 1 << 21;
/// Bytes per cell and lane for the adjoint and a path, and for the chains between two proposals.
const PATH_BYTES: f64 = 8.0 * 16.0;
const CHAIN_BYTES: f64 = 8.0 * 18.0;

/// A [`Darcy`] problem on its own grid, with measurements of some of its outputs.
///
/// Its parameters are the random field less its mean in each cell, if there is a field, and then a
/// standard normal number for each [multiplier](Darcy::uncertain).
pub struct Inverse {
    problem: Darcy,
    prior: Prior,
    /// The outputs, and then the observed ones.
    survey: Arc<Survey>,
    outputs: usize,
    observations: Vec<Observation>,
    accuracy: Accuracy,
    stopping: Stoppings,
    is_packed: bool,
    concurrency: usize,
    solver_bytes: usize,
    has_maps: bool,
    captures: Vec<Capture>,
    recorded: usize,
}

/// Only the simulation that decides on a proposal bears on the posterior. The others steer a path.
struct Stoppings {
    exact: Stopping,
    rough: Stopping,
    adjoint: Stopping,
}

impl Darcy {
    /// The problem as a model whose posterior gives these `outputs`, given the measured values of
    /// others. In errors, the observations are numbered after the outputs.
    ///
    /// ```
    /// use permea_darcy::fv::Quantity;
    /// use permea_darcy::grid::{Grid, Side};
    /// use permea_darcy::inference::{Inference, Observation, Tolerance};
    /// use permea_darcy::sampling::{Kernel, Law, RandomField, Stationary};
    ///
    /// let field = RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[0.3])?);
    /// let problem = permea_darcy::Darcy::new(Grid::uniform(&[8, 8], &[1.0, 1.0])?)
    ///     .random(field, Law::Lognormal { mean: 0.0 });
    /// let head = (Quantity::Pressure([0.5, 0.5, 0.0]), Observation { value: 0.7, std: 0.02 });
    /// let inverse = problem.inverse([Quantity::Outflow(Side::East)], [head])?;
    /// let posterior = Inference::adaptive(Tolerance::Relative(0.02)).run(&inverse)?;
    /// assert!(posterior.converged() && (posterior.fits[0].mean - 0.7).abs() < 0.02);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If nothing is uncertain, the field is not Gaussian, an output is not defined, an observed one
    /// has no [gradient](Self::sensitivity), or the problem does not fit in memory.
    pub fn inverse(
        &self,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
        observed: impl IntoIterator<Item = (impl Into<Output>, Observation)>,
    ) -> Result<Inverse, Error> {
        let (problem, mut measures) = (self.clone().upstream(), Measure::all(outputs));
        let (outputs, mut observations) = (measures.len(), Vec::new());
        for (output, observation) in observed {
            measures.push(output.into().tolerance(Tolerance::Absolute(observation.std)).into());
            observations.push(observation);
        }
        let capacity = Capacity::new(&problem)?;
        let level = Level::of(&problem, 0, None, &measures)?;
        for term in problem.multipliers.iter().filter_map(|&(term, _)| term) {
            level.scheme.multiply(&mut level.scheme.system(), term, 1.0)?;
        }
        let survey = Survey::new(level, measures, outputs)?;
        let accuracy = Accuracy::new(&problem, &survey.level, &survey.measures)?;
        let goal = accuracy.residual_goal();
        let [exact, rough, adjoint] =
            [1.0, 1e2, 1e3].map(|ease| Stopping::residual(ease * goal).or_rounding_floor());
        let prior = Prior::new(&problem)?;

        let (shape, steps) =
            (problem.grid.shape(), survey.steps_for(outputs..survey.measures.len()));
        let is_packed = capacity.is_packed(0) && steps * shape.len() <= PACKED_HEADS;
        let [cells, lanes] =
            [shape.len(), if is_packed { Pack::<f64>::LANES } else { 1 }].map(|n| n as f64);
        let shared = 16.0 * (prior.len() * observations.len()) as f64
            + CHAIN_BYTES * cells * f64::max(8.0, 2.0 * lanes);
        let each = cells * lanes * (capacity.solve_bytes + PATH_BYTES + 8.0 * steps as f64)
            + 8.0 * prior.scratch_len() as f64;
        let (room, limit) = (capacity.limit - shared, capacity.limit);
        if room < each {
            return Err(Error::Memory { cells: shape, needed: shared + each, limit });
        }
        let concurrency = ((room / (2.0 * each)) as usize).max(1);
        Ok(Inverse {
            recorded: Recorder::<f64>::of(&survey.level).map_or(0, |recorder| recorder.len()),
            solver_bytes: (room / concurrency.min(rayon::current_num_threads()) as f64) as usize,
            problem,
            prior,
            survey: Arc::new(survey),
            outputs,
            observations,
            accuracy,
            stopping: Stoppings { exact, rough, adjoint },
            is_packed,
            concurrency,
            has_maps: false,
            captures: Vec::new(),
        })
    }
}

impl Inverse {
    /// Also yields ln k and the pressure of each draw, for [`maps`](Self::maps).
    #[must_use]
    pub fn with_maps(self) -> Self {
        Self { has_maps: true, ..self }
    }

    /// Also follows a particle from each cell in each draw, for [`capture_maps`](Self::capture_maps).
    #[must_use]
    pub fn with_capture(mut self, capture: Capture) -> Self {
        self.captures.push(capture);
        self
    }

    fn grid(&self) -> &Grid {
        &self.problem.grid
    }

    /// The vector holds ln of the factor and the pressure, then the captures, then the records.
    fn mapped(&self) -> usize {
        if self.has_maps { 2 * self.grid().shape().len() } else { 0 }
    }
}

impl Model for Inverse {
    type Workspace = InverseWorkspace;
    type Error = Error;

    fn parameters(&self) -> usize {
        self.prior.len()
    }

    fn observations(&self) -> &[Observation] {
        &self.observations
    }

    fn quantities(&self) -> usize {
        self.outputs
    }

    fn vector_len(&self) -> usize {
        self.mapped() + self.captures.len() * self.grid().shape().len() + self.recorded
    }

    fn is_indicator(&self, quantity: usize) -> bool {
        self.survey.level.gauges[quantity].0.probe().is_some_and(|probe| probe.is_indicator())
    }

    fn lanes(&self) -> usize {
        if self.is_packed { Pack::<f64>::LANES } else { 1 }
    }

    fn concurrency(&self) -> usize {
        self.concurrency
    }

    fn workspace(&self) -> Result<InverseWorkspace, Error> {
        InverseWorkspace::new(self)
    }

    fn draw(&self, on: &mut InverseWorkspace, generator: &mut Generator, z: &mut [f64]) {
        on.0.draw(self, generator, z);
    }

    fn covary(&self, on: &mut InverseWorkspace, w: &[f64], product: &mut [f64]) {
        on.0.covary(self, w, product);
    }

    fn simulate(&self, on: &mut InverseWorkspace, z: &[f64], to: &mut [f64]) -> Result<(), Error> {
        on.0.simulate(self, z, to, &self.stopping.exact)
    }

    fn sketch(&self, on: &mut InverseWorkspace, z: &[f64], to: &mut [f64]) -> Result<(), Error> {
        on.0.simulate(self, z, to, &self.stopping.rough)
    }

    fn pull_back(&self, on: &mut InverseWorkspace, w: &[f64], to: &mut [f64]) -> Result<(), Error> {
        on.0.pull_back(self, w, to)
    }

    fn measure(
        &self,
        on: &mut InverseWorkspace,
        q: &mut [f64],
        v: &mut [f64],
    ) -> Result<(), Error> {
        on.0.measure(self, q, v)
    }
}

impl fmt::Debug for Inverse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Inverse({} cells, {} observations)",
            self.grid().shape(),
            self.observations.len()
        )
    }
}

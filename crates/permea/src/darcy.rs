//! The description of a problem.

use crate::fv::{Conditions, Faces, Permeability, Quantity};
use crate::grid::{Axis, Grid};
use crate::high_order::Scheme;
use crate::mlmc::{Estimate, EstimateError, Estimator, Outcome, Tolerance};
use crate::multigrid::Stopping;
use crate::sampling::{Law, RandomField};
use crate::{Error, LevelSampler, Output, Realisations, Solution};

/// Steady flow, `−∇·(k∇u) = f`, where `k` may carry a random factor. Cloning is cheap.
///
/// It starts with `k = 1`, harmonic faces and a unit pressure drop along x. Everything that it
/// computes runs on rayon's current pool.
#[derive(Debug, Clone)]
#[must_use]
pub struct Darcy {
    pub(crate) grid: Grid,
    pub(crate) permeability: Permeability,
    pub(crate) conditions: Conditions,
    pub(crate) scheme: Scheme,
    pub(crate) random: Option<(RandomField, Law)>,
    pub(crate) memory_limit: Option<usize>,
}

impl Darcy {
    /// The problem on `grid`, which is level 0 of a multilevel method.
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            permeability: 1.0.into(),
            conditions: Conditions::unit_drop(Axis::X),
            scheme: Scheme::default(),
            random: None,
            memory_limit: None,
        }
    }

    /// Sets the known part of the permeability.
    pub fn permeability(self, permeability: impl Into<Permeability>) -> Self {
        Self { permeability: permeability.into(), ..self }
    }

    /// Multiplies the permeability by the factor that `law` makes of `field`.
    pub fn random(self, field: RandomField, law: Law) -> Self {
        Self { random: Some((field, law)), ..self }
    }

    /// Sets the sides, the source and the wells.
    pub fn conditions(self, conditions: Conditions) -> Self {
        Self { conditions, ..self }
    }

    /// Sets how faces take their permeability.
    pub fn faces(self, faces: Faces) -> Self {
        Self { scheme: Scheme { faces: Some(faces), ..self.scheme }, ..self }
    }

    /// Sets the bytes that all threads of a [`sampler`](Self::sampler) may use; 8 GB by default.
    /// It limits how many samples run at a time, and a run ends short of a level that does not fit.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// The grid of level 0.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The same problem with its cells halved `levels` times, or as often as leaves at most
    /// `most_cells` of them.
    ///
    /// # Errors
    /// If that grid cannot be built.
    pub fn refined(&self, levels: usize, most_cells: usize) -> Result<Self, Error> {
        let mut grid = self.grid.clone();
        for _ in 0..levels {
            if grid.shape().len() << grid.shape().dimension() > most_cells {
                break;
            }
            grid = grid.refined()?;
        }
        Ok(Self { grid, ..self.clone() })
    }

    /// Solves for the known part of the permeability. See [`Solution::report`] for whether the
    /// solver met `stopping`.
    ///
    /// # Errors
    /// If the problem cannot be discretised.
    pub fn solve(&self, stopping: &Stopping) -> Result<Solution, Error> {
        Ok(Solution::new(self.discretize(&self.grid)?, None, stopping))
    }

    /// The expected value of a quantity, by multilevel Monte Carlo. For several quantities and
    /// other options, give [`Darcy::sampler`] to an [`Estimator`].
    ///
    /// # Errors
    /// If the problem cannot be set up, a sample fails, or the tolerance is not met.
    pub fn estimate(
        &self,
        quantity: Quantity,
        tolerance: Tolerance,
        seed: u64,
    ) -> Result<Estimate, Error> {
        let sampler = self.sampler([Output::from(quantity).tolerance(tolerance)])?;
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
        outputs: impl IntoIterator<Item = impl Into<Output>>,
    ) -> Result<LevelSampler, Error> {
        LevelSampler::new(self, outputs.into_iter().map(Into::into).collect())
    }

    /// Independent draws of the permeability on the problem's grid.
    ///
    /// # Errors
    /// If the permeability or the random field does not fit the grid.
    pub fn realisations(&self, seed: u64) -> Result<Realisations, Error> {
        Realisations::new(self, seed)
    }
}

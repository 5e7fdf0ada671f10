//! The law of a random field, and the choice of an algorithm to draw it.

use std::sync::Arc;

use permea_grid::{Grid, Shape};

use crate::covariance::checked_variance;
use crate::expansion::truncated::Truncated;
use crate::lattice::Lattice;
use crate::sampler::Engine;
use crate::spectral::Spectral;
use crate::spectral::embedding::{ROUNDING, Search};
use crate::{
    Covariance, FieldSampler, KarhunenLoeve, Memory, Method, Report, SamplingError, Variables,
};

pub(crate) const DEFAULT_MEMORY_LIMIT: usize = 4_000_000_000;
/// Bytes per point of the torus while its spectrum is computed.
const SET_UP_BYTES: f64 = 40.0;

/// How the coarse field of a pair follows from the fine one. Either way it has its own exact law.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Coupling {
    /// As close in mean square to the fine field as its law permits.
    #[default]
    Closest,
    /// The covariance upscaling of [`MovingAverage`](crate::MovingAverage), which averages noise.
    Upscaling,
}

/// A Gaussian field of mean 0, independent of any grid. Cloning is cheap.
#[derive(Clone)]
pub struct RandomField {
    covariance: Arc<dyn Covariance>,
    coupling: Coupling,
    tolerance: f64,
    memory_limit: usize,
    truncation: Option<(usize, Variables)>,
}

impl RandomField {
    /// The field with this covariance.
    pub fn new(covariance: impl Covariance + 'static) -> Self {
        Self {
            covariance: Arc::new(covariance),
            coupling: Coupling::default(),
            tolerance: ROUNDING,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            truncation: None,
        }
    }

    /// Sets how pairs are coupled.
    #[must_use]
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// Accepts errors in the covariance up to this fraction of the variance, for a smaller torus.
    /// The [`Report`] gives the error made. A level's laws in its fine and coarse roles then agree
    /// only as closely.
    #[must_use]
    pub fn allow_error(self, fraction: f64) -> Self {
        Self { tolerance: fraction.max(ROUNDING), ..self }
    }

    /// Sets the most bytes that setting up one sampler may take; 4 GB by default.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Keeps only the first `terms` terms of each grid's [`KarhunenLoeve`] expansion, or all of
    /// them on a grid with fewer cells, with independent `variables` of the given law.
    #[must_use]
    pub fn truncated(self, terms: usize, variables: Variables) -> Self {
        Self { truncation: Some((terms, variables)), ..self }
    }

    /// The covariance.
    pub fn covariance(&self) -> &dyn Covariance {
        &*self.covariance
    }

    /// Whether every sample is the same, because the variance is 0.
    pub fn is_deterministic(&self) -> bool {
        self.covariance.variance() == 0.0
    }

    /// A sampler of the field at the cell centres of `grid`.
    ///
    /// # Errors
    /// If the covariance does not fit the grid, or exact sampling needs too much memory.
    pub fn sampler(&self, grid: &Grid) -> Result<FieldSampler, SamplingError> {
        self.build(grid, None)
    }

    /// A sampler of pairs: a field on `coarse.refined()`, and a close one on `coarse`. Each has the
    /// law that [`RandomField::sampler`] gives on its grid.
    ///
    /// # Errors
    /// As for [`RandomField::sampler`].
    pub fn coupled_sampler(&self, coarse: &Grid) -> Result<FieldSampler, SamplingError> {
        self.build(&coarse.refined()?, Some(coarse))
    }

    /// An estimate of the memory for a sampler on `grid`, which is the fine grid if `coupled`. It
    /// allocates little. Smooth fields of long range may turn out to need a larger torus.
    ///
    /// # Errors
    /// If the covariance does not fit the grid, or the sampler is past the memory limit.
    pub fn memory(&self, grid: &Grid, coupled: bool) -> Result<Memory, SamplingError> {
        if checked_variance(self.covariance(), grid.shape().dimension())? == 0.0 {
            return Ok(Memory::default());
        }
        if let Some((terms, _)) = self.truncation {
            let terms = terms.min(grid.shape().len());
            KarhunenLoeve::check(grid, self.covariance(), terms, self.memory_limit)?;
            return Ok(Truncated::memory(terms, grid.shape(), coupled));
        }
        let lattice = Lattice::new(grid)?;
        let torus = self.search(&lattice, coupled).likely_torus()?;
        let torus = torus.ok_or_else(|| self.too_large(&lattice))?;
        Ok(Spectral::memory(torus, grid.shape(), coupled))
    }

    fn build(&self, grid: &Grid, coarse: Option<&Grid>) -> Result<FieldSampler, SamplingError> {
        let cells = grid.shape();
        let variance = checked_variance(self.covariance(), cells.dimension())?;
        let lattice = Lattice::new(grid)?;
        let coarse_lattice = coarse.map(Lattice::new).transpose()?;
        let mut report = Report {
            method: Method::Constant,
            covariance_error: 0.0,
            mapping: lattice.mapping(grid),
            work: cells.len() as f64,
            memory: Memory::default(),
        };
        let mut engine = Engine::Constant;
        if let Some((terms, variables)) = self.truncation.filter(|_| variance > 0.0) {
            let expand = |grid: &Grid| {
                let terms = terms.min(grid.shape().len());
                KarhunenLoeve::within_memory(grid, self.covariance(), terms, self.memory_limit)
            };
            let fine = expand(grid)?;
            let (terms, variance_kept, split) = (fine.terms(), fine.variance_kept(), fine.split());
            report.method = Method::KarhunenLoeve { terms, variance_kept, split };
            report.mapping = fine.mapping();
            report.memory = Truncated::memory(terms, cells, coarse.is_some());
            report.work = 2.0 * (report.memory.plan / size_of::<f64>()) as f64;
            let coarse = coarse.map(expand).transpose()?.zip(coarse);
            engine = Engine::Truncated(Box::new(Truncated::new(fine, coarse, variables)));
        } else if variance > 0.0 {
            let embedding = self.search(&lattice, coarse.is_some()).run()?;
            let embedding = embedding.ok_or_else(|| self.too_large(&lattice))?;
            let (torus, error) = (embedding.torus, embedding.error);
            if error > self.tolerance {
                return Err(SamplingError::Indefinite { cells, torus, error });
            }
            let coarse = coarse_lattice.as_ref().map(|coarse| (coarse, self.coupling));
            let spectral = Spectral::new(embedding, &lattice, coarse);
            report.method = Method::Circulant { torus };
            report.covariance_error = error;
            report.work = spectral.work();
            report.memory = Spectral::memory(torus, cells, coarse.is_some());
            engine = Engine::Spectral(Box::new(spectral));
        }
        Ok(FieldSampler { engine, cells, coarse_cells: coarse.map(Shape::from), report })
    }

    fn search(&self, lattice: &Lattice, coupled: bool) -> Search<'_> {
        Search {
            multiple: if coupled { 2 } else { 1 },
            tolerance: self.tolerance,
            most_points: self.memory_limit as f64 / SET_UP_BYTES,
            ..Search::new(self.covariance(), lattice)
        }
    }

    fn too_large(&self, lattice: &Lattice) -> SamplingError {
        let points = lattice.points;
        let needed = SET_UP_BYTES * (points.len() << points.dimension()) as f64;
        SamplingError::TooLarge { cells: lattice.cells, needed, limit: self.memory_limit as f64 }
    }
}

impl std::fmt::Debug for RandomField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let variance = self.covariance.variance();
        f.debug_struct("RandomField").field("variance", &variance).finish_non_exhaustive()
    }
}

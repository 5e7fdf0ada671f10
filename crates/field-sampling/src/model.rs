//! The law of a random field, and the choice of an algorithm to draw it.

use std::sync::Arc;

use permea_grid::Grid;

use crate::planner::Planner;
use crate::spectral::embedding::ROUNDING;
use crate::{Covariance, FieldSampler, Memory, SamplingError, Variables, Wells};

pub(crate) const DEFAULT_MEMORY_LIMIT: usize = 4_000_000_000;

/// How the coarse field of a pair follows from the fine one. It always has its own exact law.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Coupling {
    /// As close in mean square to the fine field as its law permits.
    #[default]
    Closest,
    /// The covariance upscaling of [`MovingAverage`](crate::MovingAverage), which averages noise.
    Upscaling,
    /// Values of one continuous field, at the centres of both grids. Conditioned fields use it,
    /// and so do the parts of a field that are drawn in layers or apart.
    Pointwise,
}

/// The law of a random field, independent of any grid: by default Gaussian, with mean 0. Cloning
/// is cheap.
#[derive(Clone)]
pub struct RandomField {
    pub(crate) covariance: Arc<dyn Covariance>,
    pub(crate) coupling: Coupling,
    pub(crate) always_embeds: bool,
    pub(crate) tolerance: f64,
    pub(crate) memory_limit: usize,
    pub(crate) truncation: Option<(usize, Variables)>,
    pub(crate) wells: Option<Arc<Wells>>,
    pub(crate) leading_modes: usize,
    /// The value in a cell is the field's mean over so many evenly spaced points along each axis.
    pub(crate) block: [usize; 3],
    /// Whether the cheapest method is taken on even cells too, where a seed's fields are otherwise
    /// kept the same from release to release.
    pub(crate) picks_cheapest: bool,
}

impl RandomField {
    /// The field with this covariance.
    pub fn new(covariance: impl Covariance + 'static) -> Self {
        Self {
            covariance: Arc::new(covariance),
            coupling: Coupling::default(),
            always_embeds: false,
            tolerance: ROUNDING,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            truncation: None,
            wells: None,
            leading_modes: 0,
            block: [1; 3],
            picks_cheapest: false,
        }
    }

    /// Sets how pairs are coupled.
    #[must_use]
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// Uses circulant embedding alone, even on small grids and for long ranges, where it is slower.
    #[must_use]
    pub fn always_embed(self) -> Self {
        Self { always_embeds: true, ..self }
    }

    /// Accepts errors in the covariance up to this fraction of the variance, for a smaller torus.
    /// The [`Report`](crate::Report) gives the error made. The laws of a level in its two roles
    /// then agree only as closely.
    #[must_use]
    pub fn allow_error(self, fraction: f64) -> Self {
        Self { tolerance: fraction.max(ROUNDING), ..self }
    }

    /// Sets the most bytes that setting up one sampler may take; 4 GB by default. If that
    /// rules out the usual method and another fits, the [`Report`](crate::Report) says so.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Keeps only the first `terms` terms of each grid's [Karhunen–Loève](crate::KarhunenLoeve) expansion, or all of
    /// them on a grid with fewer cells, with independent `variables` of the given law.
    #[must_use]
    pub fn truncated(self, terms: usize, variables: Variables) -> Self {
        Self { truncation: Some((terms, variables)), ..self }
    }

    /// Conditions the field on up to 5,000 `wells`, which stay where they are on every grid. Its
    /// mean and variance become those of simple kriging about 0.
    #[must_use]
    pub fn conditioned(self, wells: Wells) -> Self {
        Self { wells: Some(Arc::new(wells)), ..self }
    }

    /// Lets [`FieldSampler::sample_driven_into`] take `count` uniform numbers per sample, up to
    /// 1,024, for the field's leading modes. The law stays the same.
    #[must_use]
    pub fn leading_modes(self, count: usize) -> Self {
        Self { leading_modes: count, ..self }
    }

    /// The number of terms and the law of their variables, if the field is truncated.
    pub fn truncation(&self) -> Option<(usize, Variables)> {
        self.truncation
    }

    /// The wells that the field is conditioned on.
    pub fn wells(&self) -> Option<&Wells> {
        self.wells.as_deref()
    }

    pub(crate) fn honoured_wells(&self) -> Option<&Wells> {
        self.wells().filter(|wells| !wells.points().is_empty())
    }

    /// Whether layers may have transforms of their own, which needs `c(x, y, −z) = c(x, y, z)`.
    pub(crate) fn may_list_layers(&self) -> bool {
        let covariance = self.covariance();
        (covariance.is_mirror_symmetric() || covariance.as_stationary().is_some())
            && !self.always_embeds
            && self.coupling != Coupling::Upscaling
    }

    /// The covariance, before any truncation or conditioning.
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
    /// If the field does not fit the grid, or exact sampling needs too much memory.
    pub fn sampler(&self, grid: &Grid) -> Result<FieldSampler, SamplingError> {
        Planner::new(self, grid, false)?.sampler(None)
    }

    /// A sampler of pairs: a field on `coarse.refined()`, and a close one on `coarse`. Each has the
    /// law that [`RandomField::sampler`] gives on its grid.
    ///
    /// # Errors
    /// As for [`RandomField::sampler`].
    pub fn coupled_sampler(&self, coarse: &Grid) -> Result<FieldSampler, SamplingError> {
        Planner::new(self, &coarse.refined()?, true)?.sampler(Some(coarse))
    }

    /// An estimate of the memory for a sampler on `grid`, which is the fine grid if `coupled`. It
    /// allocates little. Smooth fields of long range may turn out to need a larger torus.
    ///
    /// # Errors
    /// If the field does not fit the grid, or the sampler is past the memory limit.
    pub fn memory(&self, grid: &Grid, coupled: bool) -> Result<Memory, SamplingError> {
        Planner::new(self, grid, coupled)?.memory()
    }
}

impl std::fmt::Debug for RandomField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let variance = self.covariance.variance();
        f.debug_struct("RandomField").field("variance", &variance).finish_non_exhaustive()
    }
}

//! The Karhunen–Loève expansion.

mod eigenproblem;
mod lanczos;
pub(crate) mod truncated;

use std::fmt;

use faer::Mat;
use permea_grid::{Field, Grid, Shape};

use crate::covariance::checked_variance;
use crate::error::within;
use crate::model::DEFAULT_MEMORY_LIMIT;
use crate::{Covariance, Mapping, SamplingError};
use eigenproblem::{Eigenpairs, Eigenproblem, groups};

/// The leading terms of `z = Σ √β_q φ_q ξ_q` at a grid's cell centres, with uncorrelated `ξ_q` of
/// variance 1. The variance of the other terms is lost, and not restored.
///
/// With cell volumes `V`, `Σ_j c(x_i − x_j) φ(x_j) V_j = β φ(x_i)` and `Σ_i φ(x_i)² V_i = 1`.
/// Modes that share an eigenvalue are chosen even or odd along each axis where the covariance
/// permits, and each mode's first sizeable value is positive.
///
/// ```
/// use permea_field_sampling::{KarhunenLoeve, Kernel, Stationary};
/// use permea_field_sampling::grid::Grid;
///
/// let covariance = Stationary::new(Kernel::Exponential, 1.0, &[0.3])?;
/// let expansion = KarhunenLoeve::new(&Grid::uniform(&[1000], &[1.0])?, &covariance, 10)?;
/// assert!((expansion.eigenvalues()[0] - 0.4362).abs() < 1e-4);
/// assert!((expansion.variance_kept() - 0.930).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct KarhunenLoeve {
    cells: Shape,
    eigenvalues: Vec<f64>,
    /// `φ_q` in column `q`.
    modes: Mat<f64>,
    variance_kept: f64,
    split: Option<Split>,
    mapping: Option<Mapping>,
}

/// A truncation that keeps some, but not all, of the modes of one eigenvalue. The field then lacks
/// a symmetry of its covariance. It displays as a warning.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// The number of terms that leaves out all those modes.
    pub fewer: usize,
    /// The number of terms that keeps all those that were found.
    pub more: usize,
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { fewer, more } = *self;
        let advice = if fewer == 0 { more.to_string() } else { format!("{fewer} or {more}") };
        write!(
            f,
            "Karhunen–Loève terms {} to {more} share an eigenvalue, and the truncation splits \
             them, so the results depend on an arbitrary choice; keep {advice} terms",
            fewer + 1
        )
    }
}

impl KarhunenLoeve {
    /// The most terms in one expansion.
    pub const MAX_TERMS: usize = 2000;

    /// The first `terms` terms on `grid`. Only small grids form the covariance matrix.
    ///
    /// # Errors
    /// If `terms` is 0, or more than the cells or [`Self::MAX_TERMS`]; if the covariance is not
    /// valid on the grid; or if the solver would need more than 4 GB.
    pub fn new(
        grid: &Grid,
        covariance: &dyn Covariance,
        terms: usize,
    ) -> Result<Self, SamplingError> {
        Self::within_memory(grid, covariance, terms, DEFAULT_MEMORY_LIMIT)
    }

    /// The checks of [`Self::within_memory`] that need no solve, and the bytes that the solve needs.
    pub(crate) fn check(
        grid: &Grid,
        covariance: &dyn Covariance,
        terms: usize,
        memory_limit: usize,
    ) -> Result<usize, SamplingError> {
        let most = Self::MAX_TERMS.min(grid.shape().len()) as f64;
        let allowed = "from 1 to 2000, and no more than the cells";
        within("the number of Karhunen–Loève terms", terms as f64, 1.0..=most, allowed)?;
        checked_variance(covariance, grid.shape().dimension())?;
        Eigenproblem { grid, covariance, terms, memory_limit: memory_limit as f64 }.check_memory()
    }

    pub(crate) fn within_memory(
        grid: &Grid,
        covariance: &dyn Covariance,
        terms: usize,
        memory_limit: usize,
    ) -> Result<Self, SamplingError> {
        Self::check(grid, covariance, terms, memory_limit)?;
        let (cells, variance) = (grid.shape(), covariance.variance());
        let problem = Eigenproblem { grid, covariance, terms, memory_limit: memory_limit as f64 };
        let Eigenpairs { values, vectors, mapping } = if variance > 0.0 {
            problem.solve()?
        } else {
            let vectors = Mat::identity(cells.len(), terms);
            Eigenpairs { values: vec![0.0; terms], vectors, mapping: None }
        };
        let split = groups(&values).find(|group| group.start < terms && terms < group.end);
        let fractions = values[..terms].iter().map(|value| value.max(0.0));

        let volume: f64 = cells.axes().map(|axis| grid.size(axis)).product();
        let weights = problem.weights();
        let mut modes = Mat::zeros(cells.len(), terms);
        for q in 0..terms {
            let (vector, largest) = (vectors.col(q), vectors.col(q).norm_max());
            let sign = vector.iter().find(|x| x.abs() > 1e-3 * largest).map_or(1.0, |x| x.signum());
            let factor = sign / volume.sqrt();
            for ((to, from), w) in
                modes.col_as_slice_mut(q).iter_mut().zip(vector.iter()).zip(&weights)
            {
                *to = factor * from / w;
            }
        }
        Ok(Self {
            cells,
            eigenvalues: fractions.clone().map(|fraction| fraction * variance * volume).collect(),
            modes,
            variance_kept: if variance > 0.0 { fractions.sum::<f64>().min(1.0) } else { 1.0 },
            split: split.map(|group| Split { fewer: group.start, more: group.end }),
            mapping,
        })
    }

    /// The number of terms.
    pub fn terms(&self) -> usize {
        self.eigenvalues.len()
    }

    /// `β`, largest first. Over all the terms they would sum to variance times volume.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// `φ_q` in each cell, with x fastest, counting terms from 0.
    ///
    /// # Panics
    /// If there is no such term.
    pub fn mode(&self, q: usize) -> &[f64] {
        self.modes.col_as_slice(q)
    }

    /// `√β_q φ_q`, the field that multiplies `ξ_q`.
    ///
    /// # Panics
    /// If there is no such term.
    pub fn term(&self, q: usize) -> Field {
        let mode = Field::from_values(self.cells, self.mode(q)).expect("one value per cell");
        mode.map(|value: f64| self.eigenvalues[q].sqrt() * value)
    }

    /// The fraction of the variance that these terms hold, averaged over the domain.
    pub fn variance_kept(&self) -> f64 {
        self.variance_kept
    }

    /// A warning, if the truncation splits the modes of a repeated eigenvalue.
    pub fn split(&self) -> Option<Split> {
        self.split
    }

    /// Where the covariance was taken, if not at the cell centres: on over 2,048 uneven cells.
    pub fn mapping(&self) -> Option<Mapping> {
        self.mapping
    }
}

impl fmt::Debug for KarhunenLoeve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = f.debug_struct("KarhunenLoeve");
        summary.field("cells", &self.cells).field("eigenvalues", &self.eigenvalues);
        summary.finish_non_exhaustive()
    }
}

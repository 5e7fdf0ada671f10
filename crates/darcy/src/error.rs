//! What can go wrong in any layer.

use crate::chaos::ChaosError;
use crate::fv::DiscretizationError;
use crate::grid::{Cell, GridError, Shape};
use crate::mlmc::{Estimate, EstimateError};
use crate::multigrid::Outcome;
use crate::sampling::{NotPositive, SamplingError};

/// Why a [`Darcy`](crate::Darcy) problem gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Error {
    /// A level's grid cannot be built.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// The problem makes no sense on a grid.
    #[error(transparent)]
    Discretization(#[from] DiscretizationError),
    /// An output, counted from 0, is not defined for the problem.
    #[error("{cause}")]
    Output { output: usize, cause: DiscretizationError },
    /// The random field cannot be set up.
    #[error(transparent)]
    Sampling(#[from] SamplingError),
    /// A truncated expansion has no values between the cell centres.
    #[error(
        "a field of a few Karhunen–Loève terms is defined at cell centres only, so it cannot serve \
         point or Simpson faces, fourth order or nested levels; keep all terms, or use harmonic \
         faces and plain multilevel Monte Carlo"
    )]
    TruncatedAtVertices,
    /// The vertices of uneven cells cannot be sampled.
    #[error(
        "on cells of unequal width a random field is drawn at the centres only, so it cannot serve \
         point or Simpson faces or nested levels; use even cells, or harmonic faces and plain \
         multilevel Monte Carlo"
    )]
    UnevenAtVertices,
    /// A sampled permeability is not positive.
    #[error(transparent)]
    NotPositive(#[from] NotPositive),
    /// An output, counted from 0, has no logarithm.
    #[error("the value {value:e} has no logarithm; leave the transform out")]
    Logarithm { output: usize, value: f64 },
    /// An output, counted from 0, has no gradient.
    #[error("it follows a particle, so it has no gradient for an observation or a sensitivity")]
    NotSmooth { output: usize },
    /// Observations have nothing to inform.
    #[error("nothing is uncertain, so the observations have nothing to tell")]
    NothingUncertain,
    /// No method solved a sample's equations.
    #[error(
        "no solver could finish ({outcome}, at a residual of {residual:.1e}); the contrast may be \
         past double precision, so lower the variance"
    )]
    Unsolved { outcome: Outcome, residual: f64 },
    /// Newton's method found no heads that balance.
    #[error(
        "the heads did not settle, and the cells' flows are out of balance by {imbalance:.1e} of the \
         total; perhaps there is no solution, as when more is taken out than can flow in"
    )]
    Unsettled { imbalance: f64 },
    /// Under harmonic weighting, a cell has fallen dry.
    #[error("cell {} falls dry, which only upstream weighting allows", shape.describe(*cell))]
    Dry { shape: Shape, cell: Cell },
    /// A stored member of an ensemble cannot be had, for the reason that its reader gives.
    #[error("{0}")]
    Member(String),
    /// A solve does not fit in memory.
    #[error(
        "{cells} cells need about {:.3} GB, but only {:.3} GB may be used; use fewer cells",
        needed / 1e9, limit / 1e9
    )]
    Memory { cells: Shape, needed: f64, limit: f64 },
    /// Polynomial chaos cannot solve the problem.
    #[error(transparent)]
    Chaos(ChaosError),
    /// An output, counted from 0, has no chaos expansion.
    #[error("{cause}")]
    Expansion { output: usize, cause: ChaosError },
    /// The estimator failed.
    #[error(transparent)]
    Estimate(Box<EstimateError<Error>>),
    /// The estimator ended short of its tolerance, with this estimate.
    #[error("the tolerance was not met ({:e} ± {:.1e}): {}", .0.mean, .0.rmse, .0.outcome)]
    ToleranceNotMet(Box<Estimate>),
}

//! Why a symbol, a scheme or an optimum cannot be had.

use permea_grid::GridError;
use permea_multigrid::MultigridError;

/// Bad input to this crate, or an optimisation without an answer.
///
/// A cycle that diverges is not an error of this kind: its report says
/// [`Outcome::Diverged`](permea_multigrid::Outcome::Diverged).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SmootherError {
    /// A speed is negative or not finite.
    #[error(
        "speeds must be finite and not negative, but one is {0}; for flow to the left, mirror x"
    )]
    Speed(f64),
    /// The smallest speed is above the largest.
    #[error("the range of speeds {min} to {max} is reversed; give the smallest speed first")]
    ReversedSpeeds {
        /// The lower end, as given.
        min: f64,
        /// The upper end, as given.
        max: f64,
    },
    /// A number that must be positive is not.
    #[error("{name} must be positive and finite, not {value}")]
    NotPositive {
        /// What the number is.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// A number is NaN or infinite.
    #[error("{name} must be finite, not {value}")]
    NotFinite {
        /// What the number is.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// A list or a count is empty.
    #[error("at least one {0} is needed")]
    Empty(&'static str),
    /// A size is past a documented limit.
    #[error("{given} {what} are past the limit of {limit}")]
    TooMany {
        /// What is counted.
        what: &'static str,
        /// The number asked for.
        given: usize,
        /// The largest number allowed.
        limit: usize,
    },
    /// A symbol is NaN or infinite somewhere.
    #[error("the symbol is not finite at x = {x}, θ = {theta}")]
    Symbol {
        /// The place.
        x: f64,
        /// The frequency.
        theta: f64,
    },
    /// The best scheme leaves some high frequency as it is.
    #[error(
        "no {stages}-stage smoother damps every high frequency: the symbol's range touches or \
         surrounds zero, to within rounding"
    )]
    NoDamping {
        /// The number of stages.
        stages: usize,
    },
    /// No entry of a lookup table covers a range of speeds.
    #[error("no entry of the lookup table covers the speeds {min} to {max}")]
    NotCovered {
        /// The smallest speed.
        min: f64,
        /// The largest speed.
        max: f64,
    },
    /// An inner iteration did not settle.
    #[error("{0} did not converge")]
    NoConvergence(&'static str),
    /// The grid cannot be built.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// The hierarchy cannot be built.
    #[error(transparent)]
    Multigrid(#[from] MultigridError),
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, SmootherError> {
    let is_valid = value > 0.0 && value.is_finite();
    is_valid.then_some(value).ok_or(SmootherError::NotPositive { name, value })
}

pub(crate) fn finite(name: &'static str, values: &[f64]) -> Result<(), SmootherError> {
    let offender = values.iter().find(|value| !value.is_finite());
    offender.map_or(Ok(()), |&value| Err(SmootherError::NotFinite { name, value }))
}

pub(crate) fn at_most(what: &'static str, given: usize, limit: usize) -> Result<(), SmootherError> {
    if given <= limit { Ok(()) } else { Err(SmootherError::TooMany { what, given, limit }) }
}

pub(crate) fn stages(stages: usize, limit: usize) -> Result<(), SmootherError> {
    if stages == 0 { Err(SmootherError::Empty("stage")) } else { at_most("stages", stages, limit) }
}

pub(crate) fn speeds(min: f64, max: f64) -> Result<(), SmootherError> {
    if let Some(speed) = [min, max].into_iter().find(|speed| !(0.0..f64::INFINITY).contains(speed))
    {
        return Err(SmootherError::Speed(speed));
    }
    if min <= max { Ok(()) } else { Err(SmootherError::ReversedSpeeds { min, max }) }
}

//! Why a field cannot be sampled.

use permea_grid::{GridError, Shape};

/// A random field that cannot be set up.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SamplingError {
    /// A number is outside its range.
    #[error("{name} is {}, but must be {allowed}", format!("{value:?}").trim_end_matches(".0"))]
    Parameter {
        /// What the number stands for.
        name: &'static str,
        /// The number.
        value: f64,
        /// Its range, in words.
        allowed: &'static str,
    },
    /// The correlation lengths do not fit the grid's axes.
    #[error("{given} correlation lengths do not fit {axes} axes; give one, or one per axis")]
    LengthCount {
        /// Number of lengths.
        given: usize,
        /// Number of axes.
        axes: usize,
    },
    /// A function is not finite, exceeds its value at lag 0, or is not positive semi-definite.
    #[error("the covariance function is not valid: {0}")]
    InvalidCovariance(&'static str),
    /// No torus within the memory limit gives the covariance exactly.
    #[error(
        "the correlation length is too long for exact sampling on {cells} cells: on a torus of \
         {torus} points, the largest tried, the covariance would be off by up to {error:.1e} of \
         the variance; shorten the length, use fewer cells, keep a fixed number of Karhunen–Loève \
         terms, or allow that `covariance_error`"
    )]
    Indefinite {
        /// The cells to be sampled.
        cells: Shape,
        /// The largest torus tried.
        torus: Shape,
        /// The sum of its negative eigenvalues over its trace.
        error: f64,
    },
    /// The sampler would not fit in the memory limit.
    #[error(
        "sampling {cells} cells needs at least {:.3} GB, past the limit of {:.3} GB; use fewer cells, \
         terms or wells, or raise the limit",
        needed / 1e9,
        limit / 1e9
    )]
    TooLarge {
        /// The cells to be sampled.
        cells: Shape,
        /// Bytes needed.
        needed: f64,
        /// Bytes allowed.
        limit: f64,
    },
    /// The eigensolver did not converge, because the eigenvalues lie too close together.
    #[error(
        "the first {terms} Karhunen–Loève terms cannot be told from the rest, because the \
         correlation length is very short for this domain; sample the field without truncating it"
    )]
    NoLeadingTerms {
        /// The terms asked for.
        terms: usize,
    },
    /// There are too few or too many wells.
    #[error("{purpose} needs {least} to {most} wells with usable values, not {given}")]
    WellCount {
        /// What they are for.
        purpose: &'static str,
        /// The number of distinct wells.
        given: usize,
        /// The fewest allowed.
        least: usize,
        /// The most allowed.
        most: usize,
    },
    /// A covariance cannot be fitted to equal values.
    #[error("all the wells have the same value, so no covariance can be fitted")]
    NoVariation,
    /// A few terms cannot pass through the data.
    #[error("a field with a fixed number of Karhunen–Loève terms cannot also honour wells")]
    TruncatedAndConditioned,
    /// The method is defined on cells of one width per axis.
    #[error("{0} needs cells of equal width along each axis")]
    UnevenCells(&'static str),
    /// The lists that describe facies do not match.
    #[error(
        "facies need at least one value and a proportion for each, not {values} values and \
         {proportions} proportions"
    )]
    FaciesCount {
        /// Number of values.
        values: usize,
        /// Number of proportions.
        proportions: usize,
    },
    /// A field is given for a label that no cell has.
    #[error("zone {0} has a random field, but no cell is in that zone")]
    EmptyZone(u32),
    /// Zones are asked for on a grid over another domain.
    #[error("the grid of {0} cells does not lie within the grid that the zones are given on")]
    OutsideZones(Shape),
    /// The model has no [`Gaussian`](crate::Gaussian) law.
    #[error("{0} is not Gaussian")]
    NotGaussian(&'static str),
    /// The levels of a [merged request](crate::Request::merged) do not fit the grid or each other.
    #[error(
        "levels of merged cells must be 1 to 16 mergings of the same grid, in which each block \
         divides the next and only the first may leave every cell as it is"
    )]
    NotNested,
    /// A grid derived from the given one cannot be built.
    #[error(transparent)]
    Grid(#[from] GridError),
}

/// `value`, if it lies in `range`, which `allowed` puts in words.
pub(crate) fn within(
    name: &'static str,
    value: f64,
    range: std::ops::RangeInclusive<f64>,
    allowed: &'static str,
) -> Result<f64, SamplingError> {
    range.contains(&value).then_some(value).ok_or(SamplingError::Parameter { name, value, allowed })
}

//! Why a chaos problem is refused.

use permea_field_sampling::SamplingError;
use permea_fv_discretization::DiscretizationError;

use crate::family::MAX_DEGREE;

pub(crate) const MAX_TERMS: usize = 200_000;
pub(crate) const MAX_ENTRIES: usize = 20_000_000;

/// A problem that has no Galerkin solution, or is too large for one.
///
/// Failure to converge is not an error of this kind: see [`Solution::report`](crate::Solution::report).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum ChaosError {
    /// The problem makes no sense on its grid.
    #[error(transparent)]
    Discretization(#[from] DiscretizationError),
    /// The random field has no expansion on the grid.
    #[error(transparent)]
    Sampling(#[from] SamplingError),
    /// The degree or the number of variables is out of range.
    #[error(
        "a chaos basis needs at least 1 variable and a degree of at most {MAX_DEGREE}, not \
         {variables} variables at degree {degree}"
    )]
    Basis { variables: usize, degree: usize },
    /// The basis is past [`Basis::MAX_TERMS`](crate::Basis::MAX_TERMS).
    #[error(
        "{variables} variables at degree {degree} make a chaos basis of {} terms, and the limit is \
         {}; lower the degree, keep fewer variables, or use multilevel Monte Carlo",
        grouped(*terms), grouped(MAX_TERMS as f64)
    )]
    TooManyTerms { variables: usize, degree: usize, terms: f64 },
    /// The tensor is past [`TripleProducts::MAX_ENTRIES`](crate::TripleProducts::MAX_ENTRIES).
    #[error(
        "a basis of {} terms has {} triple products, and the limit is {}; lower the degree, keep \
         fewer variables, or take no logarithm",
        grouped(*terms as f64), grouped(*entries), grouped(MAX_ENTRIES as f64)
    )]
    TooManyTriples { terms: usize, entries: f64 },
    /// The solve would not fit in memory.
    #[error(
        "a chaos basis of {} terms on {} cells needs about {:.3} GB, but only {:.3} GB may be \
         used; use fewer cells or variables, or a lower degree",
        grouped(*terms as f64), grouped(*cells as f64), needed / 1e9, limit / 1e9
    )]
    Memory { terms: usize, cells: usize, needed: f64, limit: f64 },
    /// A factor `1 + z` is negative at values of the variables that the basis resolves.
    #[error(
        "the chaos system is indefinite: at degree {degree} it resolves values of the variables \
         where the permeability is negative; use a variance below {most_variance:.3e}{}, or the \
         lognormal law",
        most_degree.map_or(String::new(), |most| format!(", a degree of at most {most}"))
    )]
    Indefinite { degree: usize, most_variance: f64, most_degree: Option<usize> },
    /// Conjugate gradients met a direction of negative energy.
    #[error(
        "the chaos system is indefinite: at degree {degree} the expansion of the permeability is \
         negative somewhere; lower the degree or the variance, or expand a positive permeability \
         to twice the degree"
    )]
    NegativeCurvature { degree: usize },
    /// An expansion has no logarithm.
    #[error(
        "the expansion, with mean {mean:.3e} and deviation {std:.3e}, is not positive wherever the \
         basis resolves it, so it has no logarithm; leave the transform out, or if the quantity is \
         positive, try another degree"
    )]
    Logarithm { mean: f64, std: f64 },
    /// A travel time has no expansion.
    #[error(
        "chaos gives no travel times, which are not smooth in the random variables; use a sampling \
         method"
    )]
    TravelTime,
    /// The parts of a problem do not fit each other or the method, for this reason.
    #[error("{0}")]
    Unsuitable(&'static str),
}

/// A count with its thousands set apart, such as `96,560,646`.
fn grouped(count: f64) -> String {
    if count >= 1e15 {
        return format!("{count:.2e}");
    }
    let digits = format!("{count:.0}");
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

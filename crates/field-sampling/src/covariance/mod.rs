//! Stationary covariance functions.

mod block_means;
mod matern;
mod mixture;
mod stationary;

use permea_grid::Point;

use crate::SamplingError;
pub(crate) use block_means::BlockMeans;
pub use stationary::{Kernel, Scaling, Stationary};

/// The covariance `c(x − y) = Cov(z(x), z(y))` of a stationary field.
///
/// It must be positive semi-definite, and so `c(−lag) = c(lag)`.
///
/// ```
/// use permea_field_sampling::Covariance;
///
/// /// The separable exponential, exp(−(|x| + |y| + |z|)/length).
/// struct Separable(f64);
///
/// impl Covariance for Separable {
///     fn at(&self, lag: [f64; 3]) -> f64 {
///         (-lag.iter().map(|x| x.abs()).sum::<f64>() / self.0).exp()
///     }
///
///     fn reach(&self, fraction: f64) -> [f64; 3] {
///         [-self.0 * fraction.ln(); 3]
///     }
/// }
/// ```
pub trait Covariance: Send + Sync {
    /// The covariance of two points that are `lag` apart.
    fn at(&self, lag: Point) -> f64;

    /// For each axis, a distance along it past which `|c| ≤ fraction · c(0)`, whatever the lag
    /// along the other axes. Too large a distance, even infinity, only costs time.
    fn reach(&self, fraction: f64) -> Point;

    /// Whether `c` is unchanged when any one component of the lag changes sign, which saves work.
    fn is_mirror_symmetric(&self) -> bool {
        false
    }

    /// Checks that the function is meant for a grid with this many axes.
    ///
    /// # Errors
    /// If it is not.
    fn check_dimension(&self, _axes: usize) -> Result<(), SamplingError> {
        Ok(())
    }

    /// Lets the samplers use what they know of the built-in kernels.
    #[doc(hidden)]
    fn as_stationary(&self) -> Option<&Stationary> {
        None
    }

    /// The variance `c(0)`.
    fn variance(&self) -> f64 {
        self.at([0.0; 3])
    }
}

/// The variance of a covariance that is fit for a grid with this many axes.
pub(crate) fn checked_variance(
    covariance: &dyn Covariance,
    axes: usize,
) -> Result<f64, SamplingError> {
    covariance.check_dimension(axes)?;
    crate::error::within("the variance", covariance.variance(), 0.0..=1e100, "from 0 to 1e100")
}

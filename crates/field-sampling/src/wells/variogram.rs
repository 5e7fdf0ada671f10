//! The empirical variogram.

use super::{Wells, length};
use crate::SamplingError;
use crate::error::within;
use crate::lattice::lag;

/// The pairs of wells within one range of distances.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Bin {
    /// Their mean distance.
    pub distance: f64,
    /// Half their mean squared difference, which estimates `c(0) − c(distance)` plus the variance
    /// of the measurement error.
    pub semivariance: f64,
    /// Their number.
    pub pairs: usize,
}

impl Wells {
    /// Matheron's estimate of the variogram of `z` in `bins` equal ranges of distance, without the
    /// empty ones. They end at `reach`, by default half the diagonal of the wells' bounding box.
    ///
    /// # Errors
    /// If there are not 2 to 50,000 wells and 1 to 10,000 bins, or `reach` is not positive.
    pub fn variogram(&self, bins: usize, reach: Option<f64>) -> Result<Vec<Bin>, SamplingError> {
        self.require("a variogram", 2, 50_000)?;
        within("the number of bins", bins as f64, 1.0..=1e4, "from 1 to 10000")?;
        let reach = reach.unwrap_or(length(self.extent()) / 2.0);
        within("the reach of the variogram", reach, f64::MIN_POSITIVE..=f64::MAX, "positive")?;
        let mut sums = vec![Bin::default(); bins];
        for (i, (&point, value)) in self.points.iter().zip(&self.values).enumerate() {
            for (&other, other_value) in self.points[..i].iter().zip(&self.values) {
                let distance = length(lag(point, other));
                if distance <= reach {
                    let sum = &mut sums[((distance / reach * bins as f64) as usize).min(bins - 1)];
                    sum.distance += distance;
                    sum.semivariance += (value - other_value).powi(2) / 2.0;
                    sum.pairs += 1;
                }
            }
        }
        sums.retain(|sum| sum.pairs > 0);
        for sum in &mut sums {
            sum.distance /= sum.pairs as f64;
            sum.semivariance /= sum.pairs as f64;
        }
        Ok(sums)
    }
}

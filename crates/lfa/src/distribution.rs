//! The factor over many windows of a random field.

use rayon::prelude::*;

use crate::{LfaError, Method, Window};

/// The convergence factors of a sample of windows.
#[derive(Debug, Clone, PartialEq)]
pub struct Distribution {
    factors: Vec<f64>,
}

impl Method {
    /// The [factor](Self::factor) of each window, computed on the current rayon pool.
    ///
    /// # Errors
    /// If there are no windows. If any fails, the error names the first that does.
    pub fn distribution(
        &self,
        windows: &[Window],
        frequencies: usize,
    ) -> Result<Distribution, LfaError> {
        if windows.is_empty() {
            return Err(LfaError::NoWindows);
        }
        let factor = |window| Ok(self.factor(window, frequencies)?.value());
        let results: Vec<_> = windows.par_iter().map(factor).collect();
        let named = results.into_iter().enumerate().map(|(index, result)| {
            result.map_err(|reason| LfaError::InWindow { index, reason: Box::new(reason) })
        });
        Ok(Distribution { factors: named.collect::<Result<_, _>>()? })
    }
}

impl Distribution {
    /// The factors, in the order of the windows.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// The mean factor.
    pub fn mean(&self) -> f64 {
        self.factors.iter().sum::<f64>() / self.factors.len() as f64
    }

    /// The sample standard deviation, or `None` for a single window.
    pub fn standard_deviation(&self) -> Option<f64> {
        let (mean, freedom) = (self.mean(), self.factors.len() - 1);
        let squares: f64 = self.factors.iter().map(|factor| (factor - mean).powi(2)).sum();
        (freedom > 0).then(|| (squares / freedom as f64).sqrt())
    }

    /// The factor below which a `fraction` of the windows lie, interpolated between the sorted
    /// values: 0 gives the best, ½ the median and 1 the worst.
    ///
    /// # Panics
    /// If `fraction` is outside `0..=1`.
    pub fn quantile(&self, fraction: f64) -> f64 {
        assert!((0.0..=1.0).contains(&fraction), "{fraction} is not a fraction");
        let mut sorted = self.factors.clone();
        sorted.sort_by(f64::total_cmp);
        let rank = fraction * (sorted.len() - 1) as f64;
        let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
        below + rank.fract() * (above - below)
    }

    /// The number of windows with a factor of 1 or more.
    pub fn divergent(&self) -> usize {
        self.factors.iter().filter(|&&factor| factor >= 1.0).count()
    }
}

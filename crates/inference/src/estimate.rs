//! What the draws say of one quantity.

use permea_mlmc::{Statistic, Tolerance};

use crate::Agreement;
use crate::agreement::effective_size;
use crate::moments::mean_and_variance;

/// The half-width of a 95% interval, in standard errors.
const ERRORS_95: f64 = 1.96;

/// The posterior of one quantity.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The posterior mean.
    pub mean: f64,
    /// The posterior standard deviation.
    pub std: f64,
    /// The standard error of the mean, from the effective size.
    pub standard_error: f64,
    /// The error that was asked for, in the units of the quantity.
    pub tolerance: Option<f64>,
    /// How well the chains have mixed in this quantity.
    pub agreement: Agreement,
    /// Its draws from the posterior.
    pub draws: Draws,
    /// Its draws from the prior.
    pub prior: Draws,
}

impl Estimate {
    pub(crate) fn new(
        draws: Draws,
        prior: Draws,
        tolerance: Option<Tolerance>,
        is_indicator: bool,
    ) -> Self {
        let (mean, variance) = mean_and_variance(&draws.values);
        let agreement = Agreement::of(&draws.values, draws.chains);
        let standard_error = match is_indicator {
            true => draws.exceedance(0.5).rmse,
            false => (variance / agreement.effective_size).sqrt(),
        };
        let tolerance = tolerance.map(|tolerance| tolerance.about(mean));
        Self { mean, std: variance.sqrt(), standard_error, tolerance, agreement, draws, prior }
    }

    /// A 95% confidence interval for the mean.
    pub fn interval(&self) -> [f64; 2] {
        [-ERRORS_95, ERRORS_95].map(|errors| self.mean + errors * self.standard_error)
    }

    /// The factor by which the chains must grow to meet the tolerance.
    pub(crate) fn shortfall(&self) -> f64 {
        match self.tolerance {
            Some(tolerance) if self.standard_error > 0.0 => {
                (self.standard_error / tolerance).powi(2)
            }
            _ => 0.0,
        }
    }
}

/// The draws of one number. The error bars of its statistics count the correlation within chains.
#[derive(Debug, Clone, PartialEq)]
pub struct Draws {
    values: Vec<f64>,
    chains: usize,
}

impl Draws {
    pub(crate) fn new(values: Vec<f64>, chains: usize) -> Self {
        Self { values, chains }
    }

    /// The draws of the first chain, then those of the second, and so on.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The mean.
    pub fn mean(&self) -> Statistic {
        let (mean, rmse) = self.average(&self.values);
        Statistic::new(mean, rmse, [mean - ERRORS_95 * rmse, mean + ERRORS_95 * rmse])
    }

    /// The variance.
    pub fn variance(&self) -> Statistic {
        let (mean, variance) = mean_and_variance(&self.values);
        let squares: Vec<f64> = self.values.iter().map(|x| (x - mean).powi(2)).collect();
        let rmse = self.average(&squares).1;
        let factor = if variance > 0.0 { (ERRORS_95 * rmse / variance).exp() } else { 1.0 };
        Statistic::new(variance, rmse, [variance / factor, variance * factor])
    }

    /// P(Q > threshold).
    pub fn exceedance(&self, threshold: f64) -> Statistic {
        let (share, size) = self.share_above(threshold);
        wilson(share, size)
    }

    /// P(Q ≤ threshold).
    pub fn probability(&self, threshold: f64) -> Statistic {
        let (share, size) = self.share_above(threshold);
        wilson(1.0 - share, size)
    }

    /// About two hundred points x of the distribution function, each with P(Q ≤ x). Their error
    /// bars all take the effective size of the mean.
    pub fn curve(&self) -> Vec<(f64, Statistic)> {
        let (sorted, size) = (self.sorted(), effective_size(&self.values, self.chains));
        let mut points: Vec<f64> =
            (0..=200).map(|i| sorted[i * (sorted.len() - 1) / 200]).collect();
        points.dedup();
        let share = |x: f64| sorted.partition_point(|&draw| draw <= x) as f64 / sorted.len() as f64;
        points.into_iter().map(|x| (x, wilson(share(x), size))).collect()
    }

    /// The value that Q stays below with this probability, unless the draws are too few to bound it.
    pub fn quantile(&self, probability: f64) -> Option<Statistic> {
        let sorted = self.sorted();
        let at = |p: f64| (p > 0.0 && p < 1.0).then(|| sorted[(p * sorted.len() as f64) as usize]);
        let value = at(probability)?;
        let error = (probability * (1.0 - probability) / self.share_above(value).1).sqrt();
        let (low, high) =
            (at(probability - ERRORS_95 * error)?, at(probability + ERRORS_95 * error)?);
        Some(Statistic::new(value, (high - low) / (2.0 * ERRORS_95), [low, high]))
    }

    fn sorted(&self) -> Vec<f64> {
        let mut sorted = self.values.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted
    }

    /// The share of the draws above a threshold, and its effective size.
    fn share_above(&self, threshold: f64) -> (f64, f64) {
        let events: Vec<f64> = self.values.iter().map(|&x| f64::from(x > threshold)).collect();
        let share = events.iter().sum::<f64>() / events.len() as f64;
        let telling = if share == 0.0 || share == 1.0 { &self.values } else { &events };
        (share, effective_size(telling, self.chains))
    }

    /// The mean of a function of the draws, and its standard error.
    fn average(&self, values: &[f64]) -> (f64, f64) {
        let (mean, variance) = mean_and_variance(values);
        (mean, (variance / effective_size(values, self.chains)).sqrt())
    }
}

/// A probability from this many independent draws, with Wilson's interval.
fn wilson(share: f64, size: f64) -> Statistic {
    let extra = ERRORS_95 * ERRORS_95 / size;
    let middle = (share + 0.5 * extra) / (1.0 + extra);
    let rmse = ((share * (1.0 - share) + 0.25 * extra) / size).sqrt() / (1.0 + extra);
    let ends = [-ERRORS_95, ERRORS_95].map(|errors| (middle + errors * rmse).clamp(0.0, 1.0));
    Statistic::new(share, rmse, [ends[0].min(share), ends[1].max(share)])
}

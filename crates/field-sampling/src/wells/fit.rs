//! Fitting a covariance to wells.

use super::likelihood::{Likelihood, Profile};
use super::{Wells, length};
use crate::{Kernel, SamplingError, Stationary};

/// Lengths are sought between this fraction of the wells' extent and the whole of it.
const SHORTEST: f64 = 1e-4;
/// The range of the error's variance over the field's.
const NUGGETS: [f64; 2] = [1e-6, 20.0];

/// Which correlation lengths a fit lets differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Anisotropy {
    /// One length for all axes.
    None,
    /// One length along x and y, and another along z if the wells differ in z.
    #[default]
    Layered,
    /// A length for each axis.
    PerAxis,
}

/// Fits a mean, a variance and correlation lengths to [`Wells`] by restricted maximum likelihood,
/// which needs no bins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CovarianceFit {
    kernel: Kernel,
    anisotropy: Anisotropy,
    measurement_error: Option<bool>,
}

/// The result of a [`CovarianceFit`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fitted {
    /// The covariance. It has one length, or one for each axis up to the last along which the
    /// wells differ.
    pub covariance: Stationary,
    /// The mean of `z`.
    pub mean: f64,
    /// The variance of the measurement error, also called the nugget.
    pub error_variance: f64,
    /// −2 times the logarithm of the likelihood, up to a constant that depends only on the wells.
    /// Of two kernels, the one with the lower deviance fits better.
    pub deviance: f64,
    /// Whether the wells bound every length on both sides. If not, they show no correlation, or one
    /// that reaches past them, and the fit deserves a warning.
    pub is_determined: bool,
}

impl CovarianceFit {
    /// The fit of this kernel.
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, anisotropy: Anisotropy::default(), measurement_error: None }
    }

    /// Sets which lengths may differ.
    #[must_use]
    pub fn anisotropy(self, anisotropy: Anisotropy) -> Self {
        Self { anisotropy, ..self }
    }

    /// Says whether to fit a measurement error. By default it is kept if it lowers the deviance by
    /// more than `ln(wells)`, which is Schwarz's criterion.
    #[must_use]
    pub fn measurement_error(self, is_fitted: bool) -> Self {
        Self { measurement_error: Some(is_fitted), ..self }
    }

    /// The best covariance for `wells`.
    ///
    /// # Errors
    /// If there are not 5 to 50,000 wells, their values are all equal, or ν is out of range.
    pub fn run(&self, wells: &Wells) -> Result<Fitted, SamplingError> {
        wells.require("fitting a covariance", 5, 50_000)?;
        let (extent, likelihood) = (wells.extent(), Likelihood::new(wells));
        Stationary::new(self.kernel, 1.0, &[length(extent)])?;
        // The unknowns are the logarithms of the lengths, and then that of the nugget.
        let unknown_of_axis = self.unknown_of_axis(extent);
        let count = unknown_of_axis.iter().max().map_or(1, |last| last + 1);
        let bounds = |unknown: usize| {
            let is_shared = |a: usize| unknown_of_axis.get(a).is_some_and(|&u| u == unknown);
            let span = length([0, 1, 2].map(|a| if is_shared(a) { extent[a] } else { 0.0 }));
            [SHORTEST * span, span].map(f64::ln)
        };
        let mut bounds: Vec<[f64; 2]> = (0..count).map(bounds).collect();
        let covariance = |variance: f64, logs: &[f64]| {
            let lengths: Vec<f64> = unknown_of_axis.iter().map(|&u| logs[u].exp()).collect();
            Stationary::new(
                self.kernel,
                variance,
                &lengths[..if count == 1 { 1 } else { lengths.len() }],
            )
        };
        let nugget = |logs: &[f64]| logs.get(count).map_or(0.0, |log| log.exp());
        let profile = |logs: &[f64]| likelihood.profile(&covariance(1.0, logs).ok()?, nugget(logs));

        let mut best = minimise(&profile, &bounds).ok_or(SamplingError::NoVariation)?;
        if self.measurement_error != Some(false) {
            bounds.push(NUGGETS.map(f64::ln));
            let price = if self.measurement_error.is_none() {
                (wells.points.len() as f64).ln()
            } else {
                0.0
            };
            let noisy = minimise(&profile, &bounds);
            best =
                noisy.filter(|(_, noisy)| noisy.deviance + price < best.1.deviance).unwrap_or(best);
        }
        let (logs, Profile { deviance, mean, variance }) = best;
        // A length is determined if both ends of its range fit clearly worse.
        let is_worse_at = |unknown: usize, end: f64| {
            let mut moved = logs.clone();
            moved[unknown] = end;
            profile(&moved).is_none_or(|there| there.deviance > deviance + 0.5)
        };
        Ok(Fitted {
            covariance: covariance(variance, &logs)?,
            mean,
            error_variance: variance * nugget(&logs),
            deviance,
            is_determined: (0..count).all(|u| bounds[u].iter().all(|&end| is_worse_at(u, end))),
        })
    }

    /// The length that each axis takes. An axis along which the wells do not differ takes the first.
    fn unknown_of_axis(&self, extent: [f64; 3]) -> Vec<usize> {
        let classes = match self.anisotropy {
            Anisotropy::None => [0, 0, 0],
            Anisotropy::Layered => [0, 0, 1],
            Anisotropy::PerAxis => [0, 1, 2],
        };
        let mut in_use: Vec<_> = (0..3).filter(|&a| extent[a] > 0.0).map(|a| classes[a]).collect();
        in_use.dedup();
        let axes = extent.iter().rposition(|&side| side > 0.0).map_or(1, |last| last + 1);
        let unknown = |class| in_use.iter().position(|used| used == class).unwrap_or(0);
        classes[..axes].iter().map(unknown).collect()
    }
}

type Candidate = (Vec<f64>, Profile);

/// A scan along the diagonal of the box `bounds`, then a compass search from its best point.
fn minimise(profile: &dyn Fn(&[f64]) -> Option<Profile>, bounds: &[[f64; 2]]) -> Option<Candidate> {
    let evaluate = |at: Vec<f64>| profile(&at).map(|profile| (at, profile));
    let diagonal = |t: u32| {
        bounds.iter().map(|[low, high]| low + (high - low) * f64::from(t) / 12.0).collect()
    };
    let scan = (0..=12).map(diagonal).filter_map(evaluate);
    let mut best = scan.min_by(|a, b| a.1.deviance.total_cmp(&b.1.deviance))?;
    let mut step = 1.0;
    while step > 2e-3 {
        let before = best.1.deviance;
        for (unknown, &[low, high]) in bounds.iter().enumerate() {
            for change in [step, -step] {
                let mut at = best.0.clone();
                at[unknown] = (at[unknown] + change).clamp(low, high);
                if let Some(better) = evaluate(at).filter(|new| new.1.deviance < best.1.deviance) {
                    best = better;
                    break;
                }
            }
        }
        if best.1.deviance > before - 1e-3 {
            step /= 2.0;
        }
    }
    Some(best)
}

//! Each observation against the prior, against the other observations and against the posterior.

use crate::laplace::Laplace;
use crate::moments::mean_and_variance;
use crate::{Observation, Spread};

/// A normal value strays this many deviations once in 150,000 times.
const SURPRISING: f64 = 4.5;

/// How the model meets one observation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// What was measured.
    pub observation: Observation,
    /// The mean of the simulated value under the prior.
    pub prior_mean: f64,
    /// Its standard deviation there.
    pub prior_std: f64,
    /// The mean of the simulated value under the posterior.
    pub mean: f64,
    /// Its standard deviation there.
    pub std: f64,
    /// Why the observation is hard to believe, if it is.
    pub surprise: Option<Surprise>,
}

/// Why an observation is hard to believe. Each case holds the number of standard deviations, at
/// least 4.5 in size, by which it lies above what was expected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Surprise {
    /// It is beyond every draw from the prior, and far from their mean.
    Prior(f64),
    /// It is far from what the prior and the credible observations predict, by the linearised model.
    Others(f64),
    /// Even the posterior misses it, in units of its own error, and no observation is to blame
    /// for one of the other reasons.
    Posterior(f64),
}

/// `prior` has the draws of each observation.
pub(crate) fn fits(
    observations: &[Observation],
    prior: &[Vec<f64>],
    posterior: &Spread,
    laplace: &Laplace,
) -> Vec<Fit> {
    let fit = |(index, (&observation, draws)): (usize, (&Observation, &Vec<f64>))| {
        let (prior_mean, variance) = mean_and_variance(draws);
        let distance = (observation.value - prior_mean) / variance.sqrt().hypot(observation.std);
        let is_beyond = draws.iter().all(|draw| (observation.value - draw) * distance > 0.0);
        let surprise =
            (is_beyond && distance.abs() > SURPRISING).then_some(Surprise::Prior(distance));
        let (mean, std) = (posterior.mean[index], posterior.std[index]);
        Fit { observation, prior_mean, prior_std: variance.sqrt(), mean, std, surprise }
    };
    let mut fits: Vec<Fit> = observations.iter().zip(prior).enumerate().map(fit).collect();
    compare_with_others(&mut fits, laplace);
    // A wrong observation drags the posterior from its neighbours, which are not to blame.
    if fits.iter().all(|fit| fit.surprise.is_none()) {
        for fit in &mut fits {
            let miss = (fit.observation.value - fit.mean) / fit.observation.std;
            fit.surprise = (miss.abs() > SURPRISING).then_some(Surprise::Posterior(miss));
        }
    }
    fits
}

/// Observation i lies (R d)ᵢ / √Rᵢᵢ deviations from what all others predict. One wrong value makes
/// its neighbours look wrong too, so the worst is set aside before the rest are judged again.
fn compare_with_others(fits: &mut [Fit], laplace: &Laplace) {
    let m = fits.len();
    let identity: Vec<f64> = (0..m * m).map(|index| f64::from(index % (m + 1) == 0)).collect();
    let mut precision = laplace.resolve(1.0, &identity);
    let mut pulls = laplace.resolve(1.0, &laplace.data);
    let mut left: Vec<usize> = (0..m).collect();
    loop {
        let distance = |i: usize| pulls[i] / precision[i * (m + 1)].sqrt();
        let urgency = |i: usize| fits[i].surprise.map_or(distance(i).abs(), |_| f64::INFINITY);
        let suspects = left.iter().copied().filter(|&i| urgency(i) > SURPRISING);
        let Some(worst) = suspects.max_by(|&a, &b| urgency(a).total_cmp(&urgency(b))) else {
            return;
        };
        fits[worst].surprise.get_or_insert(Surprise::Others(distance(worst)));
        left.retain(|&i| i != worst);
        // Eliminating it leaves the precision of the others.
        let column = precision[worst * m..][..m].to_vec();
        for &i in &left {
            let factor = column[i] / column[worst];
            pulls[i] -= factor * pulls[worst];
            precision[i * m..][..m].iter_mut().zip(&column).for_each(|(p, c)| *p -= factor * c);
        }
    }
}

//! What an adaptive run does next. All is decided between rounds, from the state alone.

use super::allocation::{doubled, optimal, raise, work};
use super::bias::{Bias, Correction, WINDOW};
use super::evidence::Evidence;
use crate::Outcome;

/// The share of the tolerance that the bias may take; the second, when no level can be added.
pub(crate) const BIAS_SHARE: f64 = 0.65;
const LAST_BIAS_SHARE: f64 = 0.9;
/// The share up to which the bias may stay if more samples cost less than a further level.
const THRIFTY_BIAS_SHARE: f64 = 0.85;
/// The share that is set aside for a bias that is still too large or too uncertain.
const PROVISIONAL_BIAS_SHARE: f64 = 0.4;
/// A solver error above this share leaves too little for finer levels to be worth adding.
const SOLVER_SHARE: f64 = 0.5;
/// Counts aim this far below the variance allowed, so that a run ends without a trail of top-ups.
const MARGIN: f64 = 0.97;
/// A mean within this many standard errors of zero gives no scale for a relative tolerance.
const ZERO_ERRORS: f64 = 4.0;
/// The search for such a scale ends when the standard error is this share of the deviation.
const ZERO_RESOLUTION: f64 = 1.0 / 300.0;
/// No level gets more samples than this.
pub const MAX_SAMPLES: u64 = 1_000_000_000_000_000;

/// What one quantity needs.
pub(crate) enum Need {
    Nothing(Outcome),
    /// These counts on the present levels, and perhaps a further level.
    More {
        samples: Vec<f64>,
        level: bool,
    },
}

/// How a forecast takes what is uncertain.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outlook {
    Best = -1,
    Likely = 0,
    Worst = 1,
}

/// The decisions for one quantity.
pub(crate) struct Control<'a> {
    pub evidence: &'a Evidence,
    pub tolerance: f64,
    pub is_relative: bool,
    /// Whether the last level is the model, and so has no bias.
    pub is_exact: bool,
    pub is_quasi: bool,
    pub max_levels: usize,
    /// Whether the levels that would remove the hidden bias may not be used.
    pub is_out_of_reach: bool,
    pub max_work: f64,
    /// The samples with which a further level would begin.
    pub pilot: f64,
}

impl Control<'_> {
    pub fn need(&self) -> Need {
        let need = if self.lacks_scale() { self.seek_scale() } else { self.seek_tolerance() };
        let Need::More { samples, level } = &need else { return need };
        let (_, costs) = self.evidence.extrapolated(samples.len() + 1);
        let pilot = if *level { self.pilot * costs[samples.len()] } else { 0.0 };
        let is_affordable = work(samples, &costs) + pilot <= self.max_work
            && samples.iter().all(|&samples| samples <= MAX_SAMPLES as f64);
        match (is_affordable, self.lacks_scale()) {
            (true, _) => need,
            (false, true) => Need::Nothing(Outcome::MeanNearZero),
            (false, false) => Need::Nothing(Outcome::WorkLimit),
        }
    }

    fn lacks_scale(&self) -> bool {
        self.is_relative && self.evidence.mean.abs() < ZERO_ERRORS * self.evidence.standard_error
    }

    fn seek_scale(&self) -> Need {
        let Evidence { std, standard_error, .. } = *self.evidence;
        // Samples that are all zero have a standard error near 1 / N.
        let finest = ZERO_RESOLUTION * if std > 0.0 { std } else { ZERO_RESOLUTION };
        if standard_error <= finest {
            return Need::Nothing(Outcome::MeanNearZero);
        }
        Need::More { samples: self.samples_for(finest.max(0.5 * standard_error)), level: false }
    }

    fn seek_tolerance(&self) -> Need {
        let (evidence, tolerance) = (self.evidence, self.tolerance);
        let is_measured = self.is_exact || evidence.bias.is_some();
        if is_measured && (evidence.total_bias() <= self.bias_limit() || self.is_cheaper_to_stay())
        {
            if evidence.rmse() <= tolerance {
                return Need::Nothing(Outcome::Converged);
            }
            let samples = self.samples_for(leg(tolerance, evidence.total_bias()));
            return Need::More { samples, level: false };
        }

        // There is no use in a sampling error far below a bias that will stay.
        let least_bias = evidence.solver_error + evidence.bias.map_or(0.0, |bias| bias.least);
        let is_surely_biased = least_bias > self.bias_limit();
        let lasting = if self.can_refine() { 0.0 } else { least_bias };
        let allowed = leg(tolerance, PROVISIONAL_BIAS_SHARE * tolerance).max(lasting / 4.0);
        let mut samples = self.samples_for(allowed);
        if is_surely_biased && self.can_refine() {
            return Need::More { samples, level: true };
        }
        if evidence.standard_error > allowed {
            return Need::More { samples, level: false };
        }
        if !is_surely_biased && let Some(sharper) = self.cheap_sharpening(allowed) {
            raise(&mut samples, &sharper);
            return Need::More { samples, level: false };
        }
        if self.can_refine() {
            Need::More { samples, level: true }
        } else {
            Need::Nothing(self.obstacle())
        }
    }

    /// Why the bias cannot be brought down.
    pub fn obstacle(&self) -> Outcome {
        match (self.is_out_of_reach, self.is_solver_bound()) {
            (true, _) => Outcome::Unresolved,
            (false, true) => Outcome::SolverError,
            (false, false) => Outcome::LevelLimit,
        }
    }

    /// The further levels without which the hidden bias alone spoils the tolerance.
    pub fn levels_to_reveal(&self) -> Option<usize> {
        let spoils = |bias: &&f64| **bias > LAST_BIAS_SHARE * self.tolerance;
        Some(self.evidence.hidden.iter().take_while(spoils).count()).filter(|&levels| levels > 0)
    }

    /// Whether a bias a little above its share is better met with more samples than with a level.
    fn is_cheaper_to_stay(&self) -> bool {
        let Evidence { samples, costs, .. } = self.evidence;
        let (bias, tolerance) = (self.evidence.total_bias(), self.tolerance);
        bias <= THRIFTY_BIAS_SHARE * tolerance && {
            let price = work(&self.samples_for(leg(tolerance, bias)), costs) - work(samples, costs);
            price <= self.price_of_alternative(leg(tolerance, 0.5 * bias))
        }
    }

    fn is_solver_bound(&self) -> bool {
        self.evidence.solver_error > SOLVER_SHARE * self.tolerance
    }

    fn can_refine(&self) -> bool {
        self.evidence.samples.len() < self.max_levels && self.obstacle() == Outcome::LevelLimit
    }

    fn bias_limit(&self) -> f64 {
        self.tolerance * if self.can_refine() { BIAS_SHARE } else { LAST_BIAS_SHARE }
    }

    /// The cheapest counts that bring the standard error down to `allowed`.
    fn samples_for(&self, allowed: f64) -> Vec<f64> {
        let Evidence { variances, costs, samples, .. } = self.evidence;
        self.allocate(variances, costs, samples, allowed)
    }

    fn allocate(&self, variances: &[f64], costs: &[f64], least: &[f64], allowed: f64) -> Vec<f64> {
        let rule = if self.is_quasi { doubled } else { optimal };
        rule(variances, costs, least, MARGIN * allowed * allowed)
    }

    /// Counts that lower the noise in the last corrections, if that promises to bring the bias
    /// within its limit for less work than the alternative.
    fn cheap_sharpening(&self, allowed: f64) -> Option<Vec<f64>> {
        let Evidence { samples, costs, solver_error, bias, .. } = self.evidence;
        bias.as_ref()?;
        let corrections = self.evidence.corrections();
        let first = samples.len().saturating_sub(WINDOW - 1).max(self.evidence.model + 1);
        let is_noise = !corrections[first - 1..].iter().any(Correction::is_resolved);
        let suffices = |factor: &f64| {
            let mut hoped = corrections.clone();
            for correction in &mut hoped[first - 1..] {
                correction.noise /= factor.sqrt();
                correction.mean /= if is_noise { factor.sqrt() } else { 1.0 };
            }
            Bias::after(self.evidence.regular(&hoped)).rms + solver_error <= self.bias_limit()
        };
        let factor = [2.0, 4.0, 8.0, 16.0, 32.0].into_iter().find(suffices)?;
        let price = (factor - 1.0) * work(&samples[first..], &costs[first..]);
        let doubled = samples.iter().enumerate().map(|(l, &n)| if l < first { n } else { 2.0 * n });
        (price <= self.price_of_alternative(allowed)).then(|| doubled.collect())
    }

    /// The work that a further level would add. If there can be none, a multiple of the work that
    /// the sampling error alone calls for, which bounds what is spent before giving up.
    fn price_of_alternative(&self, allowed: f64) -> f64 {
        let samples = &self.evidence.samples;
        let levels = samples.len() + usize::from(self.can_refine());
        let (variances, costs) = self.evidence.extrapolated(levels);
        let work_from =
            |least: &[f64]| work(&self.allocate(&variances, &costs, least, allowed), &costs);
        if self.can_refine() {
            work_from(&[samples, &[self.pilot][..]].concat()) - work(samples, &costs)
        } else {
            16.0 * work_from(&vec![self.pilot; levels])
        }
    }

    /// The counts with which the run is expected to end, on the levels it is expected to need,
    /// and whether those levels are expected to be enough.
    pub fn forecast(&self, outlook: Outlook) -> (Vec<f64>, bool) {
        let evidence = self.evidence;
        let (mut least, present) = (evidence.samples.clone(), evidence.samples.len());
        let most = if self.is_out_of_reach { present } else { self.max_levels };
        let is_seen = evidence.corrections().iter().any(Correction::is_resolved);
        let estimate = evidence.bias.filter(|_| is_seen).unwrap_or_default();
        // Slow rates are mostly a passing phase, so they are not carried forward.
        let (mut bias, rate) = match outlook {
            Outlook::Best => (estimate.least, estimate.rate.max(2.0)),
            Outlook::Likely | Outlook::Worst => (estimate.central, estimate.rate.max(1.0)),
        };
        if let [_, .., before, last] = evidence.means[evidence.model..] {
            // At first order, the corrections to come add up to the last one.
            bias = bias.min(last.abs().max(before.abs() / 2.0));
        }
        bias = bias.max(evidence.hidden_after(0));
        let is_measured = |levels: usize| self.is_exact || levels > evidence.model + 1;
        while (bias > BIAS_SHARE * self.tolerance || !is_measured(least.len()))
            && least.len() < most
        {
            least.push(self.pilot);
            bias = (bias / rate.exp2()).max(evidence.hidden_after(least.len() - present));
        }
        // The run must also show that its bias is small, which often takes a level more.
        if outlook == Outlook::Worst && least.len() < most {
            least.push(self.pilot);
        }
        bias += evidence.solver_error;
        let is_enough = bias <= LAST_BIAS_SHARE * self.tolerance && is_measured(least.len());
        let allowed = if is_enough {
            leg(self.tolerance, bias)
        } else {
            leg(self.tolerance, PROVISIONAL_BIAS_SHARE * self.tolerance).max(bias / 4.0)
        };
        let (mut variances, costs) = evidence.extrapolated(least.len());
        for (level, variance) in variances.iter_mut().enumerate() {
            // Two standard errors of a variance, at a kurtosis of 5.
            let doubt = 1.0 + 4.0 / evidence.samples[level.min(present - 1)].sqrt();
            *variance *= doubt.powi(outlook as i32);
        }
        let allowed = if self.lacks_scale() { 0.5 * evidence.standard_error } else { allowed };
        (self.allocate(&variances, &costs, &least, allowed), is_enough)
    }
}

/// The counts that all `controls` together are expected to end with, and at least `samples`.
pub(crate) fn joint_forecast<'a>(
    controls: impl Iterator<Item = &'a Control<'a>>,
    mut samples: Vec<f64>,
    outlook: Outlook,
) -> Vec<f64> {
    for control in controls {
        let (expected, _) = control.forecast(outlook);
        samples.resize(samples.len().max(expected.len()), 0.0);
        raise(&mut samples, &expected);
    }
    samples
}

/// √(hypotenuse² − side²).
fn leg(hypotenuse: f64, side: f64) -> f64 {
    ((hypotenuse - side) * (hypotenuse + side)).sqrt()
}

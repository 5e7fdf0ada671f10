use super::bias::{Bias, Correction};
use super::recycling::{Recycled, added_costs};
use crate::Tolerance;
use crate::outline::Outline;
use crate::sums::{Tally, Term};

/// Below this many samples, a level's variance is not trusted to be as small as it looks.
pub(crate) const FEW_SAMPLES: f64 = 32.0;
/// How many samples the trend of the coarser levels is then worth.
const TREND_WEIGHT: f64 = 8.0;
/// An event that was never seen is supposed to be at most this many tolerances in size.
const UNSEEN_TOLERANCES: f64 = 1e4;
/// A hidden bias below this share of the tolerance adds under 5% to the error, and is left out.
const NEGLIGIBLE_HIDDEN: f64 = 0.3;

/// What the samples so far say about one quantity. Lists have one entry for each level.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub mean: f64,
    pub std: f64,
    pub standard_error: f64,
    pub solver_error: f64,
    /// The tolerance, in the units of the quantity.
    pub tolerance: Option<f64>,
    /// The means and the observed variances of the corrections.
    pub means: Vec<f64>,
    pub observed: Vec<f64>,
    /// The variances of the corrections to rely on, which may exceed the observed ones.
    pub guarded: Vec<f64>,
    /// The standard errors of the means.
    noises: Vec<f64>,
    /// The Vₗ, Nₗ and Cₗ by which the estimator has the variance Σ Vₗ / Nₗ and the work Σ Nₗ Cₗ.
    pub variances: Vec<f64>,
    pub samples: Vec<f64>,
    pub costs: Vec<f64>,
    /// The discretisation bias, if there is a correction to tell it from.
    pub bias: Option<Bias>,
    /// What the sampler knows of the bias on the last level, and on finer ones.
    pub hidden: Vec<f64>,
    /// The share by which the last level may overstate the spread.
    pub hidden_spread: f64,
    pub is_constant: bool,
    /// The term of the model's level. Those before it only lower the variance, and show no trend.
    pub model: usize,
    /// The first term of the last level's scheme.
    switch: usize,
}

impl Evidence {
    /// Every term must have a sample.
    pub fn new(
        terms: &[Term],
        quantity: usize,
        tolerance: Option<Tolerance>,
        outline: &Outline,
        [model, switch]: [usize; 2],
    ) -> Self {
        let tallies: Vec<Tally> = terms.iter().map(|term| term.tallies[quantity]).collect();
        let recycled = Recycled::of(terms, quantity);
        let own = |l: usize| {
            let correction = tallies[l].correction;
            (terms[l].samples as f64, correction.mean(), correction.variance())
        };
        let (samples, means, observed): (Vec<_>, Vec<_>, Vec<_>) =
            (0..terms.len()).map(|l| recycled.as_ref().map_or(own(l), |r| r.level(l))).collect();
        let mean: f64 = means.iter().sum();
        let std = telescoped_variance(&tallies).sqrt();
        let tolerance = tolerance.map(|tolerance| tolerance.about(mean));
        let mut guarded = if outline.is_deterministic {
            vec![0.0; terms.len()]
        } else {
            // A quantity that was always zero has no scale of its own. Take it for an indicator.
            let scale = [std, mean.abs()].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
            let largest = tolerance.filter(|&t| t > 0.0).map_or(scale, |t| UNSEEN_TOLERANCES * t);
            guarded_variances(&tallies, &observed, &samples, scale.min(largest), model)
        };
        if outline.has_atoms[quantity] {
            // A coarse model may lack an event altogether, so the next sample may differ by a whole step.
            let step = tallies.iter().map(|tally| tally.fine.step()).fold(0.0, f64::max);
            for l in 1..terms.len().min(model + 1) {
                guarded[l] = guarded[l].max(observed[l] + step * step / samples[l]);
            }
        }
        let alone = |l: usize| match terms[l].variance_of_scramblings(quantity) {
            // Scramblings that agree by chance are not believed beyond the order 1 / N.
            Some(variance) => variance.max(observed[l] / samples[l]) + (guarded[l] - observed[l]),
            None => guarded[l],
        };
        let alone: Vec<f64> = (0..terms.len()).map(alone).collect();
        let noises = alone.iter().zip(&samples).map(|(v, n)| (v / n).sqrt()).collect();
        let costs: Vec<f64> = terms.iter().map(Term::cost).collect();
        let (variances, costs) = match recycled {
            Some(recycled) => (recycled.variances(&guarded), added_costs(&costs)),
            None => (alone, costs),
        };
        let solver_errors =
            tallies.iter().zip(terms).map(|(t, n)| t.solver_error / n.samples as f64);
        let mut evidence = Self {
            mean,
            std,
            standard_error: variances.iter().zip(&samples).map(|(v, n)| v / n).sum::<f64>().sqrt(),
            solver_error: solver_errors.sum(),
            tolerance,
            means,
            observed,
            guarded,
            noises,
            variances,
            samples,
            costs,
            bias: None,
            hidden: Vec::new(),
            hidden_spread: 0.0,
            is_constant: outline.is_constant[quantity],
            model,
            switch,
        };
        if evidence.is_constant {
            if model > 0 {
                // A coarse model may have another constant.
                evidence.means[0] = tallies[model].fine.mean();
            }
            evidence.forget_errors();
        }
        evidence.bias = (terms.len() > model + 1)
            .then(|| Bias::after(evidence.regular(&evidence.corrections())));
        evidence
    }

    /// Takes in the sampler's hidden bias.
    pub fn hide(&mut self, hidden: Vec<f64>) {
        let least = NEGLIGIBLE_HIDDEN * self.tolerance.unwrap_or(self.standard_error);
        let Some(&now) = hidden.first().filter(|&&now| now > least) else { return };
        if let Some(Bias { rms, least, central, .. }) = &mut self.bias {
            [rms, least, central].into_iter().for_each(|bias| *bias = bias.max(now));
        }
        self.hidden = hidden;
    }

    /// The hidden bias that is left with this many levels more.
    pub fn hidden_after(&self, levels: usize) -> f64 {
        self.hidden.get(levels).copied().unwrap_or(0.0)
    }

    /// Whatever variation a constant shows is rounding.
    fn forget_errors(&mut self) {
        (self.mean, self.std) = (self.means[0], 0.0);
        (self.standard_error, self.solver_error) = (0.0, 0.0);
        self.means[1..].fill(0.0);
        for list in [&mut self.observed, &mut self.guarded, &mut self.noises, &mut self.variances] {
            list.fill(0.0);
        }
    }

    /// The corrections of levels 1 to L.
    pub fn corrections(&self) -> Vec<Correction> {
        let levels = self.means.iter().zip(&self.noises).skip(1);
        levels.map(|(&mean, &noise)| Correction { mean, noise }).collect()
    }

    /// Those corrections of levels 1 to L that show how the last level's scheme converges. Up to
    /// the switch of schemes, all have to serve.
    pub fn regular<'c>(&self, corrections: &'c [Correction]) -> &'c [Correction] {
        let rest = corrections.get(self.switch..).filter(|rest| !rest.is_empty());
        rest.unwrap_or(&corrections[self.model..])
    }

    /// The discretisation bias of another statistic, which has these terms on levels 0 to L.
    pub fn bias_of(&self, terms: &[Correction]) -> Option<f64> {
        self.bias.map(|bias| bias.of_other(self.regular(&terms[1..])))
    }

    /// The bias of discretisation and solver together.
    pub fn total_bias(&self) -> f64 {
        self.bias.map_or(self.hidden_after(0), |bias| bias.rms) + self.solver_error
    }

    pub fn rmse(&self) -> f64 {
        self.standard_error.hypot(self.total_bias())
    }

    /// The variances and costs of `levels` levels, continuing the trend of the last ones.
    pub fn extrapolated(&self, levels: usize) -> (Vec<f64>, Vec<f64>) {
        let (mut variances, mut costs) = (self.variances.clone(), self.costs.clone());
        let (decay, growth) = (decay(&variances[self.model..]).min(0.5), growth(&costs));
        for l in variances.len()..levels {
            variances.push(variances[l - 1] * decay);
            costs.push(costs[l - 1] * growth);
        }
        (variances, costs)
    }
}

/// V[Q_L] = V[Q₀] + Σ (V[Qₗ] − V[Qₗ₋₁]). If the noise of wild coarse levels leaves that sum at or
/// below zero, it starts from the first level that makes it positive.
fn telescoped_variance(tallies: &[Tally]) -> f64 {
    let from = |first: usize| {
        let steps = tallies[first + 1..].iter().map(|t| t.fine.variance() - t.coarse.variance());
        tallies[first].fine.variance() + steps.sum::<f64>()
    };
    (0..tallies.len()).map(from).find(|&sum| sum > 0.0).unwrap_or(0.0)
}

/// The observed variances, raised where the samples are too few to rule out more.
///
/// A variance from n samples of kurtosis κ is as good as one from 2n / (κ − 1) normal ones. Few
/// samples hide their own kurtosis, so that of the coarser corrections counts too.
fn guarded_variances(
    tallies: &[Tally],
    observed: &[f64],
    samples: &[f64],
    unseen: f64,
    model: usize,
) -> Vec<f64> {
    let mut variances: Vec<f64> = Vec::new();
    let mut kurtosis = 3.0f64;
    for (l, &n) in samples.iter().enumerate() {
        let mut variance = observed[l];
        let worth = 2.0 * (n - 1.0) / (kurtosis - 1.0);
        if l >= model + 2 && worth < FEW_SAMPLES {
            let trend = variances[l - 1] * decay(&variances[model..]);
            let blend = (worth * variance + TREND_WEIGHT * trend) / (worth + TREND_WEIGHT);
            variance = variance.max(blend);
        }
        if observed[l] == 0.0 {
            // As if the next sample differed, by a step whose square halves from level to level.
            variance =
                variance.max(unseen * unseen * 0.5f64.powi(l.saturating_sub(model) as i32) / n);
        }
        if l > 0 {
            let own = tallies[l].correction.kurtosis().unwrap_or(n).max(3.0);
            kurtosis = if worth < FEW_SAMPLES { kurtosis.max(own) } else { own };
        }
        variances.push(variance);
    }
    variances
}

/// The ratio of the last two variances of corrections, at most 1; or ½ if there are not two.
fn decay(variances: &[f64]) -> f64 {
    match *variances {
        [_, .., previous, last] if previous > 0.0 => (last / previous).min(1.0),
        _ => 0.5,
    }
}

/// The ratio of the last two costs, at least 1; or 4 if there are not two.
pub(crate) fn growth(costs: &[f64]) -> f64 {
    match *costs {
        [.., previous, last] => (last / previous).max(1.0),
        _ => 4.0,
    }
}

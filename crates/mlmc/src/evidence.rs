use crate::Tolerance;
use crate::bias::{Bias, Correction};
use crate::state::{Tally, Term};

/// Below this many samples, a level's variance is not trusted to be as small as it looks.
const FEW_SAMPLES: f64 = 32.0;
/// How many samples the trend of the coarser levels is then worth.
const TREND_WEIGHT: f64 = 8.0;
/// An event that was never seen is supposed to be at most this many tolerances in size.
const UNSEEN_TOLERANCES: f64 = 1e4;

/// What the samples so far say about one quantity. Lists have one entry for each level.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub mean: f64,
    pub std: f64,
    pub standard_error: f64,
    pub solver_error: f64,
    /// The tolerance, in the units of the quantity.
    pub tolerance: Option<f64>,
    pub means: Vec<f64>,
    /// The variances to rely on, which may exceed the observed ones.
    pub variances: Vec<f64>,
    pub samples: Vec<f64>,
    pub costs: Vec<f64>,
    /// The discretisation bias, if there is a correction to tell it from.
    pub bias: Option<Bias>,
}

impl Evidence {
    /// Every term must have a sample.
    pub fn new(
        terms: &[Term],
        quantity: usize,
        tolerance: Option<Tolerance>,
        is_deterministic: bool,
    ) -> Self {
        let tallies: Vec<Tally> = terms.iter().map(|term| term.tallies[quantity]).collect();
        let samples: Vec<f64> = terms.iter().map(|term| term.samples as f64).collect();
        let means: Vec<f64> = tallies.iter().map(|tally| tally.correction.mean()).collect();
        let mean: f64 = means.iter().sum();
        let std = telescoped_variance(&tallies).sqrt();
        let tolerance = tolerance.map(|tolerance| tolerance.about(mean));
        let variances = if is_deterministic {
            vec![0.0; terms.len()]
        } else {
            // A quantity that was always zero has no scale of its own. Take it for an indicator.
            let scale = [std, mean.abs()].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
            let largest = tolerance.filter(|&t| t > 0.0).map_or(scale, |t| UNSEEN_TOLERANCES * t);
            guarded_variances(&tallies, &samples, scale.min(largest))
        };
        let mut evidence = Self {
            mean,
            std,
            standard_error: variances.iter().zip(&samples).map(|(v, n)| v / n).sum::<f64>().sqrt(),
            solver_error: tallies.iter().zip(&samples).map(|(t, n)| t.solver_error / n).sum(),
            tolerance,
            means,
            variances,
            samples,
            costs: terms.iter().map(Term::cost).collect(),
            bias: None,
        };
        evidence.bias = (terms.len() > 1).then(|| Bias::after(&evidence.corrections()));
        evidence
    }

    /// The corrections of levels 1 to L.
    pub fn corrections(&self) -> Vec<Correction> {
        let noise = |l: usize| (self.variances[l] / self.samples[l]).sqrt();
        (1..self.means.len()).map(|l| Correction { mean: self.means[l], noise: noise(l) }).collect()
    }

    /// The bias of discretisation and solver together.
    pub fn total_bias(&self) -> f64 {
        self.bias.map_or(0.0, |bias| bias.rms) + self.solver_error
    }

    pub fn rmse(&self) -> f64 {
        self.standard_error.hypot(self.total_bias())
    }

    /// The variances and costs of `levels` levels, continuing the trend of the last ones.
    pub fn extrapolated(&self, levels: usize) -> (Vec<f64>, Vec<f64>) {
        let (mut variances, mut costs) = (self.variances.clone(), self.costs.clone());
        let (decay, growth) = (decay(&variances).min(0.5), growth(&costs));
        for l in variances.len()..levels {
            variances.push(variances[l - 1] * decay);
            costs.push(costs[l - 1] * growth);
        }
        (variances, costs)
    }
}

/// V[Q_L] = V[Q₀] + Σ (V[Qₗ] − V[Qₗ₋₁]). If noise leaves that sum at or below zero, the largest
/// variance of any one level stands in.
fn telescoped_variance(tallies: &[Tally]) -> f64 {
    let sum: f64 = tallies.iter().map(|t| t.fine.variance() - t.coarse.variance()).sum();
    if sum > 0.0 { sum } else { tallies.iter().map(|t| t.fine.variance()).fold(0.0, f64::max) }
}

/// The observed variances, raised where the samples are too few to rule out more.
fn guarded_variances(tallies: &[Tally], samples: &[f64], unseen: f64) -> Vec<f64> {
    let mut variances: Vec<f64> = Vec::new();
    for (l, (tally, &n)) in tallies.iter().zip(samples).enumerate() {
        let mut variance = tally.correction.variance();
        if l >= 2 && n < FEW_SAMPLES {
            let trend = variances[l - 1] * decay(&variances);
            let blend = ((n - 1.0) * variance + TREND_WEIGHT * trend) / (n - 1.0 + TREND_WEIGHT);
            variance = variance.max(blend);
        }
        if tally.correction.variance() == 0.0 {
            // As if the next sample differed, by a step that halves from level to level.
            variance = variance.max((unseen * 0.5f64.powi(l as i32)).powi(2) / n);
        }
        variances.push(variance);
    }
    variances
}

/// The ratio of the last two variances of corrections, at most 1; or ¼ if there are not two.
fn decay(variances: &[f64]) -> f64 {
    match *variances {
        [_, .., previous, last] if previous > 0.0 => (last / previous).min(1.0),
        _ => 0.25,
    }
}

/// The ratio of the last two costs, at least 1; or 4 if there are not two.
pub(crate) fn growth(costs: &[f64]) -> f64 {
    match *costs {
        [.., previous, last] => (last / previous).max(1.0),
        _ => 4.0,
    }
}

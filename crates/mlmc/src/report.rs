use serde::Serialize;

use crate::inference::{ERRORS_95, Evidence, FEW_SAMPLES};
use crate::run::Run;
use crate::sums::Term;
use crate::{Choice, Distribution, Level, Outcome, State, Statistic, Vectors, Warning};

/// Tails count as heavy above this kurtosis κ. They are reported if the relative error √(κ / N)
/// that they leave in the variance exceeds `VARIANCE_ERROR`.
const HEAVY_KURTOSIS: f64 = 50.0;
const VARIANCE_ERROR: f64 = 0.2;
/// A level below the model's is not warned of if it has less than this share of the sampling variance.
const NEGLIGIBLE_SHARE: f64 = 0.05;
/// The telescoping check fails above this many standard errors.
const TELESCOPING_ERRORS: f64 = 5.0;
/// Fewer samples than this say little of a variance.
const LEAST_SAMPLES: u64 = 4;

/// The result of a run.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// [`Outcome::Converged`] if that holds for every quantity, or else the first other outcome.
    pub outcome: Outcome,
    /// The estimate of each quantity.
    pub quantities: Vec<Estimate>,
    /// The levels in the sum, coarsest first.
    pub levels: Vec<Level>,
    /// The work of all samples, in the sampler's unit.
    pub work: f64,
    /// What the pilot of an automatic run has chosen. The statistics of the levels are those of the
    /// weighted values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub choice: Option<Choice>,
    /// The statistics of the sampler's vectors, if it has any. They are not serialised.
    #[serde(skip)]
    pub vectors: Option<Vectors>,
}

/// The statistics of one quantity.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Whether this quantity met its tolerance, and if not, why.
    pub outcome: Outcome,
    /// The estimate of E\[Q\].
    pub mean: f64,
    /// The standard deviation of Q itself on the finest level, from the telescoped variances.
    pub std: f64,
    /// The square of `std`, with its error bar.
    pub variance: Statistic,
    /// The law of Q, if [asked for](crate::Estimator::distributions) and Q is random. It is not
    /// serialised.
    #[serde(skip)]
    pub distribution: Option<Distribution>,
    /// The standard deviation of `mean`; √(Σ Vₗ / Nₗ) for independent samples. Vₗ is raised on a
    /// level whose samples are few or all equal.
    pub standard_error: f64,
    /// The estimated size of the discretisation bias, plus `solver_error`. One level cannot tell.
    pub bias: Option<f64>,
    /// The sampler's bounds on its solver error: their mean on each level, summed.
    pub solver_error: f64,
    /// √(standard_error² + bias²), with `solver_error` standing in for an unknown bias.
    pub rmse: f64,
    /// The tolerance, in the units of the quantity.
    pub tolerance: Option<f64>,
    /// The observed rates.
    pub rates: Rates,
    /// The statistics on each of [`Report::levels`].
    pub levels: Vec<LevelStatistics>,
    /// Reasons to doubt or to qualify the estimate.
    pub warnings: Vec<Warning>,
}

/// Least-squares slopes over the levels from 1 up, or those beyond an automatic run's model.
/// Each needs two levels that show it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rates {
    /// |E\[Qₗ − Qₗ₋₁\]| ∝ 2^(−αℓ), from the means that stand out of their noise.
    pub alpha: Option<f64>,
    /// V\[Qₗ − Qₗ₋₁\] ∝ 2^(−βℓ).
    pub beta: Option<f64>,
    /// The cost of a sample ∝ 2^(γℓ).
    pub gamma: Option<f64>,
}

/// One quantity on one level. The correction is Qₗ − Qₗ₋₁, or Qₗ itself on the first level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LevelStatistics {
    /// The mean of the correction.
    pub mean: f64,
    /// The observed variance of the correction.
    pub variance: f64,
    /// The kurtosis of the correction, if it varies. A normal law has 3.
    pub kurtosis: Option<f64>,
    /// The mean of Qₗ.
    pub fine_mean: f64,
    /// The variance of Qₗ.
    pub fine_variance: f64,
    /// The telescoping check: by how many standard errors the mean of Qₗ₋₁ here differs from its
    /// mean on the level below. It is seldom above 3.
    pub telescoping: Option<f64>,
}

impl Report {
    /// Whether every tolerance was met and the run was not stopped.
    pub fn converged(&self) -> bool {
        self.outcome == Outcome::Converged
    }

    pub(crate) fn new(run: &Run, state: &State, outcome: impl Fn(usize) -> Outcome) -> Self {
        // A stopped run may have a level without samples, where the sum must end.
        let terms = &state.terms[..state.sampled_terms()];
        let levels: Vec<_> = terms.iter().map(Level::of).collect();
        let estimate = |(quantity, evidence): (usize, &Evidence)| {
            let mut estimate = Estimate::new(evidence, terms, quantity, outcome(quantity));
            if !evidence.is_constant {
                estimate.warnings =
                    Warning::all(&estimate, evidence, &levels, run.outline.is_deterministic);
            }
            let scale = state.scales.get(quantity);
            estimate.distribution =
                scale.map(|&scale| Distribution::new(scale, terms, quantity, evidence));
            estimate
        };
        let quantities: Vec<_> = run.evidence(terms).iter().enumerate().map(estimate).collect();
        let outcome = Outcome::of_all(quantities.iter().map(|estimate| estimate.outcome));
        let (choice, vectors) = (state.choice().cloned(), Vectors::of(terms));
        Self { outcome, quantities, levels, work: state.work(), choice, vectors }
    }
}

impl Estimate {
    /// The 95% interval of the mean: `mean ∓ 1.96 rmse`.
    pub fn interval(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| self.mean + sign * ERRORS_95 * self.rmse)
    }

    fn new(evidence: &Evidence, terms: &[Term], quantity: usize, outcome: Outcome) -> Self {
        let statistics = |l: usize| {
            let tally = terms[l].tallies[quantity];
            LevelStatistics {
                mean: evidence.means[l],
                variance: evidence.observed[l],
                kurtosis: tally.correction.kurtosis(),
                fine_mean: tally.fine.mean(),
                fine_variance: tally.fine.variance(),
                telescoping: (l > 0)
                    .then(|| telescoping(&terms[l - 1], &terms[l], quantity, evidence.std)),
            }
        };
        let levels: Vec<_> = (0..terms.len()).map(statistics).collect();
        let (corrections, first) = (&evidence.corrections()[evidence.model..], evidence.model + 1);
        let means = corrections.iter().map(|c| if c.is_resolved() { c.mean.abs() } else { 0.0 });
        let rates = Rates {
            alpha: slope(means).map(|slope| -slope),
            beta: slope(levels[first..].iter().map(|level| level.variance)).map(|slope| -slope),
            gamma: slope(terms[first..].iter().map(Term::cost)),
        };
        Self {
            outcome,
            mean: evidence.mean,
            std: evidence.std,
            variance: Statistic::variance(terms, quantity, evidence),
            distribution: None,
            standard_error: evidence.standard_error,
            bias: evidence.bias.map(|_| evidence.total_bias()),
            solver_error: evidence.solver_error,
            rmse: evidence.rmse(),
            tolerance: evidence.tolerance,
            rates,
            levels,
            warnings: Vec::new(),
        }
    }
}

impl Warning {
    fn all(
        estimate: &Estimate,
        evidence: &Evidence,
        levels: &[Level],
        is_deterministic: bool,
    ) -> Vec<Self> {
        let mut warnings = Vec::new();
        let Estimate { outcome, rmse, .. } = *estimate;
        if let Some(tolerance) = estimate.tolerance.filter(|_| outcome != Outcome::Converged) {
            warnings.push(Self::ToleranceNotMet { outcome, rmse, tolerance });
        }
        for (l, (&Level { level, samples, .. }, statistics)) in
            levels.iter().zip(&estimate.levels).enumerate()
        {
            let share =
                evidence.variances[l] / evidence.samples[l] / evidence.standard_error.powi(2);
            let heavy = HEAVY_KURTOSIS.max(VARIANCE_ERROR.powi(2) * samples as f64);
            warnings.extend(match statistics.kurtosis {
                _ if is_deterministic || l < evidence.model && share < NEGLIGIBLE_SHARE => None,
                _ if samples < LEAST_SAMPLES => Some(Self::FewSamples { level, samples }),
                _ if statistics.variance == 0.0 => Some(Self::NoVariation { level, samples }),
                Some(kurtosis) if kurtosis > heavy => Some(Self::HeavyTails { level, kurtosis }),
                _ => None,
            });
            // With few samples on both levels, the standard error is itself too uncertain.
            let can_tell = is_deterministic || levels[0].samples >= 2 * LEAST_SAMPLES;
            let failed = statistics.telescoping.filter(|&gap| can_tell && gap > TELESCOPING_ERRORS);
            warnings
                .extend(failed.map(|standard_errors| Self::Telescoping { level, standard_errors }));
        }
        warnings
    }
}

/// The gap between a level's means in its two roles, over what noise, solver and rounding explain.
fn telescoping(below: &Term, above: &Term, quantity: usize, std: f64) -> f64 {
    let (a, b) = (below.tallies[quantity], above.tallies[quantity]);
    let (m, n) = (below.samples as f64, above.samples as f64);
    let gap = (a.fine.mean() - b.coarse.mean()).abs();
    // The law is the same, and few skewed samples mostly understate its variance.
    let variance = a.fine.variance().max(b.coarse.variance());
    let variance = if m.max(n) < FEW_SAMPLES { variance.max(std * std) } else { variance };
    let noise = (variance * (1.0 / m + 1.0 / n)).sqrt();
    let rounding = f64::EPSILON.sqrt() * a.fine.mean().abs().max(b.coarse.mean().abs());
    if gap == 0.0 {
        0.0
    } else {
        gap / (noise + a.solver_error / m + b.solver_error / n + rounding)
    }
}

/// The least-squares slope of log₂ of the positive values against their index.
fn slope(values: impl Iterator<Item = f64>) -> Option<f64> {
    let points = values.enumerate().filter(|&(_, value)| value > 0.0);
    let points: Vec<_> = points.map(|(index, value)| (index as f64, value.log2())).collect();
    let centre = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let spread: f64 = points.iter().map(|(x, _)| (x - centre).powi(2)).sum();
    (points.len() > 1).then(|| points.iter().map(|(x, y)| (x - centre) * y).sum::<f64>() / spread)
}

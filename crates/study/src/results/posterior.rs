//! What observations have done. The fields are the keys of the JSON.

use permea_darcy::Inverse;
use permea_darcy::inference::{Agreement, Estimate, Fit, Outcome, Posterior, Surprise};
use serde::Serialize;

use super::figure::as_object;
use crate::problem::{Observed, Problem};
use crate::text::{Table, plain, significant, to_error};

/// The keys that a quantity gains.
#[derive(Serialize)]
pub struct Informed {
    rmse: f64,
    #[serde(flatten)]
    pub agreement: Agreement,
    pub prior: Prior,
}

#[derive(Serialize)]
pub struct Prior {
    pub mean: f64,
    pub std: f64,
    pub standard_error: f64,
    /// Points x and P(Q ≤ x).
    #[serde(skip)]
    pub curve: Vec<[f64; 2]>,
}

impl Informed {
    pub fn new(Estimate { standard_error, agreement, prior, .. }: &Estimate) -> Self {
        let (mean, std) = (prior.mean(), prior.variance().value.sqrt());
        let curve = prior.curve().into_iter().map(|(x, at)| [x, at.value]).collect();
        let prior = Prior { mean: mean.value, std, standard_error: mean.rmse, curve };
        Self { rmse: *standard_error, agreement: *agreement, prior }
    }
}

#[derive(Serialize)]
pub struct PosteriorResults {
    outcome: Outcome,
    chains: usize,
    samples: u64,
    #[serde(flatten)]
    agreement: Agreement,
    acceptance: f64,
    steps: usize,
    divergences: u64,
    failures: u64,
    informed_directions: f64,
    #[serde(serialize_with = "as_object")]
    multipliers: Vec<(String, Multiplier)>,
    pub observations: Vec<Comparison>,
    #[serde(skip)]
    is_laplace: bool,
}

/// The logarithm of a multiplier, whose prior mean is 0.
#[derive(Serialize)]
struct Multiplier {
    log_mean: f64,
    log_std: f64,
    prior_log_std: f64,
}

/// One measurement beside its simulated value.
#[derive(Serialize)]
pub struct Comparison {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    pub observed: f64,
    pub observed_std: f64,
    pub mean: f64,
    pub std: f64,
    pub prior: Moments,
    /// Why it is hard to believe.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doubt: Option<String>,
    #[serde(skip)]
    pub is_head: bool,
}

#[derive(Serialize)]
pub struct Moments {
    pub mean: f64,
    pub std: f64,
}

impl PosteriorResults {
    pub fn new(problem: &Problem, inverse: &Inverse, posterior: &Posterior) -> Self {
        let multiplier = |(term, [log_mean, log_std, prior_log_std]): (_, [f64; 3])| {
            let named = problem.terms.all().iter().find(|(_, own)| Some(*own) == term);
            let name = named.map_or("permeability".into(), |(name, _)| name.clone());
            (name, Multiplier { log_mean, log_std, prior_log_std })
        };
        let &Posterior { outcome, chains, samples, agreement, acceptance, steps, .. } = posterior;
        Self {
            outcome,
            chains,
            samples,
            agreement,
            acceptance,
            steps,
            divergences: posterior.divergences,
            failures: posterior.failures,
            informed_directions: posterior.informed_directions,
            multipliers: inverse.multipliers(posterior).into_iter().map(multiplier).collect(),
            observations: problem
                .observations
                .iter()
                .zip(&posterior.fits)
                .map(Comparison::new)
                .collect(),
            is_laplace: steps == 0,
        }
    }

    /// Two sentences on the data and on the chains.
    pub fn summary(&self) -> String {
        let (count, Agreement { r_hat, effective_size, .. }) =
            (self.observations.len(), self.agreement);
        let misfit = (self.observations.iter().map(|of| of.miss().powi(2)).sum::<f64>()
            / count as f64)
            .sqrt();
        let data = format!(
            "{count} observation{}, worth {:.1} independent ones. The simulated means miss by {} errors (rms).",
            if count == 1 { "" } else { "s" },
            self.informed_directions,
            significant(misfit, 2),
        );
        match self.is_laplace {
            true => format!("{data}\nThe samples are those of the Laplace approximation."),
            false => format!(
                "{data}\n{} chains: R-hat at most {r_hat:.3}, at least {effective_size:.0} effective samples, {:.0}% accepted.",
                self.chains,
                100.0 * self.acceptance,
            ),
        }
    }

    pub fn multipliers_table(&self) -> Option<Table> {
        let mut table =
            Table::new(["multiplier", "geometric mean", "std of ln", "prior std of ln"]);
        for (name, of) in &self.multipliers {
            let numbers =
                [of.log_mean.exp(), of.log_std, of.prior_log_std].map(|x| significant(x, 3));
            table.row([name.clone()].into_iter().chain(numbers));
        }
        (!self.multipliers.is_empty()).then_some(table)
    }

    /// The observations that are doubted or missed the most.
    pub fn worst_table(&self, most: usize) -> Table {
        let mut worst: Vec<&Comparison> = self.observations.iter().collect();
        worst.sort_by(|a, b| {
            b.doubt
                .is_some()
                .cmp(&a.doubt.is_some())
                .then(b.miss().abs().total_cmp(&a.miss().abs()))
        });
        let mut table =
            Table::new(["observation", "measured", "posterior", "prior", "miss, in errors"]);
        let spread = |mean, std| format!("{} ± {}", to_error(mean, std), significant(std, 2));
        for of in worst.into_iter().take(most) {
            table.row([
                of.time.map_or(of.name.clone(), |t| format!("{} at {}", of.name, plain(t))),
                spread(of.observed, of.observed_std),
                spread(of.mean, of.std),
                spread(of.prior.mean, of.prior.std),
                format!("{:.1}", of.miss()),
            ]);
        }
        table
    }
}

impl Comparison {
    fn new((observed, fit): (&Observed, &Fit)) -> Self {
        Self {
            name: observed.name.clone(),
            time: observed.time,
            observed: fit.observation.value,
            observed_std: fit.observation.std,
            mean: fit.mean,
            std: fit.std,
            prior: Moments { mean: fit.prior_mean, std: fit.prior_std },
            doubt: doubt(fit),
            is_head: observed.point.is_some(),
        }
    }

    /// Simulated less measured, over the error of the measurement.
    pub fn miss(&self) -> f64 {
        (self.mean - self.observed) / self.observed_std
    }
}

/// Why an observation is hard to believe, in words.
pub fn doubt(fit: &Fit) -> Option<String> {
    let lies = |distance: f64| {
        let side = if distance > 0.0 { "above" } else { "below" };
        format!(
            "{} lies {} standard deviations {side}",
            plain(fit.observation.value),
            significant(distance.abs(), 2)
        )
    };
    Some(match fit.surprise? {
        Surprise::Prior(distance) => format!(
            "the prior cannot explain it: {} the prior's {} ± {}; check its value, units and datum, or widen the prior",
            lies(distance),
            to_error(fit.prior_mean, fit.prior_std),
            significant(fit.prior_std, 2),
        ),
        Surprise::Others(distance) => format!(
            "it contradicts the others: {} what they and the prior predict; check its value and place, or give it a larger error",
            lies(distance),
        ),
        Surprise::Posterior(distance) => format!(
            "the model cannot fit it: {} even the posterior mean {}; check its value, or give it a larger error",
            lies(distance),
            to_error(fit.mean, fit.observation.std),
        ),
    })
}

//! What is known of one quantity. The fields are the keys of the JSON.

use permea_darcy::inference;
use permea_darcy::mlmc::{self, Statistic};
use serde::Serialize;

use super::chaos::Expanded;
use super::figure::Figure;
use super::posterior::Informed;
use crate::problem::Wanted;

#[derive(Serialize)]
#[serde(untagged)]
pub enum Statistics {
    Value {
        value: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        grid_error: Option<f64>,
    },
    Sampled(Box<Sampled>),
    Expanded(Box<Expanded>),
}

#[derive(Serialize)]
pub struct Sampled {
    pub mean: f64,
    pub std: f64,
    pub standard_error: f64,
    #[serde(flatten)]
    pub multilevel: Option<Multilevel>,
    #[serde(flatten)]
    pub informed: Option<Informed>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    solver_error: f64,
    variance: Statistic,
    quantiles: Vec<Quantile>,
    exceedance: Vec<Exceedance>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    below: Vec<Exceedance>,
    #[serde(skip)]
    curve: Vec<[f64; 4]>,
    /// The 95% interval of the mean.
    #[serde(skip)]
    interval: [f64; 2],
}

#[derive(Serialize)]
pub struct Multilevel {
    /// One level cannot tell it.
    pub bias: Option<f64>,
    pub rmse: f64,
    pub rates: mlmc::Rates,
    pub levels: Vec<mlmc::LevelStatistics>,
}

#[derive(Serialize)]
struct Quantile {
    probability: f64,
    /// Missing if the samples are too few to bound it.
    #[serde(flatten)]
    estimate: Option<Statistic>,
}

/// The probability of one side of a threshold.
#[derive(Serialize)]
struct Exceedance {
    threshold: f64,
    #[serde(flatten)]
    estimate: Statistic,
}

impl Statistics {
    pub fn sampled(estimate: mlmc::Estimate, wanted: &Wanted, is_multilevel: bool) -> Self {
        let interval = estimate.interval();
        let mlmc::Estimate { mean, std, standard_error, tolerance, solver_error, variance, .. } =
            estimate;
        let mlmc::Estimate { bias, rmse, rates, levels, distribution, .. } = estimate;
        let multilevel = is_multilevel.then_some(Multilevel { bias, rmse, rates, levels });
        let (mut quantiles, mut exceedance, mut curve) = (Vec::new(), Vec::new(), Vec::new());
        let mut below = Vec::new();
        if let Some(of) = distribution {
            below.extend(
                wanted.below.iter().map(|&threshold| Exceedance {
                    threshold,
                    estimate: of.probability(threshold),
                }),
            );
            let quantile =
                |&probability| Quantile { probability, estimate: of.quantile(probability) };
            let exceed = |&threshold| Exceedance { threshold, estimate: of.exceedance(threshold) };
            quantiles.extend(wanted.quantiles.iter().map(quantile));
            exceedance.extend(wanted.thresholds.iter().map(exceed));
            curve.extend(of.curve().into_iter().map(|(x, at)| [x, at.value, at.low, at.high]));
        }
        Self::Sampled(Box::new(Sampled {
            mean,
            std,
            standard_error,
            multilevel,
            informed: None,
            tolerance,
            solver_error,
            variance,
            quantiles,
            exceedance,
            below,
            curve,
            interval,
        }))
    }

    /// The posterior of a quantity.
    pub fn informed(estimate: &inference::Estimate, wanted: &Wanted, solver_error: f64) -> Self {
        let &inference::Estimate { mean, std, standard_error, tolerance, ref draws, .. } = estimate;
        let quantile =
            |&probability| Quantile { probability, estimate: draws.quantile(probability) };
        let above = |&threshold| Exceedance { threshold, estimate: draws.exceedance(threshold) };
        let below = |&threshold| Exceedance { threshold, estimate: draws.probability(threshold) };
        Self::Sampled(Box::new(Sampled {
            mean,
            std,
            standard_error,
            multilevel: None,
            informed: Some(Informed::new(estimate)),
            tolerance,
            solver_error,
            variance: draws.variance(),
            quantiles: wanted.quantiles.iter().map(quantile).collect(),
            exceedance: wanted.thresholds.iter().map(above).collect(),
            below: wanted.below.iter().map(below).collect(),
            curve: draws
                .curve()
                .into_iter()
                .map(|(x, at)| [x, at.value, at.low, at.high])
                .collect(),
            interval: estimate.interval(),
        }))
    }

    /// Points x and P(Q ≤ x) without the observations, if there are any.
    pub fn prior_curve(&self) -> &[[f64; 2]] {
        match self {
            Self::Sampled(sampled) => sampled.informed.as_ref().map_or(&[], |of| &of.prior.curve),
            Self::Value { .. } | Self::Expanded(_) => &[],
        }
    }

    /// Every number, the main one first.
    pub fn figures(&self) -> Vec<Figure> {
        match self {
            Self::Value { value, grid_error } => {
                let error = grid_error.map(|error| Figure::exact("grid_error", error));
                [Figure::exact("value", *value)].into_iter().chain(error).collect()
            }
            Self::Sampled(sampled) => sampled.figures(),
            Self::Expanded(expanded) => expanded.figures(),
        }
    }

    pub fn multilevel(&self) -> Option<&Multilevel> {
        match self {
            Self::Sampled(sampled) => sampled.multilevel.as_ref(),
            Self::Value { .. } | Self::Expanded(_) => None,
        }
    }

    /// Points of the distribution function: x, P(Q ≤ x), and the ends of its 95% interval.
    pub fn curve(&self) -> &[[f64; 4]] {
        match self {
            Self::Value { .. } => &[],
            Self::Sampled(sampled) => &sampled.curve,
            Self::Expanded(expanded) => &expanded.curve,
        }
    }
}

impl Sampled {
    /// The root-mean-square error of the mean.
    pub fn error(&self) -> f64 {
        self.multilevel.as_ref().map_or(self.standard_error, |multilevel| multilevel.rmse)
    }

    fn figures(&self) -> Vec<Figure> {
        let about_std = [self.variance.low, self.variance.high].map(|end| end.max(0.0).sqrt());
        let mut figures = vec![
            Figure { interval: Some(self.interval), ..Figure::exact("mean", self.mean) },
            Figure { interval: Some(about_std), ..Figure::exact("std", self.std) },
        ];
        let quantile =
            |of: &Quantile| Figure::estimated("quantile", Some(of.probability), of.estimate);
        figures.extend(self.quantiles.iter().map(quantile));
        for (statistic, chances) in [("exceedance", &self.exceedance), ("below", &self.below)] {
            figures.extend(
                chances
                    .iter()
                    .map(|of| Figure::estimated(statistic, Some(of.threshold), Some(of.estimate))),
            );
        }
        if let Some(Informed { prior, .. }) = &self.informed {
            let interval =
                Some([-1.96, 1.96].map(|errors| prior.mean + errors * prior.standard_error));
            figures.push(Figure { interval, ..Figure::exact("prior_mean", prior.mean) });
            figures.push(Figure::exact("prior_std", prior.std));
        }
        figures
    }
}

//! What polynomial chaos tells of one quantity. The fields are the keys of the JSON.

use permea_darcy::chaos::Expansion;
use serde::Serialize;

use super::figure::Figure;
use crate::problem::Wanted;

/// With more than this share of the variance in the terms of the highest degree, a run warns.
const TOP_SHARE: f64 = 0.05;
/// The variables of each quantity in the table of Sobol indices.
const SHOWN_VARIABLES: usize = 4;
const CURVE_POINTS: u32 = 500;

#[derive(Serialize)]
pub struct Expanded {
    pub mean: f64,
    pub std: f64,
    sobol: Sobol,
    variance_by_degree: Vec<f64>,
    quantiles: Vec<Quantile>,
    exceedance: Vec<Exceedance>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    below: Vec<Exceedance>,
    coefficients: Vec<f64>,
    #[serde(skip)]
    pub curve: Vec<[f64; 4]>,
}

/// One value for each variable.
#[derive(Serialize)]
struct Sobol {
    first_order: Vec<f64>,
    total: Vec<f64>,
}

#[derive(Serialize)]
struct Quantile {
    probability: f64,
    value: f64,
}

#[derive(Serialize)]
struct Exceedance {
    threshold: f64,
    value: f64,
}

impl Expanded {
    pub fn new(expansion: &Expansion, wanted: &Wanted, has_distribution: bool) -> Self {
        // What varies by solver error alone has no indices.
        let indices = if expansion.is_constant() { vec![] } else { expansion.sobol_indices() };
        let (first_order, total) = indices.iter().map(|of| (of.first_order, of.total)).unzip();
        let (mut quantiles, mut exceedance, mut curve) = (Vec::new(), Vec::new(), Vec::new());
        let mut below = Vec::new();
        if has_distribution {
            let of = expansion.distribution();
            below.extend(
                wanted
                    .below
                    .iter()
                    .map(|&threshold| Exceedance { threshold, value: of.probability(threshold) }),
            );
            let quantile = |&probability| Quantile { probability, value: of.quantile(probability) };
            let exceed =
                |&threshold| Exceedance { threshold, value: 1.0 - of.probability(threshold) };
            quantiles.extend(wanted.quantiles.iter().map(quantile));
            exceedance.extend(wanted.thresholds.iter().map(exceed));
            let steps = (0..CURVE_POINTS).filter(|_| expansion.std() > 0.0);
            let probabilities = steps.map(|i| (f64::from(i) + 0.5) / f64::from(CURVE_POINTS));
            curve.extend(probabilities.map(|p| [of.quantile(p), p, p, p]));
        }
        Self {
            mean: expansion.mean(),
            std: expansion.std(),
            sobol: Sobol { first_order, total },
            variance_by_degree: expansion.variance_by_degree(),
            quantiles,
            exceedance,
            below,
            coefficients: expansion.coefficients().into(),
            curve,
        }
    }

    /// A warning, if the expansion has not settled. Degree 1 cannot tell.
    pub fn doubt(&self, wanted: &Wanted) -> Option<String> {
        let [_, .., top] = self.variance_by_degree[..] else { return None };
        (top > TOP_SHARE && self.std > 1e-6 * self.mean.abs()).then(|| {
            format!(
                "{}: the highest degree holds {:.0}% of the variance; raise `degree` to see \
                 whether the results change",
                wanted.name,
                100.0 * top
            )
        })
    }

    pub fn figures(&self) -> Vec<Figure> {
        let at = |statistic, argument, value| Figure {
            argument: Some(argument),
            ..Figure::exact(statistic, value)
        };
        let mut figures = vec![Figure::exact("mean", self.mean), Figure::exact("std", self.std)];
        figures.extend(self.quantiles.iter().map(|of| at("quantile", of.probability, of.value)));
        figures.extend(self.exceedance.iter().map(|of| at("exceedance", of.threshold, of.value)));
        figures.extend(self.below.iter().map(|of| at("below", of.threshold, of.value)));
        figures
    }

    /// The variables that matter most, counted from 1, with their first-order and total indices.
    pub fn leading_variables(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let Sobol { first_order, total } = &self.sobol;
        let mut variables: Vec<_> = (0..total.len()).filter(|&q| total[q] >= 5e-4).collect();
        variables.sort_by(|&a, &b| total[b].total_cmp(&total[a]));
        variables.into_iter().take(SHOWN_VARIABLES).map(|q| (q + 1, [first_order[q], total[q]]))
    }
}

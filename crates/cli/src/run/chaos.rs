//! A run by polynomial chaos, and what it tells of each quantity.

use std::time::Instant;

use anyhow::Result;
use permea::PressureMaps;
use permea::chaos::{Expansion, Solution};
use serde::Serialize;

use super::history::{History, Reading};
use super::results::{Attempt, FieldResults};
use super::statistics::Figure;
use super::{Map, Results, SolverResults, Statistics, notes};
use crate::console::Table;
use crate::machine;
use crate::problem::{Chaos, Problem, Wanted};

/// With more than this share of the variance in the terms of the highest degree, a run warns.
const TOP_SHARE: f64 = 0.05;
/// The variables of each quantity in the table of Sobol indices.
const SHOWN_VARIABLES: usize = 4;
const CURVE_POINTS: u32 = 500;

#[derive(Serialize)]
pub struct ChaosResults {
    pub degree: usize,
    /// Those of the basis.
    pub terms: usize,
    faces: &'static str,
    pub field: FieldResults,
}

#[derive(Serialize)]
pub struct Expanded {
    pub mean: f64,
    pub std: f64,
    sobol: Sobol,
    variance_by_degree: Vec<f64>,
    quantiles: Vec<Quantile>,
    exceedance: Vec<Exceedance>,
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

pub fn chaos(problem: &Problem, method: &Chaos, has_maps: bool) -> Result<Results> {
    let start = Instant::now();
    let mut history = problem.time.as_ref().map(|time| History::new(problem, time));
    let (solution, expansions) =
        solve(problem, method.degree, &mut history).map_err(|error| problem.explain(error))?;
    let expanded: Vec<_> = (expansions.iter().zip(&problem.quantities))
        .map(|(expansion, wanted)| Expanded::new(expansion, wanted, method.has_distributions))
        .collect();
    let doubts =
        expanded.iter().zip(&problem.quantities).filter_map(|(of, wanted)| of.doubt(wanted));
    let doubts: Vec<_> = doubts.collect();

    let (report, basis, factor) = (solution.report(), solution.basis(), solution.factor());
    let statistics = expanded.into_iter().map(|of| Statistics::Expanded(Box::new(of)));
    let mut results = Results::new(problem, "chaos", report.converged(), start, statistics);
    let mut solver = SolverResults::new(report);
    let preconditioner = "the hierarchical preconditioner".into();
    solver.attempts.push(Attempt { preconditioner, iterations: report.iterations });
    let (terms, variance_kept) = (basis.variables(), factor.variance_kept());
    let field = FieldResults::KarhunenLoeve { terms, variance_kept };
    results.chaos = Some(ChaosResults {
        degree: basis.degree(),
        terms: basis.len(),
        faces: "arithmetic",
        field,
    });
    (results.solver, results.time) = (Some(solver), history);

    if !method.asks_for_arithmetic {
        results.warnings.push(
            "chaos uses arithmetic faces, not harmonic ones, so that its equations are linear in \
             the permeability; `faces = \"arithmetic\"` in [scheme] gives other methods the same"
                .into(),
        );
    }
    let (scheme, split) = (solution.scheme(), factor.split().map(|split| split.to_string()));
    results.warnings.extend(notes::of_connectivity(scheme.connectivity(), scheme.grid().shape()));
    results.warnings.extend(notes::of_solve(report).into_iter().chain(split).chain(doubts));
    if has_maps {
        // A draw for the eye alone must not cost the results.
        results.maps.extend(Map::permeability(&problem.darcy, Some(problem.seed)).ok());
        results.maps.extend(Map::statistics(&PressureMaps::from(&solution)));
    }
    Ok(results)
}

fn solve(
    problem: &Problem,
    degree: usize,
    history: &mut Option<History>,
) -> Result<(Solution, Vec<Expansion>), permea::Error> {
    let mut galerkin = problem.darcy.clone().memory_limit(machine::memory()).chaos(degree)?;
    if let Some(time) = &problem.time {
        galerkin = galerkin.time(time.clone());
    }
    for (i, wanted) in problem.quantities.iter().enumerate() {
        wanted.output.check_expansion(i, galerkin.basis())?;
    }
    let expand = |i: usize, solution: &Solution| problem.quantities[i].output.expand(i, solution);
    let solution = galerkin.solve_with(|t, solution| {
        let read =
            |i| expand(i, solution).map(|of| Reading::Random { mean: of.mean(), std: of.std() });
        history.as_mut().map_or(Ok(()), |history| history.record(t, read))
    })?;
    let expansions = (0..problem.quantities.len()).map(|i| expand(i, &solution));
    let expansions = expansions.collect::<Result<_, _>>()?;
    Ok((solution, expansions))
}

impl Expanded {
    fn new(expansion: &Expansion, wanted: &Wanted, has_distribution: bool) -> Self {
        let indices = expansion.sobol_indices();
        let (first_order, total) = indices.iter().map(|of| (of.first_order, of.total)).unzip();
        let (mut quantiles, mut exceedance, mut curve) = (Vec::new(), Vec::new(), Vec::new());
        if has_distribution {
            let of = expansion.distribution();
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
            coefficients: expansion.coefficients().into(),
            curve,
        }
    }

    /// A warning, if the expansion has not settled. Degree 1 cannot tell.
    fn doubt(&self, wanted: &Wanted) -> Option<String> {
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
        figures
    }
}

impl Results {
    /// The variables that matter most to each quantity, if the run was by chaos.
    pub fn sobol_table(&self) -> Option<Table> {
        let mut table = Table::new(["quantity", "variable", "first-order Sobol index", "total"]);
        for (name, statistics) in &self.quantities {
            let Statistics::Expanded(expanded) = statistics else { return None };
            let Sobol { first_order, total } = &expanded.sobol;
            let mut variables: Vec<_> = (0..total.len()).filter(|&q| total[q] >= 5e-4).collect();
            variables.sort_by(|&a, &b| total[b].total_cmp(&total[a]));
            for &q in variables.iter().take(SHOWN_VARIABLES) {
                let [alone, total] = [first_order[q], total[q]].map(|share| format!("{share:.3}"));
                table.row([name.clone(), (q + 1).to_string(), alone, total]);
            }
        }
        (table.rows().len() > 1).then_some(table)
    }
}

//! A run by polynomial chaos.

use std::time::Instant;

use permea_darcy::PressureMaps;
use permea_darcy::chaos::{Expansion, Solution};
use permea_darcy::fv::Faces;

use super::deterministic::account_median;
use super::observer::Observer;
use crate::error::Result;
use crate::problem::{Chaos, Problem};
use crate::results::{
    Attempt, ChaosResults, Expanded, FieldResults, History, Map, Reading, Results, SolverResults,
    Statistics,
};
use crate::{machine, notes};

pub fn run(
    problem: &Problem,
    method: &Chaos,
    has_maps: bool,
    observer: &mut dyn Observer,
) -> Result<Results> {
    let start = Instant::now();
    let mut history = problem.time.as_ref().map(|time| History::new(problem, time));
    let (solution, expansions) = solve(problem, method.degree, &mut history, observer)
        .map_err(|error| problem.explain(error))?;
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
    let field = FieldResults::truncated(terms, variance_kept);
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
    let darcy = problem.darcy.clone().memory_limit(machine::memory()).faces(Faces::Arithmetic);
    results.warnings.extend(notes::of_blind_spots((problem, &darcy), 0, notes::NOTABLE, |_| 0.0));
    account_median(
        problem,
        &problem.sampled(machine::memory()).faces(Faces::Arithmetic),
        &mut results,
    );
    if has_maps {
        // A draw for the eye alone must not cost the results.
        results.maps.extend(Map::permeability(&problem.darcy, Some(problem.seed)).ok());
        results.maps.extend(Map::statistics(&PressureMaps::from(&solution), problem.potential));
    }
    Ok(results)
}

fn solve(
    problem: &Problem,
    degree: usize,
    history: &mut Option<History>,
    observer: &mut dyn Observer,
) -> Result<(Solution, Vec<Expansion>), permea_darcy::Error> {
    let mut galerkin = problem.darcy.clone().memory_limit(machine::memory()).chaos(degree)?;
    if let Some(time) = &problem.time {
        galerkin = galerkin.time(time.clone());
    }
    for (i, wanted) in problem.quantities.iter().enumerate() {
        wanted.output.check_expansion(i, galerkin.basis())?;
    }
    let expand = |i: usize, solution: &Solution| problem.quantities[i].output.expand(i, solution);
    let mut earlier = vec![None; problem.quantities.len()];
    let solution = galerkin.solve_with(|t, solution| {
        for i in problem.due_at(t) {
            earlier[i] = Some(expand(i, solution)?);
        }
        let read =
            |i| expand(i, solution).map(|of| Reading::Random { mean: of.mean(), std: of.std() });
        let Some(history) = history else { return Ok(()) };
        observer.progress(history.progress());
        history.record(t, read)
    })?;
    let expansions =
        earlier.into_iter().enumerate().map(|(i, of)| of.map_or_else(|| expand(i, &solution), Ok));
    let expansions = expansions.collect::<Result<_, _>>()?;
    Ok((solution, expansions))
}

//! A run without randomness.

use std::time::Instant;

use permea_darcy::multigrid::Stopping;
use permea_darcy::{Darcy, Error, Solution};

use super::observer::Observer;
use crate::error::Result;
use crate::problem::{Problem, describe};
use crate::results::{Basis, History, Map, Reading, Results, SolverResults, Statistics};
use crate::{machine, notes};

/// The last solution, the quantities and their history.
type Solved = (Solution, Vec<f64>, Option<History>);

/// One solve, or one for each step in time.
pub fn run(
    problem: &Problem,
    has_maps: bool,
    has_grid_errors: bool,
    observer: &mut dyn Observer,
) -> Result<Results> {
    let (start, mut darcy) =
        (Instant::now(), problem.darcy.clone().memory_limit(machine::memory()));
    let mut solved = solve(problem, &darcy, observer);
    let is_harmonic = darcy.aquifer().is_some_and(|aquifer| aquifer.is_harmonic());
    let fall = match &solved {
        &Err(Error::Dry { shape, cell }) => {
            Some(format!("the cell in {} falls dry", describe(shape, cell)))
        }
        Ok((solution, ..)) if is_harmonic && !solution.report().converged() => {
            Some("the heads do not settle".into())
        }
        _ => None,
    };
    if fall.is_some() {
        darcy = darcy.upstream();
        solved = solve(problem, &darcy, observer);
    }
    let (solution, values, history) = solved.map_err(|error| problem.explain(error))?;

    let (report, shape) = (solution.report(), problem.darcy.grid().shape());
    let outputs = problem.quantities.iter().map(|wanted| wanted.output);
    let errors = has_grid_errors.then(|| darcy.grid_errors(outputs, problem.time.as_ref()));
    let (errors, failure) = match errors.transpose() {
        Ok(errors) => (errors.unwrap_or_default(), None),
        Err(cause) => (Vec::new(), Some(format!("the grid's error cannot be estimated: {cause}"))),
    };
    let statistics = values.iter().enumerate();
    let statistics = statistics
        .map(|(i, &value)| Statistics::Value { value, grid_error: errors.get(i).copied() });
    let mut results = Results::new(problem, "deterministic", report.converged(), start, statistics);
    results.solver.insert(SolverResults::new(report)).newton_steps = solution.newton_steps();
    results.time = history;
    let instead =
        |fall| format!("under harmonic weighting {fall}, so this run takes upstream weighting");
    results.warnings.extend(fall.map(instead));
    results.account(problem, Basis::Solution, &solution.budget());
    results.warnings.extend(notes::of_connectivity(solution.scheme().connectivity(), shape));
    results.warnings.extend(match solution.newton_steps() {
        Some(_) => (!report.converged())
            .then(|| Error::Unsettled { imbalance: report.residual }.to_string()),
        None => notes::of_solve(report),
    });
    results.warnings.extend(notes::of_order(&problem.darcy, false));
    results.warnings.extend(notes::of_blind_spots((problem, &darcy), 0, notes::NOTABLE, |_| 0.0));
    results.warnings.extend(failure);
    let each = problem.quantities.iter().zip(values);
    results.warnings.extend(
        each.filter_map(|(wanted, value)| notes::of_travel_time(wanted, |bound| value > bound)),
    );
    if has_maps {
        results.maps = vec![Map::permeability(&problem.darcy, None)?];
        for (name, capture) in &problem.captures {
            let (captured, scheme) = (solution.captured(*capture)?, solution.scheme());
            results.maps.push(Map::capture(name, scheme.grid(), captured, |cell| {
                scheme.has_pressure(cell)
            }));
        }
        results.maps.push(Map::pressure(&solution, problem.potential));
    }
    Ok(results)
}

fn solve(problem: &Problem, darcy: &Darcy, observer: &mut dyn Observer) -> Result<Solved, Error> {
    let value = |solution: &Solution, output: usize| {
        solution.value(problem.quantities[output].output).map_err(|error| match error {
            Error::Output { cause, .. } => Error::Output { output, cause },
            Error::Logarithm { value, .. } => Error::Logarithm { output, value },
            error => error,
        })
    };
    let mut values = vec![None; problem.quantities.len()];
    let mut history = problem.time.as_ref().map(|time| History::new(problem, time));
    let solution = match problem.time.as_ref().zip(history.as_mut()) {
        None => darcy.solve(&Stopping::default())?,
        Some((time, history)) => darcy.evolve(time, &Stopping::default(), |t, now| {
            for i in problem.due_at(t) {
                values[i] = Some(value(now, i)?);
            }
            observer.progress(history.progress());
            history.record(t, |i| value(now, i).map(|value| Reading::Known { value }))
        })?,
    };
    let values =
        values.into_iter().enumerate().map(|(i, of)| of.map_or_else(|| value(&solution, i), Ok));
    let values = values.collect::<Result<_, _>>()?;
    Ok((solution, values, history))
}

/// Gives results whose method keeps no budget that of the median rock.
pub fn account_median(problem: &Problem, darcy: &Darcy, results: &mut Results) {
    match darcy.solve_median(&Stopping::default()) {
        Ok(solution) if solution.report().converged() => {
            results.account(problem, Basis::MedianRock, &solution.budget())
        }
        Ok(_) => {
            results.warnings.push("there is no water budget, as its solve did not converge".into())
        }
        Err(cause) => results.warnings.push(format!("there is no water budget: {cause}")),
    }
}

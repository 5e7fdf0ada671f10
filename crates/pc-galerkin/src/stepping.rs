//! The solve: `(S V/Δt + A) (u⁺ − u) = f⁺ − A u` in each step. A steady problem is one step from 0
//! without storage.

use std::sync::Arc;

use permea_fv_discretization::network::SealedRegions;
use permea_fv_discretization::{
    Conditions, Discretization, DiscretizationError, Faces, Increment, Time,
};
use permea_grid::Number;
use permea_multigrid::{ConjugateGradients, Report, Stopping};

use crate::algebra::Multiplier;
use crate::forcing::Schemes;
use crate::hierarchical::Hierarchical;
use crate::operator::Operator;
use crate::relaxation::Hierarchy;
use crate::tiles::{Lanes, Tiles};
use crate::{ChaosError, Factor, Method, Problem, Solution, definite};

impl Problem {
    /// Solves the problem. See [`Solution::report`] for whether the tolerance was met.
    ///
    /// # Errors
    /// If the problem cannot be discretised, its parts do not fit each other, the system is
    /// indefinite, or it would not fit in memory.
    pub fn solve(&self) -> Result<Solution, ChaosError> {
        self.solve_with(|_, _| Ok(()))
    }

    /// [`Problem::solve`], which calls `observe(t, solution)` after each step in time, or once with
    /// `t = 0` for a steady problem.
    ///
    /// # Errors
    /// Those of `solve` and of `observe`.
    pub fn solve_with<E: From<ChaosError>>(
        &self,
        mut observe: impl FnMut(f64, &Solution) -> Result<(), E>,
    ) -> Result<Solution, E> {
        let mut run = Run::new(self)?;
        for t in self.instants() {
            run.step(self, t)?;
            observe(t, &run.solution)?;
        }
        Ok(run.solution)
    }
}

enum Solver {
    Hierarchical(Box<Hierarchical>, ConjugateGradients),
    Relaxation(Box<Hierarchy>, Operator),
}

struct Run {
    solution: Solution,
    solver: Solver,
    increment: Increment,
    /// The largest imbalance before the last step.
    size: f64,
}

impl Run {
    fn new(problem: &Problem) -> Result<Self, ChaosError> {
        let Problem { grid, basis, permeability, time, .. } = problem;
        let one = || Factor::one(grid.shape(), basis);
        let factor = problem.factor.clone().map_or_else(one, Ok)?;
        problem.check(&factor)?;
        let spare = problem.spare_bytes()?;

        let conditions = conditions_at(problem, problem.instants().next().unwrap_or(0.0));
        let discretize =
            if time.is_some() { Discretization::unsteady } else { Discretization::new };
        let mut schemes = Vec::new();
        for (term, conditions) in &conditions {
            if let Some(part) = conditions.iterated_part() {
                return Err(DiscretizationError::Unsupported { method: "chaos", part }.into());
            }
            schemes.push((*term, discretize(grid, permeability, conditions, Faces::Arithmetic)?));
        }
        let schemes = Schemes::new(schemes)?;
        let multiplier = Arc::new(Multiplier::new(basis, &factor)?);
        definite::check(schemes.mean(), &multiplier)?;

        let capacity = time.as_ref().map(|time| time.capacity(schemes.mean())).transpose()?;
        let operator = Operator::new(schemes.mean(), Arc::clone(&multiplier));
        let (tiles, unknowns) = (operator.tiles, operator.tiles.count * basis.len() * Lanes::LANES);
        let solver = match problem.method {
            Method::Hierarchical => {
                let system = Hierarchical::new(schemes.mean(), operator, capacity.as_ref(), spare);
                Solver::Hierarchical(Box::new(system), ConjugateGradients::new(unknowns))
            }
            Method::Relaxation(options) => {
                let medium = (grid, permeability, &conditions[0].1);
                let solver = Hierarchy::new(options, medium, &multiplier, capacity.as_ref())?;
                Solver::Relaxation(Box::new(solver), operator)
            }
        };
        let sealed = capacity.and_then(|capacity| SealedRegions::find(schemes.mean(), &capacity));
        let starts = (0..tiles.width).map(|term| term * Lanes::LANES).collect();
        let sealed = sealed.map(|sealed| sealed.of_fields(starts, |cell| tiles.position(cell)));
        let mut u = tiles.zeros();
        if let Some(time) = time {
            start(problem, time, &schemes, tiles, &mut u)?;
        }
        let (errors, report) = (vec![0.0; tiles.cells], Report::default());
        let solution = Solution { multiplier, schemes, tiles, u, errors, report };
        Ok(Self { solution, solver, increment: Increment::new(unknowns, sealed), size: 0.0 })
    }

    /// Advances the solution to the time `t`.
    fn step(&mut self, problem: &Problem, t: f64) -> Result<(), ChaosError> {
        let Self { solution, solver, increment, size: last_size } = self;
        let Solution { multiplier, schemes, tiles, u, errors, report } = solution;
        if problem.time.is_some() {
            for ((term, scheme), (_, now)) in schemes.0.iter_mut().zip(conditions_at(problem, t)) {
                let (rise, mut values) = (scheme.reload(&now)?, tiles.column(u, *term));
                values.iter_mut().for_each(|value| *value += rise);
                scheme.settle(&mut values, true);
                tiles.set_column(u, *term, &values);
            }
        }
        let [f, imbalance] = increment.flows_mut().map(Lanes::blocks_mut);
        schemes.load(multiplier, f)?;
        imbalance.copy_from_slice(f);
        match solver {
            _ if problem.time.is_none() => {}
            Solver::Hierarchical(system, _) => system.a.subtract(u, imbalance),
            Solver::Relaxation(_, a) => a.subtract(u, imbalance),
        }
        let goal = problem.tolerance.map_or_else(Stopping::default, Stopping::residual);
        let (step, size) = increment.add_to(Lanes::flatten_mut(u), |f, change| match solver {
            Solver::Hierarchical(system, gradients) => system.solve(gradients, (f, change), &goal),
            Solver::Relaxation(solver, _) => {
                Ok(solver.solve(*tiles, Lanes::blocks(f), Lanes::blocks_mut(change), &goal))
            }
        });
        let step = step?;
        let (length, correction) = match solver {
            Solver::Hierarchical(system, _) if system.shortfall() > 0 => {
                return Err(problem.too_large((problem.memory_limit + system.shortfall()) as f64));
            }
            Solver::Hierarchical(_, gradients) => gradients.remaining_error(),
            Solver::Relaxation(..) => (step.residual, increment.last_change()),
        };
        // The errors of earlier steps fade with the transient.
        let fading = (size / std::mem::replace(last_size, size)).min(1.0);
        errors.iter_mut().for_each(|error| *error *= fading);
        tiles.add_norms(size * length, Lanes::blocks(correction), errors);
        tiles.add_norms(f64::EPSILON, u, errors);
        report.append(step);

        let is_plain = |scheme: &Discretization| scheme.connectivity().closed_regions == 0;
        for term in (0..tiles.width).filter(|_| problem.time.is_none()) {
            let own = schemes.of_term(term);
            if own.is_some() || !is_plain(schemes.mean()) {
                let mut values = tiles.column(u, term);
                own.unwrap_or(schemes.mean()).settle(&mut values, own.is_some());
                tiles.set_column(u, term, &values);
            }
        }
        Ok(())
    }
}

/// The conditions of each term that has any.
fn conditions_at(problem: &Problem, t: f64) -> Vec<(usize, Conditions)> {
    let mean = problem.time.as_ref().and_then(|time| time.conditions_at(t));
    let random = problem.random_conditions.iter().map(|(&term, conditions)| (term, conditions(t)));
    [(0, mean.unwrap_or_else(|| problem.conditions.clone()))].into_iter().chain(random).collect()
}

/// Writes the unknowns at time 0. Each term is relative to the datum of its own conditions.
fn start(
    problem: &Problem,
    time: &Time,
    schemes: &Schemes,
    tiles: Tiles,
    u: &mut [Lanes],
) -> Result<(), ChaosError> {
    let mean = schemes.mean();
    tiles.set_column(u, 0, time.start(mean)?.values());
    for &term in problem.random_initial.keys().chain(problem.random_conditions.keys()) {
        let initial = problem.random_initial.get(&term).cloned().unwrap_or(0.0.into());
        let own = schemes.of_term(term);
        let mut values = time.clone().initial(initial).start(own.unwrap_or(mean))?;
        if own.is_none() {
            values = values.map(|value: f64| value + mean.datum());
            mean.settle(values.values_mut(), false);
        }
        tiles.set_column(u, term, values.values());
    }
    Ok(())
}

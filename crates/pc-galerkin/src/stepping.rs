//! The solve: `(S V/Δt + A) (u⁺ − u) = f⁺ − A u` in each step. A steady problem is one step from 0
//! without storage.

use std::sync::Arc;

use permea_fv_discretization::network::SealedRegions;
use permea_fv_discretization::{Conditions, Discretization, Faces, Time};
use permea_grid::{Buffer, Number};
use permea_multigrid::{Outcome, Report};

use crate::algebra::Multiplier;
use crate::forcing::Schemes;
use crate::hierarchical::Hierarchical;
use crate::operator::Operator;
use crate::relaxation::Hierarchy;
use crate::tiles::{Lanes, Tiles};
use crate::{ChaosError, Factor, Method, Problem, Solution, definite};

/// When a solve has done enough.
pub(crate) struct Goal {
    pub tolerance: f64,
    accepts_floor: bool,
    norms: Vec<f64>,
}

impl Goal {
    /// The size of a residual, from the sum of squares of each term.
    pub fn size(&self, squares: &[f64]) -> f64 {
        let sizes = squares.iter().zip(&self.norms).map(|(square, norm)| square.sqrt() / norm);
        sizes.fold(0.0, |most, size| if size > most || size.is_nan() { size } else { most })
    }

    /// The outcome when the residual has stopped falling.
    pub fn at_standstill(&self, is_rounding: bool) -> Outcome {
        match (is_rounding, self.accepts_floor) {
            (true, true) => Outcome::RoundingFloor,
            (true, false) => Outcome::Unreachable,
            (false, _) => Outcome::Stalled,
        }
    }
}

enum Solver {
    Hierarchical(Box<Hierarchical>),
    Relaxation(Box<Hierarchy>),
}

pub(crate) struct Run {
    pub solution: Solution,
    operator: Operator,
    solver: Solver,
    goal: Goal,
    sealed: Option<SealedRegions>,
    imbalance: Buffer<Lanes>,
    change: Buffer<Lanes>,
}

impl Run {
    pub fn new(problem: &Problem) -> Result<Self, ChaosError> {
        let Problem { grid, basis, permeability, time, .. } = problem;
        let one = || Factor::one(grid.shape(), basis.family);
        let factor = problem.factor.clone().map_or_else(one, Ok)?;
        problem.check(&factor)?;

        let conditions = conditions_at(problem, problem.instants().next().unwrap_or(0.0));
        let discretize =
            if time.is_some() { Discretization::unsteady } else { Discretization::new };
        let mut schemes = Vec::new();
        for (term, conditions) in &conditions {
            schemes.push((*term, discretize(grid, permeability, conditions, Faces::Arithmetic)?));
        }
        let schemes = Schemes::new(schemes)?;
        let multiplier = Arc::new(Multiplier::new(basis, &factor)?);
        definite::check(schemes.mean(), &multiplier)?;

        let capacity = time.as_ref().map(|time| time.capacity(schemes.mean())).transpose()?;
        let operator = Operator::new(schemes.mean(), Arc::clone(&multiplier));
        let solver = match problem.method {
            Method::Hierarchical => {
                let solver = Hierarchical::new(schemes.mean(), &operator, capacity.as_ref());
                Solver::Hierarchical(Box::new(solver))
            }
            Method::Relaxation(options) => {
                let medium = (grid, permeability, &conditions[0].1);
                let solver = Hierarchy::new(options, medium, &multiplier, capacity.as_ref())?;
                Solver::Relaxation(Box::new(solver))
            }
        };
        let goal = Goal {
            tolerance: problem.tolerance.unwrap_or(1e-10),
            accepts_floor: problem.tolerance.is_none(),
            norms: basis.classical_norms(),
        };
        let sealed = capacity.and_then(|capacity| SealedRegions::find(schemes.mean(), &capacity));
        let tiles = operator.tiles;
        let [mut u, imbalance, change] = std::array::from_fn(|_| tiles.zeros());
        if let Some(time) = time {
            start(problem, time, &schemes, tiles, &mut u)?;
        }
        let mut report = Report::default();
        report.outcome = Outcome::Converged;
        let solution = Solution { multiplier, schemes, tiles, u, report };
        Ok(Self { solution, operator, solver, goal, sealed, imbalance, change })
    }

    /// Advances the solution to the time `t`.
    pub fn step(&mut self, problem: &Problem, t: f64) -> Result<(), ChaosError> {
        let Self { solution, operator, solver, goal, sealed, imbalance, change } = self;
        let Solution { multiplier, schemes, tiles, u, report } = solution;
        if problem.time.is_some() {
            for ((term, scheme), (_, now)) in schemes.0.iter_mut().zip(conditions_at(problem, t)) {
                let (rise, mut values) = (scheme.reload(&now)?, tiles.column(u, *term));
                values.iter_mut().for_each(|value| *value += rise);
                scheme.settle(&mut values, true);
                tiles.set_column(u, *term, &values);
            }
        }
        schemes.load(multiplier, imbalance)?;
        if let Some(sealed) = sealed {
            tiles.edit_columns(u, |term, u| sealed.store(&tiles.column(imbalance, term), u));
        }
        if problem.time.is_some() {
            operator.subtract(u, imbalance);
        }
        if let Some(sealed) = sealed {
            tiles.edit_columns(imbalance, |_, imbalance| sealed.balance(imbalance));
        }
        // A pressure that decays to 0 would make the sums of squares underflow.
        let flows = Lanes::flatten_mut(imbalance);
        let size = flows.iter().fold(f64::MIN_POSITIVE, |most, flow| flow.abs().max(most));
        flows.iter_mut().for_each(|flow| *flow /= size);
        change.fill(Lanes::ZERO);
        let step = match solver {
            Solver::Hierarchical(solver) => solver.solve(operator, imbalance, change, goal)?,
            Solver::Relaxation(solver) => solver.solve(*tiles, imbalance, change, goal),
        };
        if let Some(sealed) = sealed {
            tiles.edit_columns(change, |_, change| sealed.level(change));
        }
        tiles.combine((1.0, u), (size, change));

        let is_plain = |scheme: &Discretization| scheme.connectivity().closed_regions == 0;
        for term in (0..tiles.width).filter(|_| problem.time.is_none()) {
            let own = schemes.of_term(term);
            if own.is_some() || !is_plain(schemes.mean()) {
                let mut values = tiles.column(u, term);
                own.unwrap_or(schemes.mean()).settle(&mut values, own.is_some());
                tiles.set_column(u, term, &values);
            }
        }

        if report.converged() && step.outcome != Outcome::Converged {
            report.outcome = step.outcome;
        }
        report.iterations += step.iterations;
        report.residual = step.residual.max(report.residual);
        report.history = step.history;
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

//! Flow in time, for a known permeability.

use std::sync::Arc;

use crate::budget::Ledger;
use crate::capacity::Allowance;
use crate::course::Course;
use crate::fv::{Discretization, DiscretizationError, ImplicitEuler, Order, Step, System, Time};
use crate::grid::Field;
use crate::multigrid::{Outcome, Report, Solver, Stopping};
use crate::solver::SchemeSolver;
use crate::{Darcy, Error, Solution};

impl Darcy {
    /// Solves `S ∂u/∂t − ∇·(k∇u) = f` for the known part of the permeability, by the implicit Euler
    /// method. It calls `observe(t, solution)` after each step, a steady start included, and returns
    /// the last solution.
    ///
    /// `stopping` applies to the change in each step. The [report](Solution::report) has the sum
    /// of the iterations and the largest residual, and has converged only if every step has.
    ///
    /// ```
    /// use permea_darcy::fv::{Conditions, Quantity, Time};
    /// use permea_darcy::grid::Grid;
    /// use permea_darcy::multigrid::Stopping;
    ///
    /// // A closed box stores all that its source gives.
    /// let grid = Grid::uniform(&[8, 8], &[1.0, 1.0])?;
    /// let problem = permea_darcy::Darcy::new(grid).conditions(Conditions::default().source(3.0));
    /// let time = Time::new(2.0, 10)?.storage(0.5).initial(1.0);
    /// let solution = problem.evolve(&time, &Stopping::default(), |_, _| Ok(()))?;
    /// assert!((solution.value(Quantity::MeanPressure)? - 13.0).abs() < 1e-8);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the problem cannot be discretised at some time or is of fourth order, and those of
    /// `observe`.
    pub fn evolve(
        &self,
        time: &Time,
        stopping: &Stopping,
        mut observe: impl FnMut(f64, &Solution) -> Result<(), Error>,
    ) -> Result<Solution, Error> {
        if self.choice.order != Order::Second {
            let reason = "the scheme must have order 2, since the steps are only of first order";
            return Err(DiscretizationError::Unsteady(reason).into());
        }
        let conditions = self.conditions_at(time, time.step_at(0.0).end);
        if conditions.iterated_part().is_some() || !time.is_even() {
            let (course, ones) = (Course::new(self, time, &[])?, Field::constant(&self.grid, 1.0));
            return Solution::in_time(self, &course, &ones, stopping, observe);
        }
        // The operator of a step and a system for new conditions, and the vectors of the step.
        let shape = self.grid.shape();
        let allowance = Allowance::new(self, shape, 2 * shape.dimension() + 12)?;
        let scheme = Discretization::unsteady(
            &self.grid,
            &self.permeability,
            &conditions,
            self.choice.faces(),
        )?;
        let scheme = self.with_own_scheme(scheme);
        let (mut euler, system) = ImplicitEuler::new(&scheme, time)?;
        let solver = Solver::with_threads(euler.operator(), rayon::current_num_threads());
        let mut solver = solver.memory_limit(allowance.for_solver());
        let mut solution = Solution::before_steps(scheme, system);
        for step in time.steps() {
            let (Solution { scheme, system, .. }, now) =
                (&mut solution, time.conditions_at(step.end));
            let solve = |a: &_, f: &_, u: &mut _| solver.solve(a, f, u, stopping);
            let report = euler.step(Arc::make_mut(scheme), system, now.as_ref(), solve)?;
            solution.take_in(step, time, report, allowance)?;
            observe(step.end, &solution)?;
        }
        Ok(solution)
    }
}

impl Solution {
    /// Runs through a course by Newton's method, for the known permeability times `factor`.
    pub(crate) fn in_time(
        problem: &Darcy,
        course: &Course,
        factor: &Field,
        stopping: &Stopping,
        mut observe: impl FnMut(f64, &Self) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let problem = problem.clone().in_time(course.time.clone());
        let allowance = Allowance::new(&problem, course.scheme.grid().shape(), 4)?;
        let mut solution = Self::before_steps(course.scheme.clone(), course.scheme.system());
        let (threads, bytes) = (rayon::current_num_threads(), allowance.for_solver());
        course.scheme.start(&mut solution.system, None);
        let mut solver = SchemeSolver::new(&course.scheme, &mut solution.system, threads, bytes);
        let mut walk = course.walk(None);
        for step in course.time.steps() {
            let (stage, storage) = walk.enter(step, factor, &mut solution.system)?;
            let report = solver.solve(&stage.scheme, &mut solution.system, None, storage, stopping)
                [0]
            .clone();
            solution.scheme = Arc::clone(&stage.scheme);
            solution.newton_steps =
                solver.steps().map(|steps| steps + solution.newton_steps.unwrap_or(0));
            solution.take_in(step, &course.time, report, allowance)?;
            solution.check_wet()?;
            observe(step.end, &solution)?;
        }
        Ok(solution)
    }

    fn before_steps(scheme: Discretization, system: System) -> Self {
        let (mut report, ledger) = (Report::default(), Some(Ledger::new(&scheme)));
        report.outcome = Outcome::Converged;
        Self { scheme: scheme.into(), system, report, newton_steps: None, ledger }
    }

    fn take_in(
        &mut self,
        step: Step,
        time: &Time,
        report: Report,
        allowance: Allowance,
    ) -> Result<(), Error> {
        allowance.check(&report)?;
        self.report.append(report);
        if let Some(ledger) = &mut self.ledger {
            ledger.add(&self.scheme, &self.system, step.length, step.length / time.end());
        }
        Ok(())
    }
}

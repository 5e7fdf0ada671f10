//! Flow in time, for a known permeability.

use crate::capacity::Allowance;
use crate::fv::{Discretization, DiscretizationError, ImplicitEuler, Order, Time};
use crate::multigrid::{Outcome, Report, Solver, Stopping};
use crate::{Darcy, Error, Solution};

impl Darcy {
    /// Solves `S ∂u/∂t − ∇·(k∇u) = f` for the known part of the permeability, by the implicit Euler
    /// method. It calls `observe(t, solution)` after each step, and returns the last solution.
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
        // The operator of a step and a system for new conditions, and the vectors of the step.
        let shape = self.grid.shape();
        let allowance = Allowance::new(self, shape, 2 * shape.dimension() + 10)?;
        let first = time.instants().next().and_then(|t| time.conditions_at(t));
        let (k, conditions) = (&self.permeability, first.as_ref().unwrap_or(&self.conditions));
        let scheme = Discretization::unsteady(&self.grid, k, conditions, self.choice.faces())?;
        let scheme = self.with_own_scheme(scheme);
        let (mut euler, system) = ImplicitEuler::new(&scheme, time)?;
        let solver = Solver::with_threads(euler.operator(), rayon::current_num_threads());
        let mut solver = solver.memory_limit(allowance.for_solver());
        let mut solution = Solution { scheme, system, report: Report::default() };
        solution.report.outcome = Outcome::Converged;
        for t in time.instants() {
            let (Solution { scheme, system, report }, now) = (&mut solution, time.conditions_at(t));
            let solve = |a: &_, f: &_, u: &mut _| solver.solve(a, f, u, stopping);
            let step = euler.step(scheme, system, now.as_ref(), solve)?;
            allowance.check(&step)?;
            report.append(step);
            observe(t, &solution)?;
        }
        Ok(solution)
    }
}

//! Going back to a solution, as an adjoint problem in time must.

use permea_grid::{DriftOperator, Number};

use super::Newton;
use crate::{Discretization, Stepped, System};

impl<T: Number<Real = f64>> Newton<T> {
    /// Puts `heads` that were found before back into an assembled system, with their flows and
    /// their [Jacobian](Self::jacobian).
    ///
    /// # Panics
    /// If anything belongs to another grid.
    pub fn revisit(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        heads: &[T],
        step: Option<Stepped<T>>,
    ) {
        system.u.values_mut().copy_from_slice(heads);
        scheme.hold(system);
        step.iter().for_each(|step| self.earlier.copy_from_slice(step.earlier));
        self.linearise(scheme, system, step.map(|step| (step.storage, step.length)));
        self.ready_for = None;
    }

    /// Lends the transpose of the Jacobian to `job`.
    pub fn with_transpose<R>(&mut self, job: impl FnOnce(&DriftOperator<T>) -> R) -> R {
        self.jacobian.set_transposed(true);
        let outcome = job(&self.jacobian);
        self.jacobian.set_transposed(false);
        outcome
    }
}

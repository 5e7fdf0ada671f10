//! The solver that goes with a scheme's order.

use crate::fv::{Discretization, Order, System};
use crate::multigrid::{HighOrderSolver, Report, Solver, SolverNumber, Stopping};

pub(crate) enum SchemeSolver<T: SolverNumber> {
    Second(Solver<T>),
    Fourth(HighOrderSolver<T>),
}

/// A level's unknowns in full multigrid: a guess on the way in, and the solution on the way out.
pub(crate) struct Relay<'a, T> {
    pub u: &'a mut [T],
    pub has_guess: bool,
}

impl<T: SolverNumber> SchemeSolver<T> {
    pub fn new(scheme: &Discretization, system: &System<T>, threads: usize, bytes: usize) -> Self {
        let a = system.operator();
        match scheme.order() {
            Order::Second => Self::Second(Solver::with_threads(a, threads).memory_limit(bytes)),
            _ => Self::Fourth(HighOrderSolver::new(a, threads).memory_limit(bytes)),
        }
    }

    pub fn refill(&mut self, system: &System<T>) {
        match self {
            Self::Second(solver) => solver.refill(system.operator()),
            Self::Fourth(solver) => solver.refill(system.operator()),
        }
    }

    /// Solves, and reports on each lane.
    pub fn solve(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        relay: Option<Relay<T>>,
        stopping: &Stopping,
    ) -> &[Report] {
        match self {
            Self::Second(solver) => scheme.solve(system, |a, f, u| {
                relayed(relay, u, |u| solver.solve_lanes(a, f, u, stopping))
            }),
            Self::Fourth(solver) => scheme.solve_fourth_order(system, |a, b, f, u| {
                relayed(relay, u, |u| solver.solve_lanes(a, b, f, u, stopping))
            }),
        }
    }
}

fn relayed<T: Copy, R>(
    relay: Option<Relay<T>>,
    u: &mut [T],
    solve: impl FnOnce(&mut [T]) -> R,
) -> R {
    let Some(relay) = relay else { return solve(u) };
    if relay.has_guess {
        u.copy_from_slice(relay.u);
    }
    let outcome = solve(u);
    relay.u.copy_from_slice(u);
    outcome
}

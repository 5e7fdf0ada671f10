//! The solver that goes with a scheme.

use crate::Error;
use crate::fv::{Discretization, Linearised, Newton, Order, Storage, System};
use crate::multigrid::{
    Banded, CoarseSolver, DriftSolver, HighOrderSolver, Outcome, Report, Solver, SolverNumber,
    Stopping,
};

use crate::work::band_width;

/// The widest band on which merged cells are eliminated.
const WIDEST_BAND: usize = 64;

pub(crate) enum SchemeSolver<T: SolverNumber> {
    Second(Solver<T>),
    Fourth(HighOrderSolver<T>),
    Iterated(Box<Iteration<T>>),
    /// With the report of each lane, which never changes.
    Eliminated(Banded<T>, Vec<Report>),
}

/// Newton's method with its linear solver.
pub(crate) struct Iteration<T: SolverNumber> {
    pub newton: Newton<T>,
    pub linear: DriftSolver<T>,
    /// For each lane, the sum of the linear solves, with Newton's outcome and imbalance.
    reports: Vec<Report>,
    /// The most steps that a lane took.
    steps: usize,
}

/// A level's unknowns in full multigrid: a guess on the way in, and the solution on the way out.
pub(crate) struct Relay<'a, T> {
    pub u: &'a mut [T],
    pub has_guess: bool,
}

impl<T: SolverNumber> SchemeSolver<T> {
    /// An iterated scheme is set up at the heads in `system`.
    pub fn new(
        scheme: &Discretization,
        system: &mut System<T>,
        threads: usize,
        bytes: usize,
    ) -> Self {
        if scheme.is_iterated() {
            let newton = Newton::new(scheme, system);
            let linear = DriftSolver::new(newton.jacobian(), threads).memory_limit(bytes);
            let reports = vec![Report::default(); T::LANES];
            return Self::Iterated(Box::new(Iteration { newton, linear, reports, steps: 0 }));
        }
        let a = system.operator();
        match scheme.order() {
            Order::Second => Self::Second(Solver::with_threads(a, threads).memory_limit(bytes)),
            _ => Self::Fourth(HighOrderSolver::new(a, threads).memory_limit(bytes)),
        }
    }

    /// For a scheme on merged cells, whose fitted faces would stall a cycle.
    pub fn for_blocks(scheme: &Discretization, system: &mut System<T>, bytes: usize) -> Self {
        let (a, shape) = (system.operator(), scheme.grid().shape());
        let is_periodic = shape.axes().any(|axis| a.is_periodic(axis));
        let is_narrow = band_width(shape) <= WIDEST_BAND && !is_periodic && !scheme.is_iterated();
        let Some(band) = is_narrow.then(|| Banded::new(a).ok()).flatten() else {
            return Self::new(scheme, system, 1, bytes);
        };
        let mut report = Report::default();
        (report.outcome, report.iterations) = (Outcome::Converged, 1);
        Self::Eliminated(band, vec![report; T::LANES])
    }

    pub fn refill(&mut self, system: &System<T>) {
        match self {
            Self::Second(solver) => solver.refill(system.operator()),
            Self::Fourth(solver) => solver.refill(system.operator()),
            Self::Iterated(_) => {}
            Self::Eliminated(band, _) => {
                band.refill(system.operator()).expect("the band has its room")
            }
        }
    }

    /// The steps of Newton's method in the last solve.
    pub fn steps(&self) -> Option<usize> {
        let Self::Iterated(iteration) = self else { return None };
        Some(iteration.steps)
    }

    /// The error for a solve that did not converge.
    pub fn failure(scheme: &Discretization, &Report { outcome, residual, .. }: &Report) -> Error {
        if scheme.is_iterated() {
            Error::Unsettled { imbalance: residual }
        } else {
            Error::Unsolved { outcome, residual }
        }
    }

    /// Solves, and reports on each lane. Only an iterated scheme takes a `step` in time, and it has
    /// its own guess in place of the relay's.
    pub fn solve(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        relay: Option<Relay<T>>,
        step: Option<(&Storage, f64)>,
        stopping: &Stopping,
    ) -> &[Report] {
        match self {
            Self::Second(solver) => scheme.solve(system, |a, f, u| {
                relayed(relay, u, |u| solver.solve_lanes(a, f, u, stopping))
            }),
            Self::Fourth(solver) => scheme.solve_fourth_order(system, |a, b, f, u| {
                relayed(relay, u, |u| solver.solve_lanes(a, b, f, u, stopping))
            }),
            Self::Iterated(iteration) => iteration.solve(scheme, system, step, stopping),
            Self::Eliminated(band, reports) => {
                scheme.solve(system, |a, f, u| band.solve(a, f, u));
                reports
            }
        }
    }

    /// As [`solve`](Self::solve), with the steps of Newton's method if it took any.
    pub fn solve_counting(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        relay: Option<Relay<T>>,
        step: Option<(&Storage, f64)>,
        stopping: &Stopping,
    ) -> (&[Report], usize) {
        let Self::Iterated(iteration) = self else {
            return (self.solve(scheme, system, relay, step, stopping), 0);
        };
        iteration.solve(scheme, system, step, stopping);
        (&iteration.reports, iteration.steps)
    }
}

impl<T: SolverNumber> Iteration<T> {
    fn solve(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        step: Option<(&Storage, f64)>,
        stopping: &Stopping,
    ) -> &[Report] {
        let Self { newton, linear, reports, steps } = self;
        reports.fill(Report::default());
        let solve =
            |Linearised { jacobian, is_new, imbalance, change, tolerance, .. }: Linearised<T>| {
                if is_new {
                    linear.refill(jacobian);
                }
                let stopping = Stopping::residual(tolerance).or_rounding_floor();
                let solves = linear.solve_lanes(jacobian, imbalance, change, &stopping);
                reports
                    .iter_mut()
                    .zip(solves)
                    .for_each(|(report, solve)| report.append(solve.clone()));
                solves.iter().find_map(|solve| solve.bytes_needed).map_or(Ok(()), Err)
            };
        let lanes = newton.solve(scheme, system, step, stopping.tolerance(), solve);
        *steps = lanes.iter().flatten().map(|lane| lane.steps).max().unwrap_or(0);
        for (lane, report) in reports.iter_mut().enumerate() {
            (report.backward_error, report.bytes_needed) = (None, lanes.err());
            (report.outcome, report.residual) = match lanes.map(|lanes| lanes[lane]) {
                Ok(lane) if lane.converged => (Outcome::Converged, lane.imbalance),
                Ok(lane) => (Outcome::Stalled, lane.imbalance),
                Err(_) => (Outcome::MemoryLimit, f64::INFINITY),
            };
            report.history = vec![report.residual];
        }
        reports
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

//! The solver for a scheme of high order, built on a cycle for a two-point scheme, after Kumar,
//! Oosterlee and Dwight, *A multigrid multilevel Monte Carlo method using high-order finite-volume
//! scheme for lognormal diffusion problems* (2017), §5.

use permea_grid::{FaceOperator, Number, Operator, Pack, Shape};

use crate::krylov::Search;
use crate::{Attempt, DefectCorrection, Memory, Outcome, Report, Solver, SolverNumber, Stopping};

/// Iterations with one cycle each, before a lane moves on to solves.
const BUDGET: usize = 40;
/// The relative residual of those solves.
const INNER_TOLERANCE: f64 = 1e-2;

/// [GCR](DefectCorrection::gcr) for an operator `A`, preconditioned by one cycle of a [`Solver`] for a
/// two-point operator `B` that is close to it.
///
/// A lane that is slow goes on with whole solves of `B`, in which the [`Solver`] moves to stronger
/// methods as it needs. The result in one lane depends neither on the other lanes, nor on earlier
/// solves, nor on the number of threads.
#[derive(Debug)]
pub struct HighOrderSolver<T: SolverNumber = f64> {
    inner: Solver<T>,
    outer: DefectCorrection<T>,
    outer_bytes: usize,
}

impl<T: SolverNumber> HighOrderSolver<T> {
    /// Sets up for `b`, as [`Solver::with_threads`] does.
    pub fn new(b: &FaceOperator<T>, threads: usize) -> Self {
        let (inner, n) = (Solver::with_threads(b, threads), b.unknowns());
        Self { inner, outer: DefectCorrection::gcr(n), outer_bytes: Search::<T>::bytes(n) }
    }

    /// As [`Solver::memory`].
    pub fn memory(shape: Shape) -> Memory {
        let (inner, outer) = (Solver::<T>::memory(shape), Search::<T>::bytes(shape.len()));
        Memory { first: inner.first + outer, with_fallback: inner.with_fallback + outer }
    }

    /// As [`Solver::memory_limit`]. A refusal in one lane ends the solve in all.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { inner: self.inner.memory_limit(bytes.saturating_sub(self.outer_bytes)), ..self }
    }

    /// Sets up for new coefficients on the same grid.
    ///
    /// # Panics
    /// If the grid or its periodic sides differ.
    pub fn refill(&mut self, b: &FaceOperator<T>) {
        self.inner.refill(b);
    }

    /// Solves `A u = f` in each lane from the guess in `u`, where `a(u, out)` sets `out ← A u`. In
    /// the backward error, `|B|` stands in for `|A|`.
    ///
    /// # Panics
    /// If `b`, `f` or `u` does not fit the grid.
    pub fn solve_lanes(
        &mut self,
        a: &mut dyn FnMut(&[T], &mut [T]),
        b: &FaceOperator<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
    ) -> &[Report] {
        let Self { inner, outer, outer_bytes } = self;
        outer.reports.iter_mut().for_each(Report::clear);
        let budgeted = stopping.max_iterations(stopping.max_iterations.min(BUDGET));
        let whole = Stopping::residual(INNER_TOLERANCE).or_rounding_floor();

        let mut active = [true; Pack::<f64>::LANES];
        for (stopping, is_first) in [(&budgeted, true), (stopping, false)] {
            let (mut methods, mut needed) = (active.map(|_| None), None);
            let mut precondition = |r: &[T], z: &mut [T]| {
                if let Some(method) = is_first.then(|| inner.cycle(r, z)).flatten() {
                    return methods.fill(Some(method));
                }
                z.fill(T::ZERO);
                let reports =
                    if needed.is_none() { inner.solve_lanes(b, r, z, &whole) } else { &[] };
                for (method, report) in methods.iter_mut().zip(reports) {
                    *method = report.attempts.last().map(|attempt| attempt.method).max(*method);
                    needed = needed.max(report.bytes_needed);
                }
            };
            let rules = |lane: usize| active[lane].then(|| stopping.on_residual());
            outer.resume((&mut *a, Some(b)), &mut precondition, f, u, &rules);

            for (lane, report) in outer.reports.iter_mut().enumerate() {
                let earlier: usize = report.attempts.iter().map(|attempt| attempt.iterations).sum();
                let iterations = report.iterations - earlier;
                let method = methods[lane].filter(|_| iterations > 0);
                report.attempts.extend(method.map(|method| Attempt { method, iterations }));
                if let Some(needed) = needed.filter(|_| active[lane]) {
                    report.refuse(needed + *outer_bytes);
                }
                active[lane] = matches!(report.outcome, Outcome::Stalled | Outcome::IterationLimit);
            }
            if !active[..T::LANES].contains(&true) {
                break;
            }
        }
        &outer.reports
    }
}

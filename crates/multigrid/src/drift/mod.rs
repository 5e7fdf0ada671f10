//! The solver for the Jacobians of nonlinear flow.

mod band;
mod krylov;
mod shares;

use permea_grid::{Axis, DriftOperator, GridMatrix, Number, Operator, Shape};

use crate::direct::bandwidth;
use crate::memory::{Budget, arrays};
use crate::{
    DefectCorrection, Memory, Method, MultigridError, Outcome, Report, Solver, SolverNumber,
    SparseDirect, Stopping,
};
use band::DriftBand;
use krylov::Krylov;

/// The widest band on which elimination beats the cycles.
const WIDEST_BAND: usize = 48;
/// One substitution is trusted to give this relative residual. For less, GCR refines it.
const TRUSTED: f64 = 1e-3;
const MOST_REFINEMENTS: usize = 20;

/// Solves `A u = f` for a [`DriftOperator`], or for its transpose, in each lane.
///
/// Narrow grids are eliminated. On others, GCR is preconditioned by a [`Solver`] for the symmetric
/// part, then also by a sweep along the drift, and a lane that defeats both is factorised. Without any drift, the [`Solver`] does
/// it all. The result in one lane depends neither on the others, nor on earlier solves.
pub struct DriftSolver<T: SolverNumber = f64> {
    kind: Kind<T>,
    shape: Shape,
    budget: Budget,
    reports: Vec<Report>,
}

enum Kind<T: SolverNumber> {
    Banded(Box<DriftBand<T>>, DefectCorrection<T>),
    Symmetric(Solver<T>),
    Krylov(Krylov<T>),
}

impl<T: SolverNumber> DriftSolver<T> {
    /// Sets up for `a`, as [`Solver::with_threads`] does.
    pub fn new(a: &DriftOperator<T>, threads: usize) -> Self {
        let is_periodic = Axis::ALL.into_iter().any(|axis| a.symmetric().is_periodic(axis));
        let kind = match a.drift(Axis::X) {
            _ if bandwidth(a.shape()) <= WIDEST_BAND && !is_periodic => {
                Kind::Banded(DriftBand::new(a).into(), DefectCorrection::gcr(a.unknowns()))
            }
            None => Kind::Symmetric(Solver::with_threads(a.symmetric(), threads)),
            Some(_) => Kind::Krylov(Krylov::new(a, threads)),
        };
        let budget = Budget { used: Self::memory(a.shape()).first, ..Budget::UNLIMITED };
        Self { kind, shape: a.shape(), budget, reports: vec![Report::default(); T::LANES] }
    }

    /// As [`Solver::memory`].
    pub fn memory(shape: Shape) -> Memory {
        match bandwidth(shape) {
            ..=WIDEST_BAND => {
                let first = DriftBand::<T>::bytes(shape) + arrays(9, shape.len() * size_of::<T>());
                Memory { first, with_fallback: first }
            }
            _ => Krylov::<T>::memory(shape),
        }
    }

    /// As [`Solver::memory_limit`].
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        let kind = match self.kind {
            banded @ Kind::Banded(..) => banded,
            Kind::Symmetric(solver) => Kind::Symmetric(solver.memory_limit(bytes)),
            Kind::Krylov(solver) => Kind::Krylov(solver.memory_limit(self.shape, bytes)),
        };
        Self { kind, budget: Budget { limit: bytes, ..self.budget }, ..self }
    }

    /// Sets up for new coefficients on the same grid. Transposing needs no new set-up.
    ///
    /// # Panics
    /// If the grid differs.
    pub fn refill(&mut self, a: &DriftOperator<T>) {
        match &mut self.kind {
            Kind::Banded(band, _) => band.factorise(a),
            Kind::Symmetric(solver) => solver.refill(a.symmetric()),
            Kind::Krylov(solver) => solver.inner.refill(a.symmetric()),
        }
    }

    /// Solves for `a`, which may have changed a little since the last set-up. `u` starts as 0.
    ///
    /// For a tolerance of 1e-3 or more, an elimination of the operator of that set-up stands for the
    /// solve. Its residual is then not measured, and is given as 0.
    ///
    /// # Panics
    /// If `a`, `f` or `u` does not fit the grid.
    pub fn solve_lanes(
        &mut self,
        a: &DriftOperator<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
    ) -> &[Report] {
        let Self { kind, budget, reports, .. } = self;
        match kind {
            Kind::Symmetric(solver) => return solver.solve_lanes(a.symmetric(), f, u, stopping),
            Kind::Banded(band, _) if stopping.tolerance() >= TRUSTED => {
                band.substitute(f, u, a.is_transposed());
                for report in &mut *reports {
                    report.clear();
                    report.eliminated(Method::Banded);
                }
            }
            Kind::Banded(band, outer) => {
                let apply = &mut |u: &[T], out: &mut [T]| a.apply(u, out);
                let substitute =
                    &mut |r: &[T], z: &mut [T]| band.substitute(r, z, a.is_transposed());
                let rule = stopping.on_residual().max_iterations(MOST_REFINEMENTS);
                outer.reports.iter_mut().for_each(Report::clear);
                outer.resume((apply, Some(a.symmetric())), substitute, f, u, &|_| Some(rule));
                reports.clone_from_slice(&outer.reports);
                reports.iter_mut().for_each(|report| report.add_attempt(Method::Banded));
            }
            Kind::Krylov(solver) => reports.clone_from_slice(solver.solve(a, f, u, stopping)),
        }
        for (lane, report) in reports.iter_mut().enumerate() {
            if !report.converged() && report.outcome != Outcome::MemoryLimit {
                factorise_lane(lane, (a, f, u), *budget, report);
            }
        }
        reports
    }
}

fn factorise_lane<T: Number<Real = f64>>(
    lane: usize,
    (a, f, u): (&DriftOperator<T>, &[T], &mut [T]),
    budget: Budget,
    report: &mut Report,
) {
    match SparseDirect::within(&a.lane(lane), budget) {
        Ok(direct) => {
            let f: Vec<f64> = f.iter().map(|f| f.lanes()[lane]).collect();
            let mut single = vec![0.0; f.len()];
            direct.substitute(&f, &mut single);
            u.iter_mut().zip(single).for_each(|(u, single)| u.lanes_mut()[lane] = single);
            report.eliminated(Method::Direct);
        }
        Err(MultigridError::Memory { needed, .. }) => report.refuse(needed),
        Err(_) => {}
    }
}

impl Report {
    fn eliminated(&mut self, method: Method) {
        (self.outcome, self.residual) = (Outcome::Converged, 0.0);
        self.iterations += 1;
        self.add_attempt(method);
    }
}

impl<T: SolverNumber> std::fmt::Debug for DriftSolver<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DriftSolver").finish_non_exhaustive()
    }
}

//! A first method for all lanes at once, then the fallback for the lanes that need it.

use permea_grid::{Axis, FaceOperator, GridMatrix, Number, Shape};

use super::balance::tighter_tolerance;
use super::fallback::Fallback;
use super::strategy::{self, NARROW};
use super::survey::clusters;
use crate::cell_centred::tuned::MixedPrecision;
use crate::direct::bandwidth;
use crate::krylov::{Plain, PlainVectors, System};
use crate::memory::arrays;
use crate::stopping::Goal;
use crate::vectors::norm;
use crate::{Banded, Memory, Method, Outcome, Report, Stopping};

/// Room for the history of a lane, and for small lists.
const REPORT_BYTES: usize = 1 << 14;

/// A [`Solver`](crate::Solver) behind a pointer.
pub trait Engine<T: Number>: Send {
    fn limit_memory(&mut self, bytes: usize);
    fn refill(&mut self, a: &FaceOperator<T>);
    fn cycle(&mut self, r: &[T], z: &mut [T]) -> Option<Method>;
    fn solve(&mut self, system: System<'_, T>, stopping: &Stopping) -> &[Report];
}

pub(super) struct Automatic<T: Number> {
    shape: Shape,
    periodic: [bool; 3],
    first: LaneWise<T>,
    fallback: Fallback,
    reports: Vec<Report>,
}

/// The methods that serve all lanes at once.
enum LaneWise<T: Number> {
    CellCentred(Box<MixedPrecision<T>>),
    Banded(Box<(Banded<T>, PlainVectors<T>)>),
    None,
}

impl<T: Number> LaneWise<T> {
    fn method(&self) -> Option<Method> {
        match self {
            Self::CellCentred(_) => Some(Method::CellCentred),
            Self::Banded(_) => Some(Method::Banded),
            Self::None => None,
        }
    }
}

impl<T: Number<Real = f64, Double = T>> Automatic<T> {
    pub fn new(a: &FaceOperator<T>, threads: usize) -> Self {
        let shape = a.shape();
        let first = if strategy::is_narrow(a) {
            Banded::new(a).map_or(LaneWise::None, |banded| {
                LaneWise::Banded(Box::new((banded, PlainVectors::new(shape.len()))))
            })
        } else if strategy::suits_cell_centred(a) {
            LaneWise::CellCentred(Box::new(MixedPrecision::new(a, threads)))
        } else {
            LaneWise::None
        };
        let held = first.method().map_or(0, |_| Self::first_bytes(shape));
        let fallback = Fallback::new::<T>(shape, held + REPORT_BYTES * T::LANES);
        let reports = vec![Report::default(); T::LANES];
        Self { shape, periodic: periodic_axes(a), first, fallback, reports }
    }

    pub fn memory(shape: Shape) -> Memory {
        let first = Self::first_bytes(shape) + REPORT_BYTES * T::LANES;
        Memory { first, with_fallback: first + Fallback::bytes::<T>(shape) }
    }

    fn first_bytes(shape: Shape) -> usize {
        match (shape.len(), bandwidth(shape)) {
            (n, width @ ..=NARROW) => Banded::<T>::bytes(n, width) + arrays(4, n * size_of::<T>()),
            _ => MixedPrecision::<T>::bytes(shape),
        }
    }

    /// The lane-wise methods would take a periodic side for an open one, residual and all.
    #[track_caller]
    fn assert_same_grid(&self, a: &FaceOperator<T>) {
        assert_eq!(a.shape(), self.shape, "the solver was set up for another grid");
        assert_eq!(periodic_axes(a), self.periodic, "the solver was set up for other sides");
    }

    /// Goes on with the lanes whose residual has met `tolerance`, but is large beside their flow.
    fn balance(&mut self, (a, f, u): System<'_, T>, stopping: &Stopping, tolerance: f64) {
        let sizes = norm(f);
        for (lane, (report, &size)) in self.reports.iter_mut().zip(sizes.lanes()).enumerate() {
            while report.outcome == Outcome::Converged
                && let Some(tighter) = tighter_tolerance(lane, (a, f, u), size, report.residual)
            {
                let stopping = Stopping { goal: Goal::Residual(tighter), ..*stopping };
                self.fallback.solve_lane(lane, (a, f, u), &stopping, report);
            }
            if report.outcome == Outcome::RoundingFloor && report.residual <= tolerance {
                report.outcome = Outcome::Converged;
            }
        }
    }
}

impl<T: Number<Real = f64, Double = T>> Engine<T> for Automatic<T> {
    fn limit_memory(&mut self, bytes: usize) {
        self.fallback.budget.limit = bytes;
    }

    fn refill(&mut self, a: &FaceOperator<T>) {
        self.assert_same_grid(a);
        self.fallback.forget();
        match &mut self.first {
            LaneWise::CellCentred(method) => method.refill(a),
            LaneWise::Banded(method) => method.0.factorise(a),
            LaneWise::None => {}
        }
    }

    fn cycle(&mut self, r: &[T], z: &mut [T]) -> Option<Method> {
        match &mut self.first {
            LaneWise::CellCentred(method) => method.cycle(r, z),
            LaneWise::Banded(method) => method.0.substitute(r, z),
            LaneWise::None => {}
        }
        self.first.method()
    }

    fn solve(&mut self, (a, f, u): System<'_, T>, stopping: &Stopping) -> &[Report] {
        self.assert_same_grid(a);
        assert!(f.len() == self.shape.len() && u.len() == f.len());
        let reports = &mut self.reports;
        reports.iter_mut().for_each(Report::clear);

        let tried = self.first.method();
        let is_energy = matches!(stopping.goal, Goal::Energy { .. });
        let clusters = if is_energy { clusters(a) } else { T::ZERO };
        let rules = |lane: usize| {
            let rule = strategy::before_giving_way(tried?, &stopping.lane(lane));
            Some(if clusters.lanes()[lane] >= 1.0 { rule.wary() } else { rule })
        };
        match &mut self.first {
            LaneWise::CellCentred(method) => method.solve((a, f, u), &rules, reports),
            LaneWise::Banded(method) => {
                let (banded, vectors) = &mut **method;
                let m = &mut |r: &[T], z: &mut [T]| banded.substitute(r, z);
                Plain { a, m, f, u, vectors, is_refining: false }.solve(&rules, reports);
            }
            LaneWise::None => {}
        }
        for (lane, report) in reports.iter_mut().enumerate() {
            match tried {
                Some(method) => report.add_attempt(method),
                None => (report.outcome, report.residual) = (Outcome::Stalled, f64::INFINITY),
            }
            if report.wants_stronger() {
                self.fallback.solve_lane(lane, (a, f, u), stopping, report);
            }
        }
        if let (true, Goal::Residual(tolerance)) = (stopping.needs_balance, stopping.goal) {
            self.balance((a, f, u), stopping, tolerance);
        }
        &self.reports
    }
}

fn periodic_axes<T: Number>(a: &FaceOperator<T>) -> [bool; 3] {
    Axis::ALL.map(|axis| a.is_periodic(axis))
}

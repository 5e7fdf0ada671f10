//! The methods that take one lane at a time.

use std::any::Any;

use permea_grid::{Buffer, FaceOperator, GridMatrix, Number, Shape};

use super::strategy;
use crate::black_box::tuned::InterleavedCycle;
use crate::direct::bandwidth;
use crate::krylov::{Plain, PlainVectors, System};
use crate::memory::{Budget, arrays};
use crate::{
    Banded, Classical, Method, Multigrid, MultigridError, Outcome, Preconditioner, Report,
    SparseDirect, Stopping,
};

/// The bytes for each cell that algebraic multigrid is allowed, on one to three axes.
const ALGEBRAIC_BYTES: [usize; 3] = [400, 450, 600];

type Boxed = Box<dyn Preconditioner<f64> + Send>;

/// Sets methods up as they are needed, each from the lane's own operator.
pub(super) struct Fallback {
    /// The method used last, for further right-hand sides. Holding one at a time bounds the memory.
    ready: Option<(Method, Boxed)>,
    vectors: Option<PlainVectors<f64>>,
    /// What the first method and the vectors of one lane leave.
    pub budget: Budget,
}

impl Fallback {
    /// Beside a first method that has taken `used` bytes.
    pub fn new<T: Number>(shape: Shape, used: usize) -> Self {
        let used = used + Self::bytes_of_lane::<T>(shape);
        Self { ready: None, vectors: None, budget: Budget { used, ..Budget::UNLIMITED } }
    }

    /// Enough for any method but the direct one. Black-box multigrid takes more than
    /// algebraic multigrid only on slender grids, for their padding.
    pub fn bytes<T: Number>(shape: Shape) -> usize {
        let per_cell = ALGEBRAIC_BYTES[shape.dimension() - 1];
        let levels = (0..12).map(|level| arrays(8, (per_cell * shape.len() / 16) >> level));
        Self::bytes_of_lane::<T>(shape) + InterleavedCycle::bytes(shape).max(levels.sum())
    }

    /// The vectors of conjugate gradients, and the copy of a system that is a lane of a pack, with
    /// at most two faces for each cell and axis.
    fn bytes_of_lane<T: Number>(shape: Shape) -> usize {
        let copies = if T::LANES > 1 { 3 + 2 * shape.dimension() } else { 0 };
        arrays(4 + copies, 8 * shape.len())
    }

    /// To be called whenever the operator changes.
    pub fn forget(&mut self) {
        self.ready = None;
    }

    /// Goes on with one lane of `A u = f`, from where `report` left it.
    pub fn solve_lane<T: Number<Real = f64>>(
        &mut self,
        lane: usize,
        (a, f, u): System<'_, T>,
        stopping: &Stopping,
        report: &mut Report,
    ) {
        let stopping = &stopping.lane(lane).wary();
        if self.budget.used > self.budget.limit {
            return report.refuse(self.budget.used);
        }
        if let Some(a) = (a as &dyn Any).downcast_ref() {
            return self.escalate((a, T::flatten(f), T::flatten_mut(u)), stopping, report);
        }
        let extract = |values: &[T]| {
            let mut single = Buffer::zeros(values.len());
            single.iter_mut().zip(values).for_each(|(single, value)| *single = value.lanes()[lane]);
            single
        };
        let mut single = extract(u);
        self.escalate((&a.lane(lane), &extract(f), &mut single), stopping, report);
        self.forget();
        u.iter_mut().zip(&*single).for_each(|(u, &single)| u.lanes_mut()[lane] = single);
    }

    fn escalate(&mut self, (a, f, u): System<'_, f64>, stopping: &Stopping, report: &mut Report) {
        let mut methods = strategy::for_one_lane(a);
        // A method that has met an earlier goal may try for this one.
        let last = report.attempts.last().map(|attempt| attempt.method);
        methods.retain(|&method| Some(method) > last || Some(method) == last && report.converged());
        for (turn, &method) in methods.iter().enumerate() {
            if self.ready.as_ref().is_none_or(|(ready, _)| *ready != method) {
                self.forget();
                self.ready = match set_up(method, a, self.budget) {
                    // Going on to a smaller method would make results depend on the limit.
                    Err(MultigridError::Memory { needed, .. }) => return report.refuse(needed),
                    outcome => outcome.ok().map(|preconditioner| (method, preconditioner)),
                };
            }
            // A method that cannot be set up gives way to the next, like one that stalls.
            let Some((_, preconditioner)) = &mut self.ready else { continue };
            if report.outcome == Outcome::Diverged {
                u.fill(0.0);
            }
            let is_last = turn + 1 == methods.len();
            let stopping =
                if is_last { *stopping } else { strategy::before_giving_way(method, stopping) };
            let vectors = self.vectors.get_or_insert_with(|| PlainVectors::new(f.len()));
            let mut plain =
                Plain { a, m: &mut **preconditioner, f, u, vectors, is_refining: false };
            plain.solve(&|_| Some(stopping), std::slice::from_mut(report));
            let is_in_double = !matches!(method, Method::BlackBox | Method::BlackBoxByLines);
            if is_in_double && report.wants_stronger() && report.backward_error.is_some() {
                plain.is_refining = true;
                plain.solve(&|_| Some(stopping), std::slice::from_mut(report));
            }
            report.add_attempt(method);
            if !report.wants_stronger() {
                return;
            }
        }
    }
}

fn set_up(method: Method, a: &FaceOperator, budget: Budget) -> Result<Boxed, MultigridError> {
    let n = a.shape().len();
    Ok(match method {
        Method::CellCentred => unreachable!("it takes all lanes at once"),
        Method::BlackBox => Box::new(InterleavedCycle::new(a, budget)?),
        Method::BlackBoxByLines => Box::new(InterleavedCycle::by_lines(a, budget)?),
        Method::Algebraic => {
            let budget = budget.take(arrays(1, 36 * n) + arrays(4, 8 * n))?;
            let coarsening = Classical::default().lumping(0.1).within(budget);
            Box::new(Multigrid::algebraic(a.into(), coarsening)?)
        }
        Method::Banded => {
            budget.take(Banded::<f64>::bytes(n, bandwidth(a.shape())))?;
            let mut banded = Banded::new(a)?;
            Box::new(move |r: &[f64], z: &mut [f64]| banded.substitute(r, z))
        }
        Method::Direct => {
            let direct = SparseDirect::within(a, budget)?;
            Box::new(move |r: &[f64], z: &mut [f64]| direct.substitute(r, z))
        }
    })
}

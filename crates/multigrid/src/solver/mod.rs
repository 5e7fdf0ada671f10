//! The solver that needs no options: it picks a method, and moves on to a stronger one rather
//! than fail.

mod automatic;
mod balance;
mod fallback;
mod high_order;
mod strategy;
mod survey;

use std::fmt;

use permea_grid::{FaceOperator, Number, Pack, Shape};

use crate::{Memory, Method, Report, Stopping};
use automatic::{Automatic, Engine};
pub use high_order::HighOrderSolver;

/// Conjugate gradients for a [`FaceOperator`], with a preconditioner chosen from the operator.
///
/// If that one stalls, diverges or is slow, the solve goes on with a stronger one, lane by lane,
/// and the [`Report`] lists the attempts. The operator must be positive definite, apart from rows
/// without entries.
///
/// With `T = Pack<f64>` sixteen systems on one grid are solved at once, which is the fast way on
/// small grids. The result in one lane depends neither on the other lanes, nor on earlier solves,
/// nor on the number of threads.
pub struct Solver<T: SolverNumber = f64>(Box<dyn Engine<T>>);

impl<T: SolverNumber> Solver<T> {
    /// Sets up for `a`, to run on one thread. Whether to start with the cell-centred method, and
    /// on which coarse grids, is settled here once and for all, from the first lane. The other
    /// methods are chosen and set up by the solve that needs them.
    pub fn new(a: &FaceOperator<T>) -> Self {
        Self::with_threads(a, 1)
    }

    /// As [`Solver::new`], but a large grid is shared among `threads` tasks in rayon's current
    /// pool.
    pub fn with_threads(a: &FaceOperator<T>, threads: usize) -> Self {
        Self(T::engine(a, threads))
    }

    /// What a solver takes on this grid, whatever the coefficients.
    pub fn memory(shape: Shape) -> Memory {
        Automatic::<T>::memory(shape)
    }

    /// Ends a solve with [`Outcome::MemoryLimit`](crate::Outcome) where a stronger method would take
    /// the solver past this many bytes. Any other solve gives the bits that it gives without a limit.
    ///
    /// The first method is set up already, so check [`Memory::first`] beforehand.
    #[must_use]
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.0.limit_memory(bytes);
        self
    }

    /// Sets up for new coefficients on the same grid. The cell-centred method does so in place,
    /// without allocating.
    ///
    /// # Panics
    /// If the grid or its periodic sides differ.
    pub fn refill(&mut self, a: &FaceOperator<T>) {
        self.0.refill(a);
    }

    /// Solves `A u = f` in each lane, from the guess in `u`. `a` is the operator that the solver
    /// was last set up for; any other only slows it down.
    ///
    /// # Panics
    /// If `a`, `f` or `u` does not fit the grid, or `a` has other periodic sides.
    pub fn solve_lanes(
        &mut self,
        a: &FaceOperator<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
    ) -> &[Report] {
        self.0.solve((a, f, u), stopping)
    }

    /// `z ← M⁻¹ r` by the first method, which it names, if that serves all lanes at once.
    pub(crate) fn cycle(&mut self, r: &[T], z: &mut [T]) -> Option<Method> {
        self.0.cycle(r, z)
    }
}

impl<T: SolverNumber> fmt::Debug for Solver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").finish_non_exhaustive()
    }
}

impl Solver<f64> {
    /// [`Solver::solve_lanes`] for a single system.
    ///
    /// # Panics
    /// As [`Solver::solve_lanes`].
    pub fn solve(
        &mut self,
        a: &FaceOperator,
        f: &[f64],
        u: &mut [f64],
        stopping: &Stopping,
    ) -> Report {
        self.solve_lanes(a, f, u, stopping)[0].clone()
    }
}

/// The number types that a [`Solver`] takes: `f64` and `Pack<f64>`.
pub trait SolverNumber: Number<Real = f64, Double = Self> {
    /// Not generic, so that the kernels are compiled once, here, and not in every user's crate.
    #[doc(hidden)]
    fn engine(a: &FaceOperator<Self>, threads: usize) -> Box<dyn Engine<Self>>;
}

impl SolverNumber for f64 {
    fn engine(a: &FaceOperator, threads: usize) -> Box<dyn Engine<Self>> {
        Box::new(Automatic::new(a, threads))
    }
}

impl SolverNumber for Pack<f64> {
    fn engine(a: &FaceOperator<Self>, threads: usize) -> Box<dyn Engine<Self>> {
        Box::new(Automatic::new(a, threads))
    }
}

//! The hierarchy of levels, and the one cycle that every method here runs.

use std::fmt;

use permea_grid::{Buffer, Operator};

use crate::cycle::Recursion;
use crate::vectors::norm;
use crate::{
    CoarseSolver, Coarsening, Cycle, CycleStep, Monitor, MultigridError, Preconditioner, Report,
    Stopping, Visit,
};

/// A multigrid method for one operator: its levels, their components, and a cycle.
///
/// ```
/// use permea_multigrid::grid::{FaceOperator, Shape};
/// use permea_multigrid::{CellCentred, Cycle, GaussSeidel, Multigrid, SparseDirect, Stopping};
///
/// let shape = Shape::new(&[64, 64])?;
/// let mut a = FaceOperator::zeros(shape);
/// for axis in shape.axes() {
///     a.faces_mut(axis).values_mut().fill(1.0);
/// }
/// let mut multigrid =
///     Multigrid::new(a, CellCentred::default(), GaussSeidel::new, SparseDirect::new, Cycle::w(2, 2))?;
///
/// let (f, mut u) = (vec![1.0; shape.len()], vec![0.0; shape.len()]);
/// assert!(multigrid.iterate(&f, &mut u, &Stopping::residual(1e-8)).converged());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Multigrid<A: Operator, C: Coarsening<A>, S, D> {
    /// From the finest to the coarsest: one more than `levels`.
    operators: Vec<A>,
    levels: Vec<Level<A, C::Transfer, S>>,
    coarsening: C,
    coarse_solver: D,
    cycle: Cycle,
}

/// What a level needs to smooth, and to pose a problem to the next coarser one.
struct Level<A: Operator, X, S> {
    smoother: S,
    transfer: X,
    scratch: Buffer<A::Number>,
    coarse_f: Buffer<A::Number>,
    coarse_u: Buffer<A::Number>,
    /// Whether the coarser level may be called more than once.
    repeats: bool,
}

impl<A, C, S, D> Multigrid<A, C, S, D>
where
    A: Operator,
    C: Coarsening<A>,
    S: CycleStep<A, C::Transfer>,
    D: CoarseSolver<A>,
{
    /// Coarsens `a` as far as `coarsening` goes. `smoother` is called for every level but the
    /// coarsest, from the finest down, and `coarse_solver` for the coarsest.
    ///
    /// # Errors
    /// Those of the coarsening and of the coarse solver.
    pub fn new(
        a: A,
        mut coarsening: C,
        mut smoother: impl FnMut(&A) -> S,
        coarse_solver: impl FnOnce(&A) -> Result<D, MultigridError>,
        cycle: Cycle,
    ) -> Result<Self, MultigridError> {
        let (mut operators, mut levels) = (Vec::new(), Vec::new());
        let mut fine = a;
        while let Some((transfer, coarse)) = coarsening.coarsen(&fine)? {
            let smoother = smoother(&fine);
            levels.push(Level {
                scratch: Buffer::zeros(smoother.scratch_len(&fine)),
                coarse_f: Buffer::zeros(coarse.unknowns()),
                coarse_u: Buffer::zeros(coarse.unknowns()),
                smoother,
                transfer,
                repeats: true,
            });
            operators.push(std::mem::replace(&mut fine, coarse));
        }
        if let Some(last) = levels.last_mut() {
            // The coarsest solve would only give the same answer again.
            last.repeats = false;
        }
        let coarse_solver = coarse_solver(&fine)?;
        operators.push(fine);
        Ok(Self { operators, levels, coarsening, coarse_solver, cycle })
    }

    /// Repeats a coarse cycle only where `size` has shrunk threefold since the last repeat, so
    /// that a W-cycle keeps its linear cost where levels are only semi-coarsened.
    pub(crate) fn thin_repeats(&mut self, size: impl Fn(&A) -> usize) {
        let mut last = size(&self.operators[0]);
        for (level, coarse) in self.levels.iter_mut().zip(&self.operators[1..]) {
            level.repeats &= 3 * size(coarse) <= last;
            if level.repeats {
                last = size(coarse);
            }
        }
    }

    /// Lets `change` write new coefficients into the finest operator, and brings the levels up
    /// to date in place. The choice of coarse grids stays as it is.
    ///
    /// # Errors
    /// Those of the coarse solver.
    pub fn refill(&mut self, change: impl FnOnce(&mut A)) -> Result<(), MultigridError> {
        change(&mut self.operators[0]);
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let (fine, coarse) = self.operators.split_at_mut(depth + 1);
            level.smoother.refill_step(&fine[depth]);
            self.coarsening.refill(&fine[depth], &mut level.transfer, &mut coarse[0]);
        }
        self.coarse_solver.refill(&self.operators[self.levels.len()])
    }

    /// The operators, from the finest to the coarsest.
    pub fn operators(&self) -> &[A] {
        &self.operators
    }

    /// Improves `u` by one cycle for `A u = f`.
    ///
    /// # Panics
    /// If `f` or `u` does not fit the operator.
    pub fn cycle(&mut self, f: &[A::Number], u: &mut [A::Number]) {
        self.run(0, f, u, false);
    }

    /// One cycle on the level at `depth` below the finest.
    pub(crate) fn run(
        &mut self,
        depth: usize,
        f: &[A::Number],
        u: &mut [A::Number],
        from_zero: bool,
    ) {
        assert!(f.len() == self.operators[depth].unknowns() && u.len() == f.len());
        let Self { operators, levels, coarse_solver, cycle, .. } = self;
        let (operators, levels) = (&operators[depth..], &mut levels[depth..]);
        Self::visit(operators, levels, coarse_solver, *cycle, f, u, from_zero);
    }

    fn visit(
        operators: &[A],
        levels: &mut [Level<A, C::Transfer, S>],
        coarse_solver: &mut D,
        cycle: Cycle,
        f: &[A::Number],
        u: &mut [A::Number],
        from_zero: bool,
    ) {
        let (a, coarser) = (&operators[0], &operators[1..]);
        let Some((level, below)) = levels.split_first_mut() else {
            let solve = if from_zero { D::solve } else { D::improve };
            return solve(coarse_solver, a, f, u);
        };
        let Level { smoother, transfer, scratch, coarse_f, coarse_u, repeats } = level;

        let down = Visit { a, transfer, f, u, sweeps: cycle.pre, scratch };
        smoother.smooth_and_restrict(down, from_zero, coarse_f);

        let calls = Recursion::calls(cycle.recursion).take(if *repeats { usize::MAX } else { 1 });
        for (call, recursion) in calls.enumerate() {
            let cycle = Cycle { recursion, ..cycle };
            Self::visit(coarser, below, coarse_solver, cycle, coarse_f, coarse_u, call == 0);
        }

        let up = Visit { a, transfer, f, u, sweeps: cycle.post, scratch };
        smoother.correct_and_smooth(up, cycle.post_sweep, coarse_u);
    }

    /// Cycles from the guess in `u` until `stopping` is met, or the iteration stalls or diverges.
    /// Only a residual goal and the iteration limit apply: the rounding floor is reported as a
    /// stall, and [`Stopping::energy`] needs [conjugate gradients](crate::conjugate_gradients).
    ///
    /// # Panics
    /// If `f` or `u` does not fit the operator.
    pub fn iterate(&mut self, f: &[f64], u: &mut [f64], stopping: &Stopping) -> Report
    where
        A: Operator<Number = f64>,
    {
        let mut report = Report::default();
        let mut monitor = Monitor::new(stopping, norm(f));
        let mut r = Buffer::zeros(f.len());
        loop {
            self.operators[0].residual(f, u, &mut r);
            if monitor.stops_at(&mut report, norm(&r), || f64::INFINITY) {
                return report;
            }
            self.cycle(f, u);
        }
    }
}

/// Shows the cycle, and the unknowns of each level from the finest down.
impl<A: Operator, C: Coarsening<A>, S, D> fmt::Debug for Multigrid<A, C, S, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Multigrid")
            .field("unknowns", &self.operators.iter().map(A::unknowns).collect::<Vec<_>>())
            .field("cycle", &self.cycle)
            .finish_non_exhaustive()
    }
}

/// One cycle from a zero guess.
impl<A, C, S, D> Preconditioner<A::Number> for Multigrid<A, C, S, D>
where
    A: Operator,
    C: Coarsening<A>,
    S: CycleStep<A, C::Transfer>,
    D: CoarseSolver<A>,
{
    fn precondition(&mut self, r: &[A::Number], z: &mut [A::Number]) {
        self.run(0, r, z, true);
    }
}

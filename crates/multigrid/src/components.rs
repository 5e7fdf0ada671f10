//! The traits through which the parts of a multigrid method meet.

use permea_grid::{Number, Operator};

use crate::MultigridError;

/// The direction of a relaxation `u ← u + M⁻¹(f − A u)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sweep {
    /// With `M`.
    Forward,
    /// With `Mᵀ`, which a symmetric cycle needs after the correction.
    Backward,
}

impl Sweep {
    /// Which of `count` items has this turn.
    #[inline(always)]
    pub(crate) fn nth(self, turn: usize, count: usize) -> usize {
        if self == Self::Forward { turn } else { count - 1 - turn }
    }
}

/// A relaxation `u ← u + M⁻¹(f − A u)`, set up for one operator `A`.
///
/// A smoother of your own takes two methods. This one is successive over-relaxation:
///
/// ```
/// use permea_multigrid::grid::{FaceOperator, Matrix, Shape};
/// use permea_multigrid::{Banded, CellCentred, Cycle, Multigrid, Smoother, Stopping, Sweep};
///
/// struct Sor(f64);
///
/// impl<A: Matrix<Number = f64>> Smoother<A> for Sor {
///     fn refill(&mut self, _: &A) {}
///
///     fn relax(&mut self, a: &A, f: &[f64], u: &mut [f64], sweep: Sweep) {
///         let rows = 0..a.unknowns();
///         let update = |row| u[row] += self.0 * a.row_residual(row, f[row], u) / a.diagonal(row);
///         match sweep {
///             Sweep::Forward => rows.for_each(update),
///             Sweep::Backward => rows.rev().for_each(update),
///         }
///     }
/// }
///
/// let shape = Shape::new(&[64, 64])?;
/// let mut a = FaceOperator::zeros(shape);
/// for axis in shape.axes() {
///     a.faces_mut(axis).values_mut().fill(1.0);
/// }
/// let mut multigrid =
///     Multigrid::new(a, CellCentred::default(), |_| Sor(1.1), Banded::new, Cycle::w(2, 2))?;
///
/// let (f, mut u) = (vec![1.0; shape.len()], vec![0.0; shape.len()]);
/// let report = multigrid.iterate(&f, &mut u, &Stopping::residual(1e-8));
/// assert!(report.converged() && report.iterations < 15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Smoother<A: Operator>: Send {
    /// Recomputes whatever depends on the coefficients of `a`, which have changed.
    fn refill(&mut self, a: &A);

    /// One sweep.
    fn relax(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number], sweep: Sweep);

    /// `u ← M⁻¹ f`: a forward sweep from zero, whatever `u` held. Override it to save a residual.
    fn relax_from_zero(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number]) {
        u.fill(A::Number::ZERO);
        self.relax(a, f, u, Sweep::Forward);
    }
}

impl<A: Operator> Smoother<A> for Box<dyn Smoother<A> + '_> {
    fn refill(&mut self, a: &A) {
        (**self).refill(a);
    }

    fn relax(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number], sweep: Sweep) {
        (**self).relax(a, f, u, sweep);
    }

    fn relax_from_zero(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number]) {
        (**self).relax_from_zero(a, f, u);
    }
}

/// The maps between one level and the next coarser one.
pub trait Transfer<T>: Send {
    /// `coarse ← R fine`.
    fn restrict(&self, fine: &[T], coarse: &mut [T]);

    /// `fine ← fine + P coarse`.
    fn add_prolonged(&self, coarse: &[T], fine: &mut [T]);
}

/// A rule that derives a coarser operator, and the transfers to it, from a finer one.
pub trait Coarsening<A: Operator>: Send {
    /// The maps between the two levels.
    type Transfer: Transfer<A::Number>;

    /// The level below `fine`, or `None` if `fine` is to be the coarsest. A hierarchy calls this
    /// once per level, from the finest down.
    ///
    /// # Errors
    /// If the rule does not apply to this operator.
    fn coarsen(&mut self, fine: &A) -> Result<Option<(Self::Transfer, A)>, MultigridError>;

    /// Brings a level made by [`Coarsening::coarsen`] up to date with new coefficients in
    /// `fine`. The number of coarse unknowns stays as it is.
    fn refill(&mut self, fine: &A, transfer: &mut Self::Transfer, coarse: &mut A);
}

/// What stands in for the cycle on the coarsest level.
pub trait CoarseSolver<A: Operator>: Send {
    /// Recomputes whatever depends on the coefficients of `a`, which have changed.
    ///
    /// # Errors
    /// If `a` cannot be factorised.
    fn refill(&mut self, a: &A) -> Result<(), MultigridError>;

    /// `u ← A⁻¹ f`, whatever `u` held.
    fn solve(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number]);

    /// Improves the guess in `u`, where the coarsest level is the only one. An inexact solver
    /// overrides this, so that repeated cycles make progress.
    fn improve(&mut self, a: &A, f: &[A::Number], u: &mut [A::Number]) {
        self.solve(a, f, u);
    }
}

/// An approximate inverse. It may be unsymmetric, and may differ from call to call.
pub trait Preconditioner<T> {
    /// `z ← M⁻¹ r`, whatever `z` held.
    fn precondition(&mut self, r: &[T], z: &mut [T]);
}

impl<T, F: FnMut(&[T], &mut [T])> Preconditioner<T> for F {
    fn precondition(&mut self, r: &[T], z: &mut [T]) {
        self(r, z);
    }
}

/// One level's data during half a cycle.
#[derive(Debug)]
#[non_exhaustive]
pub struct Visit<'a, A: Operator, X> {
    /// The level's operator.
    pub a: &'a A,
    /// The maps to the next coarser level.
    pub transfer: &'a X,
    /// The right-hand side.
    pub f: &'a [A::Number],
    /// The approximation.
    pub u: &'a mut [A::Number],
    /// How often to smooth.
    pub sweeps: usize,
    /// [`CycleStep::scratch_len`] values to use freely.
    pub scratch: &'a mut [A::Number],
}

/// The two halves of a cycle on one level.
///
/// Every [`Smoother`] is a `CycleStep` already. Implement this trait in its place to fuse the
/// sweeps, the residual and the transfer into one pass through memory.
pub trait CycleStep<A: Operator, X>: Send {
    /// As [`Smoother::refill`].
    fn refill_step(&mut self, a: &A);

    /// Length of [`Visit::scratch`].
    fn scratch_len(&self, a: &A) -> usize;

    /// Smooths, then sets `coarse_f ← R (f − A u)`. With `from_zero`, `u` counts as zero
    /// whatever it holds.
    fn smooth_and_restrict(
        &mut self,
        visit: Visit<'_, A, X>,
        from_zero: bool,
        coarse_f: &mut [A::Number],
    );

    /// Adds `P coarse_u` to `u`, then smooths.
    fn correct_and_smooth(&mut self, visit: Visit<'_, A, X>, sweep: Sweep, coarse_u: &[A::Number]);
}

impl<A: Operator, X: Transfer<A::Number>, S: Smoother<A>> CycleStep<A, X> for S {
    fn refill_step(&mut self, a: &A) {
        self.refill(a);
    }

    fn scratch_len(&self, a: &A) -> usize {
        a.unknowns()
    }

    fn smooth_and_restrict(
        &mut self,
        visit: Visit<'_, A, X>,
        from_zero: bool,
        coarse_f: &mut [A::Number],
    ) {
        let Visit { a, transfer, f, u, sweeps, scratch: residual } = visit;
        if from_zero && sweeps == 0 {
            u.fill(A::Number::ZERO);
            return transfer.restrict(f, coarse_f);
        } else if from_zero {
            self.relax_from_zero(a, f, u);
        }
        for _ in usize::from(from_zero)..sweeps {
            self.relax(a, f, u, Sweep::Forward);
        }
        a.residual(f, u, residual);
        transfer.restrict(residual, coarse_f);
    }

    fn correct_and_smooth(&mut self, visit: Visit<'_, A, X>, sweep: Sweep, coarse_u: &[A::Number]) {
        visit.transfer.add_prolonged(coarse_u, visit.u);
        for _ in 0..visit.sweeps {
            self.relax(visit.a, visit.f, visit.u, sweep);
        }
    }
}

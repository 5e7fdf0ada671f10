//! Conjugate gradients on a matrix. The residual is recomputed at every step, so it cannot drift.

use permea_grid::{Buffer, Matrix, Number, simd};

use super::{Descent, Products, Residual, descend};
use crate::monitor::Rules;
use crate::vectors::{backward_error, dot, norm};
use crate::{Preconditioner, Report, Stopping};

/// Solves the symmetric positive definite system `A u = f` from the guess in `u`, by flexible
/// conjugate gradients. The preconditioner need not be symmetric or linear, as long as `rᵀM⁻¹r`
/// stays away from zero.
///
/// # Panics
/// If `f` or `u` does not fit the operator.
pub fn conjugate_gradients<A: Matrix<Number = f64>>(
    a: &A,
    preconditioner: &mut (impl Preconditioner<f64> + ?Sized),
    f: &[f64],
    u: &mut [f64],
    stopping: &Stopping,
) -> Report {
    let (mut report, vectors) = (Report::default(), &mut PlainVectors::new(a.unknowns()));
    let mut plain = Plain { a, m: preconditioner, f, u, vectors, is_refining: false };
    plain.solve(&|_| Some(*stopping), std::slice::from_mut(&mut report));
    report
}

/// Storage for `r`, `z`, `A z` and `p`, which can serve one solve after another.
pub(crate) struct PlainVectors<T>([Buffer<T>; 4]);

impl<T: Number> PlainVectors<T> {
    pub fn new(unknowns: usize) -> Self {
        Self([unknowns; 4].map(Buffer::zeros))
    }
}

/// `A u = f` with the preconditioner `M`.
pub(crate) struct Plain<'a, A: Matrix, M: ?Sized> {
    pub a: &'a A,
    pub m: &'a mut M,
    pub f: &'a [A::Number],
    pub u: &'a mut [A::Number],
    pub vectors: &'a mut PlainVectors<A::Number>,
    /// Whether to take the steps `u ← u + M⁻¹ r` of iterative refinement, for an `M` near `A`. At
    /// the rounding floor, the lengths of conjugate steps are set by the noise in the most permeable
    /// cells, and can keep the other cells from settling.
    pub is_refining: bool,
}

impl<T: Number<Real = f64>, A: Matrix<Number = T>, M: Preconditioner<T> + ?Sized> Plain<'_, A, M> {
    pub fn solve(&mut self, rules: Rules<'_>, reports: &mut [Report]) {
        self.vectors.0[3].fill(T::ZERO);
        descend(self, rules, reports);
    }
}

impl<T: Number<Real = f64>, A: Matrix<Number = T>, M: Preconditioner<T> + ?Sized> Descent<T>
    for Plain<'_, A, M>
{
    fn rhs_norm(&self) -> T {
        norm(self.f)
    }

    fn update_residual(&mut self, _expected: T) -> Residual<T> {
        let [r, ..] = &mut self.vectors.0;
        self.a.residual(self.f, self.u, r);
        Residual { norm: norm(r), energy: -dot(self.u, self.f) - dot(self.u, r) }
    }

    fn precondition(&mut self) -> Products<T> {
        let [r, z, az, p] = &mut self.vectors.0;
        self.m.precondition(r, z);
        self.a.apply(z, az);
        Products { zaz: dot(az, z), zap: dot(az, p), rz: dot(r, z), rp: dot(r, p) }
    }

    fn advance(&mut self, alpha: T, beta: T) {
        let [_, z, _, p] = &mut self.vectors.0;
        let (alpha, beta) = if self.is_refining { (T::splat(1.0), T::ZERO) } else { (alpha, beta) };
        step(self.u, p, z, alpha, beta);
    }

    fn backward_error(&mut self) -> T {
        let Self { a, f, u, .. } = self;
        backward_error(*a, f, u, |row| a.row_residual(row, f[row], u))
    }
}

/// `p ← z + β p`, then `u ← u + α p`.
pub(super) fn step<T: Number>(u: &mut [T], p: &mut [T], z: &[T], alpha: T, beta: T) {
    let terms = u.iter_mut().zip(p.iter_mut().zip(z));
    simd::vectorised!(for (u, (p, &z)) in terms {
        *p = z + beta * *p;
        *u += alpha * *p;
        simd::across_lanes::<T>();
    });
}

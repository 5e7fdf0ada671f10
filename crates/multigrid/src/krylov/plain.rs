//! The vectors of conjugate gradients for any matrix and preconditioner.

use permea_grid::{Buffer, Matrix, Number, simd};

use super::{Descent, Products, Residual};
use crate::Preconditioner;
use crate::vectors::{backward_error, dot, norm};

/// Storage that can serve one solve after another.
pub(crate) struct PlainVectors<T> {
    r: Buffer<T>,
    z: Buffer<T>,
    az: Buffer<T>,
    p: Buffer<T>,
}

impl<T: Number> PlainVectors<T> {
    pub fn new(unknowns: usize) -> Self {
        let [r, z, az, p] = std::array::from_fn(|_| Buffer::zeros(unknowns));
        Self { r, z, az, p }
    }
}

/// One solve.
pub(crate) struct Plain<'a, A: Matrix, M: ?Sized> {
    a: &'a A,
    preconditioner: &'a mut M,
    f: &'a [A::Number],
    u: &'a mut [A::Number],
    vectors: &'a mut PlainVectors<A::Number>,
}

impl<'a, A: Matrix, M: ?Sized> Plain<'a, A, M> {
    pub fn new(
        a: &'a A,
        preconditioner: &'a mut M,
        f: &'a [A::Number],
        u: &'a mut [A::Number],
        vectors: &'a mut PlainVectors<A::Number>,
    ) -> Self {
        vectors.p.fill(A::Number::ZERO);
        Self { a, preconditioner, f, u, vectors }
    }
}

impl<T, A, M> Descent<T> for Plain<'_, A, M>
where
    T: Number<Real = f64>,
    A: Matrix<Number = T>,
    M: Preconditioner<T> + ?Sized,
{
    fn rhs_norm(&self) -> T {
        norm(self.f)
    }

    fn update_residual(&mut self, _expected: T) -> Residual<T> {
        let r = &mut self.vectors.r;
        self.a.residual(self.f, self.u, r);
        Residual { norm: norm(r), energy: -dot(self.u, self.f) - dot(self.u, r) }
    }

    fn precondition(&mut self) -> Products<T> {
        let PlainVectors { r, z, az, p } = self.vectors;
        self.preconditioner.precondition(r, z);
        self.a.apply(z, az);
        Products { zaz: dot(az, z), zap: dot(az, p), rz: dot(r, z), rp: dot(r, p) }
    }

    fn advance(&mut self, alpha: T, beta: T) {
        let PlainVectors { z, p, .. } = self.vectors;
        let steps = self.u.iter_mut().zip(p.iter_mut().zip(z.iter()));
        simd::dispatch(
            #[inline(always)]
            || {
                for (u, (p, &z)) in steps {
                    *p = z + beta * *p;
                    *u += alpha * *p;
                    simd::across_lanes::<T>();
                }
            },
        );
    }

    fn backward_error(&self) -> T {
        backward_error(self.a, self.f, self.u)
    }
}

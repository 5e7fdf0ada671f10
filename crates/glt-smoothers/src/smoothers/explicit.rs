//! Smoothers that only apply the matrix and scale by a diagonal.

use permea_grid::{Buffer, Matrix, Number, simd};
use permea_multigrid::{Smoother, Sweep};

use crate::{Blend, RungeKutta};

/// How a scheme's `c` becomes the pseudo-time step `τ`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Steps {
    /// `τ = c s` in every row, for a scheme optimised on the symbol of `s A`. For an
    /// [`UpwindSymbol`](crate::UpwindSymbol), `s = Δx/Δt`.
    Uniform(f64),
    /// `τᵢ = c/A[i, i]`, for a scheme optimised on the symbol of `D⁻¹A`.
    Local,
}

impl Steps {
    fn fill<T: Number>(self, a: &impl Matrix<Number = T>, scales: &mut [T]) {
        match self {
            Self::Uniform(scale) => scales.fill(T::splat(scale)),
            Self::Local => {
                for (row, scale) in scales.iter_mut().enumerate() {
                    *scale = a.diagonal(row).recip_or_zero();
                }
            }
        }
    }
}

/// One step of a [`RungeKutta`] scheme per sweep.
#[derive(Debug, Clone)]
pub struct Explicit<T: Number = f64> {
    scheme: RungeKutta,
    steps: Steps,
    scales: Buffer<T>,
    residual: Buffer<T>,
    correction: Buffer<T>,
    product: Buffer<T>,
}

impl<T: Number> Explicit<T> {
    /// Sets `scheme` up for `a`.
    pub fn new(a: &impl Matrix<Number = T>, scheme: RungeKutta, steps: Steps) -> Self {
        let [mut scales, residual, correction, product] =
            std::array::from_fn(|_| Buffer::zeros(a.unknowns()));
        steps.fill(a, &mut scales);
        Self { scheme, steps, scales, residual, correction, product }
    }
}

impl<T: Number, A: Matrix<Number = T>> Smoother<A> for Explicit<T> {
    fn refill(&mut self, a: &A) {
        self.steps.fill(a, &mut self.scales);
    }

    /// The stages work on the correction `d = y − u`, by `d ← α τ (r − A d)`. Only the first meets
    /// the cancellation in `r = f − A u`, which halves the error that rounding leaves.
    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], _: Sweep) {
        let Self { scheme, scales, residual, correction, product, .. } = self;
        a.residual(f, u, residual);
        product.fill(T::ZERO);
        for (stage, alpha) in scheme.stage_weights().enumerate() {
            if stage > 0 {
                a.apply(correction, product);
            }
            let step = T::splat(alpha * scheme.c());
            let rows = scales.iter().zip(residual.iter().zip(product.iter()));
            simd::dispatch(
                #[inline(always)]
                || {
                    for (d, (&scale, (&r, &ad))) in correction.iter_mut().zip(rows) {
                        *d = step * scale * (r - ad);
                    }
                },
            );
        }
        add(u, correction);
    }
}

fn add<T: Number>(u: &mut [T], correction: &[T]) {
    u.iter_mut().zip(correction).for_each(|(u, &correction)| *u += correction);
}

/// One step of a [`Blend`] per sweep.
#[derive(Debug, Clone)]
pub struct Blended<T: Number = f64> {
    /// `qₖ + qₖ₊₁ + …`: the weight of the `k`th Jacobi increment in the result.
    tails: Vec<f64>,
    inverse_diagonal: Buffer<T>,
    increment: Buffer<T>,
    product: Buffer<T>,
    correction: Buffer<T>,
}

impl<T: Number> Blended<T> {
    /// Sets `blend` up for `a`.
    pub fn new(a: &impl Matrix<Number = T>, blend: &Blend) -> Self {
        let weights = blend.weights();
        let tails = (0..weights.len()).map(|k| weights[k..].iter().sum()).collect();
        let [mut inverse_diagonal, increment, product, correction] =
            std::array::from_fn(|_| Buffer::zeros(a.unknowns()));
        Steps::Local.fill(a, &mut inverse_diagonal);
        Self { tails, inverse_diagonal, increment, product, correction }
    }
}

impl<T: Number, A: Matrix<Number = T>> Smoother<A> for Blended<T> {
    fn refill(&mut self, a: &A) {
        Steps::Local.fill(a, &mut self.inverse_diagonal);
    }

    /// The increments `dₖ = yₖ − yₖ₋₁` obey `dₖ₊₁ = dₖ − D⁻¹A dₖ`. Working on them, only the first
    /// stage meets the cancellation in `f − A u`.
    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], _: Sweep) {
        let Self { tails, inverse_diagonal, increment, product, correction } = self;
        increment.fill(T::ZERO);
        correction.fill(T::ZERO);
        for (stage, &tail) in tails.iter().enumerate() {
            let sign = if stage == 0 {
                a.residual(f, u, product);
                1.0
            } else {
                a.apply(increment, product);
                -1.0
            };
            let (sign, tail) = (T::splat(sign), T::splat(tail));
            let rows = increment.iter_mut().zip(correction.iter_mut());
            let rows = rows.zip(inverse_diagonal.iter().zip(product.iter()));
            simd::dispatch(
                #[inline(always)]
                || {
                    for ((increment, correction), (&inverse, &product)) in rows {
                        *increment += sign * inverse * product;
                        *correction += tail * *increment;
                    }
                },
            );
        }
        add(u, correction);
    }
}

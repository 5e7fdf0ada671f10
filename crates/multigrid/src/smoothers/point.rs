//! Smoothers that update one unknown at a time.

use permea_grid::{Buffer, GridMatrix, Matrix, Number};

use crate::{Smoother, Sweep};

/// `1/A[i, i]`, or zero for an empty row.
#[derive(Debug, Clone)]
struct InverseDiagonal<T: Number>(Buffer<T>);

impl<T: Number> InverseDiagonal<T> {
    fn new(a: &impl Matrix<Number = T>) -> Self {
        let mut inverse = Self(Buffer::zeros(a.unknowns()));
        inverse.refill(a);
        inverse
    }

    fn refill(&mut self, a: &impl Matrix<Number = T>) {
        for (row, inverse) in self.0.iter_mut().enumerate() {
            *inverse = a.diagonal(row).recip_or_zero();
        }
    }

    /// Satisfies the equations of `rows` one after another, in the order of the sweep.
    fn relax(
        &self,
        a: &impl Matrix<Number = T>,
        f: &[T],
        u: &mut [T],
        rows: impl DoubleEndedIterator<Item = usize>,
        sweep: Sweep,
    ) {
        let inverse = &*self.0;
        let update = |row: usize| {
            let residual = a.row_residual(row, f[row], u);
            u[row] += inverse[row] * residual;
        };
        match sweep {
            Sweep::Forward => rows.for_each(update),
            Sweep::Backward => rows.rev().for_each(update),
        }
    }
}

/// Damped Jacobi: `u ← u + ω D⁻¹(f − A u)`, with `D` the diagonal of `A`.
#[derive(Debug, Clone)]
pub struct Jacobi<T: Number = f64> {
    damping: f64,
    inverse: InverseDiagonal<T>,
    residual: Buffer<T>,
}

impl<T: Number> Jacobi<T> {
    /// With damping `ω`; 0.8 smooths the five-point Laplacian best.
    pub fn new(a: &impl Matrix<Number = T>, damping: f64) -> Self {
        Self { damping, inverse: InverseDiagonal::new(a), residual: Buffer::zeros(a.unknowns()) }
    }
}

impl<T: Number, A: Matrix<Number = T>> Smoother<A> for Jacobi<T> {
    fn refill(&mut self, a: &A) {
        self.inverse.refill(a);
    }

    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], _: Sweep) {
        a.residual(f, u, &mut self.residual);
        for (u, (&inverse, &r)) in u.iter_mut().zip(self.inverse.0.iter().zip(&*self.residual)) {
            *u += T::splat(self.damping) * inverse * r;
        }
    }
}

/// Lexicographic Gauss–Seidel: `M` is the lower triangle of `A`. On a grid, a forward sweep runs
/// from the south-west corner to the north-east one.
#[derive(Debug, Clone)]
pub struct GaussSeidel<T: Number = f64>(InverseDiagonal<T>);

impl<T: Number> GaussSeidel<T> {
    /// Sets the smoother up for `a`.
    pub fn new(a: &impl Matrix<Number = T>) -> Self {
        Self(InverseDiagonal::new(a))
    }
}

impl<T: Number, A: Matrix<Number = T>> Smoother<A> for GaussSeidel<T> {
    fn refill(&mut self, a: &A) {
        self.0.refill(a);
    }

    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], sweep: Sweep) {
        self.0.relax(a, f, u, 0..a.unknowns(), sweep);
    }
}

/// Red-black Gauss–Seidel: first the red cells, whose `i + j + k` is even, then the black ones.
#[derive(Debug, Clone)]
pub struct RedBlack<T: Number = f64>(InverseDiagonal<T>);

impl<T: Number> RedBlack<T> {
    /// Sets the smoother up for `a`.
    pub fn new(a: &impl GridMatrix<Number = T>) -> Self {
        Self(InverseDiagonal::new(a))
    }
}

impl<T: Number, A: GridMatrix<Number = T>> Smoother<A> for RedBlack<T> {
    fn refill(&mut self, a: &A) {
        self.0.refill(a);
    }

    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], sweep: Sweep) {
        let shape = a.shape();
        let coloured = move |colour: usize| {
            shape.lines().flat_map(move |first @ [_, j, k]| {
                let start = shape.index(first);
                (start + (colour + j + k) % 2..start + shape.counts()[0]).step_by(2)
            })
        };
        self.0.relax(a, f, u, coloured(0).chain(coloured(1)), sweep);
    }
}

//! Smoothers that update a line of unknowns at a time.

use permea_grid::{Axis, Buffer, Cell, GridMatrix, Number};

use crate::{Smoother, Sweep};

/// Zebra line Gauss–Seidel: solves for every second line of the grid at once, then for the others.
///
/// It smooths across the lines however strong the coupling along them. Within a line only nearest
/// neighbours are solved for together, and not those across a periodic side.
#[derive(Debug, Clone)]
pub struct Lines<T: Number = f64>(Vec<Tridiagonal<T>>);

impl<T: Number> Lines<T> {
    /// With lines along `axis`.
    ///
    /// # Panics
    /// If the grid lacks that axis.
    pub fn along(a: &impl GridMatrix<Number = T>, axis: Axis) -> Self {
        Self(vec![Tridiagonal::new(a, axis)])
    }

    /// Alternating lines: one sweep relaxes along x, then along y, then along z.
    pub fn alternating(a: &impl GridMatrix<Number = T>) -> Self {
        Self(a.shape().axes().map(|axis| Tridiagonal::new(a, axis)).collect())
    }
}

impl<T: Number, A: GridMatrix<Number = T>> Smoother<A> for Lines<T> {
    fn refill(&mut self, a: &A) {
        self.0.iter_mut().for_each(|lines| lines.factorise(a));
    }

    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], sweep: Sweep) {
        let count = self.0.len();
        for turn in 0..count {
            self.0[sweep.nth(turn, count)].relax(a, f, u, sweep);
        }
    }
}

/// The LU factors of all lines along one axis.
#[derive(Debug, Clone)]
struct Tridiagonal<T: Number> {
    axis: Axis,
    /// The first unknown of each line, in the order of a forward sweep.
    starts: Vec<usize>,
    /// For each unknown: the entry before the diagonal, one over the pivot, and the entry after the
    /// diagonal over the pivot.
    factors: Buffer<[T; 3]>,
    line: Buffer<T>,
}

impl<T: Number> Tridiagonal<T> {
    fn new(a: &impl GridMatrix<Number = T>, axis: Axis) -> Self {
        let shape = a.shape();
        let mut firsts: Vec<Cell> = shape.with_count(axis, 1).cells().collect();
        firsts.sort_by_key(|cell| cell.iter().sum::<usize>() % 2);
        let mut lines = Self {
            axis,
            starts: firsts.into_iter().map(|first| shape.index(first)).collect(),
            factors: Buffer::zeros(shape.len()),
            line: Buffer::zeros(shape.count(axis)),
        };
        lines.factorise(a);
        lines
    }

    fn factorise(&mut self, a: &impl GridMatrix<Number = T>) {
        let (stride, count) = (a.shape().stride(self.axis), self.line.len());
        for &start in &self.starts {
            let mut previous = T::ZERO;
            for (i, row) in (start..).step_by(stride).take(count).enumerate() {
                let [mut before, mut diagonal, mut after] = [T::ZERO; 3];
                a.visit_row(row, |column, value| match column {
                    _ if column == row => diagonal += value,
                    _ if column + stride == row && i > 0 => before += value,
                    _ if column == row + stride && i + 1 < count => after += value,
                    _ => {}
                });
                let inverse = super::invert_pivot(diagonal - before * previous, diagonal);
                previous = after * inverse;
                self.factors[row] = [before, inverse, previous];
            }
        }
    }

    fn relax(&mut self, a: &impl GridMatrix<Number = T>, f: &[T], u: &mut [T], sweep: Sweep) {
        let (stride, factors) = (a.shape().stride(self.axis), &*self.factors);
        for turn in 0..self.starts.len() {
            let start = self.starts[sweep.nth(turn, self.starts.len())];
            let mut change = T::ZERO;
            for (i, slot) in self.line.iter_mut().enumerate() {
                let row = start + i * stride;
                let [before, inverse, _] = factors[row];
                change = (a.row_residual(row, f[row], u) - before * change) * inverse;
                *slot = change;
            }
            for (i, &slot) in self.line.iter().enumerate().rev() {
                let row = start + i * stride;
                change = slot - factors[row][2] * change;
                u[row] += change;
            }
        }
    }
}

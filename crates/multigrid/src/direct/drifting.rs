//! Banded elimination of a network whose conductances differ with the direction.

use permea_grid::{Axis, Buffer, DriftOperator, GridMatrix, Number, Shape, simd};

use super::bandwidth;
use crate::memory::arrays;
use crate::vectors::add_multiple;

/// The factorisation `A = L D U` of a [`DriftOperator`] without periodic sides, lane by lane.
///
/// As in [`Banded`](crate::Banded), each pivot is summed from what leaves its cell, so nothing is
/// subtracted. It holds two bands where that has one.
#[derive(Debug, Clone)]
pub(crate) struct DriftBand<T: Number> {
    /// Steps in the order of elimination along x, y and z. The longest axis runs slowest.
    strides: [usize; 3],
    /// The cell that is eliminated at each step.
    cells: Vec<usize>,
    width: usize,
    /// Row `i` of the first holds the flow from `i` to each of the `width` cells after it, per unit
    /// of `uᵢ` and over its pivot. That of the second holds the flows from those cells to `i`.
    bands: [Buffer<T>; 2],
    inverse_pivots: Buffer<T>,
    /// The leaks while factorising, and the solution while solving.
    work: Buffer<T>,
}

impl<T: Number> DriftBand<T> {
    pub fn new(a: &DriftOperator<T>) -> Self {
        let (shape, width) = (a.shape(), bandwidth(a.shape()));
        let mut axes = Axis::ALL;
        axes.sort_by_key(|&axis| shape.count(axis));
        let (mut strides, mut stride) = ([0; 3], 1);
        for axis in axes {
            (strides[axis.index()], stride) = (stride, stride * shape.count(axis));
        }
        let mut cells = vec![0; shape.len()];
        for (index, cell) in shape.cells().enumerate() {
            cells[(0..3).map(|a| cell[a] * strides[a]).sum::<usize>()] = index;
        }
        let rows = shape.len() + width;
        let (inverse_pivots, work) = (Buffer::zeros(shape.len()), Buffer::zeros(rows));
        let bands = [rows * width; 2].map(Buffer::zeros);
        let mut band = Self { strides, cells, width, bands, inverse_pivots, work };
        band.factorise(a);
        band
    }

    pub fn bytes(shape: Shape) -> usize {
        let (width, rows) = (bandwidth(shape), shape.len() + bandwidth(shape));
        arrays(2, rows * width * size_of::<T>()) + arrays(3, rows * size_of::<T>())
    }

    /// Each row takes in the earlier ones when its turn comes, so it is written only once.
    pub fn factorise(&mut self, a: &DriftOperator<T>) {
        let (width, shape, symmetric) = (self.width, a.shape(), a.symmetric());
        let ([out, back], leaks) = (&mut self.bands, &mut *self.work);
        simd::vectorised!(for (step, &index) in self.cells.iter().enumerate() {
            let (earlier_out, out) = out.split_at_mut(step * width);
            let (earlier_back, back) = back.split_at_mut(step * width);
            let (out, back, cell) = (&mut out[..width], &mut back[..width], shape.cell(index));
            let mut leak = symmetric.sink().map_or(T::ZERO, |sink| sink.values()[index]);
            out.fill(T::ZERO);
            back.fill(T::ZERO);
            for side in shape.sides() {
                let t = symmetric.face(cell, side);
                match shape.neighbour(cell, side, false) {
                    None => leak += t,
                    Some(next) if side.is_upper() => {
                        let v = a.drift(side.axis()).map_or(T::ZERO, |drift| drift[next]);
                        let place = self.strides[side.axis().index()] - 1;
                        (out[place], back[place]) = (t + v, t - v);
                    }
                    Some(_) => {}
                }
            }
            for gap in 1..=width.min(step) {
                let row = (step - gap) * width;
                let (its_out, its_back) =
                    (&earlier_out[row..][..width], &earlier_back[row..][..width]);
                // What goes from here to that earlier cell, and from it to here.
                let (sent, received) = (its_back[gap - 1], its_out[gap - 1]);
                leak += sent * leaks[step - gap];
                add_multiple(out, sent, &its_out[gap..]);
                add_multiple(back, received, &its_back[gap..]);
            }
            let mut pivot = leak;
            for &flow in &*out {
                pivot += flow;
                simd::across_lanes::<T>();
            }
            let inverse = pivot.recip_or_zero();
            for flow in out {
                *flow *= inverse;
                simd::across_lanes::<T>();
            }
            (self.inverse_pivots[step], leaks[step]) = (inverse, leak * inverse);
        });
    }

    /// `u ← A⁻¹ f`, or the same for the transpose.
    pub fn substitute(&mut self, f: &[T], u: &mut [T], is_transposed: bool) {
        let (y, width) = (&mut *self.work, self.width);
        let [forward, backward] = [is_transposed, !is_transposed]
            .map(|is_second| self.bands[usize::from(is_second)].chunks_exact(width));
        // Only the first band has been divided by the pivots.
        let scale = |step: usize, value: T, is_due: bool| match is_due {
            true => value * self.inverse_pivots[step],
            false => value,
        };
        simd::vectorised!({
            for (y, &cell) in y.iter_mut().zip(&self.cells) {
                *y = f[cell];
            }
            y[self.cells.len()..].fill(T::ZERO);
            for (step, row) in forward.take(self.cells.len()).enumerate() {
                let here = scale(step, y[step], is_transposed);
                y[step] = here;
                add_multiple(&mut y[step + 1..], here, row);
            }
            for (step, (row, &cell)) in backward.zip(&self.cells).enumerate().rev() {
                let mut value = y[step];
                for (&flow, &later) in row.iter().zip(&y[step + 1..][..width]).rev() {
                    value += flow * later;
                    simd::across_lanes::<T>();
                }
                let value = scale(step, value, !is_transposed);
                (y[step], u[cell]) = (value, value);
            }
        });
    }
}

//! A network's flows as shares of all that leaves each cell, which fit in single precision.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Buffer, DriftOperator, GridMatrix, Number, Shape};

use crate::memory::arrays;

/// The columns of a [`DriftOperator`] without periodic sides, over its diagonal. One more cell,
/// which exchanges nothing, lies beyond every boundary.
#[derive(Debug, Clone)]
pub(super) struct Shares<T: Number> {
    sides: usize,
    /// By cell and side: the next cell, and the share that goes to it.
    neighbours: Vec<usize>,
    shares: Buffer<T::Single>,
    /// By cell, one over the diagonal.
    scales: Buffer<T>,
}

/// [`Shares`] as plain slices, for inner loops.
#[derive(Clone, Copy)]
pub(super) struct View<'a, S> {
    sides: usize,
    neighbours: &'a [usize],
    shares: &'a [S],
}

impl<T: Number<Real = f64, Double = T>> Shares<T> {
    pub fn new(shape: Shape) -> Self {
        let (sides, beyond) = (2 * shape.dimension(), shape.len());
        let mut neighbours = vec![beyond; (beyond + 1) * sides];
        for (cell, neighbours) in shape.cells().zip(neighbours.chunks_exact_mut(sides)) {
            for side in shape.sides() {
                let next = shape.neighbour(cell, side, false);
                neighbours[side.index()] = next.map_or(beyond, |next| shape.index(next));
            }
        }
        let (shares, scales) = (Buffer::zeros(neighbours.len()), Buffer::zeros(beyond));
        Self { sides, neighbours, shares, scales }
    }

    pub fn bytes(shape: Shape) -> usize {
        let entries = (shape.len() + 1) * 2 * shape.dimension();
        arrays(1, entries * size_of::<T::Single>())
            + arrays(1, shape.len() * size_of::<T>())
            + entries * size_of::<usize>()
    }

    /// Also gives the share of each cell that leaks from the network.
    pub fn fill(&mut self, a: &DriftOperator<T>, leaks: &mut [T::Single]) {
        let (shape, symmetric, sides) = (a.shape(), a.symmetric(), self.sides);
        let (shares, scales) = (&mut *self.shares, &mut *self.scales);
        let sink = symmetric.sink().map(|sink| sink.values());
        let along =
            |axis| (symmetric.faces(axis).values(), a.drift(axis).map(|drift| drift.values()));
        let faces: Vec<_> = shape.axes().map(along).collect();
        let mut flows = [T::ZERO; 6];
        vectorised!(for first in shape.lines() {
            let mut places = [0; 6];
            for side in shape.sides() {
                let (axis, is_upper) = (side.axis(), usize::from(side.is_upper()));
                places[side.index()] =
                    shape.faces(axis).index(first) + is_upper * shape.stride(axis);
            }
            for (i, index) in (shape.index(first)..).take(shape.count(Axis::X)).enumerate() {
                let (mut leak, mut onward) = (sink.map_or(T::ZERO, |sink| sink[index]), T::ZERO);
                for (side, &next) in self.neighbours[index * sides..][..sides].iter().enumerate() {
                    let ((t, v), face) = (faces[side / 2], places[side] + i);
                    flows[side] = match v {
                        _ if next == shape.len() => {
                            leak += t[face];
                            T::ZERO
                        }
                        Some(v) if side % 2 == 0 => t[face] - v[face],
                        Some(v) => t[face] + v[face],
                        None => t[face],
                    };
                    onward += flows[side];
                    across_lanes::<T>();
                }
                let scale = (leak + onward).recip_or_zero();
                (scales[index], leaks[index]) = (scale, T::Single::from_double(leak * scale));
                for (share, &flow) in shares[index * sides..][..sides].iter_mut().zip(&flows) {
                    *share = T::Single::from_double(flow * scale);
                    across_lanes::<T>();
                }
            }
        });
    }

    pub fn scales(&self) -> &[T] {
        &self.scales
    }

    pub fn view(&self) -> View<'_, T::Single> {
        View { sides: self.sides, neighbours: &self.neighbours, shares: &self.shares }
    }
}

impl<'a, S: Number> View<'a, S> {
    /// By side.
    #[inline(always)]
    pub fn neighbours(self, cell: usize) -> &'a [usize] {
        &self.neighbours[cell * self.sides..][..self.sides]
    }

    /// The shares that go from a cell to the `next` one on that side, and back.
    #[inline(always)]
    pub fn across(self, cell: usize, side: usize, next: usize) -> [S; 2] {
        [self.shares[cell * self.sides + side], self.shares[next * self.sides + (side ^ 1)]]
    }

    /// The value of `x` in a cell, plus its share of those in the neighbours.
    #[inline(always)]
    pub fn gather(self, x: &[S], cell: usize, is_transposed: bool) -> S {
        let mut sum = x[cell];
        for (side, &next) in self.neighbours(cell).iter().enumerate() {
            let (from, side) = if is_transposed { (cell, side) } else { (next, side ^ 1) };
            sum += self.shares[from * self.sides + side] * x[next];
            across_lanes::<S>();
        }
        sum
    }
}

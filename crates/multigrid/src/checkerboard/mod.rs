//! The cell-centred method, laid out for vector instructions.
//!
//! These are components like any other: an operator, its coarsening, a fused red-black step, and
//! the vector work of conjugate gradients. They give what [`CellCentred`](crate::CellCentred) and
//! [`RedBlack`](crate::RedBlack) give, for two or three axes without periodic sides.

mod coarsening;
mod descent;
mod kernels;
mod layout;
#[cfg(test)]
mod tests;
mod threads;
mod wavefront;

use permea_grid::{
    Axis, Buffer, Cell, FaceOperator, GridMatrix, Number, Operator, Shape, Side, simd,
};

use crate::coarsest::Network;
use crate::{Banded, CoarseSolver, MultigridError};
pub(crate) use descent::MixedPrecision;
use kernels::{View, with_sides};
use layout::{Block, Layout, deal};

/// A [`FaceOperator`] in the split [`Layout`].
#[derive(Debug)]
struct Checkerboard<T: Number> {
    layout: Layout,
    faces: Vec<Buffer<T>>,
    sink: Option<Buffer<T>>,
    /// Zero in the padding, which keeps smoothed vectors zero there.
    inverse_diagonal: Buffer<T>,
    /// Half a line beyond the boundary.
    outside: Buffer<T>,
}

impl<T: Number> Checkerboard<T> {
    fn zeros(shape: Shape) -> Self {
        let layout = Layout::new::<T>(shape);
        Self {
            layout,
            faces: shape.axes().map(|axis| Buffer::zeros(layout.faces(axis).len())).collect(),
            sink: None,
            inverse_diagonal: Buffer::zeros(layout.len()),
            outside: Buffer::zeros(layout.half),
        }
    }

    /// Becomes `scale · a`, rounded.
    fn load(&mut self, a: &FaceOperator<T::Double>, scale: T::Double) {
        let cells = self.layout;
        self.make_sink(a.sink().is_some());
        let faces = cells.shape.axes().zip(&mut self.faces);
        let faces = faces.map(|(axis, split)| (cells.faces(axis), a.faces(axis), split));
        let sink = a.sink().zip(self.sink.as_mut()).map(|(sink, split)| (cells, sink, split));
        for (layout, natural, split) in faces.chain(sink) {
            let lines = natural.values().chunks_exact(layout.shape.count(Axis::X));
            simd::dispatch(
                #[inline(always)]
                || {
                    for (line, split) in lines.zip(split.chunks_exact_mut(layout.pitch)) {
                        deal(
                            line,
                            layout.halves_mut(split),
                            #[inline(always)]
                            |split, value| {
                                *split = T::from_double(scale * value);
                            },
                        );
                    }
                },
            );
        }
        self.invert_diagonal();
    }

    fn make_sink(&mut self, wanted: bool) {
        if self.sink.is_some() != wanted {
            self.sink = wanted.then(|| Buffer::zeros(self.layout.len()));
        }
    }

    fn invert_diagonal(&mut self) {
        let mut inverse = std::mem::replace(&mut self.inverse_diagonal, Buffer::zeros(0));
        let (view, layout) = (View::new(self), self.layout);
        with_sides!(layout, |SIDES| {
            for (first, line) in layout.shape.lines().zip(inverse.chunks_exact_mut(layout.pitch)) {
                for parity in 0..2 {
                    let half = &mut line[layout.start(parity)..][..layout.half];
                    view.invert_diagonal::<SIDES>(first, parity, layout.blocks_mut(half));
                    half[layout.count(parity)..].fill(T::ZERO);
                }
            }
        });
        self.inverse_diagonal = inverse;
    }
}

impl<T: Number> Operator for Checkerboard<T> {
    type Number = T;

    fn unknowns(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, u: &[T], out: &mut [T]) {
        let (view, layout) = (View::new(self), self.layout);
        out.fill(T::ZERO);
        with_sides!(layout, |SIDES| {
            for (first, line) in layout.shape.lines().zip(out.chunks_exact_mut(layout.pitch)) {
                for parity in 0..2 {
                    let half = &mut line[layout.start(parity)..][..layout.half];
                    let blocks: &mut [Block<T>] = layout.blocks_mut(half);
                    view.apply::<SIDES>(
                        first,
                        parity,
                        u,
                        0,
                        #[inline(always)]
                        |i, au| blocks[i] = au,
                    );
                    half[layout.count(parity)..].fill(T::ZERO);
                }
            }
        });
    }
}

impl<T: Number> Network for Checkerboard<T> {
    fn cells(&self) -> Shape {
        self.layout.shape
    }

    fn unknown(&self, cell: Cell) -> usize {
        self.layout.index(cell)
    }

    #[inline(always)]
    fn conductance(&self, mut cell: Cell, side: Side) -> T {
        let axis = side.axis();
        cell[axis.index()] += usize::from(side.is_upper());
        self.faces[axis.index()][self.layout.faces(axis).index(cell)]
    }

    #[inline(always)]
    fn leak(&self, cell: Cell) -> T {
        self.sink.as_ref().map_or(T::ZERO, |sink| sink[self.layout.index(cell)])
    }

    #[inline(always)]
    fn across(&self, mut cell: Cell, side: Side) -> Option<Cell> {
        let i = &mut cell[side.axis().index()];
        *i = if side.is_upper() { *i + 1 } else { i.checked_sub(1)? };
        (*i < self.layout.shape.count(side.axis())).then_some(cell)
    }
}

impl<T: Number> CoarseSolver<Checkerboard<T>> for Banded<T> {
    fn refill(&mut self, a: &Checkerboard<T>) -> Result<(), MultigridError> {
        self.factorise(a);
        Ok(())
    }

    fn solve(&mut self, _: &Checkerboard<T>, f: &[T], u: &mut [T]) {
        self.substitute(f, u);
    }
}

/// Whether the split layout serves `a`, without spending most of its memory on padding.
pub(crate) fn suits<T: Number>(a: &FaceOperator<T>) -> bool {
    let shape = a.shape();
    let padded = Layout::new::<T>(shape).len();
    shape.dimension() > 1
        && shape.axes().all(|axis| !a.is_periodic(axis))
        && (padded <= 6 * shape.len() || padded <= 1 << 16)
}

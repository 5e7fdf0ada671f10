//! The cell-centred method, laid out for vector instructions.
//!
//! These are components like any other: an operator, its coarsening, a fused red-black step, and
//! the vector work of conjugate gradients. They give what [`CellCentred`](crate::CellCentred) and
//! [`RedBlack`](crate::RedBlack) give, for two or three axes without periodic sides.

mod coarsening;
mod descent;
mod kernels;
mod layout;
mod residual;
#[cfg(test)]
mod tests;
mod threads;
mod wavefront;
mod window;

use permea_grid::{
    Axis, Buffer, Cell, FaceOperator, GridMatrix, Number, Operator, Shape, Side, simd,
};

use crate::coarsest::Network;
use crate::{Banded, CoarseSolver, MultigridError};
pub(crate) use descent::MixedPrecision;
use kernels::{Run, whole};
use layout::{BLACK, Layout, RED};
use threads::Parts;
use window::{Window, deal};

/// A [`FaceOperator`] in the split [`Layout`].
#[derive(Debug)]
struct Checkerboard<T: Number> {
    layout: Layout,
    parts: Parts,
    faces: Vec<Buffer<T>>,
    sink: Option<Buffer<T>>,
    /// Zero in the padding, which keeps smoothed vectors zero there.
    inverse_diagonal: Buffer<T>,
}

impl<T: Number> Checkerboard<T> {
    fn zeros(shape: Shape, threads: usize) -> Self {
        let layout = Layout::new::<T>(shape);
        Self {
            layout,
            parts: Parts::new(&layout, threads),
            faces: shape.axes().map(|_| Buffer::zeros(layout.len())).collect(),
            sink: None,
            inverse_diagonal: Buffer::zeros(layout.len()),
        }
    }

    /// Becomes `scale · a`, rounded.
    fn load(&mut self, a: &FaceOperator<T::Double>, scale: T::Double) {
        let cells = self.layout;
        self.rewrite(a.sink().is_some(), &|normal, split| {
            let natural = normal.map(|axis| a.faces(axis)).or(a.sink()).expect("there is a sink");
            let layout = normal.map_or(cells, |axis| cells.faces(axis));
            let lines = natural.values().chunks_exact(layout.shape.count(Axis::X));
            let mut split = Window::new(split, 0);
            simd::vectorised!(
                for (first, line) in layout.lines_in(0..layout.layers()).zip(lines) {
                    deal(
                        line,
                        split.line(&layout, first),
                        #[inline(always)]
                        |split, value| *split = T::from_double(scale * value),
                    );
                }
            );
        });
    }

    /// Calls `write(normal, values)` for the faces normal to each axis, and without an axis for
    /// the sink if there is to be one. Then brings the diagonal up to date.
    fn rewrite(&mut self, has_sink: bool, write: &(dyn Fn(Option<Axis>, &mut [T]) + Sync)) {
        if self.sink.is_some() != has_sink {
            self.sink = has_sink.then(|| Buffer::zeros(self.layout.len()));
        }
        let faces = self.layout.shape.axes().map(Some).zip(&mut self.faces);
        let arrays = faces.chain(self.sink.as_mut().map(|sink| (None, sink)));
        self.parts.run(arrays, |(normal, values)| write(normal, values));

        let mut inverse = std::mem::replace(&mut self.inverse_diagonal, Buffer::zeros(0));
        let colours = inverse.chunks_exact_mut(self.layout.half).enumerate();
        self.parts.run(colours, |(colour, inverse)| {
            self.invert_run(Run::new(colour, self.layout.slots()), inverse);
        });
        self.clear_padding(&mut inverse);
        self.inverse_diagonal = inverse;
    }

    fn clear_padding(&self, values: &mut [T]) {
        let layout = &self.layout;
        let starts = layout.lines_in(0..layout.layers()).map(|first| layout.position(first));
        let mut end = 2 * layout.slots().start;
        for start in starts.chain([2 * layout.slots().end]) {
            (end..start).for_each(|position| values[layout.index_of(position)] = T::ZERO);
            end = start + layout.shape.count(Axis::X);
        }
    }
}

impl<T: Number> Operator for Checkerboard<T> {
    type Number = T;

    fn unknowns(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, u: &[T], out: &mut [T]) {
        self.residual(&vec![T::ZERO; u.len()], u, out);
        out.iter_mut().for_each(|value| *value = -*value);
    }

    fn residual(&self, f: &[T], u: &[T], r: &mut [T]) {
        r.fill(T::ZERO);
        for colour in [RED, BLACK] {
            let run = Run::new(colour, self.layout.slots());
            self.residual_run(run, f, whole(u), &mut Window::new(r, 0));
        }
        self.clear_padding(r);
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
        self.faces[axis.index()][self.layout.index(cell)]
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
        && (padded <= 8 * shape.len() || padded <= 1 << 16)
}

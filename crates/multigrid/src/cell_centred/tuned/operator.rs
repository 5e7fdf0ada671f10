//! How a [`Checkerboard`] is filled, and what the cycle and the coarsest solver ask of it.

use permea_grid::{Axis, Buffer, Cell, FaceOperator, Number, Operator, Shape, Side, simd};

use super::kernels::{Checkerboard, Run, whole};
use super::layout::{BLACK, Layout, RED};
use super::threads::Parts;
use super::window::{Window, round};
use crate::direct::Network;
use crate::{Banded, CoarseSolver, MultigridError};

impl<T: Number> Checkerboard<T> {
    pub fn zeros(shape: Shape, threads: usize) -> Self {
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
    pub fn load(&mut self, a: &FaceOperator<T::Double>, scale: T::Double) {
        let cells = self.layout;
        self.rewrite(a.sink().is_some(), &|normal, split| {
            let natural = normal.map(|axis| a.faces(axis)).or(a.sink()).expect("there is a sink");
            let layout = normal.map_or(cells, |axis| cells.faces(axis));
            let lines = natural.values().chunks_exact(layout.shape.count(Axis::X));
            let mut split = Window::new(split, 0);
            simd::vectorised!(
                for (first, line) in layout.lines_in(0..layout.layers()).zip(lines) {
                    round(line, scale, split.line(&layout, first));
                }
            );
        });
    }

    /// Calls `write(normal, values)` for the faces normal to each axis, and without an axis for
    /// the sink if there is to be one. Then brings the diagonal up to date.
    pub fn rewrite(&mut self, has_sink: bool, write: &(dyn Fn(Option<Axis>, &mut [T]) + Sync)) {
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
    fn wraps(&self, _: Axis) -> bool {
        false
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

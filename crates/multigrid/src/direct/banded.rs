//! Banded elimination of a network of conductances, lane by lane.

use permea_grid::{
    Axis, Buffer, Cell, FaceOperator, GridMatrix, Number, Operator, Shape, Side, simd,
};

use crate::memory::arrays;
use crate::vectors::add_multiple;
use crate::{CoarseSolver, MultigridError};

/// The most bytes that the band may take.
const MAX_BYTES: usize = 8 << 30;

/// A two-point flux operator, however it is stored.
pub(crate) trait Network: Operator {
    fn cells(&self) -> Shape;
    /// The position of a cell in the operator's vectors.
    fn unknown(&self, cell: Cell) -> usize;
    fn conductance(&self, cell: Cell, side: Side) -> Self::Number;
    fn leak(&self, cell: Cell) -> Self::Number;
    fn wraps(&self, axis: Axis) -> bool;
}

impl<T: Number> Network for FaceOperator<T> {
    fn cells(&self) -> Shape {
        self.shape()
    }

    fn unknown(&self, cell: Cell) -> usize {
        self.shape().index(cell)
    }

    #[inline(always)]
    fn conductance(&self, cell: Cell, side: Side) -> T {
        self.face(cell, side)
    }

    #[inline(always)]
    fn leak(&self, cell: Cell) -> T {
        self.sink().map_or(T::ZERO, |sink| sink[cell])
    }

    #[inline(always)]
    fn wraps(&self, axis: Axis) -> bool {
        self.is_periodic(axis)
    }
}

/// The width of the band without periodic sides: the cells in a cut across the longest axis.
pub(crate) fn bandwidth(shape: Shape) -> usize {
    shape.len() / shape.counts().into_iter().fold(1, usize::max)
}

/// The factorisation `A = L D Lᵀ` of a [`FaceOperator`] in a band, for any number type.
///
/// Each pivot is summed from the conductances that remain, as Grassmann, Taksar and Heyman do
/// for Markov chains. Nothing is subtracted, so the factors are accurate at any contrast, and a
/// part of the grid with no given value gets an exactly zero pivot: its last unknown is set to 0.
/// Refilling and solving allocate nothing.
#[derive(Debug, Clone)]
pub struct Banded<T: Number = f64> {
    /// Steps in the order of elimination along x, y and z. The longest axis runs slowest.
    /// They are zeros if the matrix was read without its grid.
    strides: [usize; 3],
    /// The unknown that is eliminated at each step.
    unknowns: Vec<usize>,
    pub(super) width: usize,
    /// Row `i` holds the conductances from `i` to the `width` unknowns after it, over its pivot.
    pub(super) band: Buffer<T>,
    inverse_pivots: Buffer<T>,
    /// The leaks while factorising, and the solution while solving.
    pub(super) work: Buffer<T>,
}

impl<T: Number> Banded<T> {
    /// Factorises `a`.
    ///
    /// # Errors
    /// If the band would take more than 8 GiB.
    pub fn new(a: &FaceOperator<T>) -> Result<Self, MultigridError> {
        Self::of_network(a)
    }

    pub(crate) fn of_network(a: &impl Network<Number = T>) -> Result<Self, MultigridError> {
        let shape = a.cells();
        let mut axes: Vec<Axis> = shape.axes().collect();
        axes.sort_by_key(|&axis| (!a.wraps(axis), shape.count(axis)));
        let (mut strides, mut stride, mut width) = ([0; 3], 1, 1);
        for axis in axes {
            let count = shape.count(axis);
            strides[axis.index()] = stride;
            width = width.max(stride * if a.wraps(axis) { count - 1 } else { 1.min(count - 1) });
            stride *= count;
        }
        let mut banded = Self { strides, ..Self::zeros(shape.len(), width)? };
        for cell in shape.cells() {
            banded.unknowns[step_of(strides, cell)] = a.unknown(cell);
        }
        banded.factorise(a);
        Ok(banded)
    }

    /// The bytes for `n` unknowns in a band of this width.
    pub(crate) fn bytes(n: usize, width: usize) -> usize {
        arrays(1, (n + width) * width * size_of::<T>())
            + arrays(3, (n + width) * size_of::<T>().max(8))
    }

    /// Room for `n` unknowns, to be eliminated in their own order.
    pub(super) fn zeros(n: usize, width: usize) -> Result<Self, MultigridError> {
        // Rows of zeros after the last spare the loops a special case.
        let rows = n + width;
        if rows.saturating_mul(width * size_of::<T>()) > MAX_BYTES {
            return Err(MultigridError::TooLarge { unknowns: n });
        }
        Ok(Self {
            strides: [0; 3],
            unknowns: (0..n).collect(),
            width,
            band: Buffer::zeros(rows * width),
            inverse_pivots: Buffer::zeros(n),
            work: Buffer::zeros(rows),
        })
    }

    pub(crate) fn factorise(&mut self, a: &impl Network<Number = T>) {
        simd::vectorised!({
            self.load(a);
            self.eliminate();
        });
    }

    #[inline(always)]
    fn load(&mut self, a: &impl Network<Number = T>) {
        let (band, leaks, shape) = (&mut *self.band, &mut *self.work, a.cells());
        band.fill(T::ZERO);
        leaks[shape.len()..].fill(T::ZERO);
        for cell in shape.cells() {
            let step = step_of(self.strides, cell);
            let mut leak = a.leak(cell);
            for side in shape.sides() {
                let across = shape.neighbour(cell, side, a.wraps(side.axis()));
                match across.map(|across| step_of(self.strides, across)) {
                    None => leak += a.conductance(cell, side),
                    Some(later) if later > step => {
                        band[step * self.width + later - step - 1] += a.conductance(cell, side);
                    }
                    Some(_) => {}
                }
            }
            leaks[step] = leak;
        }
    }

    #[inline(always)]
    pub(super) fn eliminate(&mut self) {
        let (band, leaks, width) = (&mut *self.band, &mut *self.work, self.width);
        for (step, inverse) in self.inverse_pivots.iter_mut().enumerate() {
            let (row, later_rows) = band[step * width..].split_at_mut(width);
            let leak = leaks[step];
            let mut pivot = leak;
            for &conductance in &*row {
                pivot += conductance;
                simd::across_lanes::<T>();
            }
            *inverse = pivot.recip_or_zero();
            for (d, later) in later_rows.chunks_exact_mut(width).take(width).enumerate() {
                let share = row[d] * *inverse;
                row[d] = share;
                leaks[step + 1 + d] += share * leak;
                add_multiple(later, share, &row[d + 1..]);
            }
        }
    }

    pub(crate) fn substitute(&mut self, f: &[T], u: &mut [T]) {
        let (y, width) = (&mut *self.work, self.width);
        let rows = self.band.chunks_exact(width).zip(&self.unknowns).zip(&*self.inverse_pivots);
        simd::vectorised!({
            for (y, &unknown) in y.iter_mut().zip(&self.unknowns) {
                *y = f[unknown];
            }
            y[self.unknowns.len()..].fill(T::ZERO);
            for (step, ((row, _), _)) in rows.clone().enumerate() {
                let here = y[step];
                add_multiple(&mut y[step + 1..], here, row);
            }
            for (step, ((row, &unknown), &inverse)) in rows.enumerate().rev() {
                let mut value = y[step] * inverse;
                // The nearest unknown was found last, so its term comes last.
                for (&share, &later) in row.iter().zip(&y[step + 1..][..width]).rev() {
                    value += share * later;
                    simd::across_lanes::<T>();
                }
                (y[step], u[unknown]) = (value, value);
            }
        });
    }
}

#[inline(always)]
fn step_of(strides: [usize; 3], [i, j, k]: Cell) -> usize {
    i * strides[0] + j * strides[1] + k * strides[2]
}

impl<T: Number> CoarseSolver<FaceOperator<T>> for Banded<T> {
    fn refill(&mut self, a: &FaceOperator<T>) -> Result<(), MultigridError> {
        match self.strides {
            [0, 0, 0] => *self = Self::new(a)?,
            _ => self.factorise(a),
        }
        Ok(())
    }

    fn solve(&mut self, _: &FaceOperator<T>, f: &[T], u: &mut [T]) {
        self.substitute(f, u);
    }
}

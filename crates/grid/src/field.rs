//! One value per cell.

use std::ops::{Index, IndexMut};

use crate::{Buffer, Cell, GridError, Number, Shape};

/// A value in every cell of a [`Shape`], with x running fastest.
///
/// It is indexed by [`Cell`]. A cell outside the shape panics under debug assertions; without them
/// it may name another cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Field<T: Number = f64> {
    shape: Shape,
    values: Buffer<T>,
}

impl<T: Number> Field<T> {
    /// Zero everywhere.
    pub fn zeros(shape: impl Into<Shape>) -> Self {
        let shape = shape.into();
        Self { shape, values: Buffer::zeros(shape.len()) }
    }

    /// `value` everywhere.
    pub fn constant(shape: impl Into<Shape>, value: T) -> Self {
        let mut field = Self::zeros(shape);
        field.values.fill(value);
        field
    }

    /// `value(cell)` in each cell, visited in order.
    pub fn from_fn(shape: impl Into<Shape>, mut value: impl FnMut(Cell) -> T) -> Self {
        let mut field = Self::zeros(shape);
        let lines = field.values.chunks_exact_mut(field.shape.counts()[0].max(1));
        for (line, [_, j, k]) in lines.zip(field.shape.lines()) {
            line.iter_mut().enumerate().for_each(|(i, slot)| *slot = value([i, j, k]));
        }
        field
    }

    /// A copy of `values`, in which x runs fastest.
    ///
    /// # Errors
    /// If there is not one value per cell.
    pub fn from_values(shape: impl Into<Shape>, values: &[T]) -> Result<Self, GridError> {
        let shape = shape.into();
        if values.len() != shape.len() {
            return Err(GridError::ValueCount { shape, given: values.len() });
        }
        Ok(Self { shape, values: values.into() })
    }

    /// The cell counts.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// All values.
    #[inline]
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// All values, to write to.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The values from `first` to the end of its line along x.
    #[inline]
    pub fn line(&self, first: Cell) -> &[T] {
        &self.values[self.shape.index(first)..][..self.shape.counts()[0] - first[0]]
    }

    /// [`Field::line`], to write to.
    #[inline]
    pub fn line_mut(&mut self, first: Cell) -> &mut [T] {
        &mut self.values[self.shape.index(first)..][..self.shape.counts()[0] - first[0]]
    }

    /// The field of `f(value)`.
    pub fn map<U: Number>(&self, mut f: impl FnMut(T) -> U) -> Field<U> {
        let mut mapped = Field::zeros(self.shape);
        for (to, &from) in mapped.values.iter_mut().zip(self.values()) {
            *to = f(from);
        }
        mapped
    }

    /// The field in one lane.
    ///
    /// # Panics
    /// If `T` lacks that lane.
    pub fn lane(&self, lane: usize) -> Field<T::Real> {
        self.map(|value| value.lanes()[lane])
    }

    /// The same piecewise constant function on a grid with every cell halved along every axis.
    ///
    /// # Errors
    /// If that is past [`Shape::MAX_CELLS`].
    pub fn refined(&self) -> Result<Self, GridError> {
        Ok(Self::from_fn(self.shape.refined()?, |cell| self[cell.map(|i| i / 2)]))
    }
}

impl<T: Number> Index<Cell> for Field<T> {
    type Output = T;

    #[inline]
    fn index(&self, cell: Cell) -> &T {
        debug_assert!(self.shape.contains(cell), "{cell:?} is outside {}", self.shape);
        &self.values[self.shape.index(cell)]
    }
}

impl<T: Number> IndexMut<Cell> for Field<T> {
    #[inline]
    fn index_mut(&mut self, cell: Cell) -> &mut T {
        debug_assert!(self.shape.contains(cell), "{cell:?} is outside {}", self.shape);
        &mut self.values[self.shape.index(cell)]
    }
}

//! Cell counts and the numbering of cells.

use std::fmt;

use crate::{Axis, GridError, Side};

/// The position of a cell along x, y and z, from 0. Axes that a grid lacks hold 0.
pub type Cell = [usize; 3];

/// The number of cells along each axis, without any geometry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    dimension: usize,
    counts: [usize; 3],
}

#[expect(clippy::len_without_is_empty, reason = "a shape is never empty")]
impl Shape {
    /// The largest number of cells in one grid.
    pub const MAX_CELLS: usize = 1 << 30;

    /// A shape from its cell counts, x first.
    ///
    /// # Errors
    /// If there are not one to three counts, one is zero, or their product is past
    /// [`Shape::MAX_CELLS`].
    pub fn new(counts: &[usize]) -> Result<Self, GridError> {
        let dimension = counts.len();
        if !(1..=3).contains(&dimension) {
            return Err(GridError::Dimension(dimension));
        }
        if let Some(axis) = counts.iter().position(|&n| n == 0) {
            return Err(GridError::Empty(Axis::ALL[axis]));
        }
        let cells: f64 = counts.iter().map(|&n| n as f64).product();
        if cells > Self::MAX_CELLS as f64 {
            return Err(GridError::TooLarge { cells });
        }
        let counts = std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1));
        Ok(Self { dimension, counts })
    }

    /// Number of axes: 1, 2 or 3.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The axes that this shape has.
    #[inline]
    pub fn axes(
        &self,
    ) -> impl DoubleEndedIterator<Item = Axis> + ExactSizeIterator + Clone + use<> {
        Axis::ALL.into_iter().take(self.dimension)
    }

    /// The sides that this shape has.
    pub fn sides(&self) -> impl Iterator<Item = Side> + Clone + use<> {
        Side::ALL.into_iter().take(2 * self.dimension)
    }

    /// Cells along `axis`; 1 for an axis that the shape lacks.
    #[inline]
    pub fn count(&self, axis: Axis) -> usize {
        self.counts[axis.index()]
    }

    /// Cells along x, y and z; 1 for axes that the shape lacks.
    #[inline]
    pub fn counts(&self) -> [usize; 3] {
        self.counts
    }

    /// Total number of cells.
    #[inline]
    pub fn len(&self) -> usize {
        self.counts[0] * self.counts[1] * self.counts[2]
    }

    /// Difference between the indices of neighbours along `axis`.
    #[inline]
    pub fn stride(&self, axis: Axis) -> usize {
        [1, self.counts[0], self.counts[0] * self.counts[1]][axis.index()]
    }

    /// Position of a cell in a field's values: `i + nx (j + ny k)`.
    #[inline]
    pub fn index(&self, [i, j, k]: Cell) -> usize {
        i + self.counts[0] * (j + self.counts[1] * k)
    }

    /// The inverse of [`Shape::index`].
    #[inline]
    pub fn cell(&self, index: usize) -> Cell {
        let [nx, ny, _] = self.counts;
        let line = index / nx;
        [index % nx, line % ny, line / ny]
    }

    /// Whether `cell` lies inside.
    #[inline]
    pub fn contains(&self, cell: Cell) -> bool {
        cell.iter().zip(self.counts).all(|(&i, n)| i < n)
    }

    /// The cell across one side of `cell`. Beyond the boundary there is none, unless the axis `wraps`.
    #[inline(always)]
    pub fn neighbour(&self, mut cell: Cell, side: Side, wraps: bool) -> Option<Cell> {
        let (i, last) = (cell[side.axis().index()], self.count(side.axis()) - 1);
        cell[side.axis().index()] = match side.is_upper() {
            true if i < last => i + 1,
            false if i > 0 => i - 1,
            _ if wraps => last - i,
            _ => return None,
        };
        Some(cell)
    }

    /// Every cell, in the order of a field's values.
    #[inline]
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = Cell> + use<> {
        let [nx, ny, nz] = self.counts;
        (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
    }

    /// The first cell of every line along x, in order.
    #[inline]
    pub fn lines(&self) -> impl DoubleEndedIterator<Item = Cell> + use<> {
        self.with_count(Axis::X, 1).cells()
    }

    /// The cells that touch `side`, in order.
    #[inline]
    pub fn cells_on(&self, side: Side) -> impl Iterator<Item = Cell> + use<> {
        let axis = side.axis();
        let layer = if side.is_upper() { self.count(axis) - 1 } else { 0 };
        self.with_count(axis, 1).cells().map(move |mut cell| {
            cell[axis.index()] = layer;
            cell
        })
    }

    /// The same shape with `count` cells along `axis`.
    ///
    /// # Panics
    /// If `count` is zero or the shape lacks that axis.
    #[inline]
    #[must_use]
    pub fn with_count(mut self, axis: Axis, count: usize) -> Self {
        assert!(count > 0 && axis.index() < self.dimension);
        self.counts[axis.index()] = count;
        self
    }

    /// The shape with twice as many cells along each axis.
    ///
    /// # Errors
    /// If that is past [`Shape::MAX_CELLS`].
    pub fn refined(self) -> Result<Self, GridError> {
        Self::new(&self.counts.map(|count| count.saturating_mul(2))[..self.dimension])
    }

    /// The shape of the faces normal to `axis`. Face `i` is the lower face of cell `i`.
    ///
    /// # Panics
    /// If the shape lacks that axis.
    #[inline]
    #[must_use]
    pub fn faces(self, axis: Axis) -> Self {
        self.with_count(axis, self.count(axis) + 1)
    }

    /// Names a cell for a message, such as `(x 3, y 0)`.
    pub fn describe(&self, cell: Cell) -> String {
        let parts = self.axes().map(|axis| format!("{axis} {}", cell[axis.index()]));
        format!("({})", parts.collect::<Vec<_>>().join(", "))
    }
}

/// Writes the counts x first, such as `60×220`.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.axes().map(|axis| self.count(axis).to_string());
        f.pad(&counts.collect::<Vec<_>>().join("×"))
    }
}

//! Coarser grids whose cells are blocks of finer ones.

use crate::{Axis, Cell, Field, Grid, GridError, Number, Shape};

/// The cells of a shape, merged into blocks of a fixed size from the origin.
///
/// Where a count is no multiple of that size, the last block along the axis is smaller. So merging
/// by `a` and then by `b` gives the blocks of merging by `a · b`.
///
/// ```
/// use permea_grid::{Field, Merging, Shape};
///
/// let merging = Merging::new(Shape::new(&[5])?, [2, 1, 1]);
/// let values = Field::from_values(merging.fine(), &[1.0, 3.0, 2.0, 6.0, 7.0])?;
/// assert_eq!(merging.means(&values).values(), [2.0, 4.0, 7.0]);
/// # Ok::<(), permea_grid::GridError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Merging {
    fine: Shape,
    coarse: Shape,
    block: [usize; 3],
}

impl Merging {
    /// Blocks of this many cells along x, y and z.
    ///
    /// # Panics
    /// If a size is zero.
    pub fn new(fine: Shape, block: [usize; 3]) -> Self {
        let merge = |shape: Shape, axis: Axis| {
            shape.with_count(axis, fine.count(axis).div_ceil(block[axis.index()]))
        };
        assert!(!block.contains(&0), "a block has at least one cell");
        Self { fine, coarse: fine.axes().fold(fine, merge), block }
    }

    /// The cells that are merged.
    pub fn fine(&self) -> Shape {
        self.fine
    }

    /// The blocks.
    pub fn coarse(&self) -> Shape {
        self.coarse
    }

    /// The cells in a whole block, along x, y and z.
    pub fn block(&self) -> [usize; 3] {
        self.block
    }

    /// The block that holds a cell.
    #[inline]
    pub fn parent(&self, cell: Cell) -> Cell {
        std::array::from_fn(|a| cell[a] / self.block[a])
    }

    /// The places along `axis` of the cells in the blocks at `index`.
    #[inline]
    pub fn span(&self, axis: Axis, index: usize) -> std::ops::Range<usize> {
        let size = self.block[axis.index()];
        index * size..self.fine.count(axis).min((index + 1) * size)
    }

    /// The cells of a block, in the order of a field's values.
    pub fn children(&self, block: Cell) -> impl Iterator<Item = Cell> + Clone + use<> {
        let [x, y, z] = Axis::ALL.map(|axis| self.span(axis, block[axis.index()]));
        z.flat_map(move |k| {
            let x = x.clone();
            y.clone().flat_map(move |j| x.clone().map(move |i| [i, j, k]))
        })
    }

    /// The grid of the blocks.
    ///
    /// # Errors
    /// If a block is wider than a cell may be.
    ///
    /// # Panics
    /// If `fine` has another shape.
    pub fn grid(&self, fine: &Grid) -> Result<Grid, GridError> {
        assert_eq!(fine.shape(), self.fine, "the grid has other cells");
        let widths = |axis: Axis| {
            let blocks = fine.widths(axis).chunks(self.block[axis.index()]);
            blocks.map(|widths| widths.iter().sum()).collect()
        };
        Grid::from_widths(self.fine.axes().map(widths).collect())?
            .with_origin(&fine.origin()[..self.fine.dimension()])
    }

    /// The sum over each block.
    ///
    /// # Panics
    /// If the field has another shape.
    pub fn sums<T: Number>(&self, fine: &Field<T>) -> Field<T> {
        assert_eq!(fine.shape(), self.fine, "the field has other cells");
        let mut sums = Field::zeros(self.coarse);
        for first in self.fine.lines() {
            let blocks = fine.line(first).chunks(self.block[0]);
            for (sum, values) in sums.line_mut(self.parent(first)).iter_mut().zip(blocks) {
                values.iter().for_each(|&value| *sum += value);
            }
        }
        sums
    }

    /// The mean over each block, in which every cell counts alike.
    ///
    /// # Panics
    /// If the field has another shape.
    pub fn means<T: Number>(&self, fine: &Field<T>) -> Field<T> {
        let mut means = self.sums(fine);
        for (mean, block) in means.values_mut().iter_mut().zip(self.coarse.cells()) {
            let cells = Axis::ALL.map(|axis| self.span(axis, block[axis.index()]).len());
            *mean *= T::splat(1.0 / cells.iter().product::<usize>() as f64);
        }
        means
    }
}

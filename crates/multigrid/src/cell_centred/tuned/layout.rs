//! Where a cell's value lies when the red cells are stored apart from the black ones.

use std::ops::Range;

use permea_grid::{Axis, Cell, Number, Pack, Shape};

/// Sixteen values that kernels treat as one: sixteen cells of one sample, or one cell of a pack.
pub(super) type Block<T> = Pack<<T as Number>::Real>;

pub(super) const RED: usize = 0;
pub(super) const BLACK: usize = 1;

/// About how many values of one colour make a slab: enough that calling a kernel costs little, and
/// few enough that a wavefront fits in the second-level cache.
const SLAB_VALUES: usize = 2048;

/// Lines and planes are padded to odd lengths, and a cell's *position* counts through the padded
/// grid. Even positions are then red and odd ones black. A vector holds all the red cells and then
/// all the black ones, each in *slot* `position / 2` of its colour.
///
/// So a cell's neighbours lie at fixed distances, and a sweep is one flat loop that need not know
/// where lines end. The padding stays zero, and stands for what lies beyond the boundary. A face
/// is stored with the cell above it, which for the last face along an axis is padding.
///
/// A *layer* is a line in 2-D and a plane in 3-D, and a *slab* is one layer or an even number of
/// them. Kernels round a slab's ends down to whole blocks. Slabs are thick enough, or followed by
/// enough padding, that a cell still depends only on the slabs next to its own.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub shape: Shape,
    /// Positions from a cell to the next along each axis.
    pub strides: [usize; 3],
    /// Slots of each colour.
    pub half: usize,
    /// Slots before the first cell and after the last, in which kernels look for neighbours.
    margin: usize,
    /// Slots in a block: a power of two.
    block: usize,
    /// Layers in a slab.
    thickness: usize,
}

impl Layout {
    pub fn new<T: Number>(shape: Shape) -> Self {
        let (block, last) = (Block::<T>::LANES / T::LANES, shape.dimension() - 1);
        let layer_values = (shape.len() / shape.counts()[last] * T::LANES).div_ceil(2);
        let thickness = match SLAB_VALUES / layer_values {
            0 | 1 => 1,
            layers => layers.next_multiple_of(2),
        };
        let mut strides = [1, 0, 0];
        for axis in 1..=last {
            let least_gap = if axis == last && thickness == 1 { 2 * block - 1 } else { 1 };
            let inner = strides[axis - 1];
            let least = inner * shape.counts()[axis - 1] + inner.max(least_gap);
            // With this stride one of the two neighbours starts on a block, and loads faster.
            let aligned = (least - 1).next_multiple_of(2 * block) + 1;
            strides[axis] = if 8 * aligned <= 9 * least { aligned } else { least | 1 };
        }
        let margin = (strides[last].div_ceil(2) + 1).next_multiple_of(block);
        let cells = (strides[last] * shape.counts()[last] / 2).next_multiple_of(block);
        Self { shape, strides, half: cells + 2 * margin, margin, block, thickness }
    }

    /// The layout of the faces normal to `axis`.
    #[inline]
    pub fn faces(self, axis: Axis) -> Self {
        Self { shape: self.shape.faces(axis), ..self }
    }

    /// Values in a vector.
    pub fn len(&self) -> usize {
        2 * self.half
    }

    #[inline(always)]
    pub fn position(&self, [i, j, k]: Cell) -> usize {
        2 * self.margin + i + j * self.strides[1] + k * self.strides[2]
    }

    /// Where a position is found in a vector.
    #[inline(always)]
    pub fn index_of(&self, position: usize) -> usize {
        position % 2 * self.half + position / 2
    }

    #[inline(always)]
    pub fn index(&self, cell: Cell) -> usize {
        self.index_of(self.position(cell))
    }

    /// The number of even and of odd cells in a line.
    #[inline(always)]
    pub fn counts(&self) -> [usize; 2] {
        let count = self.shape.count(Axis::X);
        [count.div_ceil(2), count / 2]
    }

    /// The slots of the cells, in whole blocks.
    pub fn slots(&self) -> Range<usize> {
        self.margin..self.half - self.margin
    }

    /// The axis along which layers follow each other.
    #[inline]
    pub fn layer_axis(&self) -> Axis {
        Axis::ALL[self.shape.dimension() - 1]
    }

    #[inline]
    pub fn layers(&self) -> usize {
        self.shape.count(self.layer_axis())
    }

    /// The slots of some layers, to the cell.
    #[inline]
    pub fn layer_slots(&self, layers: &Range<usize>) -> Range<usize> {
        let stride = self.strides[self.layer_axis().index()];
        self.margin + layers.start * stride / 2..self.margin + layers.end * stride / 2
    }

    /// The first cell of each line in some layers.
    #[inline(always)]
    pub fn lines_in(&self, layers: Range<usize>) -> impl Iterator<Item = Cell> + use<> {
        let ny = self.shape.count(Axis::Y);
        let (mut next, lines) = match self.shape.dimension() {
            3 => ([0, 0, layers.start], layers.len() * ny),
            _ => ([0, layers.start, 0], layers.len()),
        };
        (0..lines).map(move |_| {
            let [_, j, k] = next;
            next = if j + 1 < ny { [0, j + 1, k] } else { [0, 0, k + 1] };
            [0, j, k]
        })
    }

    pub fn slabs(&self) -> usize {
        self.layers().div_ceil(self.thickness)
    }

    /// The layers of some slabs.
    #[inline]
    pub fn layers_in(&self, slabs: Range<usize>) -> Range<usize> {
        slabs.start * self.thickness..(slabs.end * self.thickness).min(self.layers())
    }

    /// The whole blocks that are a slab's share of [`Layout::slots`].
    #[inline]
    pub fn blocks_of(&self, slab: usize) -> Range<usize> {
        let layers = self.layers_in(slab..slab + 1);
        let Range { start, end } = self.layer_slots(&layers);
        let end = if layers.end == self.layers() { self.slots().end } else { end };
        start & !(self.block - 1)..end & !(self.block - 1)
    }

    /// The whole blocks that hold all of a slab's cells.
    #[inline]
    pub fn blocks_around(&self, slab: usize) -> Range<usize> {
        let Range { start, end } = self.layer_slots(&self.layers_in(slab..slab + 1));
        start & !(self.block - 1)..(end + self.block - 1) & !(self.block - 1)
    }

    /// At least the length of [`Layout::blocks_around`].
    pub fn slab_len(&self) -> usize {
        self.blocks_around(0).len() + 2 * self.block
    }
}

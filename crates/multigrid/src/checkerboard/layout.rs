//! Where a cell's value lies when each line holds its even cells apart from its odd ones.

use std::ops::Range;

use permea_grid::{Axis, Cell, Number, Pack, Shape, simd};

/// Sixteen values that kernels treat as one: sixteen cells of one sample, or one cell of a pack.
pub(super) type Block<T> = Pack<<T as Number>::Real>;

/// A line along x is stored as `[cells 0, 2, 4, … | gap | cells 1, 3, 5, …]`, each half padded
/// with zeros to whole blocks. The cells of one colour are then contiguous, and so are their
/// neighbours. The gap, one block of zeros, is what lies beyond either end of the line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub shape: Shape,
    /// Blocks in half a line.
    pub blocks: usize,
    /// Values in half a line, with padding.
    pub half: usize,
    /// Values in a line, with padding and gap.
    pub pitch: usize,
}

impl Layout {
    pub fn new<T: Number>(shape: Shape) -> Self {
        let block = Block::<T>::LANES / T::LANES;
        let blocks = shape.count(Axis::X).div_ceil(2 * block);
        Self { shape, blocks, half: blocks * block, pitch: (2 * blocks + 1) * block }
    }

    /// The layout of the faces normal to `axis`. Along x, the one more face fits in the gap.
    #[inline(always)]
    pub fn faces(self, axis: Axis) -> Self {
        Self { shape: self.shape.faces(axis), ..self }
    }

    pub fn len(&self) -> usize {
        self.shape.len() / self.shape.count(Axis::X) * self.pitch
    }

    /// Where the line through `cell` starts.
    #[inline(always)]
    pub fn line(&self, [_, j, k]: Cell) -> usize {
        (j + self.shape.count(Axis::Y) * k) * self.pitch
    }

    /// Where the cells of a parity start within a line.
    #[inline(always)]
    pub fn start(&self, parity: usize) -> usize {
        parity * (self.pitch - self.half)
    }

    /// The number of cells of a parity in a line.
    #[inline(always)]
    pub fn count(&self, parity: usize) -> usize {
        (self.shape.count(Axis::X) + 1 - parity) / 2
    }

    #[inline(always)]
    pub fn index(&self, cell: Cell) -> usize {
        self.line(cell) + self.start(cell[0] % 2) + cell[0] / 2
    }

    /// The even and the odd cells of the line that `values` starts with.
    #[inline(always)]
    pub fn halves<'a, T>(&self, values: &'a [T]) -> [&'a [T]; 2] {
        [&values[..self.count(0)], &values[self.start(1)..][..self.count(1)]]
    }

    #[inline(always)]
    pub fn halves_mut<'a, T>(&self, values: &'a mut [T]) -> [&'a mut [T]; 2] {
        let (even, odd) = values.split_at_mut(self.start(1));
        [&mut even[..self.count(0)], &mut odd[..self.count(1)]]
    }

    /// The half line that `values` starts with, padding included.
    #[inline(always)]
    pub fn blocks<'a, T: Number>(&self, values: &'a [T]) -> &'a [Block<T>] {
        &bytemuck::cast_slice(&values[..self.blocks * block_len::<T>()])[..self.blocks]
    }

    #[inline(always)]
    pub fn blocks_mut<'a, T: Number>(&self, values: &'a mut [T]) -> &'a mut [Block<T>] {
        &mut bytemuck::cast_slice_mut(&mut values[..self.blocks * block_len::<T>()])[..self.blocks]
    }

    /// The axis along which slabs follow each other: a slab is a line in 2-D, and a plane in 3-D.
    #[inline(always)]
    pub fn slab_axis(&self) -> Axis {
        Axis::ALL[self.shape.dimension() - 1]
    }

    pub fn slabs(&self) -> usize {
        self.shape.count(self.slab_axis())
    }

    /// Values in a slab.
    pub fn slab_len(&self) -> usize {
        self.len() / self.slabs()
    }

    /// The first cell of each line in a slab.
    #[inline(always)]
    pub fn lines_in(&self, slab: usize) -> impl Iterator<Item = Cell> + use<> {
        let is_plane = self.shape.dimension() == 3;
        let rows: Range<usize> =
            if is_plane { 0..self.shape.count(Axis::Y) } else { slab..slab + 1 };
        rows.map(move |j| [0, j, if is_plane { slab } else { 0 }])
    }
}

const fn block_len<T: Number>() -> usize {
    Block::<T>::LANES / T::LANES
}

/// Calls `update(target, source)` on the values of a line in natural order and in halves.
#[inline(always)]
pub(super) fn deal<N: Number, H>(
    natural: &[N],
    [even, odd]: [&mut [H]; 2],
    update: impl Fn(&mut H, N),
) {
    let (pairs, single) = natural.as_chunks::<2>();
    for (&[first, second], (even, odd)) in pairs.iter().zip(even.iter_mut().zip(odd)) {
        update(even, first);
        update(odd, second);
        simd::across_lanes::<N>();
    }
    if let &[last] = single {
        update(&mut even[pairs.len()], last);
    }
}

/// The reverse of [`deal`]: updates a line in natural order from its halves.
#[inline(always)]
pub(super) fn gather<N, H: Number>(
    [even, odd]: [&[H]; 2],
    natural: &mut [N],
    update: impl Fn(&mut N, H),
) {
    let (pairs, single) = natural.as_chunks_mut::<2>();
    for ([first, second], (&even, &odd)) in pairs.iter_mut().zip(even.iter().zip(odd)) {
        update(first, even);
        update(second, odd);
        simd::across_lanes::<H>();
    }
    if let [last] = single {
        update(last, even[pairs.len()]);
    }
}

/// Calls `update(target, source)` on each pair of values.
#[inline(always)]
pub(super) fn combine<N, H: Number>(targets: &mut [N], sources: &[H], update: impl Fn(&mut N, H)) {
    for (target, &source) in targets.iter_mut().zip(sources) {
        update(target, source);
        simd::across_lanes::<H>();
    }
}

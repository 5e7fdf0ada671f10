//! Face averaging and constant transfers in the split layout.

use permea_grid::{Axis, Buffer, Cell, Number, simd};

use super::Checkerboard;
use super::layout::{Layout, combine, deal, gather};
use crate::cell_centred::{LastWidths, Merge, strong_axes};
use crate::coarsest::{Network, bandwidth};
use crate::{Coarsening, MultigridError, Transfer};

/// Coarsens until banded elimination is cheaper than another level.
pub(super) struct SplitCoarsening<T: Number> {
    last_widths: LastWidths,
    /// A coarse line in natural order.
    line: Buffer<T>,
}

impl<T: Number> SplitCoarsening<T> {
    /// Elimination vectorises across the lanes of a pack, so it pays on wider bands there.
    const COARSEST_BANDWIDTH: usize = if T::LANES > 1 { 16 } else { 8 };

    pub fn new(finest: Layout) -> Self {
        Self { last_widths: LastWidths::default(), line: Buffer::zeros(finest.pitch) }
    }
}

/// The constant transfers, line by line.
pub(super) struct SplitTransfer {
    pub merge: Merge,
    pub fine: Layout,
    pub coarse: Layout,
}

impl SplitTransfer {
    /// Whether the line through `first` is the first of those that share its coarse line.
    #[inline(always)]
    pub fn is_first_child(&self, [_, j, k]: Cell) -> bool {
        let [_, y, z] = self.merge.factors;
        (j & (y - 1)) + (k & (z - 1)) == 0
    }

    /// Where the coarse line over the line through `first` starts.
    #[inline(always)]
    pub fn coarse_line(&self, first: Cell) -> usize {
        self.coarse.line(self.merge.parent(first))
    }

    /// Adds `weight` times the cells of one parity, at the start of `half`, to a coarse line.
    #[inline(always)]
    pub fn restrict_half<T: Number>(&self, parity: usize, half: &[T], weight: T, line: &mut [T]) {
        let half = &half[..self.fine.count(parity)];
        if self.merge.factors[0] == 2 {
            deal(
                half,
                self.coarse.halves_mut(line),
                #[inline(always)]
                |sum, x| *sum += weight * x,
            );
        } else {
            combine(
                &mut line[self.coarse.start(parity)..],
                half,
                #[inline(always)]
                |sum, x| *sum += weight * x,
            );
        }
    }

    /// Adds a coarse line to the cells of one parity, at the start of `half`.
    #[inline(always)]
    pub fn prolong_half<T: Number>(&self, parity: usize, line: &[T], half: &mut [T]) {
        let half = &mut half[..self.fine.count(parity)];
        if self.merge.factors[0] == 2 {
            gather(
                self.coarse.halves(line),
                half,
                #[inline(always)]
                |sum, x| *sum += x,
            );
        } else {
            combine(
                half,
                &line[self.coarse.start(parity)..],
                #[inline(always)]
                |sum, x| *sum += x,
            );
        }
    }

    /// Sums the faces normal to y or z, or the cells if there is no `normal`, into their parents.
    fn sum_lines<T: Number>(&self, normal: Option<Axis>, fine: &[T], coarse: &mut [T]) {
        let layout = |cells: Layout| normal.map_or(cells, |axis| cells.faces(axis));
        let (from, to) = (layout(self.fine), layout(self.coarse));
        coarse.fill(T::ZERO);
        simd::dispatch(
            #[inline(always)]
            || {
                for (first, line) in from.shape.lines().zip(fine.chunks_exact(from.pitch)) {
                    let (parent, weight) = match normal {
                        None => (self.merge.parent(first), 1.0),
                        Some(axis) => match self.merge.parent_face(axis, first) {
                            Some(face) => {
                                (face, self.merge.weights[axis.index()][face[axis.index()]])
                            }
                            None => continue,
                        },
                    };
                    for parity in 0..2 {
                        let (half, sums) =
                            (&line[from.start(parity)..], &mut coarse[to.line(parent)..]);
                        self.restrict_half(parity, half, T::splat(weight), sums);
                    }
                }
            },
        );
    }

    /// Sums the faces normal to x into their parents.
    fn sum_x_faces<T: Number>(&self, fine: &[T], coarse: &mut [T], natural: &mut [T]) {
        let (from, to) = (self.fine.faces(Axis::X), self.coarse.faces(Axis::X));
        let weights = &self.merge.weights[0];
        let east = from.index([self.fine.shape.count(Axis::X), 0, 0]);
        coarse.fill(T::ZERO);
        simd::dispatch(
            #[inline(always)]
            || {
                for (first, line) in from.shape.lines().zip(fine.chunks_exact(from.pitch)) {
                    let sums = &mut coarse[self.coarse_line(first)..][..to.pitch];
                    if self.merge.factors[0] == 1 {
                        combine(
                            sums,
                            line,
                            #[inline(always)]
                            |sum, t| *sum += t,
                        );
                        continue;
                    }
                    // The even faces survive, and the east boundary whatever its parity.
                    let natural = &mut natural[..weights.len()];
                    for (face, (&t, &weight)) in natural.iter_mut().zip(line.iter().zip(weights)) {
                        *face = T::splat(weight) * t;
                        simd::across_lanes::<T>();
                    }
                    natural[weights.len() - 1] = T::splat(weights[weights.len() - 1]) * line[east];
                    deal(
                        natural,
                        to.halves_mut(sums),
                        #[inline(always)]
                        |sum, t| *sum += t,
                    );
                }
            },
        );
    }
}

impl<T: Number> Transfer<T> for SplitTransfer {
    fn restrict(&self, fine: &[T], coarse: &mut [T]) {
        self.sum_lines(None, fine, coarse);
    }

    fn add_prolonged(&self, coarse: &[T], fine: &mut [T]) {
        for (first, line) in self.fine.shape.lines().zip(fine.chunks_exact_mut(self.fine.pitch)) {
            for parity in 0..2 {
                let half = &mut line[self.fine.start(parity)..];
                self.prolong_half(parity, &coarse[self.coarse_line(first)..], half);
            }
        }
    }
}

impl<T: Number> Coarsening<Checkerboard<T>> for SplitCoarsening<T> {
    type Transfer = SplitTransfer;

    fn coarsen(
        &mut self,
        fine: &Checkerboard<T>,
    ) -> Result<Option<(SplitTransfer, Checkerboard<T>)>, MultigridError> {
        let shape = fine.layout.shape;
        if bandwidth(shape) <= Self::COARSEST_BANDWIDTH {
            return Ok(None);
        }
        let axes = strong_axes(shape, |cell, side| fine.conductance(cell, side));
        let merge = Merge::new(shape, axes, [false; 3], &mut self.last_widths);
        let mut coarse = Checkerboard::zeros(merge.coarse);
        let mut transfer = SplitTransfer { merge, fine: fine.layout, coarse: coarse.layout };
        self.refill(fine, &mut transfer, &mut coarse);
        Ok(Some((transfer, coarse)))
    }

    fn refill(
        &mut self,
        fine: &Checkerboard<T>,
        transfer: &mut SplitTransfer,
        coarse: &mut Checkerboard<T>,
    ) {
        transfer.sum_x_faces(&fine.faces[0], &mut coarse.faces[0], &mut self.line);
        for axis in fine.layout.shape.axes().skip(1) {
            transfer.sum_lines(
                Some(axis),
                &fine.faces[axis.index()],
                &mut coarse.faces[axis.index()],
            );
        }
        coarse.make_sink(fine.sink.is_some());
        if let Some((sink, coarse_sink)) = fine.sink.as_ref().zip(coarse.sink.as_mut()) {
            transfer.restrict(sink, coarse_sink);
        }
        coarse.invert_diagonal();
    }
}

//! Face averaging and constant transfers in the split layout.

use std::ops::Range;

use permea_grid::{Axis, Cell, Number, simd};

use super::kernels::Checkerboard;
use super::layout::Layout;
use super::window::{Window, combine, deal, gather, line};
use crate::cell_centred::merge::{LastWidths, Merge, strong_axes};
use crate::direct::{Network, bandwidth};
use crate::{Coarsening, MultigridError, Transfer};

/// Coarsens until banded elimination is cheaper than another level.
pub(super) struct SplitCoarsening {
    pub last_widths: LastWidths,
    pub threads: usize,
}

/// The constant transfers, line by line.
pub(super) struct SplitTransfer {
    pub merge: Merge,
    pub fine: Layout,
    pub coarse: Layout,
}

impl SplitTransfer {
    /// The coarse layers whose first children are among `layers`.
    pub fn coarse_layers(&self, layers: &Range<usize>) -> Range<usize> {
        let factor = self.merge.factors[self.fine.layer_axis().index()];
        layers.start.div_ceil(factor)..layers.end.div_ceil(factor)
    }

    /// Adds the cells of one colour in some layers to their parents.
    pub fn add_restricted<T: Number>(
        &self,
        layers: Range<usize>,
        colour: usize,
        fine: &mut Window<'_, T>,
        coarse: &mut Window<'_, T>,
    ) {
        simd::vectorised!(for first in self.fine.lines_in(layers) {
            let parity = parity_of(colour, first);
            let sums = coarse.line(&self.coarse, self.merge.parent(first));
            self.add_half(parity, fine.line(&self.fine, first)[parity], sums, |x| x);
        });
    }

    /// Adds their parents to the cells of one colour in some layers.
    pub fn add_prolonged_to<T: Number>(
        &self,
        layers: Range<usize>,
        colour: usize,
        coarse: &[T],
        fine: &mut Window<'_, T>,
    ) {
        simd::vectorised!(for first in self.fine.lines_in(layers) {
            let parity = parity_of(colour, first);
            let parents = line(coarse, &self.coarse, self.merge.parent(first));
            let half = &mut *fine.line(&self.fine, first)[parity];
            match self.merge.factors[0] {
                1 => combine(half, parents[parity], T::add_assign),
                _ => gather(parents, half, T::add_assign),
            }
        });
    }

    /// Adds `term` of each cell in half a fine line to its parent in a coarse line.
    #[inline(always)]
    fn add_half<T: Number>(
        &self,
        parity: usize,
        half: &[T],
        sums: [&mut [T]; 2],
        term: impl Fn(T) -> T,
    ) {
        let add = Self::adding(term);
        match self.merge.factors[0] {
            1 => combine(sums[parity], half, add),
            _ => deal(half, sums, add),
        }
    }

    #[inline(always)]
    fn adding<T: Number>(term: impl Fn(T) -> T) -> impl Fn(&mut T, T) {
        #[inline(always)]
        move |sum, value| *sum += term(value)
    }

    /// Sums the faces normal to an axis, or the cells if there is no `normal`, into their parents.
    fn sum_into_parents<T: Number>(&self, normal: Option<Axis>, fine: &[T], coarse: &mut [T]) {
        let layout = |cells: Layout| normal.map_or(cells, |axis| cells.faces(axis));
        let (from, to, merge) = (layout(self.fine), layout(self.coarse), &self.merge);
        let merges_x_faces = normal == Some(Axis::X) && merge.factors[0] == 2;
        coarse.fill(T::ZERO);
        let mut coarse = Window::new(coarse, 0);
        simd::vectorised!(for first in from.lines_in(0..from.layers()) {
            let Some(parent) =
                normal.map_or(Some(merge.parent(first)), |axis| merge.parent_face(axis, first))
            else {
                continue;
            };
            let weight = normal.map_or(1.0, |axis| merge.weight(axis, parent));
            let (weight, mut halves) = (T::splat(weight), line(fine, &from, first));
            if merges_x_faces {
                // The even faces survive. The last two may border on a narrow cell, and the very
                // last survives whatever its parity.
                let last = merge.coarse.count(Axis::X);
                for (face, child) in [(last - 1, 2 * last - 2), (last, merge.fine.count(Axis::X))] {
                    coarse.line(&to, parent)[face % 2][face / 2] +=
                        T::splat(merge.weight(Axis::X, [face, 0, 0]))
                            * halves[child % 2][child / 2];
                }
                halves = [&halves[0][..last - 1], &[]];
            }
            for (parity, half) in halves.into_iter().enumerate() {
                self.add_half(
                    parity,
                    half,
                    coarse.line(&to, parent),
                    #[inline(always)]
                    |t| weight * t,
                );
            }
        });
    }
}

/// Whether the cells of a colour are the even or the odd ones in the line that starts at `first`.
#[inline(always)]
fn parity_of(colour: usize, [_, j, k]: Cell) -> usize {
    (colour + j + k) % 2
}

impl<T: Number> Transfer<T> for SplitTransfer {
    fn restrict(&self, fine: &[T], coarse: &mut [T]) {
        self.sum_into_parents(None, fine, coarse);
    }

    fn add_prolonged(&self, coarse: &[T], fine: &mut [T]) {
        for colour in 0..2 {
            self.add_prolonged_to(0..self.fine.layers(), colour, coarse, &mut Window::new(fine, 0));
        }
    }
}

impl<T: Number> Coarsening<Checkerboard<T>> for SplitCoarsening {
    type Transfer = SplitTransfer;

    fn coarsen(
        &mut self,
        fine: &Checkerboard<T>,
    ) -> Result<Option<(SplitTransfer, Checkerboard<T>)>, MultigridError> {
        let shape = fine.layout.shape;
        // Elimination vectorises across the lanes of a pack, so it pays on wider bands there.
        if bandwidth(shape) <= if T::LANES > 1 { 16 } else { 8 } {
            return Ok(None);
        }
        let axes = strong_axes(shape, |cell, side| fine.conductance(cell, side));
        let merge = Merge::new(shape, axes, [false; 3], &mut self.last_widths);
        let mut coarse = Checkerboard::zeros(merge.coarse, self.threads);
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
        coarse.rewrite(fine.sink.is_some(), &|normal, sums| {
            let values = normal.map(|axis| &fine.faces[axis.index()]).or(fine.sink.as_ref());
            transfer.sum_into_parents(normal, values.expect("there is a sink"), sums);
        });
    }
}

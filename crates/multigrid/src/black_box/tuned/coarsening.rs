//! Black-box coarsening along x and y, with its weights in the interleaved layout.

use std::cell::RefCell;

use permea_grid::{Axis, Buffer, GridMatrix, simd};

use super::layout::Layout;
use super::operator::Interleaved;
use crate::vectors::add_products;
use crate::{BlackBox, Coarsening, MultigridError, Transfer, VertexTransfer};

/// Elimination takes over once a layer, or a line of a single layer, has at most this many cells.
const COARSEST_WIDTH: usize = 8;

pub(super) struct InterleavedCoarsening(BlackBox);

impl Default for InterleavedCoarsening {
    fn default() -> Self {
        Self(BlackBox::default().along(&[Axis::X, Axis::Y]).down_to(0))
    }
}

pub(super) struct InterleavedTransfer {
    fine: Layout,
    coarse: Layout,
    /// The distance in memory from the coarse points to each of their places.
    shifts: Vec<isize>,
    /// For each layer and place, the weights in the order of the lattice of coarse points.
    weights: Buffer<f32>,
    /// One layer of coarse values in that order.
    lattice: RefCell<Buffer<f32>>,
}

impl InterleavedTransfer {
    fn new(exact: &VertexTransfer, fine: Layout, coarse: Layout) -> Self {
        let shifts: Vec<_> = exact
            .weights
            .iter()
            .map(|&(place, _)| fine.shift(fine.lattices() - 1, place))
            .collect();
        let mut weights = Buffer::zeros(fine.layers() * shifts.len() * fine.lattice_len);
        let [nx, ny, _] = coarse.shape.counts();
        for (place, (_, exact)) in exact.weights.iter().enumerate() {
            for (layer, exact) in exact.values().chunks_exact(nx * ny).enumerate() {
                let rounded = &mut weights[(layer * shifts.len() + place) * fine.lattice_len..];
                for (exact, rounded) in exact.chunks_exact(nx).zip(rounded.chunks_mut(fine.pitch)) {
                    rounded.iter_mut().zip(exact).for_each(|(rounded, &w)| *rounded = w as f32);
                }
            }
        }
        let lattice = RefCell::new(Buffer::zeros(fine.lattice_len));
        Self { fine, coarse, shifts, weights, lattice }
    }

    /// For each place in a layer: where its fine values start, and their weights.
    #[inline(always)]
    fn places(&self, layer: usize) -> impl Iterator<Item = (usize, &[f32])> {
        let (start, len) =
            (self.fine.span(layer, self.fine.lattices() - 1).start, self.fine.lattice_len);
        let weights = self.weights[layer * self.shifts.len() * len..].chunks_exact(len);
        self.shifts.iter().map(move |&shift| start.wrapping_add_signed(shift)).zip(weights)
    }
}

impl Transfer<f32> for InterleavedTransfer {
    fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        let sums = &mut **self.lattice.borrow_mut();
        simd::vectorised!(for layer in 0..self.fine.layers() {
            sums.fill(0.0);
            for (start, weights) in self.places(layer) {
                add_products(sums, weights, &fine[start..]);
            }
            let coarse = &mut coarse[self.coarse.layer(layer)];
            self.coarse.deal(sums, self.fine.pitch, coarse, |x| x);
        });
    }

    fn add_prolonged(&self, coarse: &[f32], fine: &mut [f32]) {
        let values = &mut **self.lattice.borrow_mut();
        simd::vectorised!(for layer in 0..self.fine.layers() {
            self.coarse.collect(&coarse[self.coarse.layer(layer)], values, self.fine.pitch);
            for (start, weights) in self.places(layer) {
                add_products(&mut fine[start..], weights, values);
            }
        });
    }
}

impl Coarsening<Interleaved> for InterleavedCoarsening {
    type Transfer = InterleavedTransfer;

    fn coarsen(
        &mut self,
        a: &Interleaved,
    ) -> Result<Option<(InterleavedTransfer, Interleaved)>, MultigridError> {
        let width = match a.layout.shape.counts() {
            [_, 1, 1] => 1,
            [nx, _, 1] => nx,
            [nx, ny, _] => nx * ny,
        };
        if width <= COARSEST_WIDTH {
            return Ok(None);
        }
        let level = self.0.coarsen(&a.take_exact())?;
        let (transfer, coarse) = level.expect("a layer of several cells can be halved");
        let transfer =
            InterleavedTransfer::new(&{ transfer }, a.layout, Layout::new(coarse.shape()));
        Ok(Some((transfer, Interleaved::new(coarse, a.scale))))
    }

    fn refill(&mut self, a: &Interleaved, p: &mut InterleavedTransfer, coarse: &mut Interleaved) {
        if let Ok(Some(level)) = self.coarsen(a) {
            (*p, *coarse) = level;
        }
    }
}

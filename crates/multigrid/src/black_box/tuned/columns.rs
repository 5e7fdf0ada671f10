//! Gauss–Seidel by columns along z, one lattice after another.

use permea_grid::{Buffer, Number, simd};

use super::layout::{BLOCK, Block, block, set_block};
use super::operator::{BELOW, Interleaved};
use crate::{Smoother, Sweep};

/// Solves for all columns of a lattice at once. With one layer, this is four-colour Gauss–Seidel,
/// which is red-black on five points.
pub(super) struct Columns {
    /// One over the pivots of the tridiagonal systems; zero in empty rows and in the padding.
    inverse_pivots: Buffer<f32>,
}

impl Columns {
    pub fn new(a: &Interleaved) -> Self {
        let mut columns = Self { inverse_pivots: Buffer::zeros(a.layout.len()) };
        columns.refill(a);
        columns
    }

    /// A pivot is the coupling upward plus an excess, and part of that excess passes on upward.
    #[inline(always)]
    fn factorise(&mut self, a: &Interleaved) {
        let (layout, inverses) = (a.layout, &mut *self.inverse_pivots);
        for lattice in 0..layout.lattices() {
            let mut passed = vec![Block::ZERO; layout.lattice_len / BLOCK];
            for layer in 0..layout.layers() {
                for ((here, couplings, _), passed) in a.blocks(layer, lattice).zip(&mut passed) {
                    let mut excess = block(&a.leaks, here);
                    for (&t, &offset) in couplings.iter().zip(&a.offsets) {
                        excess += if offset == BELOW { t * *passed } else { t };
                        simd::across_lanes::<Block>();
                    }
                    let above =
                        if a.above.is_empty() { Block::ZERO } else { block(&a.above, here) };
                    let inverse = (excess + above).map(|pivot| pivot.max(0.0)).recip_or_zero();
                    *passed = excess * inverse;
                    set_block(inverses, here, inverse);
                }
            }
        }
    }

    #[inline(always)]
    fn solve(&self, a: &Interleaved, lattice: usize, f: &[f32], u: &mut [f32]) {
        let (layout, inverses) = (a.layout, &*self.inverse_pivots);
        // The coupling downward is among the others, and meets the value just eliminated.
        for layer in 0..layout.layers() {
            for (here, couplings, shifts) in a.blocks(layer, lattice) {
                let mut sum = block(f, here);
                for (&t, &shift) in couplings.iter().zip(shifts) {
                    sum += t * block(u, here.wrapping_add_signed(shift));
                }
                set_block(u, here, sum * block(inverses, here));
            }
        }
        for layer in (0..layout.layers() - 1).rev() {
            for here in layout.span(layer, lattice).step_by(BLOCK) {
                let share = block(&a.above, here) * block(inverses, here);
                set_block(u, here, block(u, here) + share * block(u, here + layout.layer_len()));
            }
        }
    }
}

impl Smoother<Interleaved> for Columns {
    fn refill(&mut self, a: &Interleaved) {
        simd::vectorised!(self.factorise(a));
    }

    fn relax(&mut self, a: &Interleaved, f: &[f32], u: &mut [f32], sweep: Sweep) {
        // The coarse points come first, and those diagonal to them next.
        let order: &[usize] = match a.layout.lattices() {
            4 => &[3, 0, 1, 2],
            count => &[1, 0][2 - count..],
        };
        simd::vectorised!(for turn in 0..order.len() {
            self.solve(a, order[sweep.nth(turn, order.len())], f, u);
        });
    }
}

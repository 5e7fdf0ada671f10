//! A stencil in the interleaved layout, rounded to single precision.

use std::sync::Mutex;

use permea_grid::{Buffer, GridMatrix, Number, Offset, Operator, Stencil, simd};

use super::layout::{BLOCK, Block, Layout, block, set_block};
use crate::stencils::trim;

const ABOVE: Offset = [0, 0, 1];
pub(super) const BELOW: Offset = [0, 0, -1];

/// `(A u)(c) = leak · u(c) + Σ t (u(c) − u(c + offset))`, where the leak is the row sum. In this
/// form, rounding the coefficients does not change what happens to a constant.
pub(super) struct Interleaved {
    /// The operator before scaling and rounding, until the next level has been made from it.
    exact: Mutex<Option<Stencil>>,
    pub scale: f64,
    pub layout: Layout,
    /// All but the centre and [`ABOVE`].
    pub offsets: Vec<Offset>,
    /// For each lattice, the distance in memory of each offset.
    shifts: Vec<Vec<isize>>,
    /// For each block of cells, `t` at each offset.
    couplings: Buffer<Block>,
    /// `t` at [`ABOVE`], or nothing if there is one layer.
    pub above: Buffer<f32>,
    pub leaks: Buffer<f32>,
}

impl Interleaved {
    /// Becomes `scale` times `exact`.
    pub fn new(mut exact: Stencil, scale: f64) -> Self {
        let layout = Layout::new(exact.shape());
        let offsets = exact.terms().map(|(offset, _)| offset);
        let offsets: Vec<_> = offsets.filter(|offset| ![[0; 3], ABOVE].contains(offset)).collect();
        let shifts =
            |lattice| offsets.iter().map(|&offset| layout.shift(lattice, offset)).collect();
        let mut a = Self {
            shifts: (0..layout.lattices()).map(shifts).collect(),
            couplings: Buffer::zeros(offsets.len() * layout.layers() * layout.layer_len() / BLOCK),
            above: Buffer::zeros(if layout.layers() > 1 { layout.len() } else { 0 }),
            leaks: Buffer::zeros(layout.len()),
            exact: Mutex::new(None),
            scale,
            layout,
            offsets,
        };
        let offsets: Vec<_> = exact.terms().map(|(offset, _)| offset).collect();
        offsets.into_iter().for_each(|offset| trim(offset, exact.coefficients_mut(offset)));
        a.round(&exact);
        Self { exact: Mutex::new(Some(exact)), ..a }
    }

    /// Hands the exact operator to the coarsening or the coarsest solver. Keeping it would double
    /// the memory of the method.
    pub fn take_exact(&self) -> Stencil {
        let exact = self.exact.lock().ok().and_then(|mut exact| exact.take());
        exact.expect("each level is coarsened or factorised once")
    }

    fn round(&mut self, exact: &Stencil) {
        let Self { scale, layout, offsets, couplings, above, leaks, .. } = self;
        let ([nx, ny, _], scale) = (layout.shape.counts(), *scale);
        let (mut sums, mut dealt) = (Buffer::zeros(nx * ny), Buffer::zeros(layout.layer_len()));
        let blocks = offsets.len() * layout.layer_len() / BLOCK;
        simd::vectorised!(for k in 0..layout.layers() {
            sums.fill(0.0);
            for (offset, term) in exact.terms() {
                let term = &term.values()[k * nx * ny..][..nx * ny];
                sums.iter_mut().zip(term).for_each(|(sum, a)| *sum += a);
                let round = |a: f64| (-scale * a) as f32;
                if offset == ABOVE {
                    layout.deal(term, nx, &mut above[layout.layer(k)], round);
                } else if let Some(slot) = offsets.iter().position(|&o| o == offset) {
                    layout.deal(term, nx, &mut dealt, round);
                    let groups = couplings[k * blocks..][..blocks].chunks_exact_mut(offsets.len());
                    for (group, &t) in groups.zip(bytemuck::cast_slice::<f32, Block>(&dealt)) {
                        group[slot] = t;
                        simd::across_lanes::<Block>();
                    }
                }
            }
            layout.deal(&sums, nx, &mut leaks[layout.layer(k)], |sum| (scale * sum) as f32);
        });
    }

    /// For each block of a lattice: where it starts, its couplings, and their shifts.
    #[inline(always)]
    pub fn blocks(
        &self,
        layer: usize,
        lattice: usize,
    ) -> impl Iterator<Item = (usize, &[Block], &[isize])> {
        let (count, shifts) = (self.layout.lattice_len / BLOCK, &self.shifts[lattice][..]);
        let first = (layer * self.layout.lattices() + lattice) * count;
        let (start, all) =
            (self.layout.span(layer, lattice).start, &self.couplings[first * shifts.len()..]);
        (0..count).map(
            #[inline(always)]
            move |i| (start + i * BLOCK, &all[i * shifts.len()..][..shifts.len()], shifts),
        )
    }

    /// Sets each block of `out` to `finish(start, A u)`.
    #[inline(always)]
    fn map_product(&self, u: &[f32], out: &mut [f32], finish: impl Fn(usize, Block) -> Block) {
        let (layout, leaks, above) = (self.layout, &*self.leaks, &*self.above);
        for layer in 0..layout.layers() {
            for lattice in 0..layout.lattices() {
                for (here, couplings, shifts) in self.blocks(layer, lattice) {
                    let own = block(u, here);
                    let mut sum = block(leaks, here) * own;
                    for (&t, &shift) in couplings.iter().zip(shifts) {
                        sum += t * (own - block(u, here.wrapping_add_signed(shift)));
                    }
                    if !above.is_empty() {
                        sum += block(above, here) * (own - block(u, here + layout.layer_len()));
                    }
                    set_block(out, here, finish(here, sum));
                }
            }
        }
    }
}

impl Operator for Interleaved {
    type Number = f32;

    fn unknowns(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, u: &[f32], out: &mut [f32]) {
        out.fill(f32::ZERO);
        self.map_product(u, out, |_, au| au);
    }

    fn residual(&self, f: &[f32], u: &[f32], r: &mut [f32]) {
        simd::vectorised!(self.map_product(
            u,
            r,
            #[inline(always)]
            |here, au| block(f, here) - au
        ));
    }
}

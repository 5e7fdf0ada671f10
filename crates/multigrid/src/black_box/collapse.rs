//! Interpolation weights from a stencil that is summed along some of its axes.

use permea_grid::{Axis, Buffer, Field, Number, Offset, Stencil, simd};

use crate::vectors::{add_multiple, add_products};
use crate::vertex_centred::nesting::{Nesting, offsets_within};
use crate::vertex_centred::transfer::weights_at;

/// The equations of the fine points at one place, after summing their stencils along the halved
/// axes on which the place does not lie between coarse points. Each array has one value for each
/// coarse point.
pub(super) struct Collapse {
    nesting: Nesting,
    /// The axis that stays whole, if there is just one.
    line: Option<Axis>,
    /// The sum of the couplings to nearer places.
    totals: Buffer<f64>,
    /// The row sums.
    leaks: Buffer<f64>,
    /// The couplings to the point before and to the point after, along `line`.
    links: [Buffer<f64>; 2],
    scratch: [Buffer<f64>; 4],
}

impl Collapse {
    pub fn new(nesting: Nesting) -> Self {
        let whole = nesting.coarse.axes().filter(|&axis| nesting.is_whole(axis));
        let line = whole.clone().next().filter(|_| whole.count() == 1);
        let zeros = || Buffer::zeros(nesting.coarse.len());
        let (links, scratch) = ([zeros(), zeros()], std::array::from_fn(|_| zeros()));
        Self { nesting, line, totals: zeros(), leaks: zeros(), links, scratch }
    }

    /// Finds the `weights` at `place` from those at the `nearer` places.
    pub fn interpolate(
        &mut self,
        a: &Stencil,
        place: Offset,
        nearer: &[(Offset, Field)],
        weights: &mut [f64],
    ) {
        let [before, after] = &mut self.links;
        for values in [&mut *weights, &mut self.totals, &mut self.leaks, before, after] {
            values.fill(0.0);
        }
        simd::vectorised!({
            for direction in offsets_within(place.map(|step| step != 0)) {
                self.find_couplings(a, place, direction);
                if direction == [0; 3] {
                    continue;
                }
                let couplings = &*self.scratch[0];
                add_multiple(&mut self.totals, 1.0, couplings);
                let known = weights_at(nearer, [0, 1, 2].map(|a| place[a] + direction[a]));
                add_products(weights, couplings, known.unwrap_or_default());
            }
            self.ignore_sideways_leaks(place);
            self.solve(weights);
        });
    }

    /// Leaves the couplings towards `direction` in the first scratch array, and adds the terms
    /// that it meets to the leaks and the links.
    #[inline(always)]
    fn find_couplings(&mut self, a: &Stencil, place: Offset, direction: Offset) {
        let [couplings, peaks, column, samples] = self.scratch.each_mut().map(|x| &mut **x);
        let summed = [0, 1, 2].map(|a| place[a] == 0 && self.nesting.factors[a] == 2);
        let is_halved = |a: usize| self.nesting.factors[a] == 2;
        couplings.fill(0.0);
        peaks.fill(0.0);
        for aside in offsets_within(summed) {
            let fits = |o: Offset| (0..3).all(|a| !is_halved(a) || o[a] == direction[a] + aside[a]);
            let mut terms = a.terms().filter(|(offset, _)| fits(*offset)).peekable();
            if terms.peek().is_none() {
                continue;
            }
            column.fill(0.0);
            for term @ (offset, _) in terms {
                self.nesting.sample(term, place, samples);
                add_multiple(column, -1.0, samples);
                let step = self.line.map_or(0, |axis| offset[axis.index()]);
                if direction == [0; 3] && step != 0 {
                    add_multiple(&mut self.links[usize::from(step > 0)], -1.0, samples);
                }
            }
            add_multiple(couplings, 1.0, column);
            peaks.iter_mut().zip(&*column).for_each(|(peak, &c)| *peak = peak.max(c));
        }
        add_multiple(&mut self.leaks, -1.0, couplings);
        if summed.contains(&true) {
            couplings.iter_mut().zip(&*peaks).for_each(|(c, &peak)| *c = c.abs().max(peak));
        }
    }

    /// Along a side with given values, the row sum is balanced by the slope across the side.
    /// Summing the stencil takes that slope for zero, so the row sum must go too.
    fn ignore_sideways_leaks(&mut self, place: Offset) {
        let (nesting, Nesting { fine, coarse, .. }) = (self.nesting, self.nesting);
        let is_summed = |axis: Axis| {
            place[axis.index()] == 0 && fine.count(axis) > 1 && Some(axis) != self.line
        };
        for side in fine.sides().filter(|side| is_summed(side.axis())) {
            for cell in coarse.cells_on(side) {
                let is_at_end = |a: usize| {
                    [0, fine.counts()[a] - 1].contains(&nesting.position(a, cell[a], place[a]))
                };
                let faces_a_side = (0..3).any(|a| place[a] != 0 && is_at_end(a));
                if is_at_end(side.axis().index()) && !faces_a_side {
                    self.leaks[coarse.index(cell)] = 0.0;
                }
            }
        }
    }

    /// Solves `(total + leak) w + Σ link (w − w_linked) = rhs` in place, without subtracting.
    #[inline(always)]
    fn solve(&mut self, w: &mut [f64]) {
        let n = w.len();
        let (excess, leaks) = (&mut self.totals[..n], &self.leaks[..n]);
        excess.iter_mut().zip(leaks).for_each(|(excess, leak)| *excess += leak.max(0.0));
        let Some(stride) = self.line.map(|axis| self.nesting.coarse.stride(axis)) else {
            return w.iter_mut().zip(&*excess).for_each(|(w, excess)| *w *= excess.recip_or_zero());
        };
        let [before, after] = self.links.each_mut().map(|links| &mut links[..n]);
        for i in 0..n {
            // The first point of a line has no link before it.
            if let Some(previous) = i.checked_sub(stride) {
                excess[i] += before[i].max(0.0) * excess[previous];
                w[i] += before[i].max(0.0) * w[previous];
            }
            let inverse = (excess[i] + after[i].max(0.0)).recip_or_zero();
            (excess[i], w[i]) = (excess[i] * inverse, w[i] * inverse);
            after[i] = after[i].max(0.0) * inverse;
        }
        for i in (0..n - stride).rev() {
            w[i] += after[i] * w[i + stride];
        }
    }
}

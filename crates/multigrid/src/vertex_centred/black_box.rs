//! Interpolation that follows the coefficients of the operator.

use permea_grid::{Axis, Buffer, Field, GridMatrix, Number, Offset, Stencil, simd};

use super::nesting::{Nesting, offsets_within};
use super::transfer::{VertexTransfer, check_compact, weights_at};
use crate::{Coarsening, MultigridError};

/// Dendy's black-box multigrid (1982): matrix-dependent prolongation `P`, restriction `Pᵀ`, and the
/// Galerkin operator `Pᵀ A P`. It takes any counts in one to three dimensions, and any stencil of
/// nearest neighbours, on vertices or on cells.
///
/// A point between a western and an eastern coarse point gets the weight `d_w / (d_w + d_e + s)`
/// from the west, where `d_w = max(|a_sw + a_w + a_nw|, |a_sw|, |a_nw|)` and `s` is its row sum.
/// A point amid coarse points satisfies its own equation.
///
/// ```
/// use permea_grid::{FaceOperator, Field, Shape};
/// use permea_multigrid::{Banded, BlackBox, Cycle, Ilu, Multigrid, Stopping, ToStencil};
///
/// // A jump by six decades, off the coarse grids.
/// let shape = Shape::new(&[50, 70])?;
/// let mut a = FaceOperator::zeros(shape);
/// for axis in shape.axes() {
///     *a.faces_mut(axis) = Field::from_fn(shape.faces(axis), |c| if c[0] < 23 { 1.0 } else { 1e6 });
/// }
/// let (coarsening, cycle) = (BlackBox::default(), Cycle::v(1, 1));
/// let mut multigrid = Multigrid::new(a.to_stencil(), coarsening, Ilu::new, Banded::of_symmetric, cycle)?;
///
/// let (f, mut u) = (vec![1.0; shape.len()], vec![0.0; shape.len()]);
/// let report = multigrid.iterate(&f, &mut u, &Stopping::residual(1e-8));
/// assert!(report.converged() && report.iterations < 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct BlackBox {
    axes: [bool; 3],
    coarsest_unknowns: usize,
}

/// Along every axis, down to 64 unknowns.
impl Default for BlackBox {
    fn default() -> Self {
        Self { axes: [true; 3], coarsest_unknowns: 64 }
    }
}

impl BlackBox {
    /// Semi-coarsening: halves only these axes, which should be the strongly coupled ones or those
    /// across the lines of the smoother.
    #[must_use]
    pub fn along(self, axes: &[Axis]) -> Self {
        Self { axes: Axis::ALL.map(|axis| axes.contains(&axis)), ..self }
    }

    /// Stops at the first level with at most this many unknowns.
    #[must_use]
    pub fn down_to(self, unknowns: usize) -> Self {
        Self { coarsest_unknowns: unknowns, ..self }
    }
}

impl Coarsening<Stencil> for BlackBox {
    type Transfer = VertexTransfer;

    fn coarsen(
        &mut self,
        a: &Stencil,
    ) -> Result<Option<(VertexTransfer, Stencil)>, MultigridError> {
        check_compact(a, "black-box multigrid")?;
        let nesting = Nesting::new(a.shape(), self.axes);
        if a.shape().len() <= self.coarsest_unknowns || nesting.coarse == nesting.fine {
            return Ok(None);
        }
        let mut transfer = VertexTransfer::multilinear(nesting);
        let mut coarse = Stencil::new(nesting.coarse);
        self.refill(a, &mut transfer, &mut coarse);
        Ok(Some((transfer, coarse)))
    }

    fn refill(&mut self, a: &Stencil, transfer: &mut VertexTransfer, coarse: &mut Stencil) {
        let VertexTransfer { nesting, weights, .. } = transfer;
        let mut scratch = std::array::from_fn(|_| Buffer::zeros(nesting.coarse.len()));
        for next in 1..weights.len() {
            let (nearer, rest) = weights.split_at_mut(next);
            simd::dispatch(
                #[inline(always)]
                || interpolate(a, nesting, nearer, &mut rest[0], &mut scratch),
            );
        }
        transfer.galerkin(a, coarse);
    }
}

/// Finds the weights at one place from those at the `nearer` places. The stencil is first summed
/// along the axes on which the place does not lie between coarse points.
#[inline(always)]
fn interpolate(
    a: &Stencil,
    nesting: &Nesting,
    nearer: &[(Offset, Field)],
    (place, weights): &mut (Offset, Field),
    scratch: &mut [Buffer<f64>; 5],
) {
    let (place, weights, n) = (*place, weights.values_mut(), nesting.coarse.len());
    let [samples, couplings, peaks, totals, leaks] = scratch.each_mut().map(|x| &mut x[..n]);
    let between = place.map(|step| step != 0);
    let collapses = (0..3).any(|axis| !between[axis] && nesting.fine.counts()[axis] > 1);
    [&mut *weights, totals, leaks].into_iter().for_each(|values| values.fill(0.0));

    for direction in offsets_within(between) {
        couplings.fill(0.0);
        peaks.fill(0.0);
        let leads_there = |offset: Offset| (0..3).all(|a| !between[a] || offset[a] == direction[a]);
        for term in a.terms().filter(|(offset, _)| leads_there(*offset)) {
            nesting.sample(term, place, samples);
            for i in 0..n {
                couplings[i] -= samples[i];
                leaks[i] += samples[i];
                peaks[i] = peaks[i].max(-samples[i]);
            }
        }
        if direction == [0; 3] {
            continue;
        }
        for i in 0..n {
            couplings[i] = if collapses { couplings[i].abs().max(peaks[i]) } else { couplings[i] };
            totals[i] += couplings[i];
        }
        if let Some(known) = weights_at(nearer, [0, 1, 2].map(|a| place[a] + direction[a])) {
            weights.iter_mut().zip(couplings.iter().zip(known)).for_each(|(w, (c, k))| *w += c * k);
        }
    }
    ignore_sideways_leaks(nesting, place, leaks);
    for (weight, (total, leak)) in weights.iter_mut().zip(totals.iter().zip(leaks)) {
        *weight *= (total + leak.max(0.0)).recip_or_zero();
    }
}

/// Along a side with given values, the row sum is balanced by the slope across the side. Summing
/// the stencil takes that slope for zero, so the row sum must go too.
fn ignore_sideways_leaks(nesting: &Nesting, place: Offset, leaks: &mut [f64]) {
    let Nesting { fine, coarse, .. } = *nesting;
    let is_collapsed = |axis: Axis| place[axis.index()] == 0 && fine.count(axis) > 1;
    for side in fine.sides().filter(|side| is_collapsed(side.axis())) {
        for cell in coarse.cells_on(side) {
            let is_at_end = |a: usize| {
                [0, fine.counts()[a] - 1].contains(&nesting.position(a, cell[a], place[a]))
            };
            if is_at_end(side.axis().index()) && !(0..3).any(|a| place[a] != 0 && is_at_end(a)) {
                leaks[coarse.index(cell)] = 0.0;
            }
        }
    }
}

//! Black-box multigrid, laid out for vector instructions and rounded to single precision.
//!
//! Each layer is coarsened along x and y, and the smoother solves along z. Any ratio of vertical
//! to horizontal coupling is then harmless, even one that changes from cell to cell, as it does
//! between the channels and the shales of a layered reservoir.

mod coarsening;
mod columns;
mod layout;
mod operator;
#[cfg(test)]
mod tests;

use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Operator, Shape, Stencil, simd};

use crate::memory::{Budget, arrays};
use crate::vectors::norm;
use crate::{Banded, CoarseSolver, Cycle, Multigrid, MultigridError, Preconditioner, ToStencil};
use coarsening::InterleavedCoarsening;
use columns::Columns;
use layout::Layout;
use operator::Interleaved;

/// One symmetric W(2,2) cycle, for vectors in double precision and in the usual order.
pub(crate) struct InterleavedCycle {
    hierarchy: Multigrid<Interleaved, InterleavedCoarsening, Columns, Coarsest>,
    r: Buffer<f32>,
    z: Buffer<f32>,
}

impl InterleavedCycle {
    /// For an operator without periodic sides.
    pub fn new(a: &FaceOperator, budget: Budget) -> Result<Self, MultigridError> {
        budget.take(Self::bytes(a.shape()))?;
        Self::of_stencil(a.to_stencil())
    }

    /// Takes the lines of a single layer for layers: only x is coarsened, and the smoother solves
    /// along y.
    pub fn by_lines(a: &FaceOperator, budget: Budget) -> Result<Self, MultigridError> {
        let [nx, ny, _] = a.shape().counts();
        let shape = Shape::new(&[nx, 1, ny]).expect("as many cells as before");
        budget.take(Self::bytes(shape))?;
        let mut upright = Stencil::new(shape);
        for ([dx, dy, _], term) in a.to_stencil().into_terms() {
            upright.coefficients_mut([dx, 0, dy]).values_mut().copy_from_slice(term.values());
        }
        Self::of_stencil(upright)
    }

    /// A bound on the bytes: all levels as they are kept, and two of them in double precision.
    pub fn bytes(mut shape: Shape) -> usize {
        let axes = shape.counts().iter().filter(|&&count| count > 1).count();
        let (mut terms, mut exact) = (2 * axes + 1, Vec::new());
        let mut kept = Banded::<f64>::bytes(8 * shape.count(Axis::Z), 20);
        while exact.is_empty() || shape.count(Axis::X) * shape.count(Axis::Y) > 1 {
            let bytes = Layout::new(shape).len() * size_of::<f32>();
            kept += arrays(1, terms * bytes) + arrays(7, bytes);
            // A coarse level comes with up to nine fields of weights.
            exact.push(arrays(terms + if exact.is_empty() { 0 } else { 10 }, 8 * shape.len()));
            let halve =
                |coarse: Shape, axis| coarse.with_count(axis, (shape.count(axis) / 2).max(1));
            (shape, terms) = (shape.axes().take(2).fold(shape, halve), 3usize.pow(axes as u32));
        }
        kept + exact.iter().take(2).sum::<usize>()
    }

    fn of_stencil(mut a: Stencil) -> Result<Self, MultigridError> {
        let scale = (a.unknowns() as f64).sqrt() / norm(a.coefficients_mut([0; 3]).values());
        let finest = Interleaved::new(a, scale);
        let (r, z) = (Buffer::zeros(finest.unknowns()), Buffer::zeros(finest.unknowns()));
        let (coarsening, cycle) = (InterleavedCoarsening::default(), Cycle::w(2, 2).symmetric());
        let mut hierarchy = Multigrid::new(finest, coarsening, Columns::new, Coarsest::new, cycle)?;
        hierarchy.thin_repeats(|a| a.layout.shape.len());
        Ok(Self { hierarchy, r, z })
    }
}

/// Up to a positive factor, which conjugate gradients do not notice.
impl Preconditioner<f64> for InterleavedCycle {
    fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        let (layout, scale) = (self.hierarchy.operators()[0].layout, norm(r).recip());
        simd::vectorised!(layout.import(r, scale, &mut self.r));
        self.hierarchy.precondition(&self.r, &mut self.z);
        simd::vectorised!(layout.export(&self.z, z));
    }
}

/// Elimination on the exact operator.
struct Coarsest {
    banded: Banded,
    f: Buffer<f64>,
    u: Buffer<f64>,
}

impl Coarsest {
    fn new(a: &Interleaved) -> Result<Self, MultigridError> {
        let [f, u] = [(); 2].map(|()| Buffer::zeros(a.layout.shape.len()));
        Ok(Self { banded: Banded::of_symmetric(&a.take_exact())?, f, u })
    }
}

impl CoarseSolver<Interleaved> for Coarsest {
    fn refill(&mut self, a: &Interleaved) -> Result<(), MultigridError> {
        self.banded.refill(&a.take_exact())
    }

    fn solve(&mut self, a: &Interleaved, f: &[f32], u: &mut [f32]) {
        a.layout.export(f, &mut self.f);
        self.banded.substitute(&self.f, &mut self.u);
        a.layout.import(&self.u, a.scale.recip(), u);
    }
}

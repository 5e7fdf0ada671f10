//! Black-box multigrid: interpolation follows the coefficients of the operator.

mod collapse;
pub(crate) mod tuned;

use permea_grid::{Axis, GridMatrix, Stencil};

use crate::vertex_centred::nesting::Nesting;
use crate::vertex_centred::transfer::{VertexTransfer, check_compact};
use crate::{Coarsening, MultigridError};
use collapse::Collapse;

/// Dendy's black-box multigrid (1982): matrix-dependent prolongation `P`, restriction `Pᵀ`, and the
/// Galerkin operator `Pᵀ A P`. It takes any counts in one to three dimensions, and any stencil of
/// nearest neighbours, on vertices or on cells.
///
/// A point between a western and an eastern coarse point gets the weight `d_w / (d_w + d_e + s)`
/// from the west, where `d_w = max(|a_sw + a_w + a_nw|, |a_sw|, |a_nw|)` and `s` is its row sum.
/// A point amid coarse points satisfies its own equation.
///
/// ```
/// use permea_multigrid::grid::{FaceOperator, Field, Shape};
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
    ///
    /// If that leaves one axis whole, the weights along each of its lines are solved for together,
    /// after Schaffer (1998), so that they vary little where the line is strongly coupled.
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
        let mut collapse = Collapse::new(*nesting);
        for next in 1..weights.len() {
            let (nearer, rest) = weights.split_at_mut(next);
            let (place, weights) = &mut rest[0];
            collapse.interpolate(a, *place, nearer, weights.values_mut());
        }
        drop(collapse);
        transfer.galerkin(a, coarse);
    }
}

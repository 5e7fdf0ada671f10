//! Vertex-centred multigrid: every second point of a grid is kept.

mod dirichlet;
pub(crate) mod nesting;
pub(crate) mod transfer;

use permea_grid::{Field, GridMatrix, Stencil};

use crate::{Coarsening, MultigridError};
pub use dirichlet::DirichletProblem;
use nesting::Nesting;
pub use transfer::VertexTransfer;
use transfer::check_compact;

/// Standard coarsening of the inner vertices of a grid, whose boundary values are given: `2n + 1`
/// unknowns along an axis become `n`, for as long as every count is odd and above one.
///
/// By default the prolongation is (bi-, tri-)linear, the restriction is full weighting, which is
/// its transpose, and the stencil is discretised anew. See [`DirichletProblem`] for an example.
#[derive(Debug, Clone, Default)]
pub struct VertexCentred {
    injects: bool,
    is_galerkin: bool,
    coarsest_unknowns: usize,
    has_coarsened: bool,
}

impl VertexCentred {
    /// Restricts by injection: `2ᵈ` times the fine value at the coarse point, in `d` dimensions.
    /// It does not suit red-black smoothing, which leaves the residual on one colour.
    #[must_use]
    pub fn injection(self) -> Self {
        Self { injects: true, ..self }
    }

    /// Takes `Pᵀ A P` as the coarse operator.
    ///
    /// By default a coarse point takes over its own fine stencil, times `2ᵈ⁻²`, and its row sum
    /// times `2ᵈ`; terms that leave the grid count in that sum. This is the direct discretisation
    /// of a second-order operator with constant coefficients, and is not meant for jumps.
    #[must_use]
    pub fn galerkin(self) -> Self {
        Self { is_galerkin: true, ..self }
    }

    /// Stops at the first level with at most this many unknowns.
    #[must_use]
    pub fn down_to(self, unknowns: usize) -> Self {
        Self { coarsest_unknowns: unknowns, ..self }
    }
}

impl Coarsening<Stencil> for VertexCentred {
    type Transfer = VertexTransfer;

    fn coarsen(
        &mut self,
        a: &Stencil,
    ) -> Result<Option<(VertexTransfer, Stencil)>, MultigridError> {
        let (shape, component) = (a.shape(), "vertex-centred coarsening");
        let is_even = shape.axes().any(|axis| shape.count(axis).is_multiple_of(2));
        if !self.has_coarsened && (is_even || shape.axes().any(|axis| a.is_periodic(axis))) {
            let needs = "odd counts without periodic sides";
            return Err(MultigridError::UnsupportedShape { component, needs, shape });
        }
        if self.is_galerkin {
            check_compact(a, component)?;
        }
        let is_thin = shape.axes().any(|axis| shape.count(axis) == 1);
        if is_even || is_thin || shape.len() <= self.coarsest_unknowns {
            return Ok(None);
        }
        self.has_coarsened = true;
        let nesting = Nesting::new(shape, [true; 3]);
        let mut transfer =
            VertexTransfer { injects: self.injects, ..VertexTransfer::multilinear(nesting) };
        let mut coarse = Stencil::new(nesting.coarse);
        self.refill(a, &mut transfer, &mut coarse);
        Ok(Some((transfer, coarse)))
    }

    fn refill(&mut self, a: &Stencil, transfer: &mut VertexTransfer, coarse: &mut Stencil) {
        if self.is_galerkin {
            return transfer.galerkin(a, coarse);
        }
        let shape = transfer.nesting.coarse;
        let scale = 2f64.powi(shape.dimension() as i32 - 2);
        let mut row_sums = Field::<f64>::zeros(shape);
        *coarse = Stencil::new(shape);
        for (offset, term) in a.terms() {
            let coefficients = coarse.coefficients_mut(offset);
            transfer.nesting.sample(([0; 3], term), [0; 3], coefficients.values_mut());
            for (value, sum) in coefficients.values_mut().iter_mut().zip(row_sums.values_mut()) {
                *value *= scale;
                *sum += *value;
            }
        }
        let diagonal = coarse.coefficients_mut([0; 3]).values_mut();
        diagonal.iter_mut().zip(row_sums.values()).for_each(|(value, sum)| *value += 3.0 * sum);
    }
}

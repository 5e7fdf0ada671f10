//! Coarse operators that come from the problem, and not from the finer operator.

use permea_grid::{FaceOperator, Operator};

use crate::{
    CellCentred, Coarsening, Cycle, Multigrid, MultigridError, RedBlack, SparseDirect, Weights,
};

/// Takes the grids and transfers of another coarsening, and lets a function overwrite each coarse
/// operator, for instance by discretising the problem on that grid.
#[derive(Debug, Clone)]
pub struct Rediscretised<C, F> {
    coarsening: C,
    discretise: F,
}

impl<C, F> Rediscretised<C, F> {
    /// `discretise` is handed the operator that `coarsening` made, and must keep its unknowns.
    pub fn new(coarsening: C, discretise: F) -> Self {
        Self { coarsening, discretise }
    }
}

impl<A: Operator, C: Coarsening<A>, F: FnMut(&mut A) + Send> Coarsening<A> for Rediscretised<C, F> {
    type Transfer = C::Transfer;

    fn coarsen(&mut self, fine: &A) -> Result<Option<(C::Transfer, A)>, MultigridError> {
        let mut level = self.coarsening.coarsen(fine)?;
        if let Some((_, coarse)) = &mut level {
            (self.discretise)(coarse);
        }
        Ok(level)
    }

    fn refill(&mut self, fine: &A, transfer: &mut C::Transfer, coarse: &mut A) {
        self.coarsening.refill(fine, transfer, coarse);
        (self.discretise)(coarse);
    }
}

impl<F: FnMut(&mut FaceOperator) + Send>
    Multigrid<FaceOperator, Rediscretised<CellCentred, F>, RedBlack, SparseDirect>
{
    /// MG2 of Kumar, Oosterlee and Dwight (2017, §5), after Khalil and Wesseling: a red-black
    /// V(1,1) cycle with constant prolongation and [Wesseling's](Weights::Wesseling) restriction,
    /// down to a direct solve on at most `coarsest_cells`.
    ///
    /// Coarse faces average the fine ones unless `discretise` overwrites them. The paper does that,
    /// but averaging is more robust on rough fields.
    ///
    /// # Errors
    /// Unless every level above the coarsest has two axes with even counts, or if that is singular.
    pub fn khalil_wesseling(
        a: FaceOperator,
        coarsest_cells: usize,
        discretise: F,
    ) -> Result<Self, MultigridError> {
        let merging = CellCentred::default().transfers(Weights::Constant, Weights::Wesseling);
        let coarsening = Rediscretised::new(merging.down_to(coarsest_cells), discretise);
        Self::new(a, coarsening, RedBlack::new, SparseDirect::new, Cycle::v(1, 1))
    }
}

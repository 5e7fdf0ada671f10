//! Cell-centred multigrid: cells merge, and faces are averaged.

mod merge;
mod rediscretised;
mod transfer;
pub(crate) mod tuned;

use permea_grid::{Axis, FaceOperator, GridMatrix, Number};

use crate::{Coarsening, MultigridError};
use merge::{LastWidths, Merge, strong_axes};
pub use rediscretised::Rediscretised;
pub use transfer::{CellTransfer, Weights};

/// The coarsening of Kumar, Rodrigo, Gaspar and Oosterlee (2019, §2.2): two cells along each axis
/// become one, and a coarse face's permeability is the arithmetic mean of its fine faces'.
///
/// With constant transfers on an even grid, the coarse operator is `½ R A P`; a sink is summed in
/// full. An odd count leaves the last cell single, and its faces are weighted by distance.
#[derive(Debug, Clone)]
pub struct CellCentred {
    prolongation: Weights,
    restriction: Weights,
    coarsest_cells: usize,
    semi_coarsening: bool,
    last_widths: LastWidths,
}

/// Constant transfers and semi-coarsening, down to 16 cells.
impl Default for CellCentred {
    fn default() -> Self {
        Self {
            prolongation: Weights::Constant,
            restriction: Weights::Constant,
            coarsest_cells: 16,
            semi_coarsening: true,
            last_widths: LastWidths::default(),
        }
    }
}

impl CellCentred {
    /// The weights of the prolongation and of the restriction. With [`Weights::Wesseling`] for
    /// either, every axis is coarsened. With it for both, the cycle can diverge at jumps.
    #[must_use]
    pub fn transfers(self, prolongation: Weights, restriction: Weights) -> Self {
        let constant = [prolongation, restriction] == [Weights::Constant; 2];
        Self {
            prolongation,
            restriction,
            semi_coarsening: self.semi_coarsening && constant,
            ..self
        }
    }

    /// Stops at the first level with at most this many cells.
    #[must_use]
    pub fn down_to(self, cells: usize) -> Self {
        Self { coarsest_cells: cells.max(1), ..self }
    }

    /// Coarsens every axis on every level. By default weakly coupled axes wait, which keeps point
    /// smoothers effective on stretched cells.
    #[must_use]
    pub fn along_every_axis(self) -> Self {
        Self { semi_coarsening: false, ..self }
    }
}

impl<T: Number> Coarsening<FaceOperator<T>> for CellCentred {
    type Transfer = CellTransfer;

    fn coarsen(
        &mut self,
        fine: &FaceOperator<T>,
    ) -> Result<Option<(CellTransfer, FaceOperator<T>)>, MultigridError> {
        let shape = fine.shape();
        if shape.len() <= self.coarsest_cells {
            return Ok(None);
        }
        let axes = if self.semi_coarsening {
            strong_axes(shape, |cell, side| fine.face(cell, side))
        } else {
            shape.counts().map(|count| count > 1)
        };
        let periodic = Axis::ALL.map(|axis| fine.is_periodic(axis));
        let merge = Merge::new(shape, axes, periodic, &mut self.last_widths);
        let mut coarse = FaceOperator::zeros(merge.coarse);
        for axis in shape.axes().filter(|&axis| fine.is_periodic(axis)) {
            coarse = coarse.periodic(axis);
        }
        let mut transfer = CellTransfer::new(merge, self.prolongation, self.restriction)?;
        self.refill(fine, &mut transfer, &mut coarse);
        Ok(Some((transfer, coarse)))
    }

    fn refill(
        &mut self,
        fine: &FaceOperator<T>,
        transfer: &mut CellTransfer,
        coarse: &mut FaceOperator<T>,
    ) {
        transfer.read_boundaries(fine);
        let merge = transfer.merge();
        for axis in merge.fine.axes() {
            let (faces, coarse_faces) = (fine.faces(axis), coarse.faces_mut(axis));
            coarse_faces.values_mut().fill(T::ZERO);
            for (face, &t) in faces.shape().cells().zip(faces.values()) {
                if let Some(parent) = merge.parent_face(axis, face) {
                    coarse_faces[parent] += T::splat(merge.weight(axis, parent)) * t;
                }
            }
        }
        if fine.sink().is_some() || coarse.sink().is_some() {
            let coarse_sink = coarse.sink_mut();
            coarse_sink.values_mut().fill(T::ZERO);
            for (cell, &sink) in merge.fine.cells().zip(fine.sink().map_or(&[][..], |s| s.values()))
            {
                coarse_sink[merge.parent(cell)] += sink;
            }
        }
    }
}

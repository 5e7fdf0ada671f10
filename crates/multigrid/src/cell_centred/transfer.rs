//! Transfers between cell-centred levels.

use permea_grid::{Axis, FaceOperator, Number};

use super::Merge;
use crate::{MultigridError, Transfer};

/// A cell-centred prolongation `P`, or the restriction `Pᵀ`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// A coarse value is copied to its children.
    Constant,
    /// Wesseling and Khalil's linear interpolation on triangles, whose long sides run from
    /// north-west to south-east. It needs a 2-D grid with even counts on every finer level.
    Wesseling,
}

/// Four times the weight of coarse cell `(I, J)` in fine cell `(2I − 1 + column, 2J − 1 + row)`.
const WESSELING: [[u8; 4]; 4] = [[0, 0, 1, 1], [0, 2, 3, 1], [1, 3, 2, 0], [1, 1, 0, 0]];

/// What a coarse cell outside the grid stands for.
#[derive(Debug, Clone, Copy)]
enum Ghost {
    /// Its mirror image, at a closed side.
    Even,
    /// Minus its mirror image, at a side of given value.
    Odd,
    /// The cell at the other end.
    Periodic,
}

/// The transfers of [`CellCentred`](crate::CellCentred).
#[derive(Debug, Clone)]
pub struct CellTransfer {
    merge: Merge,
    prolongation: Weights,
    restriction: Weights,
    ghosts: [Ghost; 6],
}

impl CellTransfer {
    pub(super) fn new(
        merge: Merge,
        prolongation: Weights,
        restriction: Weights,
    ) -> Result<Self, MultigridError> {
        let shape = merge.fine;
        let fits = shape.dimension() == 2 && shape.axes().all(|a| shape.count(a).is_multiple_of(2));
        if !fits && [prolongation, restriction].contains(&Weights::Wesseling) {
            return Err(MultigridError::UnsupportedShape {
                component: "the Wesseling transfer",
                needs: "two axes with even counts",
                shape,
            });
        }
        Ok(Self { merge, prolongation, restriction, ghosts: [Ghost::Even; 6] })
    }

    pub(crate) fn merge(&self) -> &Merge {
        &self.merge
    }

    pub(super) fn read_boundaries<T: Number>(&mut self, a: &FaceOperator<T>) {
        let shape = self.merge.fine;
        for side in shape.sides() {
            self.ghosts[side.index()] = if a.is_periodic(side.axis()) {
                Ghost::Periodic
            } else if shape.cells_on(side).all(|cell| a.face(cell, side) == T::ZERO) {
                Ghost::Even
            } else {
                Ghost::Odd
            };
        }
    }

    /// The coarse cell that position `index` along `axis` stands for, and its sign.
    fn fold(&self, axis: Axis, index: isize) -> (usize, f64) {
        let last = self.merge.coarse.count(axis) - 1;
        let inside = index.clamp(0, last as isize) as usize;
        match self.ghosts[axis.sides()[usize::from(index > 0)].index()] {
            _ if inside as isize == index => (inside, 1.0),
            Ghost::Even => (inside, 1.0),
            Ghost::Odd => (inside, -1.0),
            Ghost::Periodic => (last - inside, 1.0),
        }
    }

    /// Calls `visit(fine, coarse, weight)` for the entries of `P`.
    fn visit_entries(&self, weights: Weights, mut visit: impl FnMut(usize, usize, f64)) {
        let Merge { fine, coarse, .. } = self.merge;
        for (index, cell) in fine.cells().enumerate() {
            if weights == Weights::Constant {
                visit(index, coarse.index(self.merge.parent(cell)), 1.0);
                continue;
            }
            // The two nearest coarse cells along an axis, each with this cell's place in its table.
            let nearest = |axis: Axis| {
                let i = cell[axis.index()] as isize;
                [(i + 1) / 2 - 1, (i + 1) / 2]
                    .map(|c| (self.fold(axis, c), (i + 1 - 2 * c) as usize))
            };
            for ((j, y_sign), row) in nearest(Axis::Y) {
                for ((i, x_sign), column) in nearest(Axis::X) {
                    let weight = f64::from(WESSELING[row][column]) / 4.0;
                    visit(index, coarse.index([i, j, 0]), x_sign * y_sign * weight);
                }
            }
        }
    }
}

impl<T: Number> Transfer<T> for CellTransfer {
    fn restrict(&self, fine: &[T], coarse: &mut [T]) {
        coarse.fill(T::ZERO);
        self.visit_entries(self.restriction, |f, c, weight| {
            coarse[c] += T::splat(weight) * fine[f]
        });
    }

    fn add_prolonged(&self, coarse: &[T], fine: &mut [T]) {
        self.visit_entries(self.prolongation, |f, c, weight| {
            fine[f] += T::splat(weight) * coarse[c]
        });
    }
}

//! Prolongations and restrictions between a window and its half.

use std::fmt;

use permea_grid::{Cell, Offset, Shape};

use crate::couplings::step;
use crate::window::halved;
use crate::{LfaError, Periodic, Window};

/// An interpolation `P`, and with it the restriction `R = Pᵀ/2ᵈ`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Transfer {
    /// A coarse cell hands its value to its children, and takes their mean.
    #[default]
    Constant,
    /// Wesseling and Khalil's linear interpolation on triangles, whose long edges run from
    /// north-west to south-east. In three dimensions it is linear on the six tetrahedra around
    /// the diagonal `(1, −1, 1)`.
    Wesseling,
    /// Linear along each axis, with the weights ¾ and ¼ between cell centres. Between vertices
    /// they are 1 or ½ and ½, and the restriction is full weighting.
    Bilinear,
}

impl Transfer {
    /// Every kind.
    pub const ALL: &[Transfer] = &[Self::Constant, Self::Wesseling, Self::Bilinear];

    /// The prolongation from the [coarsened](Window::coarsened) window to `fine`.
    ///
    /// # Errors
    /// If a count is odd, or the window is vertex-centred and the transfer is not bilinear.
    pub fn prolongation(self, fine: &Window) -> Result<Periodic, LfaError> {
        let shape = fine.shape();
        if fine.is_vertex_centred() && self != Self::Bilinear {
            return Err(LfaError::CellCentredOnly(self));
        }
        let entries = shape.cells().flat_map(|cell| {
            let weights = match self {
                Self::Constant => vec![([0; 3], 1.0)],
                Self::Wesseling => on_simplices(shape, cell),
                Self::Bilinear => multilinear(shape, cell, fine.is_vertex_centred()),
            };
            let parent = cell.map(|i| i / 2);
            weights.into_iter().map(move |(offset, weight)| (cell, step(parent, offset), weight))
        });
        Ok(Periodic::new(shape, halved(shape)?, entries.collect()))
    }

    /// The restriction from `fine` to the coarsened window.
    ///
    /// # Errors
    /// As [`Transfer::prolongation`].
    pub fn restriction(self, fine: &Window) -> Result<Periodic, LfaError> {
        let children = f64::from(1 << fine.shape().dimension());
        Ok((1.0 / children) * self.prolongation(fine)?.adjoint())
    }
}

/// Writes `constant`, `wesseling` or `bilinear`.
impl fmt::Display for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["constant", "wesseling", "bilinear"][*self as usize])
    }
}

/// The side of its parent's centre on which the child with this index lies.
fn side(index: usize) -> isize {
    if index % 2 == 1 { 1 } else { -1 }
}

/// Weights on the coarse grid, by offset from the parent of `cell`.
fn multilinear(shape: Shape, cell: Cell, vertex_centred: bool) -> Vec<(Offset, f64)> {
    (0..shape.dimension()).fold(vec![([0; 3], 1.0)], |weights, a| {
        let far = if vertex_centred { 0.5 * (cell[a] % 2) as f64 } else { 0.25 };
        let split = weights.into_iter().flat_map(|(near, weight): (Offset, f64)| {
            let mut beyond = near;
            beyond[a] = side(cell[a]);
            [(near, weight * (1.0 - far)), (beyond, weight * far)]
        });
        split.collect()
    })
}

/// The child lies a quarter of the way to each of two vertices: one reached along the axes where
/// it leans with the simplices' diagonal, and one along those where it leans against it.
fn on_simplices(shape: Shape, cell: Cell) -> Vec<(Offset, f64)> {
    const DIAGONAL: Offset = [1, -1, 1];
    let (mut with, mut against) = ([0; 3], [0; 3]);
    for a in 0..shape.dimension() {
        let vertex = if side(cell[a]) == DIAGONAL[a] { &mut with } else { &mut against };
        vertex[a] = side(cell[a]);
    }
    vec![([0; 3], 0.5), (with, 0.25), (against, 0.25)]
}

//! One numbering for cells, ghost cells and faces.

use permea_grid::{Axis, Cell, Shape, Side};

/// The cells with a ring of ghost cells around them. A face has the index of the cell above it, so
/// every neighbour is a fixed step away.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub cells: Shape,
    /// The step to the next line. It is 0 in one dimension, so that differences across lines vanish.
    pitch: usize,
}

/// A row of places, such as the cells beside a wall.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub first: usize,
    pub step: isize,
}

impl Row {
    #[inline(always)]
    pub fn nth(self, n: usize) -> usize {
        self.first.wrapping_add_signed(self.step * n as isize)
    }

    /// The place before the first.
    #[inline(always)]
    pub fn ghost(self) -> usize {
        self.first.wrapping_add_signed(-self.step)
    }
}

impl Layout {
    pub fn new(cells: Shape) -> Self {
        Self { cells, pitch: if cells.dimension() == 1 { 0 } else { cells.count(Axis::X) + 2 } }
    }

    pub fn len(&self) -> usize {
        self.cells.axes().map(|axis| self.cells.count(axis) + 2).product()
    }

    #[inline(always)]
    pub fn index(&self, [i, j, _]: Cell) -> usize {
        self.ghosted([i + 1, j + 1, 0])
    }

    /// As [`Layout::index`], but counting from the ghost cells.
    #[inline(always)]
    pub fn ghosted(&self, [i, j, _]: Cell) -> usize {
        i + j * self.pitch
    }

    /// The steps along `axis` and along the other one.
    #[inline(always)]
    pub fn steps(&self, axis: Axis) -> [usize; 2] {
        if axis == Axis::X { [1, self.pitch] } else { [self.pitch, 1] }
    }

    /// The number of faces on a side that is normal to `axis`.
    #[inline(always)]
    pub fn wall_len(&self, axis: Axis) -> usize {
        self.cells.len() / self.cells.count(axis)
    }

    /// The cells from the `place`-th face of `side` inward, and the index of that face.
    #[inline(always)]
    pub fn inward(&self, side: Side, place: usize) -> (Row, usize) {
        let [normal, tangent] = self.steps(side.axis());
        let lowest = self.index([0; 3]) + place * tangent;
        match side.is_upper() {
            false => (Row { first: lowest, step: normal as isize }, lowest),
            true => {
                let face = lowest + self.cells.count(side.axis()) * normal;
                (Row { first: face - normal, step: -(normal as isize) }, face)
            }
        }
    }

    /// The rows that run inward from both ends of `count` places.
    #[inline(always)]
    pub fn ends(first: usize, step: usize, count: usize) -> [Row; 2] {
        let last = first + (count - 1) * step;
        [Row { first, step: step as isize }, Row { first: last, step: -(step as isize) }]
    }
}

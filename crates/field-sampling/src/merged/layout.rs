//! Which means of a field the levels of merged cells take.
//!
//! A level takes means over whole blocks of the lattice's points, even where a block reaches past
//! the domain. These are stationary, so a torus of blocks draws them, and those of a coarser level
//! are means of them.

use std::ops::Range;

use permea_grid::{Axis, Grid, Merging, Point, Shape};

use super::averaging::{Averaging, weights};
use crate::lattice::Lattice;
use crate::{Request, SamplingError};

/// Along an axis with at most so many points, no block reaches past the domain.
const FEW_POINTS: usize = 8;

/// The cells of a grid, or of a box within one, and how each level groups them.
pub(super) struct Layout<'a> {
    pub base: &'a Grid,
    mergings: &'a [Merging],
    /// The cells that lie before the box.
    skipped: [usize; 3],
}

/// The grid that is drawn, the points in each of its cells, and each level's means of it.
pub(super) struct Blocks {
    pub grid: Grid,
    pub block: [usize; 3],
    pub averagings: Vec<Averaging>,
    /// Where the grid begins, measured from the origin of the base.
    pub offset: Point,
}

impl<'a> Layout<'a> {
    pub fn new(base: &'a Grid, request: &'a Request) -> Self {
        Self { base, mergings: &request.mergings, skipped: request.skipped }
    }

    /// The layout of one level alone.
    pub fn only(&self, level: usize) -> Self {
        Self { mergings: &self.mergings[level..=level], ..*self }
    }

    pub fn levels(&self) -> Range<usize> {
        0..self.mergings.len()
    }

    /// Whether a level has the cells of the whole grid, and so the field's own law.
    pub fn is_unmerged(&self, level: usize) -> bool {
        self.mergings[level].coarse() == self.mergings[level].fine()
    }

    fn groups(&self, level: usize, axis: Axis) -> Vec<Range<usize>> {
        let (size, skipped) =
            (self.mergings[level].block()[axis.index()], self.skipped[axis.index()]);
        let end = skipped + self.base.shape().count(axis);
        let group = |i: usize| (i * size).max(skipped) - skipped..end.min((i + 1) * size) - skipped;
        (skipped / size..end.div_ceil(size)).map(group).collect()
    }

    pub fn grid(&self, level: usize) -> Result<Grid, SamplingError> {
        let widths = |axis: Axis| {
            let groups = self.groups(level, axis).into_iter();
            groups.map(|group| self.base.widths(axis)[group].iter().sum()).collect()
        };
        let axes = self.base.shape().axes();
        let origin = &self.base.origin()[..axes.len()];
        Ok(Grid::from_widths(axes.map(widths).collect())?.with_origin(origin)?)
    }

    /// The means that `level` takes of a field `from`, in which a cell of the base has `points`.
    fn averaging(
        &self,
        level: usize,
        from: Shape,
        points: impl Fn(usize, usize) -> Range<usize>,
    ) -> Averaging {
        let along = |axis: Axis| {
            weights(&self.groups(level, axis), self.base.widths(axis), |i| points(axis.index(), i))
        };
        Averaging { from, weights: Axis::ALL.map(along) }
    }

    /// The finest level's means of a field on the base.
    pub fn of_base(&self) -> Averaging {
        self.averaging(0, self.base.shape(), |_, i| i..i + 1)
    }

    /// Each level's means of the finest level, which has these cells.
    pub fn of_finest(&self, cells: Shape) -> Vec<Averaging> {
        let block = self.mergings[0].block();
        let parent = |a: usize, i: usize| {
            let parent = (self.skipped[a] + i) / block[a] - self.skipped[a] / block[a];
            parent..parent + 1
        };
        self.levels().map(|level| self.averaging(level, cells, parent)).collect()
    }

    /// `lattice` is that of the base.
    pub fn blocks(&self, lattice: &Lattice) -> Result<Blocks, SamplingError> {
        let points = lattice.points.counts();
        let is_listed = |a: usize| a == 2 && lattice.is_layered;
        let before =
            Axis::ALL.map(|axis| self.base.spacing(axis).map_or(0, |_| self.skipped[axis.index()]));
        let block_of = |level: usize| {
            [0, 1, 2].map(|a| match self.mergings[level].block()[a] {
                _ if is_listed(a) || self.is_unmerged(level) => 1,
                size if points[a] <= FEW_POINTS => gcd(size, gcd(points[a], before[a])),
                size => size,
            })
        };
        let (block, largest) = (block_of(0), block_of(self.mergings.len() - 1));
        let first = [0, 1, 2].map(|a| before[a] / largest[a] * largest[a]);
        let widths = |axis: Axis| {
            let a = axis.index();
            let count =
                ((before[a] + points[a]).next_multiple_of(largest[a]) - first[a]) / block[a];
            if is_listed(a) {
                self.base.widths(axis).to_vec()
            } else {
                vec![block[a] as f64 * lattice.spacing[a]; count]
            }
        };
        let grid = Grid::from_widths(lattice.cells.axes().map(widths).collect())?;
        let averaging = |level: usize| {
            let size = block_of(level);
            self.averaging(level, grid.shape(), |a, i| {
                let start = (before[a] + lattice.picks[a][i]) / size[a] * size[a] - first[a];
                start / block[a]..(start + size[a]) / block[a]
            })
        };
        let averagings = self.levels().map(averaging).collect();
        let offset = [0, 1, 2].map(|a| (first[a] as f64 - before[a] as f64) * lattice.spacing[a]);
        Ok(Blocks { grid, block, averagings, offset })
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

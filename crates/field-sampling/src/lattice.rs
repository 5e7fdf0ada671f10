//! The evenly spaced points at which a grid's field is drawn.

use permea_grid::{Axis, Cell, Grid, Point, Shape};

use crate::{Mapping, SamplingError};

/// Evenly spaced points, and the one that each cell of a grid takes its value from.
///
/// They depend on the grid alone, and refining the grid refines them, so a level has one law
/// whichever sampler draws it.
#[derive(Debug, Clone)]
pub(crate) struct Lattice {
    pub cells: Shape,
    pub points: Shape,
    pub spacing: Point,
    /// Along each axis, the point of each cell.
    pub picks: [Vec<usize>; 3],
}

impl Lattice {
    /// The cell centres, or the centres of an even auxiliary grid along axes with uneven cells.
    pub fn new(grid: &Grid) -> Result<Self, SamplingError> {
        let cells = grid.shape();
        let uneven = cells.axes().filter(|&axis| grid.spacing(axis).is_none()).count();
        let most_points_per_cell = [1.0, 16.0, 4.0, 3.0][uneven];
        let counts = Axis::ALL.map(|axis| {
            let narrowest = grid.widths(axis).iter().copied().fold(f64::INFINITY, f64::min);
            let mean_over_narrowest = grid.size(axis) / cells.count(axis) as f64 / narrowest;
            let per_cell = (mean_over_narrowest - 1e-9).ceil().min(most_points_per_cell);
            cells.count(axis) * per_cell as usize
        });
        let spacing = Axis::ALL.map(|axis| grid.size(axis) / counts[axis.index()] as f64);
        let picks = Axis::ALL.map(|axis| {
            let mut edge = 0.0;
            let pick = |width: &f64| {
                edge += width;
                // A centre on the boundary between two points' cells belongs to the upper one.
                let position = (edge - width / 2.0) / spacing[axis.index()] + 1e-6;
                (position as usize).min(counts[axis.index()] - 1)
            };
            match grid.spacing(axis) {
                Some(_) => (0..cells.count(axis)).collect(),
                None => grid.widths(axis).iter().map(pick).collect(),
            }
        });
        Ok(Self { cells, points: Shape::new(&counts[..cells.dimension()])?, spacing, picks })
    }

    /// Where the value of `cell` is drawn, measured from the grid's origin.
    pub fn site(&self, cell: Cell) -> Point {
        let mut site = [0.0; 3];
        for a in 0..self.cells.dimension() {
            site[a] = (self.picks[a][cell[a]] as f64 + 0.5) * self.spacing[a];
        }
        site
    }

    /// The distance from the first point to the last along each axis.
    pub fn span(&self) -> Point {
        [0, 1, 2].map(|a| (self.points.counts()[a] - 1) as f64 * self.spacing[a])
    }

    /// The sites of all the cells.
    pub fn sites(&self) -> Vec<Point> {
        self.cells.cells().map(|cell| self.site(cell)).collect()
    }

    /// `point` in the coordinates of the sites.
    pub fn local(&self, origin: Point, point: Point) -> Point {
        let mut local = lag(origin, point);
        local[self.cells.dimension()..].fill(0.0);
        local
    }

    /// Whether `point` is the site of `cell`, up to the rounding of map coordinates.
    pub fn is_site(&self, cell: Cell, point: Point) -> bool {
        let offsets = lag(self.site(cell), point);
        offsets.iter().zip(self.spacing).all(|(offset, spacing)| offset.abs() <= 1e-8 * spacing)
    }

    /// The box of `width` cells along each axis, or all that there are, that best surrounds `point`.
    pub fn cells_around(&self, point: Point, width: usize) -> impl Iterator<Item = Cell> + use<> {
        let (mut first, mut size) = ([0; 3], self.cells);
        for axis in self.cells.axes() {
            let (a, count) = (axis.index(), self.cells.count(axis));
            let below = |&pick: &usize| (pick as f64 + 0.5) * self.spacing[a] < point[a];
            let start = self.picks[a].partition_point(below).saturating_sub(width / 2);
            first[a] = start.min(count.saturating_sub(width));
            size = size.with_count(axis, count.min(width));
        }
        size.cells().map(move |offset| [0, 1, 2].map(|a| first[a] + offset[a]))
    }

    /// How far the sites are from the centres of `grid`, unless its cells are even.
    pub fn mapping(&self, grid: &Grid) -> Option<Mapping> {
        let mut largest_shift = [0.0_f64; 3];
        for axis in self.cells.axes().filter(|&axis| grid.spacing(axis).is_none()) {
            let a = axis.index();
            for i in 0..self.cells.count(axis) {
                let mut cell = [0; 3];
                cell[a] = i;
                let centre = grid.midpoint(axis, i) - grid.origin()[a];
                largest_shift[a] = largest_shift[a].max((self.site(cell)[a] - centre).abs());
            }
        }
        (!grid.is_even()).then_some(Mapping { auxiliary: self.points, largest_shift })
    }
}

/// The fine cells, plus the coarse ones if `coupled`.
pub(crate) fn cells_of_both_levels(fine: Shape, coupled: bool) -> usize {
    fine.len() + if coupled { fine.len() >> fine.dimension() } else { 0 }
}

/// The vector between two points.
pub(crate) fn lag(from: Point, to: Point) -> Point {
    [0, 1, 2].map(|a| to[a] - from[a])
}

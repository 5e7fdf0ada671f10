//! The evenly spaced points at which a grid's field is drawn.

use std::sync::Arc;

use permea_grid::{Axis, Cell, Grid, Point, Shape};

use crate::covariance::BlockMeans;
use crate::{Covariance, Mapping, RandomField, SamplingError};

/// Up to this many uneven layers are drawn where they are.
pub(crate) const MOST_LAYERS: usize = 32;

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
    /// Along each axis, where each cell's value is drawn, measured from the grid's origin.
    pub coordinates: [Vec<f64>; 3],
    /// Whether only the coordinates count along z, where they need not be evenly spaced.
    pub is_layered: bool,
    /// The value at a point is the field's mean over so many finer points along each axis.
    pub block: [usize; 3],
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
        let picks: [Vec<usize>; 3] = Axis::ALL.map(|axis| {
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
        let coordinates = [0, 1, 2].map(|a| {
            let spacing = if a < cells.dimension() { spacing[a] } else { 0.0 };
            picks[a].iter().map(|&pick| (pick as f64 + 0.5) * spacing).collect()
        });
        let points = Shape::new(&counts[..cells.dimension()])?;
        Ok(Self { cells, points, spacing, picks, coordinates, is_layered: false, block: [1; 3] })
    }

    /// The points at which `model` is drawn, unless it is truncated.
    pub fn of(model: &RandomField, grid: &Grid) -> Result<Self, SamplingError> {
        let mut lattice = Self { block: model.block, ..Self::new(grid)? };
        let layers = grid.shape().count(Axis::Z);
        if grid.spacing(Axis::Z).is_none() && layers <= MOST_LAYERS && model.may_list_layers() {
            lattice.is_layered = true;
            lattice.points = lattice.points.with_count(Axis::Z, layers);
            lattice.spacing[2] = grid.widths(Axis::Z).iter().copied().fold(f64::INFINITY, f64::min);
            lattice.picks[2] = (0..layers).collect();
            lattice.coordinates[2] = centres(grid, Axis::Z);
        }
        Ok(lattice)
    }

    /// The cell centres as sites, for kriging alone.
    pub fn at_centres(grid: &Grid) -> Result<Self, SamplingError> {
        let mut lattice = Self::new(grid)?;
        grid.shape()
            .axes()
            .for_each(|axis| lattice.coordinates[axis.index()] = centres(grid, axis));
        Ok(lattice)
    }

    /// Where the value of `cell` is drawn, measured from the grid's origin.
    pub fn site(&self, cell: Cell) -> Point {
        [0, 1, 2].map(|a| self.coordinates[a][cell[a]])
    }

    /// The spacing of the finer points along an axis.
    pub fn step(&self, a: usize) -> f64 {
        self.spacing[a] / self.block[a] as f64
    }

    /// The distance from the first of the finer points to the last along each axis.
    pub fn span(&self) -> Point {
        [0, 1, 2].map(|a| (self.points.counts()[a] * self.block[a] - 1) as f64 * self.step(a))
    }

    /// The covariance of the values at the points, given that of the field.
    pub fn averaged(&self, covariance: Arc<dyn Covariance>) -> Arc<dyn Covariance> {
        BlockMeans::of(covariance, self.block, [0, 1, 2].map(|a| self.step(a)))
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
            let start =
                self.coordinates[a].partition_point(|&x| x < point[a]).saturating_sub(width / 2);
            first[a] = start.min(count.saturating_sub(width));
            size = size.with_count(axis, count.min(width));
        }
        size.cells().map(move |offset| [0, 1, 2].map(|a| first[a] + offset[a]))
    }

    /// How far the sites are from the centres of `grid`, unless they are those centres.
    pub fn mapping(&self, grid: &Grid) -> Option<Mapping> {
        let mut largest_shift = [0.0_f64; 3];
        let is_listed = |axis| axis == Axis::Z && self.is_layered;
        let is_mapped = |&axis: &Axis| grid.spacing(axis).is_none() && !is_listed(axis);
        for axis in self.cells.axes().filter(is_mapped) {
            let a = axis.index();
            for i in 0..self.cells.count(axis) {
                let mut cell = [0; 3];
                cell[a] = i;
                let centre = grid.midpoint(axis, i) - grid.origin()[a];
                largest_shift[a] = largest_shift[a].max((self.site(cell)[a] - centre).abs());
            }
        }
        let mapping = Mapping { auxiliary: self.points, largest_shift };
        Axis::ALL.iter().any(is_mapped).then_some(mapping)
    }
}

/// The cell centres along an axis, measured from the grid's origin.
fn centres(grid: &Grid, axis: Axis) -> Vec<f64> {
    let mut edge = 0.0;
    let centre = |width: &f64| {
        edge += width;
        edge - width / 2.0
    };
    grid.widths(axis).iter().map(centre).collect()
}

/// The fine cells, plus the coarse ones if `coupled`.
pub(crate) fn cells_of_both_levels(fine: Shape, coupled: bool) -> usize {
    fine.len() + if coupled { fine.len() >> fine.dimension() } else { 0 }
}

/// The vector between two points.
pub(crate) fn lag(from: Point, to: Point) -> Point {
    [0, 1, 2].map(|a| to[a] - from[a])
}

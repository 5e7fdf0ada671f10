//! Where a field that is drawn on a box of cells goes in the whole grid.

use std::ops::Range;

use permea_grid::{Axis, Cell, Grid, Shape};

use crate::SamplingError;

/// The cells of a box along each axis.
pub(crate) type Extent = [Range<usize>; 3];

/// The cells of a box that belong to a zone.
pub(crate) struct Window {
    /// The cells of the box.
    pub cells: usize,
    runs: Vec<Run>,
}

/// Consecutive cells, of each of which the zone holds the same share.
struct Run {
    in_box: usize,
    in_grid: usize,
    len: usize,
    share: f64,
}

impl Window {
    /// An upper estimate of the bytes for a box of so many cells.
    pub fn bytes(cells: usize) -> usize {
        size_of::<Run>() * cells.div_ceil(2)
    }

    pub fn new(grid: Shape, extent: &Extent, share: impl Fn(Cell) -> f64) -> Self {
        let (mut runs, mut in_box) = (Vec::<Run>::new(), 0);
        for cell in cells(extent) {
            let (in_grid, share) = (grid.index(cell), share(cell));
            match runs.last_mut() {
                _ if share == 0.0 => {}
                Some(run)
                    if (run.in_box + run.len, run.in_grid + run.len) == (in_box, in_grid)
                        && run.share == share =>
                {
                    run.len += 1;
                }
                _ => runs.push(Run { in_box, in_grid, len: 1, share }),
            }
            in_box += 1;
        }
        runs.shrink_to_fit();
        Self { cells: in_box, runs }
    }

    /// Adds the zone's share of the values in the box to those of the grid. Lanes run fastest.
    pub fn add(&self, lanes: usize, in_box: &[f64], in_grid: &mut [f64]) {
        for run in &self.runs {
            let from = &in_box[lanes * run.in_box..][..lanes * run.len];
            let to = &mut in_grid[lanes * run.in_grid..];
            to.iter_mut().zip(from).for_each(|(to, from)| *to += run.share * from);
        }
    }

    /// Fills the box with the grid's values in the zone, and 0 elsewhere.
    pub fn extract(&self, lanes: usize, in_grid: &[f64], in_box: &mut [f64]) {
        in_box.fill(0.0);
        for run in &self.runs {
            let from = &in_grid[lanes * run.in_grid..][..lanes * run.len];
            in_box[lanes * run.in_box..][..from.len()].copy_from_slice(from);
        }
    }
}

pub(crate) fn cells([x, y, z]: &Extent) -> impl Iterator<Item = Cell> {
    z.clone().flat_map(move |k| y.clone().flat_map(move |j| x.clone().map(move |i| [i, j, k])))
}

/// The cells of `grid` that reach into this box of cells of `other`.
pub(crate) fn overlap(grid: &Grid, other: &Grid, extent: &Extent) -> Extent {
    Axis::ALL.map(|axis| {
        let (along, widths) = (&extent[axis.index()], grid.widths(axis));
        // Offsets from the origin are free of the rounding of map coordinates.
        let shift = other.origin()[axis.index()] - grid.origin()[axis.index()];
        let [low, high] = [along.start, along.end]
            .map(|face| shift + other.widths(axis)[..face].iter().sum::<f64>());
        let (mut edge, mut reached) = (0.0, 0..0);
        for (i, width) in widths.iter().enumerate() {
            if edge + 1e-6 * width < high {
                reached.end = i + 1;
            }
            edge += width;
            if edge - 1e-6 * width <= low {
                reached.start = i + 1;
            }
        }
        let start = reached.start.min(widths.len() - 1);
        start..reached.end.max(start + 1)
    })
}

/// A box of the cells of `grid`, where they are.
pub(crate) fn cropped(grid: &Grid, extent: &Extent) -> Result<Grid, SamplingError> {
    let axes = grid.shape().axes();
    let widths = axes.clone().map(|axis| grid.widths(axis)[extent[axis.index()].clone()].to_vec());
    let origin: Vec<f64> = axes.map(|axis| grid.edge(axis, extent[axis.index()].start)).collect();
    Ok(Grid::from_widths(widths.collect())?.with_origin(&origin)?)
}

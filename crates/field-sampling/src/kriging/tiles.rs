//! Products with the covariances between cells and wells, without holding a field for each well.
//!
//! Away from a well its covariance is smooth, so a few [`Nodes`] give it on a whole tile of cells.
//! Each well is taken on the largest tiles on which they do so to rounding, and near it cell by cell.
//! The values at the nodes are kept as far as there is room, and otherwise computed for each
//! product. Either way the product has the same bits.

use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};
use fixedbitset::FixedBitSet;
use permea_grid::simd::dispatch;
use permea_grid::{Number, Pack, Point, Shape};

use super::nodes::{NODES, Nodes};
use crate::dense::add_product;
use crate::lattice::{Lattice, lag};
use crate::{Covariance, Memory};

/// The most cells of a tile, which bounds the scratch.
const MOST_CELLS: usize = 1 << 16;
/// The most values at nodes that are kept.
const MOST_KEPT: usize = 1 << 25;
/// A well seldom needs more tiles than this.
const TILES_PER_WELL: usize = 256;
/// The last Chebyshev coefficients may be this fraction of the variance.
const TOLERANCE: f64 = 1e-12;
/// Correlations below this count as 0.
const NEGLIGIBLE: f64 = 1e-16;
/// With less correlation between neighbouring nodes, a narrow ridge could pass between them unseen.
const LEAST_OVERLAP: f64 = 1e-3;
const LANES: usize = Pack::<f64>::LANES;

/// The cells of a box along each axis.
type Extent = [Range<usize>; 3];

pub(super) struct Tiles {
    covariance: Arc<dyn Covariance>,
    wells: Vec<Point>,
    pub cells: Shape,
    coordinates: [Vec<f64>; 3],
    /// Each box with the wells that are taken on it.
    tiles: Vec<(Extent, FixedBitSet)>,
    /// The values at the nodes, well after well and tile after tile.
    kept: Vec<f64>,
}

impl Tiles {
    pub fn memory(wells: usize, cells: Shape, memory_limit: usize) -> Memory {
        let counts = cells.counts();
        let leaves: usize = counts.iter().map(|n| n.div_ceil(NODES).next_power_of_two()).product();
        // A growing list briefly takes three times its size.
        let tile = 3 * size_of::<(Extent, FixedBitSet)>() + wells.div_ceil(256) * 32;
        let numbers =
            most_kept(wells, cells, memory_limit) + counts.iter().sum::<usize>() + 3 * wells;
        let (plan, scratch) =
            (2 * leaves * tile + 8 * numbers, 8 * layout(cells).iter().sum::<usize>());
        Memory::new(plan, scratch).borrowing(scratch)
    }

    pub fn new(
        covariance: &Arc<dyn Covariance>,
        wells: &[Point],
        lattice: &Lattice,
        memory_limit: usize,
    ) -> Self {
        let (cells, counts) = (lattice.cells, lattice.cells.counts());
        let mut plan = Self {
            covariance: Arc::clone(covariance),
            wells: wells.to_vec(),
            cells,
            coordinates: lattice.coordinates.clone(),
            tiles: Vec::new(),
            kept: Vec::new(),
        };
        let (mut tiles, all) = (Vec::new(), (0..wells.len()).collect());
        let (reach, values) = (covariance.reach(NEGLIGIBLE), &mut [0.0; NODES.pow(3)]);
        plan.divide(counts.map(|n| 0..n), all, reach, values, &mut tiles);
        plan.tiles = tiles;

        let room = most_kept(wells.len(), cells, memory_limit).min(plan.values_at_nodes());
        let mut kept = Vec::with_capacity(room);
        'tiles: for (extent, taken) in &plan.tiles {
            let nodes = plan.nodes(extent);
            for well in taken.ones() {
                if kept.len() + nodes.count() > room {
                    break 'tiles;
                }
                kept.extend_from_slice(plan.evaluate(&nodes, well, values));
            }
        }
        Self { kept, ..plan }
    }

    /// Takes the `wells` that it can on this box, and the others on its halves along each long axis.
    fn divide(
        &self,
        extent: Extent,
        wells: FixedBitSet,
        reach: Point,
        values: &mut [f64],
        tiles: &mut Vec<(Extent, FixedBitSet)>,
    ) {
        let nodes = self.nodes(&extent);
        let is_leaf = nodes.interpolated_axes().next().is_none();
        let may_interpolate = !is_leaf && self.may_interpolate(&extent, &nodes);
        let tolerance = TOLERANCE * self.covariance.variance();
        let [mut taken, mut left] = [(); 2].map(|()| FixedBitSet::with_capacity(self.wells.len()));
        for well in wells.ones() {
            let distances = nodes.distances(self.wells[well]);
            if (0..3).any(|a| distances[a] > reach[a]) {
                continue;
            }
            let is_smooth = may_interpolate && distances != [0.0; 3] && {
                let values = self.evaluate(&nodes, well, values);
                // The edge of a bounded range could reach in between two nodes.
                !values.contains(&0.0) && nodes.resolve(values, tolerance)
            };
            (if is_leaf || is_smooth { &mut taken } else { &mut left }).insert(well);
        }
        if !taken.is_clear() {
            tiles.push((extent.clone(), taken));
        }
        if !left.is_clear() {
            halves(&extent).for_each(|half| self.divide(half, left.clone(), reach, values, tiles));
        }
    }

    /// Only the built-in kernels are known to hide nothing between nodes that are close enough.
    fn may_interpolate(&self, extent: &Extent, nodes: &Nodes) -> bool {
        let overlaps = |a: usize| {
            let gap = [0, 1, 2].map(|b| f64::from(a == b) * nodes.widest_gap(a));
            self.covariance.at(gap) >= LEAST_OVERLAP * self.covariance.variance()
        };
        self.covariance.as_stationary().is_some()
            && cell_count(extent) <= MOST_CELLS
            && nodes.interpolated_axes().all(overlaps)
    }

    fn nodes(&self, extent: &Extent) -> Nodes<'_> {
        Nodes::new([0, 1, 2].map(|a| &self.coordinates[a][extent[a].clone()]))
    }

    fn evaluate<'v>(&self, nodes: &Nodes, well: usize, values: &'v mut [f64]) -> &'v [f64] {
        let (covariance, well) = (&*self.covariance, self.wells[well]);
        nodes.evaluate(values, |node| covariance.at(lag(node, well)));
        &values[..nodes.count()]
    }

    fn values_at_nodes(&self) -> usize {
        self.tiles
            .iter()
            .map(|(extent, taken)| self.nodes(extent).count() * taken.count_ones(..))
            .sum()
    }

    /// Operations per sample. How much is kept does not count, since memory must not steer a run.
    pub fn work(&self) -> usize {
        let cells: usize = self.tiles.iter().map(|(extent, _)| cell_count(extent)).sum();
        self.values_at_nodes() + NODES * cells
    }

    pub fn scratch_len(&self) -> usize {
        layout(self.cells).iter().sum()
    }

    /// The index of the first cell in each line of a box.
    fn lines(&self, [x, y, z]: &Extent) -> impl Iterator<Item = usize> {
        z.clone().flat_map(move |k| y.clone().map(move |j| self.cells.index([x.start, j, k])))
    }

    /// Adds the wells' covariances, times each row of `weights`, to that row of `fields`.
    pub fn add(&self, weights: MatRef<f64>, mut fields: MatMut<f64>, scratch: &mut [f64]) {
        for first in (0..weights.nrows()).step_by(LANES) {
            let rows = LANES.min(weights.nrows() - first);
            let fields = fields.as_mut().subrows_mut(first, rows);
            self.add_to_lanes(weights.subrows(first, rows), fields, scratch);
        }
    }

    fn add_to_lanes(&self, weights: MatRef<f64>, mut fields: MatMut<f64>, mut scratch: &mut [f64]) {
        let [sums, shares, from, to] =
            layout(self.cells).map(|len| scratch.split_off_mut(..len).expect("the scratch fits"));
        let mut position = 0;
        for (extent, taken) in &self.tiles {
            let nodes = self.nodes(extent);
            let (count, width) = (nodes.count(), extent[0].len());
            let sums = &mut sums[..count * weights.nrows()];
            sums.fill(0.0);
            for well in taken.ones() {
                let kept = self.kept.get(position..position + count);
                let values = kept.unwrap_or_else(|| self.evaluate(&nodes, well, from));
                for (sums, &weight) in sums.chunks_mut(count).zip(weights.col(well).iter()) {
                    add_multiple(sums, weight, values);
                }
                position += count;
            }
            nodes.weigh(shares);
            for (sums, mut field) in sums.chunks(count).zip(fields.as_mut().row_iter_mut()) {
                from[..count].copy_from_slice(sums);
                let values = nodes.interpolate(shares, from, to);
                for (first, values) in self.lines(extent).zip(values.chunks(width)) {
                    let cells = field.as_mut().subcols_mut(first, width).iter_mut();
                    cells.zip(values).for_each(|(cell, value)| *cell += value);
                }
            }
        }
    }

    /// The covariances of the wells with weighted sums of the cells: a row for each column of `sums`.
    pub fn of_sums(&self, sums: MatRef<f64>) -> Mat<f64> {
        const BLOCK: usize = 64;
        let mut result = Mat::zeros(sums.ncols(), self.wells.len());
        for first in (0..sums.nrows()).step_by(BLOCK) {
            let site = |i: usize| {
                let cell = self.cells.cell(i);
                [0, 1, 2].map(|a| self.coordinates[a][cell[a]])
            };
            let sites: Vec<Point> = (first..sums.nrows().min(first + BLOCK)).map(site).collect();
            let entry = |i: usize, w: usize| self.covariance.at(lag(sites[i], self.wells[w]));
            let block = Mat::from_fn(sites.len(), self.wells.len(), entry);
            add_product(
                result.as_mut(),
                1.0,
                sums.subrows(first, sites.len()).transpose(),
                block.as_ref(),
            );
        }
        result
    }
}

fn cell_count(extent: &Extent) -> usize {
    extent.iter().map(Range::len).product()
}

/// The boxes that come of halving each axis that has more cells than nodes.
fn halves(extent: &Extent) -> impl Iterator<Item = Extent> {
    let half = |along: &Range<usize>, is_upper: bool| match along.start + along.len() / 2 {
        _ if along.len() <= NODES => (!is_upper).then(|| along.clone()),
        middle => Some(if is_upper { middle..along.end } else { along.start..middle }),
    };
    (0..8).filter_map(move |corner| {
        let [x, y, z] = [0, 1, 2].map(|a| half(&extent[a], corner >> a & 1 == 1));
        Some([x?, y?, z?])
    })
}

/// The most nodes of a tile.
fn most_nodes(cells: Shape) -> usize {
    cells.counts().iter().map(|&n| n.min(NODES)).product()
}

/// Other levels and the solves need most of the memory.
fn most_kept(wells: usize, cells: Shape, memory_limit: usize) -> usize {
    let each = cells.len().min(TILES_PER_WELL * most_nodes(cells));
    (wells * each).min(MOST_KEPT).min(memory_limit / 16 / size_of::<f64>())
}

/// Lengths of the sums at the nodes, of the weights of interpolation, and of two tiles.
fn layout(cells: Shape) -> [usize; 4] {
    let (tile, edges) = (cells.len().min(MOST_CELLS), cells.counts().iter().sum::<usize>());
    [LANES * most_nodes(cells), NODES * edges.min(MOST_CELLS), tile, tile]
}

fn add_multiple(sums: &mut [f64], weight: f64, values: &[f64]) {
    dispatch(
        #[inline(always)]
        move || sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value),
    );
}

#[cfg(test)]
mod tests {
    use permea_grid::Grid;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{Kernel, Scaling, Stationary};

    const CELLS: [&[usize]; 5] = [&[3000], &[150, 131], &[400, 9], &[5, 300], &[40, 35, 19]];

    fn kernel() -> impl Strategy<Value = Kernel> {
        let matern = [0.1, 1.0, 2.5].map(|nu| Kernel::Matern { nu, scaling: Scaling::SqrtTwoNu });
        let others = [Kernel::Exponential, Kernel::Gaussian, Kernel::Spherical];
        prop::sample::select([matern, others].concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn each_wells_covariances_are_right_in_every_cell_and_the_same_whatever_is_kept(
            kernel in kernel(),
            counts in prop::sample::select(&CELLS[..]),
            lengths in prop::array::uniform3(-3.0..1.0),
            angle in 0.0..180.0,
            stretch in prop::sample::select(&[0.0, 30.0][..]),
            wells in prop::array::uniform3(prop::array::uniform3(-0.1..1.1)),
        ) {
            let lengths = &lengths.map(|exponent| 10f64.powf(exponent))[..counts.len()];
            let covariance = Stationary::new(kernel, 2.0, lengths).unwrap().with_angle(angle).unwrap();
            let covariance: Arc<dyn Covariance> = Arc::new(covariance);
            let widths = counts.iter().map(|&n| {
                let width = |i| (1.0 + stretch * i as f64 / n as f64) / (1.0 + stretch / 2.0) / n as f64;
                (0..n).map(width).collect()
            });
            let lattice = Lattice::new(&Grid::from_widths(widths.collect()).unwrap()).unwrap();
            let (sites, wells) = (lattice.sites(), wells.map(|well| lattice.local([0.0; 3], well)));
            let [all, some] = [usize::MAX, 1 << 19].map(|memory_limit| {
                let tiles = Tiles::new(&covariance, &wells, &lattice, memory_limit);
                let (mut fields, weights) = (Mat::zeros(3, sites.len()), Mat::identity(3, 3));
                tiles.add(weights.as_ref(), fields.as_mut(), &mut vec![f64::NAN; tiles.scratch_len()]);
                fields
            });
            prop_assert!(all == some);
            for (i, w) in (0..sites.len()).flat_map(|i| (0..3).map(move |w| (i, w))) {
                let error = all[(w, i)] - covariance.at(lag(sites[i], wells[w]));
                prop_assert!(error.abs() < 2e-11, "{error:e} in cell {i} for well {w}");
            }
        }
    }
}

//! `K`, the covariances between the cells of one level and the wells.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Point, Shape};

use super::tiles::Tiles;
use crate::dense::{add_product, product, set_product};
use crate::lattice::{Lattice, lag};
use crate::{Covariance, Memory};

/// A matrix with up to this many entries is held whole.
const MOST_ENTRIES: usize = 1 << 24;

pub(super) enum Cross {
    Whole(Mat<f64>),
    Tiled(Box<Tiles>),
}

impl Cross {
    pub fn memory(wells: usize, cells: Shape, memory_limit: usize) -> Memory {
        if !is_whole(wells, cells) {
            return Tiles::memory(wells, cells, memory_limit);
        }
        let plan = 8 * wells * cells.len().next_multiple_of(8);
        Memory::new(plan, 0).borrowing(size_of::<Point>() * cells.len())
    }

    pub fn new(
        covariance: &Arc<dyn Covariance>,
        wells: &[Point],
        lattice: &Lattice,
        memory_limit: usize,
    ) -> Self {
        let cells = lattice.cells;
        if !is_whole(wells.len(), cells) {
            return Self::Tiled(Box::new(Tiles::new(covariance, wells, lattice, memory_limit)));
        }
        let sites = lattice.sites();
        Self::Whole(Mat::from_fn(sites.len(), wells.len(), |i, w| {
            covariance.at(lag(sites[i], wells[w]))
        }))
    }

    pub fn cells(&self) -> usize {
        match self {
            Self::Whole(matrix) => matrix.nrows(),
            Self::Tiled(tiles) => tiles.cells.len(),
        }
    }

    pub fn scratch_len(&self) -> usize {
        match self {
            Self::Whole(_) => 0,
            Self::Tiled(tiles) => tiles.scratch_len(),
        }
    }

    /// Operations per sample.
    pub fn work(&self) -> usize {
        match self {
            Self::Whole(matrix) => matrix.nrows() * matrix.ncols(),
            Self::Tiled(tiles) => tiles.work(),
        }
    }

    /// Adds `K` times each row of `weights` to that row of `fields`.
    pub fn add(&self, weights: MatRef<f64>, fields: MatMut<f64>, scratch: &mut [f64]) {
        match self {
            Self::Whole(matrix) => add_product(fields, 1.0, weights, matrix.transpose()),
            Self::Tiled(tiles) => tiles.add(weights, fields, scratch),
        }
    }

    /// `fields −= K weightsᵀ`, with a field in each column.
    pub fn subtract(&self, mut weights: Mat<f64>, fields: MatMut<f64>) {
        match self {
            Self::Whole(matrix) => add_product(fields, -1.0, matrix.as_ref(), weights.transpose()),
            Self::Tiled(tiles) => {
                weights.col_iter_mut().flat_map(|column| column.iter_mut()).for_each(|x| *x = -*x);
                let scratch = &mut vec![0.0; tiles.scratch_len()];
                tiles.add(weights.as_ref(), fields.transpose_mut(), scratch);
            }
        }
    }

    /// `at_wells = fields K`, with a field in each row.
    pub fn gather(&self, fields: MatRef<f64>, mut at_wells: MatMut<f64>) {
        match self {
            Self::Whole(matrix) => set_product(at_wells, fields, matrix.as_ref()),
            Self::Tiled(tiles) => at_wells.copy_from(tiles.of_sums(fields.transpose())),
        }
    }

    /// `sumsᵀ K`.
    pub fn of_sums(&self, sums: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Whole(matrix) => product(sums.transpose(), matrix.as_ref()),
            Self::Tiled(tiles) => tiles.of_sums(sums),
        }
    }
}

fn is_whole(wells: usize, cells: Shape) -> bool {
    wells * cells.len() <= MOST_ENTRIES
}

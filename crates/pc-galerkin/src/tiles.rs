//! How a vector with many values in each cell is stored, and shared among threads.

use std::ops::Range;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Buffer, Number, Pack};
use rayon::prelude::*;

/// One value of each of the sixteen cells of a tile.
pub(crate) type Lanes = Pack<f64>;

/// The packs in one task, which is about 250 kB.
const TASK: usize = 2048;

/// The cells are cut into sixteen runs of equal length, and a *tile* holds one cell of each: cell
/// `c` is in lane `c / tiles` of tile `c % tiles`. A tile's `width` packs lie together.
///
/// On any grid, the neighbours of a tile's cells then make up another tile, at most with its lanes
/// rotated. The padding after the last cell stays 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tiles {
    pub cells: usize,
    pub count: usize,
    pub width: usize,
}

impl Tiles {
    pub fn new(cells: usize, width: usize) -> Self {
        Self { cells, count: cells.div_ceil(Lanes::LANES), width }
    }

    /// The layout for these columns, and the vector that holds them.
    pub fn of_columns(columns: &[&[f64]]) -> (Self, Buffer<Lanes>) {
        let tiles = Self::new(columns[0].len(), columns.len());
        let mut vector = tiles.zeros();
        (0..tiles.width).for_each(|column| tiles.set_column(&mut vector, column, columns[column]));
        (tiles, vector)
    }

    pub fn zeros(&self) -> Buffer<Lanes> {
        Buffer::zeros(self.count * self.width)
    }

    /// The tile and the lane of a cell.
    #[inline(always)]
    pub fn place(&self, cell: usize) -> (usize, usize) {
        (cell % self.count, cell / self.count)
    }

    /// Where a cell's first value lies among the lanes of a whole vector.
    pub fn position(&self, cell: usize) -> usize {
        let (tile, lane) = self.place(cell);
        tile * self.width * Lanes::LANES + lane
    }

    /// The lanes of a tile that hold cells, each with its cell.
    #[inline(always)]
    pub fn cells_of(&self, tile: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        (tile..self.cells).step_by(self.count).enumerate()
    }

    #[inline(always)]
    pub fn tile<'a>(&self, vector: &'a [Lanes], tile: usize) -> &'a [Lanes] {
        &vector[tile * self.width..][..self.width]
    }

    /// The values in one cell.
    pub fn at(&self, vector: &[Lanes], cell: usize) -> Vec<f64> {
        let (tile, lane) = self.place(cell);
        self.tile(vector, tile).iter().map(|pack| pack.lanes()[lane]).collect()
    }

    /// Adds to the values in one cell.
    pub fn add_at(&self, vector: &mut [Lanes], cell: usize, values: &[f64]) {
        let (tile, lane) = self.place(cell);
        let packs = vector[tile * self.width..].iter_mut();
        packs.zip(values).for_each(|(pack, value)| pack.lanes_mut()[lane] += value);
    }

    /// One of the values, in every cell.
    pub fn column(&self, vector: &[Lanes], column: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.cells];
        for (tile, packs) in vector.chunks_exact(self.width).enumerate() {
            self.cells_of(tile).for_each(|(lane, cell)| values[cell] = packs[column].lanes()[lane]);
        }
        values
    }

    pub fn set_column(&self, vector: &mut [Lanes], column: usize, values: &[f64]) {
        for (tile, packs) in vector.chunks_exact_mut(self.width).enumerate() {
            let lanes = packs[column].lanes_mut();
            self.cells_of(tile).for_each(|(lane, cell)| lanes[lane] = values[cell]);
        }
    }

    /// Calls `job(tiles, their packs)` on all of a vector, in parallel.
    pub fn update(&self, vector: &mut [Lanes], job: &(dyn Fn(Range<usize>, &mut [Lanes]) + Sync)) {
        let step = TASK.div_ceil(self.width);
        if self.count <= step || rayon::current_num_threads() == 1 {
            return job(0..self.count, vector);
        }
        vector.par_chunks_mut(step * self.width).enumerate().for_each(|(task, packs)| {
            job(task * step..task * step + packs.len() / self.width, packs);
        });
    }

    /// Adds `factor` times the 2-norm of each cell's values to its entry in `sums`.
    pub fn add_norms(&self, factor: f64, vector: &[Lanes], sums: &mut [f64]) {
        vectorised!(for (tile, packs) in vector.chunks_exact(self.width).enumerate() {
            let mut squares = Lanes::ZERO;
            for &pack in packs {
                across_lanes::<Lanes>();
                squares += pack * pack;
            }
            let norms = squares.map(f64::sqrt);
            self.cells_of(tile).for_each(|(lane, cell)| sums[cell] += factor * norms.lanes()[lane]);
        });
    }

    /// The size of a residual: the largest 2-norm among its columns, each over its entry in `norms`.
    /// The order of the sums does not depend on the threads.
    pub fn size(&self, r: &[Lanes], norms: &[f64]) -> f64 {
        let task = |r: &[Lanes]| {
            let mut sums = vec![Lanes::ZERO; self.width];
            vectorised!(for packs in r.chunks_exact(self.width) {
                for (sum, &r) in sums.iter_mut().zip(packs) {
                    across_lanes::<Lanes>();
                    *sum += r * r;
                }
            });
            sums.iter().map(|sum| sum.lanes().iter().sum()).collect()
        };
        let len = TASK.div_ceil(self.width).max(16) * self.width;
        let shares: Vec<Vec<f64>> = r.par_chunks(len).map(task).collect();
        largest_norm((0..self.width).map(|k| shares.iter().map(|sums| sums[k]).sum()), norms)
    }
}

/// [`Tiles::size`], from the sum of squares of each column.
pub(crate) fn largest_norm(squares: impl IntoIterator<Item = f64>, norms: &[f64]) -> f64 {
    let sizes = squares.into_iter().zip(norms).map(|(square, norm)| square.sqrt() / norm);
    sizes.fold(0.0, |most, size| if size > most || size.is_nan() { size } else { most })
}

/// The packs with lane `i + turn` moved to lane `i`: `packs` itself, or a copy in `spare`. Only
/// the `wanted` ones are meaningful.
#[inline(always)]
pub(crate) fn rotated<'a>(
    packs: &'a [Lanes],
    turn: usize,
    wanted: Range<usize>,
    spare: &'a mut [Lanes],
) -> &'a [Lanes] {
    if turn.is_multiple_of(Lanes::LANES) {
        return packs;
    }
    for i in wanted {
        across_lanes::<Lanes>();
        spare[i] = Lanes::from_fn(|lane| packs[i].lanes()[(lane + turn) % Lanes::LANES]);
    }
    spare
}

//! How many levels there are, and how each is batched.

use crate::fv::Well;
use crate::grid::{Number, Pack, Shape};
use crate::sampling::{Memory, SamplingError};
use crate::{Darcy, Error};

pub(super) const MOST_LEVELS: usize = 21;
/// No level is added that has more cells along one axis.
const LONGEST_AXIS: usize = 1 << 20;
/// Beyond this many cells, a pack of sixteen samples outgrows the cache.
const PACKED_CELLS: f64 = 96.0 * 96.0;
/// A batch has at least this many cells in each lane, so that its overhead is small.
const BATCH_CELLS: f64 = 256.0;
/// Bytes per fine cell and lane for the fields, systems and solvers of a pair, with room for the
/// solver to move to a stronger method.
const SOLVE_BYTES: f64 = 300.0;
const DEFAULT_LIMIT: f64 = 8e9;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Capacity {
    first: Shape,
    /// The levels that the geometry allows.
    most_levels: usize,
    /// Bytes per fine cell and lane.
    solve_bytes: f64,
    packed_cells: f64,
    pub limit: f64,
}

impl Capacity {
    pub fn new(problem: &Darcy) -> Result<Self, Error> {
        let (grid, first) = (&problem.grid, problem.grid.shape());
        let widths = first.axes().take(2).flat_map(|axis| grid.widths(axis));
        let narrowest = widths.copied().fold(f64::INFINITY, f64::min);
        let least =
            problem.conditions.wells().iter().map(Well::least_cell_width).fold(0.0, f64::max);
        let longest = first.counts().into_iter().max().unwrap_or(1);
        let solve_bytes = SOLVE_BYTES + problem.choice.extra_bytes(first.dimension());
        let limit = problem.memory_limit.map_or(DEFAULT_LIMIT, |bytes| bytes as f64);
        // Fields on the vertices fill the cache a level sooner.
        let packed_cells =
            PACKED_CELLS / if problem.choice.draws_vertices(true) { 4.0 } else { 1.0 };
        let mut capacity = Self { first, most_levels: 1, solve_bytes, packed_cells, limit };
        let is_allowed = |&level: &usize| {
            longest << level <= LONGEST_AXIS
                && capacity.cells(level) <= Shape::MAX_CELLS as f64
                && narrowest / f64::from(1 << level) >= least
        };
        capacity.most_levels = 1 + (1..MOST_LEVELS).take_while(is_allowed).count();
        match capacity.bytes(0) {
            needed if needed > limit => Err(Error::Memory { cells: first, needed, limit }),
            _ => Ok(capacity),
        }
    }

    pub fn levels(&self) -> usize {
        self.most_levels
    }

    pub fn is_packed(&self, level: usize) -> bool {
        self.cells(level) <= self.packed_cells
    }

    /// Whole packs, or the two fields that one FFT yields.
    pub fn batch_size(&self, level: usize) -> usize {
        let packs = (BATCH_CELLS / self.cells(level)).ceil() as usize;
        if self.is_packed(level) { packs * Pack::<f64>::LANES } else { 2 }
    }

    /// The workspaces that fit beside the level's shared plan; 0 if none does.
    pub fn concurrency(&self, level: usize, drawing: impl Fn() -> Result<Memory, Error>) -> usize {
        if self.bytes(level) > self.limit {
            return 0;
        }
        match drawing() {
            Ok(Memory { plan, scratch, .. }) => {
                ((self.limit - plan as f64) / (self.bytes(level) + scratch as f64)) as usize
            }
            Err(Error::Sampling(SamplingError::TooLarge { .. })) if level > 0 => 0,
            // Setting the level up will report it.
            Err(_) => 1,
        }
    }

    /// The single solves on level 0 that fit at a time.
    pub fn single_solves(problem: &Darcy) -> usize {
        let limit = problem.memory_limit.map_or(DEFAULT_LIMIT, |bytes| bytes as f64);
        (limit / (SOLVE_BYTES * problem.grid.shape().len() as f64)) as usize
    }

    pub fn cells(&self, level: usize) -> f64 {
        self.first.len() as f64 * 2f64.powi((level * self.first.dimension()) as i32)
    }

    fn bytes(&self, level: usize) -> f64 {
        let lanes = if self.is_packed(level) { Pack::<f64>::LANES } else { 1 };
        self.cells(level) * self.solve_bytes * lanes as f64
    }
}

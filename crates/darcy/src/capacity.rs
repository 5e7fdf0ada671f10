//! How many levels there are, and how each is batched.

use crate::cache::MOST_LEVELS;
use crate::fv::Well;
use crate::grid::{GridError, Number, Pack, Shape};
use crate::multigrid::{DriftSolver, Outcome, Report, Solver};
use crate::sampling::{Memory, SamplingError};
use crate::{Darcy, Error};

/// No level is added that has more cells along one axis.
const LONGEST_AXIS: usize = 1 << 20;
/// Beyond this many cells, a pack of sixteen samples outgrows the cache.
const PACKED_CELLS: f64 = 96.0 * 96.0;
/// A batch has at least this many cells in each lane, so that its overhead is small.
const BATCH_CELLS: f64 = 256.0;
/// Bytes per fine cell and lane for the fields, systems and solvers of a pair, while the solver keeps
/// to its first method.
pub(crate) const SOLVE_BYTES: f64 = 300.0;
/// The further arrays of Newton's method, and the bytes of the band or the directions of its solver.
const NEWTON_ARRAYS: usize = 21;
const NEWTON_BYTES: f64 = 8.0 * NEWTON_ARRAYS as f64 + 480.0;
const DEFAULT_LIMIT: f64 = 8e9;
/// No solver is held to less, so that its fixed costs on a small grid never count.
const LEAST_SOLVER_BYTES: f64 = 8e6;

#[derive(Debug, Clone)]
pub(crate) struct Capacity {
    /// The levels that come before the problem's own cells.
    merged: Vec<Shape>,
    first: Shape,
    /// The levels that the geometry allows.
    most_levels: usize,
    /// Bytes per fine cell and lane.
    pub solve_bytes: f64,
    packed_cells: f64,
    pub limit: f64,
}

impl Capacity {
    pub fn new(problem: &Darcy) -> Result<Self, Error> {
        let capacity = Self::unchecked(problem);
        let Self { first: cells, limit, .. } = capacity;
        match capacity.bytes(0) {
            needed if needed > limit => Err(Error::Memory { cells, needed, limit }),
            _ => Ok(capacity),
        }
    }

    /// Even if level 0 does not fit.
    pub fn unchecked(problem: &Darcy) -> Self {
        let (grid, first) = (&problem.grid, problem.grid.shape());
        let widths = first.axes().take(2).flat_map(|axis| grid.widths(axis));
        let narrowest = widths.copied().fold(f64::INFINITY, f64::min);
        let least =
            problem.conditions.wells().iter().map(Well::least_cell_width).fold(0.0, f64::max);
        let longest = first.counts().into_iter().max().unwrap_or(1);
        let iterating = if problem.is_iterated() { NEWTON_BYTES } else { 0.0 };
        let solve_bytes = SOLVE_BYTES + iterating + problem.choice.extra_bytes(first.dimension());
        let limit = problem.memory_limit.map_or(DEFAULT_LIMIT, |bytes| bytes as f64);
        // Fields on the vertices fill the cache a level sooner.
        let packed_cells =
            PACKED_CELLS / if problem.choice.draws_vertices(true) { 4.0 } else { 1.0 };
        let mut capacity =
            Self { merged: Vec::new(), first, most_levels: 1, solve_bytes, packed_cells, limit };
        let is_allowed = |&level: &usize| {
            longest << level <= LONGEST_AXIS
                && capacity.cells(level) <= Shape::MAX_CELLS as f64
                && narrowest / f64::from(1 << level) >= least
        };
        capacity.most_levels = 1 + (1..MOST_LEVELS).take_while(is_allowed).count();
        capacity
    }

    /// With these levels before the first.
    pub fn after(self, merged: Vec<Shape>) -> Self {
        Self { most_levels: self.most_levels + merged.len(), merged, ..self }
    }

    fn shape(&self, level: usize) -> Result<Shape, GridError> {
        let halved = || (self.merged.len()..level).try_fold(self.first, |cells, _| cells.refined());
        self.merged.get(level).copied().map_or_else(halved, Ok)
    }

    /// The error for a level that does not fit.
    pub fn refusal(&self, level: usize) -> Error {
        let cells = self.shape(level);
        let (needed, limit) = (self.solve_bytes * self.cells(level), self.limit);
        cells.map_or_else(Error::from, |cells| Error::Memory { cells, needed, limit })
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

    /// The workspaces that fit beside the level's shared plan; 0 if none does. Several run at a time
    /// only if each has room to move to a stronger solver.
    pub fn concurrency(&self, level: usize, drawing: impl Fn() -> Result<Memory, Error>) -> usize {
        if self.bytes(level) > self.limit {
            return 0;
        }
        match drawing() {
            Ok(Memory { set_up, .. }) if set_up as f64 > self.limit && level > 0 => 0,
            Ok(Memory { plan, scratch, .. }) => {
                let fitting =
                    |bytes| ((self.limit - plan as f64) / (bytes + scratch as f64)) as usize;
                let with_fallback = self.bytes(level) + 1.5 * self.fallback_bytes(level);
                fitting(with_fallback).max(1).min(fitting(self.bytes(level)))
            }
            Err(Error::Sampling(SamplingError::TooLarge { .. })) if level > 0 => 0,
            // Setting the level up will report it.
            Err(_) => 1,
        }
    }

    /// The bytes for the solver on level `role`, in one of the workspaces of `level` that share what
    /// its plan leaves.
    pub fn solver_bytes(&self, level: usize, role: usize, drawing: Memory) -> usize {
        let at_once =
            self.concurrency(level, || Ok(drawing)).clamp(1, rayon::current_num_threads());
        let share = (self.limit - drawing.plan as f64) / at_once as f64 - drawing.scratch as f64;
        let for_solvers = share - self.bytes(level) / 3.0;
        let all_cells: f64 = (0..=level).map(|level| self.cells(level)).sum();
        (for_solvers * self.cells(role) / all_cells).max(LEAST_SOLVER_BYTES) as usize
    }

    /// The single solves on a level that fit at a time.
    pub fn single_solves(&self, level: usize) -> usize {
        (self.limit / (self.solve_bytes * self.cells(level))) as usize
    }

    fn fallback_bytes(&self, level: usize) -> f64 {
        let cells = self.shape(level);
        cells.map_or(f64::INFINITY, |cells| Solver::<f64>::memory(cells).with_fallback as f64)
    }

    pub fn cells(&self, level: usize) -> f64 {
        let Some(halvings) = level.checked_sub(self.merged.len()) else {
            return self.merged[level].len() as f64;
        };
        self.first.len() as f64 * 2f64.powi((halvings * self.first.dimension()) as i32)
    }

    fn bytes(&self, level: usize) -> f64 {
        let lanes = if self.is_packed(level) { Pack::<f64>::LANES } else { 1 };
        self.cells(level) * self.solve_bytes * lanes as f64
    }
}

/// The memory of one solve outside a sampler. Without a limit on the problem, it has none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    cells: Shape,
    /// All but the solver.
    held: f64,
    limit: f64,
}

impl Allowance {
    /// For a solve that also keeps this many further arrays.
    pub fn new(problem: &Darcy, cells: Shape, arrays: usize) -> Result<Self, Error> {
        // The faces along each axis; the permeability, source, sink, pressure and right-hand side.
        let (more, solver) = match problem.is_iterated() {
            true => (NEWTON_ARRAYS, DriftSolver::<f64>::memory(cells)),
            false => (0, Solver::<f64>::memory(cells)),
        };
        let arrays = (arrays + more + cells.dimension() + 5) as f64;
        let per_cell = 8.0 * arrays + problem.choice.extra_bytes(cells.dimension());
        let held = per_cell * cells.len() as f64;
        let limit = problem.memory_limit.map_or(f64::INFINITY, |bytes| bytes as f64);
        match held + solver.first as f64 {
            needed if needed > limit => Err(Error::Memory { cells, needed, limit }),
            _ => Ok(Self { cells, held, limit }),
        }
    }

    pub fn for_solver(self) -> usize {
        (self.limit - self.held) as usize
    }

    /// Fails if the solver has stopped for want of memory.
    pub fn check(self, report: &Report) -> Result<(), Error> {
        check_memory(self.cells, report, self.held, self.limit)
    }
}

/// Fails if a solver, beside `held` other bytes, has stopped for want of memory.
pub(crate) fn check_memory(
    cells: Shape,
    report: &Report,
    held: f64,
    limit: f64,
) -> Result<(), Error> {
    if report.outcome != Outcome::MemoryLimit {
        return Ok(());
    }
    // A method is refused as soon as its first parts do not fit, and the whole may take more.
    let needed = report.bytes_needed.unwrap_or(0).max(Solver::<f64>::memory(cells).with_fallback);
    Err(Error::Memory { cells, needed: held + needed as f64, limit })
}

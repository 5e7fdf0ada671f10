//! Approximate solves with the operator of the mean permeability, for many terms at once.

use std::ops::Range;

use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Number, Shape};
use permea_multigrid::{Method, Solver, SolverNumber, Stopping};
use rayon::prelude::*;

use crate::tiles::{Lanes, Tiles};

/// Past this many cells a pack of terms outgrows the cache.
const MOST_PACKED_CELLS: usize = 128 * 128;
/// Fewer terms than this are solved faster one by one than in a pack.
const LEAST_PACKED_TERMS: usize = 6;

/// Solves sixteen terms at a time in the lanes of a pack, and shares the packs among threads.
pub(crate) struct MeanSolver {
    singles: Crew<f64>,
    packs: Option<Crew<Lanes>>,
    has_solved: bool,
    /// What each term's solution is multiplied by.
    gains: Vec<f64>,
    /// The relative residual of each solve.
    pub tolerance: f64,
    /// Each worker's share of the spare bytes, and what all lack together.
    spare: usize,
    pub shortfall: usize,
}

impl MeanSolver {
    /// The bytes, until a worker moves to a stronger method.
    pub fn bytes(shape: Shape, terms: usize) -> usize {
        let [singles, packs] = workers(shape, terms);
        let operator = (shape.dimension() + 2) * shape.len() * size_of::<Lanes>();
        singles * Worker::<f64>::bytes(shape)
            + packs * Worker::<Lanes>::bytes(shape)
            + packs.min(1) * operator
    }

    pub fn new(a: FaceOperator, gains: Vec<f64>, spare: usize) -> Self {
        let spare = spare / workers(a.shape(), gains.len()).iter().sum::<usize>();
        let singles = Crew::new(a, spare);
        Self { singles, packs: None, has_solved: false, gains, tolerance: 0.0, spare, shortfall: 0 }
    }

    /// `z += gain · A⁻¹ r`, roughly, for some terms.
    pub fn add(&mut self, tiles: Tiles, terms: Range<usize>, r: &[Lanes], z: &mut [Lanes]) {
        if self.shortfall > 0 {
            return;
        }
        let stopping = &Stopping::residual(self.tolerance).or_rounding_floor();
        let job = Job { tiles, gains: &self.gains, stopping, r };
        let (mut packed, mut lack) = (terms.start..terms.start, 0);
        if let Some(packs) = &mut self.packs {
            let rest = terms.len() % Lanes::LANES;
            packed.end = terms.end - if rest < LEAST_PACKED_TERMS { rest } else { 0 };
            lack = packs.add(job, packed.clone(), z);
        }
        lack = lack.max(self.singles.add(job, packed.end..terms.end, z));
        let [singles, packs] = workers(self.singles.a.shape(), tiles.width);
        self.shortfall = lack * (singles + packs);

        // The first solve shows whether a method that serves packs suits the operator.
        let is_first = !std::mem::replace(&mut self.has_solved, true);
        if is_first && packs > 0 && self.singles.workers[0].is_lane_wise {
            self.packs = Some(Crew::new(in_every_lane(&self.singles.a), self.spare));
        }
    }
}

/// The most workers on single terms, and on packs.
fn workers(shape: Shape, terms: usize) -> [usize; 2] {
    let is_packed = shape.len() <= MOST_PACKED_CELLS && terms > LEAST_PACKED_TERMS;
    let packs = if is_packed { terms.div_ceil(Lanes::LANES) } else { 0 };
    [terms, packs].map(|groups| groups.min(rayon::current_num_threads()))
}

#[derive(Clone, Copy)]
struct Job<'a> {
    tiles: Tiles,
    gains: &'a [f64],
    stopping: &'a Stopping,
    r: &'a [Lanes],
}

struct Crew<T: SolverNumber> {
    a: FaceOperator<T>,
    workers: Vec<Worker<T>>,
    /// On the memory of each solver.
    limit: usize,
}

struct Worker<T: SolverNumber> {
    solver: Solver<T>,
    f: Buffer<T>,
    u: Buffer<T>,
    is_lane_wise: bool,
    /// The bytes that its solver has asked for in vain.
    needed: usize,
}

impl<T: SolverNumber> Crew<T> {
    fn new(a: FaceOperator<T>, spare: usize) -> Self {
        let limit = Solver::<T>::memory(a.shape()).first.saturating_add(spare);
        Self { a, workers: Vec::new(), limit }
    }

    /// Returns the most bytes that a worker has lacked.
    fn add(&mut self, job: Job, terms: Range<usize>, z: &mut [Lanes]) -> usize {
        let (Self { a, workers, limit }, tiles) = (self, job.tiles);
        let group = |first: usize| first..terms.end.min(first + T::LANES);
        let groups: Vec<_> = terms.clone().step_by(T::LANES).map(group).collect();
        for wave in groups.chunks(rayon::current_num_threads()) {
            while workers.len() < wave.len() {
                let [f, u] = [tiles.cells; 2].map(Buffer::zeros);
                let solver = Solver::new(a).memory_limit(*limit);
                workers.push(Worker { solver, f, u, is_lane_wise: false, needed: 0 });
            }
            let jobs = workers.par_iter_mut().zip(wave);
            jobs.for_each(|(worker, terms)| worker.solve(a, job, terms.clone()));

            let solutions: Vec<&[T]> = workers.iter().map(|worker| &*worker.u).collect();
            tiles.update(z, &|range, z| {
                for (tile, z) in range.zip(z.chunks_exact_mut(tiles.width)) {
                    for (u, terms) in solutions.iter().zip(wave) {
                        for (lane, cell) in tiles.cells_of(tile) {
                            let pairs = z[terms.clone()].iter_mut().zip(u[cell].lanes());
                            pairs.for_each(|(z, u)| z.lanes_mut()[lane] += u);
                        }
                    }
                }
            });
        }
        workers.iter().map(|worker| worker.needed.saturating_sub(*limit)).fold(0, usize::max)
    }
}

impl<T: SolverNumber> Worker<T> {
    fn bytes(shape: Shape) -> usize {
        Solver::<T>::memory(shape).first + 2 * shape.len() * size_of::<T>()
    }

    fn solve(&mut self, a: &FaceOperator<T>, job: Job, terms: Range<usize>) {
        let (Job { tiles, gains, stopping, r }, f) = (job, &mut *self.f);
        if terms.len() < T::LANES {
            f.fill(T::ZERO);
        }
        for tile in 0..tiles.count {
            let r = &tiles.tile(r, tile)[terms.clone()];
            for (lane, cell) in tiles.cells_of(tile) {
                let values = f[cell].lanes_mut().iter_mut().zip(r).zip(&gains[terms.start..]);
                values.for_each(|((f, r), gain)| *f = gain * r.lanes()[lane]);
            }
        }
        self.u.fill(T::ZERO);
        let reports = self.solver.solve_lanes(a, f, &mut self.u, stopping);
        self.needed =
            reports.iter().filter_map(|report| report.bytes_needed).fold(self.needed, usize::max);
        self.is_lane_wise = reports[0]
            .attempts
            .iter()
            .all(|tried| matches!(tried.method, Method::CellCentred | Method::Banded));
    }
}

fn in_every_lane(a: &FaceOperator) -> FaceOperator<Lanes> {
    let periodic = Axis::ALL.into_iter().filter(|&axis| a.is_periodic(axis));
    let mut packed = periodic.fold(FaceOperator::zeros(a.shape()), FaceOperator::periodic);
    for axis in a.shape().axes() {
        *packed.faces_mut(axis) = a.faces(axis).map(Lanes::splat);
    }
    if let Some(sink) = a.sink() {
        *packed.sink_mut() = sink.map(Lanes::splat);
    }
    packed
}

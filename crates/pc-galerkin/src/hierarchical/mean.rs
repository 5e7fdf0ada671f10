//! Approximate solves with the operator of the mean permeability, for many terms at once.

use std::ops::Range;

use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Number};
use permea_multigrid::{Method, Solver, SolverNumber, Stopping};
use rayon::prelude::*;

use crate::tiles::{Lanes, Tiles};

/// Past this many cells a pack of terms outgrows the cache.
const MOST_PACKED_CELLS: usize = 128 * 128;
/// Fewer terms than this are solved faster one by one than in a pack.
const LEAST_PACKED_TERMS: usize = 6;

/// Solves sixteen terms at a time in the lanes of a pack, and shares the packs among threads.
pub(super) struct MeanSolver {
    singles: Crew<f64>,
    packs: Option<Crew<Lanes>>,
    has_solved: bool,
    /// What each term's solution is multiplied by.
    gains: Vec<f64>,
    /// The relative residual of each solve.
    pub tolerance: f64,
}

impl MeanSolver {
    pub fn new(a: FaceOperator, gains: Vec<f64>) -> Self {
        Self {
            singles: Crew { a, workers: Vec::new() },
            packs: None,
            has_solved: false,
            gains,
            tolerance: 0.0,
        }
    }

    /// `z += gain · A⁻¹ r`, roughly, for some terms.
    pub fn add(&mut self, tiles: Tiles, terms: Range<usize>, r: &[Lanes], z: &mut [Lanes]) {
        let stopping = &Stopping::residual(self.tolerance).or_rounding_floor();
        let job = Job { tiles, gains: &self.gains, stopping, r };
        let mut packed = terms.start..terms.start;
        if let Some(packs) = &mut self.packs {
            let rest = terms.len() % Lanes::LANES;
            packed.end = terms.end - if rest < LEAST_PACKED_TERMS { rest } else { 0 };
            packs.add(job, packed.clone(), z);
        }
        self.singles.add(job, packed.end..terms.end, z);

        // The first solve shows whether a method that serves packs suits the operator.
        let is_first = !std::mem::replace(&mut self.has_solved, true);
        if is_first && tiles.cells <= MOST_PACKED_CELLS && self.singles.workers[0].is_lane_wise {
            self.packs = Some(Crew { a: in_every_lane(&self.singles.a), workers: Vec::new() });
        }
    }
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
}

struct Worker<T: SolverNumber> {
    solver: Solver<T>,
    f: Buffer<T>,
    u: Buffer<T>,
    is_lane_wise: bool,
}

impl<T: SolverNumber> Crew<T> {
    fn add(&mut self, job: Job, terms: Range<usize>, z: &mut [Lanes]) {
        let (Self { a, workers }, tiles) = (self, job.tiles);
        let group = |first: usize| first..terms.end.min(first + T::LANES);
        let groups: Vec<_> = terms.clone().step_by(T::LANES).map(group).collect();
        for wave in groups.chunks(rayon::current_num_threads()) {
            while workers.len() < wave.len() {
                let [f, u] = [tiles.cells; 2].map(Buffer::zeros);
                workers.push(Worker { solver: Solver::new(a), f, u, is_lane_wise: false });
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
    }
}

impl<T: SolverNumber> Worker<T> {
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
        let attempts = &self.solver.solve_lanes(a, f, &mut self.u, stopping)[0].attempts;
        self.is_lane_wise = attempts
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

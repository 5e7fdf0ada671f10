//! Half a red-black cycle in one pass through memory.
//!
//! Each stage of the half cycle follows the one before it at a distance of one slab, so a slab
//! is still in cache when the next stage needs it. With several threads, each stage keeps one
//! more slab away from the seams between their parts, and a second pass fills the wedges that
//! remain. Every cell sees the same operands as in plain sweeps, so the bits are the same.

use std::ops::Range;

use permea_grid::{Cell, Number, Operator};

use super::Checkerboard;
use super::coarsening::SplitTransfer;
use super::kernels::{View, with_sides};
use super::threads::{LEAST_SLABS, Parts, Windows};
use crate::{CycleStep, Sweep, Visit};

const RED: usize = 0;
const BLACK: usize = 1;

/// Red-black Gauss–Seidel, fused with the constant transfers. It takes one or two sweeps a side.
pub(super) struct Wavefront {
    parts: Parts,
}

/// What is done to the cells of one slab.
#[derive(Clone, Copy)]
enum Stage {
    /// Adds the correction to one colour. The other is about to be overwritten.
    Correct(usize),
    RelaxRedFromZero,
    Relax(usize),
    /// Restricts the residual of the first `colours` colours.
    Restrict {
        colours: usize,
    },
}

/// The slabs that one thread works on, and its windows of the vectors.
struct Job<'a, T> {
    slabs: Slabs,
    u: &'a mut [T],
    u_base: usize,
    coarse_f: &'a mut [T],
    coarse_base: usize,
    residual: &'a mut [T],
}

#[derive(Clone)]
enum Slabs {
    /// A part, less a margin at each end that is a seam.
    Part(Range<usize>),
    /// The margins on both sides of a seam.
    Seam(usize),
}

/// What all threads share during one pass.
struct Pass<'a, T> {
    view: View<'a, T>,
    transfer: &'a SplitTransfer,
    stages: &'a [Stage],
    f: &'a [T],
    coarse_u: &'a [T],
}

impl<T: Number> Pass<'_, T> {
    /// The slabs to which a stage applies.
    #[inline(always)]
    fn range(&self, slabs: &Slabs, stage: usize) -> Range<usize> {
        let margin = match self.stages[stage] {
            // The children of a coarse slab stay together.
            Stage::Restrict { .. } => (stage + 1).next_multiple_of(2),
            _ => stage + 1,
        };
        let end = self.view.layout.slabs();
        match *slabs {
            Slabs::Seam(seam) => seam - margin..seam + margin,
            Slabs::Part(Range { start, end: stop }) => {
                let start = if start == 0 { 0 } else { start + margin };
                start..if stop == end { end } else { stop - margin }
            }
        }
    }

    fn run(&self, mut job: Job<'_, T>) {
        let layout = self.view.layout;
        let reach = job.slabs.reach();
        with_sides!(layout, |SIDES| {
            for front in reach.start..reach.end + self.stages.len() {
                for (lag, &stage) in self.stages.iter().enumerate() {
                    let slab = front.wrapping_sub(lag);
                    if self.range(&job.slabs, lag).contains(&slab) {
                        for first in layout.lines_in(slab) {
                            self.apply::<SIDES>(stage, first, &mut job);
                        }
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn apply<const SIDES: usize>(&self, stage: Stage, first: Cell, job: &mut Job<'_, T>) {
        let (view, transfer, layout) = (&self.view, self.transfer, self.view.layout);
        let parity_of = |colour: usize| (colour + first[1] + first[2]) % 2;
        match stage {
            Stage::Correct(colour) => {
                let parity = parity_of(colour);
                let half = &mut job.u[view.position(first, parity) - job.u_base..];
                transfer.prolong_half(parity, &self.coarse_u[transfer.coarse_line(first)..], half);
            }
            Stage::RelaxRedFromZero => {
                view.relax_from_zero(first, parity_of(RED), self.f, job.u, job.u_base);
            }
            Stage::Relax(colour) => {
                view.relax::<SIDES>(first, parity_of(colour), self.f, job.u, job.u_base);
            }
            Stage::Restrict { colours } => {
                let start = transfer.coarse_line(first) - job.coarse_base;
                let sums = &mut job.coarse_f[start..][..transfer.coarse.pitch];
                if transfer.is_first_child(first) {
                    sums.fill(T::ZERO);
                }
                for parity in (0..colours).map(parity_of) {
                    let f = layout.blocks(&self.f[view.position(first, parity)..]);
                    let r = layout.blocks_mut(job.residual);
                    view.apply::<SIDES>(
                        first,
                        parity,
                        job.u,
                        job.u_base,
                        #[inline(always)]
                        |i, au| r[i] = f[i] - au,
                    );
                    transfer.restrict_half(parity, job.residual, T::splat(1.0), sums);
                }
            }
        }
    }
}

impl Slabs {
    /// The slabs that are read or written.
    fn reach(&self) -> Range<usize> {
        match self {
            Self::Part(slabs) => slabs.clone(),
            Self::Seam(seam) => seam - LEAST_SLABS / 2..seam + LEAST_SLABS / 2,
        }
    }
}

impl Wavefront {
    const MAX_SWEEPS: usize = 2;

    pub fn new<T: Number>(a: &Checkerboard<T>, threads: usize) -> Self {
        Self { parts: Parts::new(a.layout, threads) }
    }

    /// Runs `stages` on the parts, then on the seams. One of the coarse vectors is empty.
    fn run<T: Number>(
        &self,
        visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
        stages: &[Stage],
        coarse_u: &[T],
        coarse_f: &mut [T],
    ) {
        let Visit { a, transfer, f, u, scratch, .. } = visit;
        let pass = Pass { view: View::new(a), transfer, stages, f, coarse_u };
        let slab_len = a.layout.slab_len();
        let coarse_len = if coarse_f.is_empty() { 0 } else { transfer.coarse.slab_len() };
        let factor = transfer.merge.factors[a.layout.slab_axis().index()];
        for seams in [false, true] {
            let mut u = Windows::new(u, slab_len);
            let mut coarse_f = Windows::new(coarse_f, coarse_len);
            let ranges = self.parts.ranges().skip(usize::from(seams));
            let jobs =
                ranges.zip(scratch.chunks_exact_mut(a.layout.half)).map(|(part, residual)| {
                    let slabs = if seams { Slabs::Seam(part.start) } else { Slabs::Part(part) };
                    let reach = slabs.reach();
                    let coarse = reach.start / factor..reach.end.div_ceil(factor);
                    Job {
                        slabs,
                        u: u.take(&reach),
                        u_base: reach.start * slab_len,
                        coarse_f: coarse_f.take(&coarse),
                        coarse_base: coarse.start * coarse_len,
                        residual,
                    }
                });
            self.parts.run(jobs, |job| pass.run(job));
        }
    }
}

impl<T: Number> CycleStep<Checkerboard<T>, SplitTransfer> for Wavefront {
    fn refill_step(&mut self, _: &Checkerboard<T>) {}

    fn scratch_len(&self, a: &Checkerboard<T>) -> usize {
        self.parts.count * a.layout.half
    }

    fn smooth_and_restrict(
        &mut self,
        visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
        from_zero: bool,
        coarse_f: &mut [T],
    ) {
        debug_assert_eq!(visit.u.len(), visit.a.unknowns());
        let (mut stages, relaxations) = (relaxations(RED), 2 * visit.sweeps);
        if from_zero {
            stages[0] = Stage::RelaxRedFromZero;
        }
        // The black residual is only the rounding of u. But once u is large, leaving it out
        // would put a net source into every highly permeable region.
        stages[relaxations] = Stage::Restrict { colours: if from_zero { 1 } else { 2 } };
        self.run(visit, &stages[..=relaxations], &[], coarse_f);
    }

    fn correct_and_smooth(
        &mut self,
        visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
        sweep: Sweep,
        coarse_u: &[T],
    ) {
        let corrected = if sweep == Sweep::Forward { BLACK } else { RED };
        let (mut stages, relaxations) = (relaxations(corrected), 2 * visit.sweeps);
        stages[0] = Stage::Correct(corrected);
        self.run(visit, &stages[..=relaxations], coarse_u, &mut []);
    }
}

/// Relaxations of alternating colour, with room for one stage more.
fn relaxations(first_colour: usize) -> [Stage; 2 * Wavefront::MAX_SWEEPS + 1] {
    std::array::from_fn(|stage| Stage::Relax((first_colour + stage) % 2))
}

//! Half a red-black cycle in one pass through memory.
//!
//! Each stage of the half cycle follows the one before it at a distance of one slab, so a slab
//! is still in cache when the next stage needs it. With several threads, each stage keeps one
//! more slab away from the seams between their parts, and a second pass fills the wedges that
//! remain. Every cell sees the same operands as in plain sweeps, so the bits are the same.

use std::ops::Range;

use permea_grid::Number;

use super::coarsening::SplitTransfer;
use super::kernels::{Checkerboard, Run};
use super::layout::{BLACK, RED};
use super::threads::LEAST_SLABS;
use super::window::Window;
use crate::{CycleStep, Sweep, Visit};

/// The most sweeps on either side of the correction.
const MAX_SWEEPS: usize = 2;
/// The slabs on either side of a seam that the second pass reads or writes.
const SEAM: usize = LEAST_SLABS / 2;
const _: () = assert!(SEAM >= 2 * MAX_SWEEPS + 4);

/// Red-black Gauss–Seidel, fused with the constant transfers.
///
/// On a level that is coarsened along one axis alone it always sweeps backward after the
/// correction. The level is then nearly a set of 1-D problems, on which that halves the
/// iterations; elsewhere sweeping forward is faster.
pub(super) struct Wavefront {
    /// The most sweeps on either side, whatever the cycle asks for.
    most_sweeps: usize,
}

impl Wavefront {
    /// Gives the step for each level in turn, from the finest down, given its number of cells.
    ///
    /// After coarsening along two axes, the second level is the dearest of the coarse ones, and its
    /// coefficients are still nearly as smooth as the first's. A second sweep there does not pay.
    pub fn for_levels(finest_cells: usize) -> impl FnMut(usize) -> Self {
        let mut depths = 0..;
        move |cells| {
            let is_quarter = (3 * cells..=5 * cells).contains(&finest_cells);
            let is_second = depths.next() == Some(1);
            Self { most_sweeps: if is_second && is_quarter { 1 } else { MAX_SWEEPS } }
        }
    }

    pub fn sweeps(&self, asked: usize) -> usize {
        asked.min(self.most_sweeps)
    }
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
    u: Window<'a, T>,
    coarse_f: Window<'a, T>,
    /// Room for the residual of one slab.
    scratch: &'a mut [T],
}

enum Slabs {
    /// A part, less a margin at each end that is a seam.
    Part(Range<usize>),
    /// The margins on both sides of a seam.
    Seam(usize),
}

impl Slabs {
    /// The slabs that are read or written.
    fn reach(&self) -> Range<usize> {
        match self {
            Self::Part(slabs) => slabs.clone(),
            Self::Seam(seam) => seam - SEAM..seam + SEAM,
        }
    }

    /// Those that a stage with this margin applies to, of `count` in all.
    fn within(&self, margin: usize, count: usize) -> Range<usize> {
        match *self {
            Self::Seam(seam) => seam - margin..seam + margin,
            Self::Part(Range { start, end }) => {
                let start = if start == 0 { 0 } else { start + margin };
                start..if end == count { end } else { end - margin }
            }
        }
    }
}

/// What all threads share during one pass.
struct Pass<'a, T: Number> {
    a: &'a Checkerboard<T>,
    transfer: &'a SplitTransfer,
    stages: &'a [Stage],
    f: &'a [T],
    coarse_u: &'a [T],
}

impl<T: Number> Pass<'_, T> {
    fn run(&self, mut job: Job<'_, T>) {
        let (reach, count) = (job.slabs.reach(), self.a.layout.slabs());
        for front in reach.start..reach.end + self.stages.len() - 1 {
            for (lag, &stage) in self.stages.iter().enumerate() {
                // Rounding to blocks takes one more slab. Restriction comes after an even number
                // of stages, so it keeps the children of a coarse layer together.
                let (slab, margin) = (front.wrapping_sub(lag), lag + 2);
                if job.slabs.within(margin, count).contains(&slab) {
                    self.apply(stage, slab, &mut job);
                }
            }
        }
    }

    fn apply(&self, stage: Stage, slab: usize, job: &mut Job<'_, T>) {
        let Self { a, transfer, f, coarse_u, .. } = *self;
        let (layers, blocks) = (a.layout.layers_in(slab..slab + 1), a.layout.blocks_of(slab));
        match stage {
            Stage::Correct(colour) => {
                transfer.add_prolonged_to(layers, colour, coarse_u, &mut job.u)
            }
            Stage::RelaxRedFromZero => a.relax_from_zero(Run::new(RED, blocks), f, &mut job.u),
            Stage::Relax(colour) => a.relax(Run::new(colour, blocks), f, &mut job.u),
            Stage::Restrict { colours } => {
                job.coarse_f.zero(transfer.coarse.layer_slots(&transfer.coarse_layers(&layers)));
                let blocks = a.layout.blocks_around(slab);
                let mut r = Window::new(job.scratch, blocks.start);
                let u = (job.u.colours.each_ref().map(|colour| &**colour), job.u.base);
                for colour in 0..colours {
                    a.residual_run(Run::new(colour, blocks.clone()), f, u, &mut r);
                    transfer.add_restricted(layers.clone(), colour, &mut r, &mut job.coarse_f);
                }
            }
        }
    }
}

/// Runs `stages` on the parts, then on the seams. One of the coarse vectors is empty.
fn run<T: Number>(
    visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
    stages: &[Stage],
    coarse_u: &[T],
    coarse_f: &mut [T],
) {
    let Visit { a, transfer, f, u, scratch, .. } = visit;
    let pass = Pass { a, transfer, stages, f, coarse_u };
    for seams in [false, true].into_iter().take(a.parts.count) {
        let (mut u, mut coarse_f) = (Window::new(u, 0), Window::new(coarse_f, 0));
        let parts = a.parts.ranges().skip(usize::from(seams));
        let scratch = scratch.chunks_exact_mut(2 * a.layout.slab_len());
        let jobs = parts.zip(scratch).map(|(part, scratch)| {
            let slabs = if seams { Slabs::Seam(part.start) } else { Slabs::Part(part) };
            let layers = a.layout.layers_in(slabs.reach());
            let coarse_f = coarse_f.take(&transfer.coarse, transfer.coarse_layers(&layers));
            Job { slabs, u: u.take(&a.layout, layers), coarse_f, scratch }
        });
        a.parts.run(jobs, |job| pass.run(job));
    }
}

impl<T: Number> CycleStep<Checkerboard<T>, SplitTransfer> for Wavefront {
    fn refill_step(&mut self, _: &Checkerboard<T>) {}

    fn scratch_len(&self, a: &Checkerboard<T>) -> usize {
        a.parts.count * 2 * a.layout.slab_len()
    }

    fn smooth_and_restrict(
        &mut self,
        visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
        from_zero: bool,
        coarse_f: &mut [T],
    ) {
        let (mut stages, last) = (relaxations(RED), 2 * self.sweeps(visit.sweeps));
        if from_zero {
            stages[0] = Stage::RelaxRedFromZero;
        }
        // The black residual is only the rounding of u. But once u is large, leaving it out
        // would put a net source into every highly permeable region.
        stages[last] = Stage::Restrict { colours: if from_zero { 1 } else { 2 } };
        run(visit, &stages[..=last], &[], coarse_f);
    }

    fn correct_and_smooth(
        &mut self,
        visit: Visit<'_, Checkerboard<T>, SplitTransfer>,
        sweep: Sweep,
        coarse_u: &[T],
    ) {
        let is_backward = sweep == Sweep::Backward || visit.transfer.merge.is_along_one_axis();
        let corrected = if is_backward { RED } else { BLACK };
        let (mut stages, last) = (relaxations(corrected), 2 * self.sweeps(visit.sweeps));
        stages[0] = Stage::Correct(corrected);
        run(visit, &stages[..=last], coarse_u, &mut []);
    }
}

/// Relaxations of alternating colour, with room for one stage more.
fn relaxations(first_colour: usize) -> [Stage; 2 * MAX_SWEEPS + 1] {
    std::array::from_fn(|stage| Stage::Relax((first_colour + stage) % 2))
}

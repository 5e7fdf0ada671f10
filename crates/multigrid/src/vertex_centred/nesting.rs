//! A grid of points, and the coarser one made of every second point.

use std::ops::Range;

use permea_grid::{Axis, Field, Offset, Shape};

/// Along a halved axis, coarse point `C` is fine point `2C + 1`. A fine point is named by a coarse
/// one and a *place*: its offset from there, of at most one step along each halved axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Nesting {
    pub fine: Shape,
    pub coarse: Shape,
    /// Fine points per coarse point along each axis: 1 or 2.
    pub factors: [usize; 3],
}

impl Nesting {
    /// Halves those of `axes` that have two points or more.
    pub fn new(fine: Shape, axes: [bool; 3]) -> Self {
        let factors = Axis::ALL.map(|a| if axes[a.index()] && fine.count(a) > 1 { 2 } else { 1 });
        let halve = |shape: Shape, a: Axis| shape.with_count(a, fine.count(a) / factors[a.index()]);
        Self { fine, coarse: fine.axes().fold(fine, halve), factors }
    }

    /// Whether `axis` has several points, and keeps them all.
    pub fn is_whole(&self, axis: Axis) -> bool {
        self.factors[axis.index()] == 1 && self.fine.count(axis) > 1
    }

    /// All places, the nearer ones first.
    pub fn places(&self) -> Vec<Offset> {
        let mut places = offsets_within(self.factors.map(|factor| factor == 2));
        places.sort_by_key(|place| place.iter().filter(|&&step| step != 0).count());
        places
    }

    /// The position along an axis of the fine point `step` away from coarse point `coarse`.
    #[inline(always)]
    pub fn position(&self, axis: usize, coarse: usize, step: isize) -> usize {
        (self.factors[axis] * (coarse + 1) - 1).wrapping_add_signed(step)
    }

    /// The coarse points along an axis from which both `steps` stay inside the fine grid.
    fn inside(&self, axis: usize, steps: [isize; 2]) -> Range<usize> {
        let fits = |&coarse: &usize| {
            steps.iter().all(|&step| self.position(axis, coarse, step) < self.fine.counts()[axis])
        };
        let all = 0..self.coarse.counts()[axis];
        all.clone().find(fits).unwrap_or(0)..all.rev().find(fits).map_or(0, |last| last + 1)
    }

    /// Line by line, the indices of the coarse points whose fine point at `place` exists and has a
    /// neighbour at `offset`, and the indices that those fine points span.
    #[inline(always)]
    pub fn for_lines(
        &self,
        place: Offset,
        offset: Offset,
        mut visit: impl FnMut(Range<usize>, Range<usize>),
    ) {
        let [x, y, z] = [0, 1, 2].map(|a| self.inside(a, [place[a], place[a] + offset[a]]));
        if x.is_empty() || y.is_empty() {
            return;
        }
        let span = (x.len() - 1) * self.factors[0] + 1;
        let (coarse_step, fine_step) =
            (self.coarse.counts()[0], self.factors[1] * self.fine.counts()[0]);
        for k in z {
            let first = [x.start, y.start, k];
            let mut coarse = self.coarse.index(first);
            let mut fine = self.fine.index([0, 1, 2].map(|a| self.position(a, first[a], place[a])));
            for _ in y.clone() {
                visit(coarse..coarse + x.len(), fine..fine + span);
                (coarse, fine) = (coarse + coarse_step, fine + fine_step);
            }
        }
    }

    /// Copies the coefficients of one term at `place` to the coarse points. They count as zero
    /// where the term starts or ends outside the grid.
    pub fn sample(&self, (offset, term): (Offset, &Field), place: Offset, samples: &mut [f64]) {
        samples.fill(0.0);
        let (values, stride) = (term.values(), self.factors[0]);
        self.for_lines(place, offset, |coarse, fine| {
            let (samples, values) = (&mut samples[coarse], &values[fine]);
            if stride == 1 {
                return samples.copy_from_slice(values);
            }
            let (pairs, last) = values.as_chunks::<2>();
            samples.iter_mut().zip(pairs).for_each(|(sample, pair)| *sample = pair[0]);
            samples[pairs.len()] = last[0];
        });
    }
}

/// The offsets of at most one step along each of `axes`.
pub(crate) fn offsets_within(axes: [bool; 3]) -> Vec<Offset> {
    let steps = |axis: usize| -isize::from(axes[axis])..=isize::from(axes[axis]);
    let plane = move |z| steps(1).flat_map(move |y| steps(0).map(move |x| [x, y, z]));
    steps(2).flat_map(plane).collect()
}

//! Sharing the slabs of one level among threads.

use std::ops::Range;

use super::layout::Layout;

/// Below this many values per thread, waking a thread costs more than it saves.
const LEAST_VALUES: usize = 1 << 15;
/// Enough for the margins that a wavefront leaves at both ends of a part.
pub(super) const LEAST_SLABS: usize = 16;

/// Consecutive runs of slabs, one for each thread. No result depends on how many there are.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parts {
    slabs: usize,
    /// Slabs in each part but the last, which takes the rest. Even, so that no coarse slab has
    /// children in two parts.
    length: usize,
    pub count: usize,
}

impl Parts {
    pub fn new(layout: Layout, threads: usize) -> Self {
        let slabs = layout.slabs();
        let count = threads.min(layout.len() / LEAST_VALUES).min(slabs / LEAST_SLABS).max(1);
        Self { slabs, length: slabs / count / 2 * 2, count }
    }

    pub fn ranges(self) -> impl Iterator<Item = Range<usize>> + Clone {
        (1..=self.count).map(move |part| {
            (part - 1) * self.length..if part == self.count {
                self.slabs
            } else {
                part * self.length
            }
        })
    }

    /// Does `work` on each job: side by side in rayon's current pool if there are several parts.
    pub fn run<J: Send>(self, mut jobs: impl Iterator<Item = J>, work: impl Fn(J) + Sync) {
        if self.count == 1 {
            return jobs.for_each(work);
        }
        rayon::in_place_scope(|scope| {
            let (own, work) = (jobs.next(), &work);
            jobs.for_each(|job| scope.spawn(move |_| work(job)));
            own.map(work);
        });
    }
}

/// Hands out disjoint windows of a vector, in increasing order.
pub(super) struct Windows<'a, T> {
    rest: &'a mut [T],
    offset: usize,
    slab_len: usize,
}

impl<'a, T> Windows<'a, T> {
    pub fn new(values: &'a mut [T], slab_len: usize) -> Self {
        Self { rest: values, offset: 0, slab_len }
    }

    pub fn take(&mut self, slabs: &Range<usize>) -> &'a mut [T] {
        let (start, end) = (slabs.start * self.slab_len, slabs.end * self.slab_len);
        let (taken, rest) = std::mem::take(&mut self.rest).split_at_mut(end - self.offset);
        let window = &mut taken[start - self.offset..];
        (self.rest, self.offset) = (rest, end);
        window
    }
}

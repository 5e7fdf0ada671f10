//! Sharing the slabs of one level among threads.

use std::ops::Range;
use std::sync::Mutex;

use super::layout::Layout;

/// Below this many values per thread, waking a thread costs more than it saves.
const LEAST_VALUES: usize = 1 << 15;
/// Enough for the margins that a wavefront leaves at both ends of a part.
pub(super) const LEAST_SLABS: usize = 16;

/// Consecutive runs of slabs, one for each thread. No result depends on how many there are.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parts {
    slabs: usize,
    pub count: usize,
}

impl Parts {
    pub fn new(layout: &Layout, threads: usize) -> Self {
        let slabs = layout.slabs();
        let count = threads.min(layout.len() / LEAST_VALUES).min(slabs / LEAST_SLABS).max(1);
        Self { slabs, count }
    }

    /// Parts start on even slabs, so that no coarse layer has children in two of them.
    pub fn ranges(self) -> impl Iterator<Item = Range<usize>> + Clone {
        let start = move |part| match part {
            _ if part == self.count => self.slabs,
            _ => part * (self.slabs / 2) / self.count * 2,
        };
        (0..self.count).map(move |part| start(part)..start(part + 1))
    }

    /// Does `work` on each job: side by side in rayon's current pool if there are several parts.
    pub fn run<J>(self, mut jobs: impl Iterator<Item = J> + Send, work: impl Fn(J) + Sync) {
        let threads = jobs.size_hint().1.map_or(self.count, |jobs| jobs.min(self.count));
        let jobs: Mutex<&mut (dyn Iterator<Item = J> + Send)> = Mutex::new(&mut jobs);
        let next = || jobs.lock().expect("handing out a job does not panic").next();
        on_threads(threads, &|| std::iter::from_fn(next).for_each(&work));
    }
}

/// Not generic, so that rayon's scope is compiled once.
fn on_threads(threads: usize, worker: &(dyn Fn() + Sync)) {
    match threads {
        0 => {}
        1 => worker(),
        _ => rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| worker()));
            worker();
        }),
    }
}

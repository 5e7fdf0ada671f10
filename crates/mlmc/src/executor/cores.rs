//! Planning for many cores, from the number and the time of each level's batches.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::RANK_CHUNK_SECONDS;
use super::schedule::{Demand, Schedule};

/// The batches of one level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Load {
    /// How many there are.
    pub batches: u64,
    /// The time that one takes on one core.
    pub seconds: f64,
}

impl Load {
    /// The time that all take: ⌈`batches` / `cores`⌉ · `seconds`.
    ///
    /// # Panics
    /// If there are no cores.
    pub fn seconds_on(&self, cores: usize) -> f64 {
        self.batches.div_ceil(cores as u64) as f64 * self.seconds
    }
}

/// Divides `cores` among levels that keep theirs to the end, or gives `None` if there are fewer
/// cores than levels. Each level gets one, and each further core goes to the level that would
/// finish last. That minimises the time, and so the idle time of all cores.
///
/// This is the greedy allocation of Remark 6.1 in Kumar, Rodrigo, Gaspar and Oosterlee, *On local
/// Fourier analysis of multigrid methods for PDEs with jumping and random coefficients*. It is for
/// planning separate jobs: estimators hand out batches on demand.
///
/// ```
/// use permea_mlmc::{Load, allocate_cores};
///
/// let loads = [Load { batches: 600, seconds: 0.1 }, Load { batches: 4, seconds: 10.0 }];
/// assert_eq!(allocate_cores(&loads, 10), Some(vec![6, 4]));
/// ```
pub fn allocate_cores(loads: &[Load], cores: usize) -> Option<Vec<usize>> {
    let mut shares = vec![1; loads.len()];
    for _ in 0..cores.checked_sub(loads.len())? {
        let time = |level: usize| loads[level].seconds_on(shares[level]);
        let last = (0..loads.len()).max_by(|&a, &b| time(a).total_cmp(&time(b)))?;
        shares[last] += 1;
    }
    Some(shares)
}

/// The times, in seconds, that a cluster adds to those of the batches.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Overheads {
    /// From a rank's result to its next chunk of batches, if rank 0 has nothing else to do.
    pub latency: f64,
    /// What rank 0 spends on each chunk, one at a time.
    pub per_chunk: f64,
    /// What it spends on top of that to merge each batch.
    pub per_batch: f64,
}

/// The seconds that a round of `loads`, coarsest first, would take on `ranks` ranks of one thread.
///
/// This drives the scheduler of real runs with a simulated clock. It takes all batches of a level
/// to be equally long, and leaves out the time to set levels up.
///
/// # Panics
/// If there are no ranks.
pub fn simulate_round(loads: &[Load], ranks: usize, overheads: Overheads) -> f64 {
    /// The results of a batch with a few quantities.
    const BYTES_PER_BATCH: usize = 512;
    assert!(ranks > 0, "a round needs a rank");
    let demand = |load: &Load| Demand {
        batches: 0..load.batches,
        concurrency: usize::MAX,
        bytes_per_batch: BYTES_PER_BATCH,
    };
    let mut schedule = Schedule::new(loads.iter().map(demand), &vec![1; ranks], RANK_CHUNK_SECONDS);
    let mut claims = vec![None; ranks];
    // The bits of times that are not negative have the order of those times.
    let mut arrivals = BinaryHeap::new();
    let mut now = 0.0f64;
    loop {
        while let Some(claim) = schedule.claim() {
            let (host, batches) = (claim.host, (claim.batches.end - claim.batches.start) as f64);
            let seconds = batches * loads[claim.term].seconds;
            now += overheads.per_chunk;
            arrivals.push(Reverse(((now + overheads.latency + seconds).to_bits(), host)));
            claims[host] = Some((claim, batches, seconds));
        }
        let Some(Reverse((arrival, host))) = arrivals.pop() else { return now };
        let (claim, batches, seconds) = claims[host].take().expect("a busy rank has a claim");
        now = now.max(f64::from_bits(arrival)) + batches * overheads.per_batch;
        schedule.finish(&claim, seconds, ());
        while schedule.next_result(claim.term).is_some() {}
    }
}

//! Who computes which batch, and when. Only this module reads a clock, and no result depends on it:
//! batches are keyed by their index, and merge in its order.

mod chunk;
#[cfg(feature = "mpi")]
mod cluster;
mod cores;
mod round;
mod schedule;
mod threads;

use std::ops::ControlFlow;
use std::time::Duration;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use cores::{Load, Overheads, allocate_cores, simulate_round};
pub(crate) use threads::Threads;

use crate::{EstimateError, State};

/// The observer is called at least this often, however long batches take.
const HEARTBEAT: Duration = Duration::from_millis(200);
/// How long a chunk should take: on a thread, and on another rank, where it must hide a message.
const THREAD_CHUNK_SECONDS: f64 = 0.002;
const RANK_CHUNK_SECONDS: f64 = 0.05;

pub(crate) type Observer<'a> = &'a mut (dyn FnMut(&State) -> ControlFlow<()> + Send);

/// Runs rounds for a sampler whose error is `E`.
pub(crate) trait Executor<E> {
    /// Samples until the terms have met their targets, or `observe` asks to stop. Only those terms
    /// are served for which `concurrencies` says how many workspaces fit in memory.
    fn run_round(
        &mut self,
        state: &mut State,
        concurrencies: &[usize],
        observe: Observer,
    ) -> Result<(), EstimateError<E>>;
}

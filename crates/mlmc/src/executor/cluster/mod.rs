//! Runs rounds across the ranks of an MPI job.
//!
//! Rank 0 keeps the state and the schedule. Every rank, that one included, computes chunks on a
//! crew of threads, while the calling thread does nothing but pass messages.

mod crew;
mod link;
mod post;

use std::fmt::Display;
use std::ops::ControlFlow;
use std::thread;

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use self::crew::Crew;
use self::link::{Leader, follow};
use self::post::Post;
use crate::error::Refusal;
use crate::run::Run;
use crate::{EstimateError, Estimator, Progress, Report, Sampler, State};

/// MPI counts the bytes of a message in an `i32`.
const PIECE_BYTES: usize = 1 << 30;

/// This process's place in an MPI job. A run on it gives the bits of a run in one process.
///
/// ```no_run
/// # use std::ops::ControlFlow;
/// # use permea_mlmc::{Cluster, EstimateError, Estimator, Sampler, State, Tolerance};
/// # fn job(sampler: impl Sampler<Error = String>) -> Result<(), EstimateError<String>> {
/// let mut cluster = Cluster::join();
/// let estimator = Estimator::adaptive(Tolerance::Absolute(1e-4));
/// let go_on = |_: permea_mlmc::Progress| ControlFlow::Continue(());
/// if let Some(report) = cluster.run(&estimator, &sampler, &mut State::default(), go_on)? {
///     println!("{}", report.quantities[0].mean);
/// }
/// # Ok(())
/// # }
/// ```
pub struct Cluster {
    world: SimpleCommunicator,
    ranks_on_node: usize,
    piece_bytes: usize,
    /// Finalises MPI, so it is dropped last.
    _universe: Option<Universe>,
}

impl Cluster {
    /// Joins the job; every rank must. Without a launcher, the job is this process alone.
    ///
    /// Unless MPI is running already, this starts it, and dropping the cluster ends it for good.
    pub fn join() -> Self {
        let universe = mpi::initialize_with_threading(mpi::Threading::Serialized);
        let world = SimpleCommunicator::world().duplicate();
        let ranks_on_node = world.split_shared(0).size() as usize;
        let _universe = universe.map(|(universe, _)| universe);
        Self { world, ranks_on_node, piece_bytes: PIECE_BYTES, _universe }
    }

    /// Sends long messages in pieces of at most this many bytes, in place of 2³⁰.
    #[must_use]
    pub fn piece_bytes(mut self, bytes: usize) -> Self {
        self.piece_bytes = bytes.clamp(1, PIECE_BYTES);
        self
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    /// The number of ranks that share this one's memory and cores, itself included.
    pub fn ranks_on_node(&self) -> usize {
        self.ranks_on_node
    }

    /// Shares the result of a step that may fail on some ranks only, such as reading a file, so
    /// that none waits for a rank that has given up. Every rank must call it.
    ///
    /// # Errors
    /// On all ranks, with the message of the lowest that failed.
    pub fn agree<T>(&mut self, result: Result<T, impl Display>) -> Result<T, String> {
        let mut message = result.as_ref().err().map(|error| error.to_string().into_bytes());
        let lengths = self.gather(message.as_ref().map_or(0, |message| message.len() + 1));
        let Some(rank) = lengths.iter().position(|&length| length > 0) else {
            return result.map_err(|error| error.to_string());
        };
        let message = message.get_or_insert_default();
        message.resize(lengths[rank] - 1, 0);
        // Open MPI takes the address of an empty vector for a marker of its own.
        if !message.is_empty() {
            self.world.process_at_rank(rank as i32).broadcast_into(&mut message[..]);
        }
        let message = String::from_utf8_lossy(message);
        Err(if rank == 0 { message.into() } else { format!("{message} (on rank {rank})") })
    }

    /// Gives every rank the messages of all, in the order of the ranks. Every rank must call it.
    pub fn share(&mut self, message: &[u8]) -> Vec<Vec<u8>> {
        let from = |(rank, length): (usize, usize)| {
            let mut bytes = if rank == self.rank() { message.to_vec() } else { vec![0; length] };
            for piece in bytes.chunks_mut(self.piece_bytes) {
                self.world.process_at_rank(rank as i32).broadcast_into(piece);
            }
            bytes
        };
        self.gather(message.len()).into_iter().enumerate().map(from).collect()
    }

    /// As [`Estimator::run_with`], with the batches spread over all ranks. Every rank must call it
    /// with the same sampler, and uses as many threads as its current rayon pool has.
    ///
    /// Only rank 0 uses `estimator`, `state` and `progress`, and gets a report. Its sampler's
    /// [`concurrency`](Sampler::concurrency) is taken to hold for each rank.
    ///
    /// # Errors
    /// On all ranks, if the run fails on any. A panic aborts the job.
    pub fn run<S: Sampler<Error: Display>>(
        &mut self,
        estimator: &Estimator,
        sampler: &S,
        state: &mut State,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Option<Report>, EstimateError<String>> {
        let hosts = self.gather(rayon::current_num_threads());
        if self.gather(sampler.quantities()).iter().any(|&count| count != sampler.quantities()) {
            let message = "the ranks were given different problems".into();
            return Err(EstimateError::Job { message });
        }
        let result = thread::scope(|scope| {
            let _guard = AbortOnPanic(&self.world);
            let post = Post { world: &self.world, piece_bytes: self.piece_bytes };
            let crew = Crew::hire(scope, sampler, hosts[self.rank()]);
            if self.rank() > 0 {
                follow(post, &crew);
                return Ok(None);
            }
            let mut leader = Leader { post, crew: &crew, hosts: &hosts };
            let run = Run::new(estimator, sampler).map_err(Refusal::widen);
            let report = run.and_then(|run| run.complete(state, &mut leader, &mut progress));
            leader.dismiss();
            report.map(Some)
        });
        match self.agree(result.as_ref()) {
            Err(message) if result.is_ok() => Err(EstimateError::Job { message }),
            _ => result,
        }
    }

    /// One number from each rank.
    fn gather(&self, number: usize) -> Vec<usize> {
        let mut numbers = vec![0; self.ranks()];
        self.world.all_gather_into(&number, &mut numbers[..]);
        numbers
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        drop(AbortOnPanic(&self.world));
    }
}

/// Keeps the other ranks from waiting for ever on one that panics.
struct AbortOnPanic<'a>(&'a SimpleCommunicator);

impl Drop for AbortOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.abort(101);
        }
    }
}

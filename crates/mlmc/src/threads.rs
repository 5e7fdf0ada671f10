//! Runs one round on the current rayon pool.
//!
//! Each task computes one chunk, merges what it can, and starts the next tasks, finest level
//! first. No task ever waits for another, so a sampler may use the pool too.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::chunk::{Chunk, Summaries};
use crate::{EstimateError, Sampler, State};

/// Chunks double in length until they take this long. The clock decides nothing else.
const CHUNK_TIME: Duration = Duration::from_millis(2);
/// The most tallies in a chunk, and the most unmerged chunks per thread and level. These bound
/// the memory of the ordered merge.
const CHUNK_TALLIES: usize = 1024;
const CHUNKS_AHEAD: usize = 16;

type Computed<S> = Result<Summaries, EstimateError<<S as Sampler>::Error>>;
type Observer<'a> = &'a mut (dyn FnMut(&State) -> ControlFlow<()> + Send);

/// Samples until every level has met its target, or `observe` asks to stop.
///
/// Of several failures, the one returned is the first of the finest level that has any.
pub(crate) fn run_round<S: Sampler>(
    sampler: &S,
    state: &mut State,
    observe: Observer,
) -> Result<ControlFlow<()>, EstimateError<S::Error>> {
    let queues = state.terms.iter().map(|term| Queue {
        next_batch: term.batches,
        next_sample: term.samples,
        chunk_batches: 1,
        unmerged: 0,
        finished: BTreeMap::new(),
        is_set_up: false,
        memory: 1.0 / sampler.concurrency(term.level).max(1) as f64,
        running: 0,
        idle: Vec::new(),
    });
    let round = Mutex::new(Round {
        queues: queues.collect(),
        state,
        observe,
        threads: rayon::current_num_threads(),
        flow: ControlFlow::Continue(()),
        failure: None,
    });
    rayon::scope(|scope| dispatch(sampler, &round, lock(&round), scope));
    let round = round.into_inner().expect("the scope passes panics on");
    round.failure.map_or(Ok(round.flow), |(_, error)| Err(error))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("the progress callback panicked")
}

/// Starts every task that may start. Each calls this again when it ends.
fn dispatch<'s, 'r: 's, S: Sampler>(
    sampler: &'s S,
    shared: &'s Mutex<Round<'r, S>>,
    mut round: MutexGuard<Round<'r, S>>,
    scope: &rayon::Scope<'s>,
) where
    S::Workspace: 's,
{
    while let Some((term, chunk, workspace)) = round.claim() {
        scope.spawn(move |scope| {
            let set_up = || {
                let workspace = sampler.workspace(chunk.level, chunk.coupled)?;
                let mut round = lock(shared);
                round.queues[term].is_set_up = true;
                dispatch(sampler, shared, round, scope);
                Ok(workspace)
            };
            let mut workspace = match workspace.map_or_else(set_up, Ok) {
                Ok(workspace) => workspace,
                Err(cause) => {
                    let error = EstimateError::Setup { level: chunk.level, cause };
                    let mut round = lock(shared);
                    round.finish(term, &chunk, Err(error));
                    return dispatch(sampler, shared, round, scope);
                }
            };
            let start = Instant::now();
            let computed = chunk.compute(sampler, &mut workspace);
            let was_quick = start.elapsed() < CHUNK_TIME;

            let mut round = lock(shared);
            let queue = &mut round.queues[term];
            queue.idle.push(workspace);
            queue.chunk_batches = chunk.batches() * if was_quick { 2 } else { 1 };
            round.finish(term, &chunk, computed);
            dispatch(sampler, shared, round, scope);
        });
    }
}

/// The chunks of one level.
struct Queue<S: Sampler> {
    next_batch: u64,
    next_sample: u64,
    chunk_batches: u64,
    /// The chunks that are running or in `finished`.
    unmerged: usize,
    /// Chunks that wait for an earlier one, by first batch.
    finished: BTreeMap<u64, Computed<S>>,
    is_set_up: bool,
    /// The share of the memory that one workspace takes.
    memory: f64,
    running: usize,
    idle: Vec<S::Workspace>,
}

struct Round<'a, S: Sampler> {
    state: &'a mut State,
    observe: Observer<'a>,
    queues: Vec<Queue<S>>,
    threads: usize,
    flow: ControlFlow<()>,
    failure: Option<(usize, EstimateError<S::Error>)>,
}

impl<S: Sampler> Round<'_, S> {
    /// The finest term that can start a chunk now. Ahead of that, each term gets its very first
    /// batch, coarsest first, so that a run has an estimate and a forecast early on.
    fn next_term(&self) -> Option<usize> {
        let running: usize = self.queues.iter().map(|queue| queue.running).sum();
        if self.flow.is_break() || running >= self.threads {
            return None;
        }
        let memory: f64 = self.queues.iter().map(|queue| queue.running as f64 * queue.memory).sum();
        // After a failure, only finer levels can hold one that comes before it.
        let coarsest = self.failure.as_ref().map_or(0, |(term, _)| term + 1);
        let terms = coarsest..self.queues.len();
        let untouched = terms.clone().filter(|&term| self.queues[term].next_batch == 0);
        untouched.chain(terms.rev()).find(|&term| {
            let queue = &self.queues[term];
            queue.next_sample < self.state.terms[term].target
                && queue.unmerged < CHUNKS_AHEAD * self.threads
                && (queue.is_set_up || queue.running == 0)
                && memory + queue.memory <= 1.0 + 1e-9
        })
    }

    /// The next chunk, with its term and a workspace if one is free.
    fn claim(&mut self) -> Option<(usize, Chunk, Option<S::Workspace>)> {
        let index = self.next_term()?;
        let (term, queue) = (&self.state.terms[index], &mut self.queues[index]);
        let batches = queue.chunk_batches.min((CHUNK_TALLIES / term.tallies.len()).max(1) as u64);
        let end = term.target.min(queue.next_sample + batches * term.batch_size);
        let chunk = Chunk {
            seed: self.state.seed,
            level: term.level,
            coupled: term.coupled,
            batch_size: term.batch_size,
            first_batch: queue.next_batch,
            samples: queue.next_sample..end,
        };
        queue.next_batch += chunk.batches();
        queue.next_sample = end;
        queue.unmerged += 1;
        queue.running += 1;
        let workspace = queue.idle.pop();
        if workspace.is_none() {
            // Make room for the new one.
            self.queues.iter_mut().for_each(|queue| queue.idle.clear());
        }
        Some((index, chunk, workspace))
    }

    /// Takes back a chunk, and merges all that are now next in line.
    fn finish(&mut self, index: usize, chunk: &Chunk, computed: Computed<S>) {
        let (term, queue) = (&mut self.state.terms[index], &mut self.queues[index]);
        queue.running -= 1;
        queue.finished.insert(chunk.first_batch, computed);
        while let Some(computed) = queue.finished.remove(&term.batches) {
            queue.unmerged -= 1;
            match computed {
                Ok(sums) => sums.batches().for_each(|(work, tallies)| term.merge(work, tallies)),
                Err(_) if self.failure.as_ref().is_some_and(|(finer, _)| *finer > index) => {}
                Err(error) => self.failure = Some((index, error)),
            }
        }
        if self.flow.is_continue() {
            self.flow = (self.observe)(self.state);
        }
    }
}

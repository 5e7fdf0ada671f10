//! Runs rounds on the current rayon pool.
//!
//! Each task computes one chunk, merges what it can, and starts the next tasks. No task ever waits
//! for another, so a sampler may use the pool too.

use std::convert::identity;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard};
use std::thread;

use super::chunk::{Idle, Worker};
use super::round::Round;
use super::{Executor, HEARTBEAT, Observer, THREAD_CHUNK_SECONDS};
use crate::{EstimateError, Sampler, State};

pub(crate) struct Threads<'a, S> {
    pub sampler: &'a S,
    /// Whether a further thread calls the observer during long batches.
    pub has_heartbeat: bool,
}

struct Shared<'a, S: Sampler> {
    round: Round<'a, S::Error>,
    idle: Idle<S>,
}

impl<S: Sampler> Executor<S::Error> for Threads<'_, S> {
    fn run_round(
        &mut self,
        state: &mut State,
        concurrencies: &[usize],
        observe: Observer,
    ) -> Result<(), EstimateError<S::Error>> {
        let hosts = [rayon::current_num_threads()];
        let round = Round::new(state, concurrencies, observe, &hosts, THREAD_CHUNK_SECONDS);
        let shared = Mutex::new(Shared { round, idle: Idle(Vec::new()) });
        thread::scope(|threads| {
            let (shared, (_is_alive, pulse)) = (&shared, mpsc::channel::<()>());
            if self.has_heartbeat {
                // Where memory has no room for its stack, the run is observed only between chunks.
                let _ = thread::Builder::new().spawn_scoped(threads, move || {
                    while pulse.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                        let round = &mut lock(shared).round;
                        if round.is_running() {
                            round.observe();
                        }
                    }
                });
            }
            rayon::scope(|scope| dispatch(self.sampler, shared, lock(shared), scope));
        });
        shared.into_inner().expect("the scopes pass panics on").round.end()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("the progress callback panicked")
}

/// Starts every task that may start. Each calls this again when it ends.
fn dispatch<'s, 'r: 's, S: Sampler>(
    sampler: &'s S,
    shared: &'s Mutex<Shared<'r, S>>,
    mut guard: MutexGuard<Shared<'r, S>>,
    scope: &rayon::Scope<'s>,
) {
    while let Some(chunk) = guard.round.claim() {
        let worker = guard.idle.take(&chunk);
        scope.spawn(move |scope| {
            let set_up = || {
                let worker = Worker::new(sampler, &chunk)?;
                let mut guard = lock(shared);
                guard.round.set_up(&chunk.claim);
                dispatch(sampler, shared, guard, scope);
                Ok(worker)
            };
            let (computed, worker) = match worker.map_or_else(set_up, Ok) {
                Ok(mut worker) => (worker.compute(sampler, &chunk, identity), Some(worker)),
                Err(cause) => (chunk.not_set_up(cause), None),
            };
            let mut guard = lock(shared);
            guard.idle.0.extend(worker);
            guard.round.finish(computed);
            dispatch(sampler, shared, guard, scope);
        });
    }
}

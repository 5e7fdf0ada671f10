use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, Scope};
use std::time::Duration;

use crate::Sampler;
use crate::executor::chunk::{Chunk, Computed, Idle, Worker};
use crate::run::MAX_LEVELS;

/// The threads of one rank. They end when this is dropped.
///
/// They are not rayon's, because the thread that passes messages may be the only one of its pool.
pub(super) struct Crew {
    pub threads: usize,
    orders: Sender<Chunk>,
    results: Receiver<thread::Result<Computed<String>>>,
}

impl Crew {
    pub fn hire<'s, S: Sampler<Error: Display>>(
        scope: &'s Scope<'s, '_>,
        sampler: &'s S,
        threads: usize,
    ) -> Self {
        let ((orders, inbox), (outbox, results)) = (channel::<Chunk>(), channel());
        let firsts = [const { Once::new() }; MAX_LEVELS];
        let shared = Arc::new((Mutex::new(inbox), Mutex::new(Idle(Vec::new())), firsts));
        for _ in 0..threads {
            let (shared, outbox) = (Arc::clone(&shared), outbox.clone());
            scope.spawn(move || {
                let (inbox, idle, firsts) = &*shared;
                let next = || lock(inbox).recv().ok();
                while let Some(chunk) = next() {
                    let first = &firsts[chunk.layout.level];
                    let result =
                        catch_unwind(AssertUnwindSafe(|| compute(sampler, idle, first, &chunk)));
                    // If nobody listens, the orders have ended too.
                    let _ = outbox.send(result);
                }
            });
        }
        Self { threads, orders, results }
    }

    pub fn start(&self, chunk: Chunk) {
        self.orders.send(chunk).expect("the threads outlive the crew");
    }

    /// The next result, if one comes in time. Passes on a sampler's panic.
    pub fn wait(&self, timeout: Duration) -> Option<Computed<String>> {
        Some(self.results.recv_timeout(timeout).ok()?.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// A level's `first` workspace is made alone, as the sampler is promised.
fn compute<S: Sampler<Error: Display>>(
    sampler: &S,
    idle: &Mutex<Idle<S>>,
    first: &Once,
    chunk: &Chunk,
) -> Computed<String> {
    let mut worker = lock(idle).take(chunk).map(Ok);
    first.call_once(|| worker = Some(Worker::new(sampler, chunk)));
    match worker.unwrap_or_else(|| Worker::new(sampler, chunk)) {
        Ok(mut worker) => {
            let computed = worker.compute(sampler, chunk, |cause| cause.to_string());
            lock(idle).0.push(worker);
            computed
        }
        Err(cause) => chunk.not_set_up(cause.to_string()),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

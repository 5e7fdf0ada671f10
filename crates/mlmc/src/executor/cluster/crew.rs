use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::Duration;

use crate::Sampler;
use crate::executor::chunk::{Chunk, Computed, Idle, Worker};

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
        let shared = Arc::new((Mutex::new(inbox), Mutex::new(Idle(Vec::new()))));
        for _ in 0..threads {
            let (shared, outbox) = (Arc::clone(&shared), outbox.clone());
            scope.spawn(move || {
                let (inbox, idle) = &*shared;
                let next = || lock(inbox).recv().ok();
                while let Some(chunk) = next() {
                    let result = catch_unwind(AssertUnwindSafe(|| compute(sampler, idle, &chunk)));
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

fn compute<S: Sampler<Error: Display>>(
    sampler: &S,
    idle: &Mutex<Idle<S>>,
    chunk: &Chunk,
) -> Computed<String> {
    let spare = lock(idle).take(chunk);
    match spare.map_or_else(|| Worker::new(sampler, chunk), Ok) {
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

//! A computation on threads of its own, and the events that it sends to Python.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError};
use std::time::Duration;

use permea_study::Observer;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::estimate::Request;
use crate::outcome::{Outcome, Refusal};

const STACK_BYTES: usize = 8 << 20;

pub enum Event {
    Warning(String),
    Request(Request),
    End(Result<Outcome, Refusal>),
    Panic(String),
}

#[derive(Default)]
struct Status {
    /// The bits of the share of the work that is done.
    progress: AtomicU64,
    is_stopped: AtomicBool,
    /// Whether a stop would end the job with an estimate.
    has_estimate: AtomicBool,
}

/// Python's end of a job.
#[pyclass(frozen, module = "permea._native")]
pub struct Job {
    events: Mutex<Receiver<Event>>,
    /// Ctrl-C may strike before Python has stored the outcome, so it can be asked for again.
    outcome: OnceLock<Py<Outcome>>,
    status: Arc<Status>,
}

/// The computation's end of a job.
#[derive(Clone)]
pub struct Link {
    events: Sender<Event>,
    status: Arc<Status>,
    /// Whether the computation asks if it is interrupted, and then ends with its estimate so far.
    pub stops_itself: bool,
}

impl Job {
    /// Runs `work` on a new pool of this many threads, or of one for each core. A pool that
    /// outlived its job would be left without threads in a forked process.
    pub fn start(
        threads: Option<usize>,
        work: impl FnOnce(&mut Link) -> Result<Outcome, Refusal> + Send + 'static,
    ) -> PyResult<Self> {
        // The hook is this module's own, and a panic's message goes into an exception instead.
        static SILENCE: Once = Once::new();
        SILENCE.call_once(|| panic::set_hook(Box::new(|_| {})));

        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
        let pool = pool.stack_size(STACK_BYTES).build().map_err(|cause| {
            PyRuntimeError::new_err(format!("cannot start the threads: {cause}"))
        })?;
        let ((events, received), status) = (mpsc::channel(), Arc::default());
        let mut link = Link { events, status: Arc::clone(&status), stops_itself: false };
        pool.spawn(move || {
            let ended = panic::catch_unwind(AssertUnwindSafe(|| work(&mut link)));
            link.send(ended.map_or_else(|panic| Event::Panic(message(&*panic)), Event::End));
        });
        Ok(Self { events: Mutex::new(received), outcome: OnceLock::new(), status })
    }
}

fn message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no reason was given").into()
}

#[pymethods]
impl Job {
    /// Waits, without the GIL, for a warning, a request or the outcome. Raises the job's error.
    fn next_event(&self, py: Python, seconds: f64) -> PyResult<Py<PyAny>> {
        if let Some(outcome) = self.outcome.get() {
            return outcome.into_py_any(py);
        }
        let patience = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        let events = || self.events.lock().unwrap_or_else(PoisonError::into_inner);
        match py.detach(|| events().recv_timeout(patience)) {
            Ok(Event::Warning(warning)) => warning.into_py_any(py),
            Ok(Event::Request(request)) => request.into_py_any(py),
            Ok(Event::End(outcome)) => {
                let outcome = Py::new(py, outcome?)?;
                self.outcome.get_or_init(|| outcome).into_py_any(py)
            }
            Ok(Event::Panic(reason)) => Err(PyRuntimeError::new_err(format!(
                "Permea met a bug of its own; please report it with this problem: {reason}"
            ))),
            Err(RecvTimeoutError::Timeout) => Ok(py.None()),
            Err(RecvTimeoutError::Disconnected) => {
                Err(PyRuntimeError::new_err("the job has ended"))
            }
        }
    }

    #[getter]
    fn progress(&self) -> f64 {
        f64::from_bits(self.status.progress.load(Relaxed))
    }

    #[getter]
    fn has_estimate(&self) -> bool {
        self.status.has_estimate.load(Relaxed)
    }

    fn stop(&self) {
        self.status.is_stopped.store(true, Relaxed);
    }
}

impl Link {
    /// An event that nobody waits for any more is dropped.
    pub fn send(&self, event: Event) {
        let _ = self.events.send(event);
    }

    pub fn is_stopped(&self) -> bool {
        self.status.is_stopped.load(Relaxed)
    }

    /// Unwinds a stopped computation that has no estimate to end with.
    pub fn abandon_if_stopped(&self) {
        if self.is_stopped() && !self.stops_itself {
            panic::resume_unwind(Box::new("the job was stopped"));
        }
    }
}

impl Observer for Link {
    fn progress(&mut self, share: f64) {
        self.abandon_if_stopped();
        if share > 0.0 {
            self.status.progress.store(share.min(1.0).to_bits(), Relaxed);
            self.status.has_estimate.store(self.stops_itself, Relaxed);
        }
    }

    fn warn(&mut self, warning: &str) {
        self.send(Event::Warning(warning.into()));
    }

    fn advise(&mut self, advice: &str) {
        self.warn(advice);
    }

    fn is_interrupted(&mut self) -> bool {
        self.is_stopped()
    }
}

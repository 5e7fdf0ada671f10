//! Following a run on the terminal: a progress bar, warnings, and signals.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use permea::study::{Observer, Results};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console::{Format, tell};

const BAR_STEPS: f64 = 1000.0;

pub struct Terminal {
    /// It is made at the first progress, and drawn only on a terminal.
    bar: Option<ProgressBar>,
    format: Format,
    is_signalled: Arc<AtomicBool>,
    /// Whether the results could be printed.
    pub printed: Result<()>,
}

impl Terminal {
    pub fn new(format: Format) -> Self {
        Self { bar: None, format, is_signalled: Arc::default(), printed: Ok(()) }
    }

    fn tell(&self, kind: &str, message: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| tell(kind, message)),
            None => tell(kind, message),
        }
    }

    /// Lets Ctrl-C and SIGTERM stop the sampling. A later Ctrl-C does not wait for the running
    /// samples.
    pub fn catch_signals(&self) -> Result<()> {
        /// Launchers may deliver one signal twice.
        const GRACE: Duration = Duration::from_secs(1);
        let (watched, is_impatient) = (Arc::clone(&self.is_signalled), Arc::default());
        flag::register_conditional_default(SIGINT, Arc::clone(&is_impatient))?;
        flag::register(SIGINT, Arc::clone(&watched))?;
        flag::register(SIGTERM, Arc::clone(&watched))?;
        let watcher = std::thread::Builder::new().spawn(move || {
            loop {
                let was_signalled = watched.load(Ordering::Relaxed);
                std::thread::sleep(GRACE);
                is_impatient.store(was_signalled, Ordering::Relaxed);
            }
        });
        watcher.map(drop).context("cannot start a thread to watch for Ctrl-C")
    }
}

impl Observer for Terminal {
    fn progress(&mut self, share: f64) {
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  after {elapsed}");
            let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style.expect("it is valid"));
            bar.with_finish(ProgressFinish::AndClear)
        });
        bar.set_position((BAR_STEPS * share) as u64);
    }

    fn warn(&mut self, warning: &str) {
        self.tell("warning", warning);
    }

    fn advise(&mut self, advice: &str) {
        self.tell("note", advice);
    }

    fn is_interrupted(&mut self) -> bool {
        self.is_signalled.load(Ordering::Relaxed)
    }

    fn finish(&mut self, results: &Results) {
        self.bar = None;
        self.printed = self.format.print(results);
    }
}

//! Watching over a long run: progress, checkpoints, signals and the time budget.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use indicatif::ProgressBar;
use permea::mlmc::{Progress, State};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::progress_bar;
use crate::console::{significant, tell};
use crate::folder::Folder;

const BAR_STEPS: f64 = 1000.0;
/// The pause between checkpoints is this many times what the last one took, within these limits.
const PAUSE_PER_SAVE: u32 = 150;
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(8)];

/// A run that is expected to take longer than this says so, once it has had a while to judge.
const LONG_RUN: Duration = Duration::from_secs(3600);
const FIRST_JUDGEMENT: Duration = Duration::from_secs(5);

pub struct Watch<'a> {
    folder: Option<&'a Folder>,
    /// Where the run starts from.
    pub state: State,
    bar: ProgressBar,
    is_signalled: Arc<AtomicBool>,
    deadline: Option<Instant>,
    next_save: Instant,
    /// The work done before this process began, until the run has been called long.
    earlier_work: Option<f64>,
    /// Why a checkpoint could not be saved, which stops the run.
    pub failure: Option<Error>,
}

impl<'a> Watch<'a> {
    pub fn new(
        folder: Option<&'a Folder>,
        state: State,
        budget: Option<Duration>,
        shows_bar: bool,
    ) -> Result<Self> {
        let is_signalled = catch_signals()?;
        let (now, bar) =
            (Instant::now(), if shows_bar { progress_bar() } else { ProgressBar::hidden() });
        bar.set_length(BAR_STEPS as u64);
        let deadline = budget.and_then(|budget| now.checked_add(budget));
        Ok(Self {
            earlier_work: Some(state.work()),
            folder,
            state,
            bar,
            is_signalled,
            deadline,
            next_save: now + PAUSES[0],
            failure: None,
        })
    }

    pub fn observe(&mut self, progress: Progress) -> ControlFlow<()> {
        self.bar.set_position((BAR_STEPS * progress.done / progress.planned) as u64);
        self.warn_if_long(progress);
        if Instant::now() >= self.next_save {
            self.save(progress.state);
        }
        // There is no estimate to stop with until a sample is in.
        let has_estimate =
            || progress.state.levels().first().is_some_and(|level| level.samples > 0);
        match self.reason_to_stop() {
            Some(_) if has_estimate() => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    pub fn finish(&mut self, state: &State) {
        self.bar.finish_and_clear();
        if state.work() > 0.0 {
            self.save(state);
        }
    }

    /// Why a stopped run stopped, and how to go on.
    pub fn explanation(&self) -> String {
        let reason = self.reason_to_stop().unwrap_or("it was asked to");
        let advice = match self.folder {
            Some(_) => "add --resume to continue",
            None => "with --out DIR, a run can be resumed",
        };
        format!("the run stopped early because {reason}; {advice}")
    }

    fn warn_if_long(&mut self, progress: Progress) {
        let (Some(earlier), elapsed) = (self.earlier_work, self.bar.elapsed()) else { return };
        let remaining =
            elapsed.as_secs_f64() * (progress.planned - progress.done) / (progress.done - earlier);
        if elapsed > FIRST_JUDGEMENT && remaining.is_finite() && remaining > LONG_RUN.as_secs_f64()
        {
            let hours = significant(remaining / 3600.0, 2);
            self.bar.suspend(|| {
                tell(
                    "note",
                    format_args!("about {hours} hours remain; Ctrl-C gives the estimate so far"),
                )
            });
            self.earlier_work = None;
        }
    }

    fn reason_to_stop(&self) -> Option<&'static str> {
        if self.failure.is_some() {
            Some("its checkpoint could not be saved")
        } else if self.is_signalled.load(Ordering::Relaxed) {
            Some("it was interrupted")
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| "its time ran out")
        }
    }

    fn save(&mut self, state: &State) {
        let start = Instant::now();
        if let Some(folder) = self.folder.filter(|_| self.failure.is_none()) {
            self.failure = folder.save_checkpoint(state).err();
        }
        self.next_save = start + (PAUSE_PER_SAVE * start.elapsed()).clamp(PAUSES[0], PAUSES[1]);
    }
}

/// A flag that Ctrl-C and SIGTERM raise. A later Ctrl-C does not wait for the running samples.
fn catch_signals() -> Result<Arc<AtomicBool>> {
    /// Launchers may deliver one signal twice.
    const GRACE: Duration = Duration::from_secs(1);
    let [is_signalled, is_impatient] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    flag::register_conditional_default(SIGINT, Arc::clone(&is_impatient))?;
    flag::register(SIGINT, Arc::clone(&is_signalled))?;
    flag::register(SIGTERM, Arc::clone(&is_signalled))?;
    // With a handler, a limit on the size of files is an error and not the end of the process.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;

    let watched = Arc::clone(&is_signalled);
    std::thread::Builder::new().spawn(move || {
        loop {
            let was_signalled = watched.load(Ordering::Relaxed);
            std::thread::sleep(GRACE);
            is_impatient.store(was_signalled, Ordering::Relaxed);
        }
    })?;
    Ok(is_signalled)
}

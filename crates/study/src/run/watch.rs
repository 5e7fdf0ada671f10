//! Watching over a run that samples: progress, checkpoints and the time budget.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use permea_darcy::Inverse;
use permea_darcy::inference::{self, Inference, InferenceError, Posterior};
use permea_darcy::mlmc::{Estimator, Progress, Report, Sampler};

use super::job::Job;
use super::observer::Observer;
use crate::error::{Error, Result};
use crate::folder::{Folder, Snapshot, State};
use crate::problem::Problem;
use crate::text::significant;

/// The pause between checkpoints is this many times what the last one took, within these limits.
const PAUSE_PER_SAVE: u32 = 150;
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(8)];

/// A run that is expected to take longer than this says so, once it has had a while to judge.
const LONG_RUN: Duration = Duration::from_secs(3600);
const FIRST_JUDGEMENT: Duration = Duration::from_secs(5);

pub struct Watch<'a> {
    observer: &'a mut dyn Observer,
    pub folder: Option<&'a Folder>,
    /// Where the run starts from.
    state: State,
    start: Instant,
    budget: Option<Duration>,
    next_save: Instant,
    /// The work done before this process began, until the run has been called long.
    earlier_work: Option<f64>,
    /// Why a checkpoint could not be saved, which stops the run.
    pub failure: Option<Error>,
}

impl<'a> Watch<'a> {
    pub fn new(
        observer: &'a mut dyn Observer,
        folder: Option<&'a Folder>,
        state: State,
        max_seconds: Option<f64>,
    ) -> Self {
        let budget = max_seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let (start, earlier_work) =
            (Instant::now(), Some(state.estimator.work() + state.chains.proposals() as f64));
        let next_save = start + PAUSES[0];
        Self { observer, folder, state, start, budget, next_save, earlier_work, failure: None }
    }

    /// Runs an estimator to its end or until it is stopped, and saves its state. Only the job's
    /// leader gets a report.
    pub fn estimate(
        &mut self,
        job: &mut Job,
        problem: &Problem,
        estimator: &Estimator,
        sampler: &impl Sampler<Error = permea_darcy::Error>,
    ) -> Result<Option<Report>> {
        let mut state = std::mem::take(&mut self.state.estimator);
        let report = job.estimate(problem, (estimator, sampler), &mut state, |of| self.observe(of));
        if state.work() > 0.0 {
            self.save(Snapshot::Estimator(&state));
        }
        report
    }

    /// Runs chains to their end or until they are stopped, and saves their state. A time budget
    /// waits for their first estimate, but an interruption does not.
    pub fn sample(
        &mut self,
        job: &mut Job,
        inference: &Inference,
        inverse: &Inverse,
    ) -> Result<Posterior, InferenceError<permea_darcy::Error>> {
        let mut state = std::mem::take(&mut self.state.chains);
        let posterior =
            inference.run_with(inverse, job.ranks(), &mut state, |of: inference::Progress| {
                self.follow([of.done, of.planned], Snapshot::Chains(of.state));
                let is_urgent = self.failure.is_some() || self.observer.is_interrupted();
                match self.reason_to_stop() {
                    Some(_) if is_urgent || of.has_estimate() => ControlFlow::Break(()),
                    _ => ControlFlow::Continue(()),
                }
            });
        if state.has_begun() {
            self.save(Snapshot::Chains(&state));
        }
        posterior
    }

    fn follow(&mut self, [done, planned]: [f64; 2], state: Snapshot) {
        self.observer.progress(done / planned);
        self.warn_if_long(done, planned);
        if Instant::now() >= self.next_save {
            self.save(state);
        }
    }

    fn observe(&mut self, progress: Progress) -> ControlFlow<()> {
        self.follow([progress.done, progress.planned], Snapshot::Estimator(progress.state));
        // There is no estimate to stop with until a sample is in.
        let has_estimate =
            || progress.state.levels().first().is_some_and(|level| level.samples > 0);
        match self.reason_to_stop() {
            Some(_) if has_estimate() => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    /// Why a stopped run stopped, and how to go on.
    pub fn explanation(&mut self) -> String {
        let reason = self.reason_to_stop().unwrap_or("it was asked to");
        let advice = match self.folder {
            Some(_) => "add --resume to continue",
            None => "with --out DIR, a run can be resumed",
        };
        format!("the run stopped early because {reason}; {advice}")
    }

    fn warn_if_long(&mut self, done: f64, planned: f64) {
        let (Some(earlier), elapsed) = (self.earlier_work, self.start.elapsed()) else { return };
        let remaining = elapsed.as_secs_f64() * (planned - done) / (done - earlier);
        if elapsed > FIRST_JUDGEMENT && remaining.is_finite() && remaining > LONG_RUN.as_secs_f64()
        {
            let hours = significant(remaining / 3600.0, 2);
            self.observer
                .advise(&format!("about {hours} hours remain; Ctrl-C gives the estimate so far"));
            self.earlier_work = None;
        }
    }

    fn reason_to_stop(&mut self) -> Option<&'static str> {
        if self.failure.is_some() {
            Some("its checkpoint could not be saved")
        } else if self.observer.is_interrupted() {
            Some("it was interrupted")
        } else {
            self.budget.filter(|&budget| self.start.elapsed() >= budget).map(|_| "its time ran out")
        }
    }

    fn save(&mut self, state: Snapshot) {
        let start = Instant::now();
        if let Some(folder) = self.folder.filter(|_| self.failure.is_none()) {
            self.failure = folder.save_checkpoint(state).err();
        }
        self.next_save = start + (PAUSE_PER_SAVE * start.elapsed()).clamp(PAUSES[0], PAUSES[1]);
    }
}

//! Running a problem by its method.

mod chaos;
mod deterministic;
mod fields;
mod job;
mod observer;
mod plan;
mod posterior;
mod sampling;
mod sensitivity;
mod timed;
mod watch;

use std::path::PathBuf;

use crate::error::Result;
use crate::folder::{Earlier, Folder};
use crate::problem::{Method, Problem};
use crate::results::Results;
pub use fields::Drawn;
pub use job::Job;
pub use observer::Observer;
pub use plan::Plan;
use watch::Watch;

/// A run of a [`Problem`], on rayon's current pool.
#[derive(Debug, Clone)]
#[must_use]
pub struct Study<'a> {
    problem: &'a Problem,
    folder: Option<(PathBuf, Earlier)>,
    has_maps: bool,
    has_grid_errors: bool,
    max_seconds: Option<f64>,
}

impl<'a> Study<'a> {
    /// A run that writes nothing.
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, folder: None, has_maps: false, has_grid_errors: false, max_seconds: None }
    }

    /// Keeps checkpoints in a folder, and then the results, the maps and the report.
    pub fn folder(self, path: impl Into<PathBuf>, earlier: Earlier) -> Self {
        Self { folder: Some((path.into(), earlier)), ..self.with_maps() }
    }

    /// Also computes the [maps](Results::maps).
    pub fn with_maps(self) -> Self {
        Self { has_maps: true, ..self }
    }

    /// Also estimates the error of the grid in each quantity of a deterministic problem, from solves
    /// on two finer grids.
    pub fn with_grid_errors(self) -> Self {
        Self { has_grid_errors: true, ..self }
    }

    /// Stops sampling after this time, in place of the problem's own limit.
    pub fn max_seconds(self, seconds: f64) -> Self {
        Self { max_seconds: Some(seconds), ..self }
    }

    /// Predicts the levels, the samples and the time from a short pilot.
    ///
    /// # Errors
    /// If the method does not sample, and as for [`run`](Self::run).
    pub fn plan(&self, observer: &mut dyn Observer) -> Result<Plan> {
        let plan = plan::plan(self.problem)?;
        plan.warnings.iter().for_each(|warning| observer.warn(warning));
        Ok(plan)
    }

    /// Runs the problem. See [`Results::converged`] for whether it met its goal.
    ///
    /// # Errors
    /// If the method does not fit the problem, a sample fails, or the folder cannot be used. If
    /// only saving fails, the observer has been given the results.
    pub fn run(&self, observer: &mut dyn Observer) -> Result<Results> {
        Ok(self.run_in(&mut Job::default(), observer)?.expect("a lone process leads"))
    }

    /// [`run`](Self::run), with the samples shared among a job's ranks. Only its leader gets
    /// results.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_in(&self, job: &mut Job, observer: &mut dyn Observer) -> Result<Option<Results>> {
        let Self { problem, has_maps, has_grid_errors, max_seconds, .. } = *self;
        let observer = if job.is_leader() { observer } else { &mut () };
        problem.notes.iter().for_each(|note| observer.warn(note));
        let method = problem.method()?;
        if has_grid_errors && !matches!(method, Method::Deterministic) {
            return Err(problem.method_error(
                "--grid-error is for a deterministic problem; a multilevel method with a tolerance \
                 counts that error by itself",
            ));
        }
        let place = self.folder.as_ref().filter(|_| job.is_leader());
        let opened = place.map(|(path, earlier)| Folder::open(path, problem, *earlier));
        let (folder, state) = job.agree(opened.transpose())?.unzip();

        let mut early = folder.as_ref().map_or(Vec::new(), |folder| folder.warnings.clone());
        if max_seconds.is_some() && !problem.takes_samples() {
            early.push("--max-seconds stops only sampling, so this run goes to its end".into());
        }
        early.iter().for_each(|warning| observer.warn(warning));

        let is_mapped = has_maps && job.is_leader();
        let sensitivities = is_mapped.then(|| sensitivity::maps(problem, job.memory()));
        let sensitivities = job.agree(sensitivities.transpose())?.unwrap_or_default();

        let (state, mut lost_checkpoint) = (state.unwrap_or_default(), None);
        let results = match &method {
            Method::Sampling(sampling) => {
                let budget = max_seconds.or(sampling.max_seconds);
                let mut watch = Watch::new(observer, folder.as_ref(), state, budget);
                let results = sampling::estimate(problem, sampling, has_maps, job, &mut watch)?;
                lost_checkpoint = watch.failure;
                results
            }
            Method::Ensemble(members) => {
                let mut watch = Watch::new(observer, folder.as_ref(), state, max_seconds);
                let results = sampling::ensemble(problem, members, has_maps, job, &mut watch)?;
                lost_checkpoint = watch.failure;
                results
            }
            Method::Posterior(chains) => {
                let budget = max_seconds.or(chains.max_seconds);
                let mut watch = Watch::new(observer, folder.as_ref(), state, budget);
                let results = posterior::run(problem, chains, has_maps, job, &mut watch)?;
                lost_checkpoint = watch.failure;
                results
            }
            _ if !job.is_leader() => None,
            Method::Chaos(chaos) => Some(chaos::run(problem, chaos, has_maps, observer)?),
            Method::Deterministic => {
                Some(deterministic::run(problem, has_maps, has_grid_errors, observer)?)
            }
        };
        let Some(mut results) = results else { return Ok(None) };

        results.maps.splice(..0, sensitivities);
        let told = problem.notes.len() + early.len();
        results.warnings.splice(..0, problem.notes.iter().cloned().chain(early));
        results.warnings.extend(problem.realisations.iter().flat_map(|all| all.later_notes()));
        let saved = match (lost_checkpoint, &folder) {
            (Some(error), _) => Err(error),
            (None, Some(folder)) => folder.save_results(problem, &mut results),
            (None, None) => Ok(()),
        };
        results.warnings[told..].iter().for_each(|warning| observer.warn(warning));
        observer.finish(&results);
        saved.map(|()| Some(results))
    }
}

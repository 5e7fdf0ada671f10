//! `permea run`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::{Common, Status, positive, seed};
use crate::folder::{Earlier, Folder};
use crate::job::Job;
use crate::problem::{Method, Problem};
use crate::run::{Results, Watch};
use crate::{console, examples, run};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct Options {
    /// A problem file; `permea example outflow` prints one to start from
    #[arg(value_name = "PROBLEM.toml", group = "source")]
    problem: Option<PathBuf>,
    /// A built-in problem; `permea example` lists them
    #[arg(long, value_name = "NAME", group = "source")]
    example: Option<String>,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S", value_parser = seed())]
    seed: Option<u64>,
    /// A folder for result.json, report.html, the fields and the checkpoint
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continues the run in the folder, if there is one; the tolerance may have changed
    #[arg(long, requires = "out")]
    resume: bool,
    /// Replaces the results in the folder
    #[arg(long, requires = "out", conflicts_with = "resume")]
    overwrite: bool,
    /// Stops sampling after this time, with the estimate so far
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    max_seconds: Option<f64>,
    /// Shares the samples among the ranks of an MPI job
    #[arg(long)]
    mpi: bool,
    /// Predicts the levels, iterations, samples and time from a short pilot, without the run
    #[arg(long, conflicts_with_all = ["out", "mpi"])]
    plan: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(options: &Options) -> Result<Status> {
    let mut job = Job::new(options.mpi)?;
    let status = run_in(&mut job, options);
    // A launcher ends the job when any rank fails, so only the one that reports may do so.
    if job.is_leader { status } else { Ok(Status::Done) }
}

fn run_in(job: &mut Job, options: &Options) -> Result<Status> {
    let problem = job.agree(options.problem())?;
    if job.is_leader {
        problem.notes.iter().for_each(|note| console::tell("warning", note));
    }
    if options.plan {
        options.common.print(&run::plan(&problem)?)?;
        return Ok(Status::Done);
    }
    let method = problem.method()?;
    let path = options.out.as_deref().filter(|_| job.is_leader);
    let opened = path.map(|path| Folder::open(path, &problem, options.earlier())).transpose();
    let (folder, state) = job.agree(opened)?.unzip();

    let (has_maps, mut lost_checkpoint) = (options.out.is_some(), None);
    let is_sampling = matches!(method, Method::Sampling(_));
    if options.max_seconds.is_some() && !is_sampling && job.is_leader {
        console::tell("warning", "--max-seconds stops only sampling, so this run goes to its end");
    }
    let results = match method {
        Method::Sampling(sampling) => {
            let budget = options.max_seconds.or(sampling.max_seconds);
            let budget = budget.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            let mut watch =
                Watch::new(folder.as_ref(), state.unwrap_or_default(), budget, job.is_leader)?;
            let results = run::estimate(&problem, sampling, has_maps, job, &mut watch)?;
            lost_checkpoint = watch.failure;
            results
        }
        _ if !job.is_leader => None,
        Method::Deterministic => Some(run::solve(&problem, has_maps)?),
        Method::Chaos(chaos) => Some(run::chaos(&problem, &chaos, has_maps)?),
        Method::Ensemble(realisations) => Some(run::ensemble(&problem, realisations, has_maps)?),
    };
    let Some(results) = results else { return Ok(Status::Done) };

    // The files and the printed results each survive a failure of the other.
    let saved = match (lost_checkpoint, &folder) {
        (Some(error), _) => Err(error),
        (None, Some(folder)) => folder.save_results(&problem, &results, is_sampling),
        (None, None) => Ok(()),
    };
    options.present(&results).and(saved)?;
    if let Some(path) = path {
        console::tell("report", path.join("report.html").display());
    }
    Ok(Status::of(results.converged))
}

impl Options {
    fn problem(&self) -> Result<Problem> {
        let mut problem = match (&self.problem, &self.example) {
            (Some(path), _) => Problem::read(path)?,
            (None, name) => {
                Problem::of_example(examples::find(name.as_deref().unwrap_or_default())?)?
            }
        };
        problem.seed = self.seed.unwrap_or(problem.seed);
        Ok(problem)
    }

    fn earlier(&self) -> Earlier {
        match (self.resume, self.overwrite) {
            (true, _) => Earlier::Resume,
            (_, true) => Earlier::Overwrite,
            _ => Earlier::Keep,
        }
    }

    fn present(&self, results: &Results) -> Result<()> {
        results.warnings.iter().for_each(|warning| console::tell("warning", warning));
        self.common.print(results)
    }
}

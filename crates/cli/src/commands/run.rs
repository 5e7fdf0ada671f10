//! `permea run`.

use std::path::PathBuf;

use anyhow::Result;
use permea::study::{Draft, Earlier, Job, Problem, Study};

use super::{Common, Status, positive, seed};
use crate::terminal::Terminal;
use crate::{console, examples};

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
    /// Estimates the error of a deterministic problem's grid, from solves on two finer ones
    #[arg(long, conflicts_with = "plan")]
    grid_error: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(options: &Options) -> Result<Status> {
    let mut job = if options.mpi { Job::mpi()? } else { Job::default() };
    let status = run_in(&mut job, options);
    // A launcher ends the job when any rank fails, so only the one that reports may do so.
    if job.is_leader() { status } else { Ok(Status::Done) }
}

fn run_in(job: &mut Job, options: &Options) -> Result<Status> {
    let problem = match (&options.problem, &options.example) {
        (Some(path), _) => Problem::read(path),
        (None, name) => {
            let example = examples::find(name.as_deref().unwrap_or_default())?;
            Draft::parse(&format!("example {}", example.name), example.text).and_then(Draft::build)
        }
    };
    let problem = options.seed.into_iter().fold(job.agree(problem)?, Problem::seed);
    let mut study = options.max_seconds.into_iter().fold(Study::new(&problem), Study::max_seconds);
    if let Some(path) = &options.out {
        study = study.folder(path, options.earlier());
    }
    if options.grid_error {
        study = study.with_grid_errors();
    }
    let mut terminal = Terminal::new(options.common.format());
    if options.plan {
        options.common.print(&study.plan(&mut terminal)?)?;
        return Ok(Status::Done);
    } else if problem.takes_samples() {
        terminal.catch_signals()?;
    }
    // The files and the printed results each survive a failure of the other.
    let results = study.run_in(job, &mut terminal);
    let Some(results) = terminal.printed.and(Ok(results?))? else { return Ok(Status::Done) };
    if let Some(path) = &options.out {
        console::tell("report", path.join("report.html").display());
    }
    Ok(Status::of(results.converged()))
}

impl Options {
    fn earlier(&self) -> Earlier {
        match (self.resume, self.overwrite) {
            (true, _) => Earlier::Resume,
            (_, true) => Earlier::Overwrite,
            _ => Earlier::Keep,
        }
    }
}

//! `permea run`.

use std::path::PathBuf;

use anyhow::Result;

use super::{Common, Status};
use crate::problem::{Method, Problem};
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
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Predicts the levels, iterations, samples and time from a short pilot, without the run
    #[arg(long)]
    plan: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(options: &Options) -> Result<Status> {
    let mut problem = match (&options.problem, &options.example) {
        (Some(path), _) => Problem::read(path)?,
        (None, name) => Problem::of_example(examples::find(name.as_deref().unwrap_or_default())?)?,
    };
    problem.seed = options.seed.unwrap_or(problem.seed);
    problem.notes.iter().for_each(|note| console::tell("warning", note));
    if options.plan {
        options.common.print(&run::plan(&problem)?)?;
        return Ok(Status::Done);
    }

    let results = match problem.method()? {
        Method::Deterministic => run::solve(&problem)?,
        Method::Sampling(sampling) => run::estimate(&problem, sampling)?,
    };
    results.warnings.iter().for_each(|warning| console::tell("warning", warning));
    options.common.print(&results)?;
    Ok(Status::of(results.converged))
}

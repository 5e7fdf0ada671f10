//! One file for each command, and the options that they share.

mod example;
mod fit;
mod lfa;
mod run;
mod sample;
mod smoother;
mod solve;

use std::fmt::Display;

use anyhow::{Result, anyhow};
use clap::CommandFactory;
use serde::Serialize;

use crate::console::{self, Format};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Solves a problem file, or estimates its statistics
    Run(run::Options),
    /// Lists the built-in problems, or prints one to edit
    Example(example::Options),
    /// Gives the effective permeability of a permeability file
    Solve(solve::Options),
    /// Writes permeability fields drawn from a problem file
    Sample(sample::Options),
    /// Predicts how multigrid converges on a periodic window of coefficients
    Lfa(lfa::Options),
    /// Optimises a Runge–Kutta smoother for implicit upwind advection
    Smoother(smoother::Options),
    /// Fits a covariance to measured permeabilities, as a block for a problem file
    Fit(fit::Options),
    /// Prints a script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Run(options) => options.common.on_threads(|| run::run(&options)),
            Self::Example(options) => example::run(&options),
            Self::Solve(options) => options.common.on_threads(|| solve::run(&options)),
            Self::Sample(options) => options.common.on_threads(|| sample::run(&options)),
            Self::Lfa(options) => options.common.on_threads(|| lfa::run(&options)),
            Self::Smoother(options) => options.common.on_threads(|| smoother::run(&options)),
            Self::Fit(options) => options.common.on_threads(|| fit::run(&options)),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(
                    shell,
                    &mut crate::Arguments::command(),
                    "permea",
                    &mut script,
                );
                console::print(String::from_utf8_lossy(&script)).map(|()| Status::Done)
            }
        }
    }
}

/// How a command that gave results ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Done,
    NotMet,
}

impl Status {
    pub fn of(converged: bool) -> Self {
        if converged { Self::Done } else { Self::NotMet }
    }
}

/// The options of every computing command.
#[derive(clap::Args)]
pub struct Common {
    /// Prints one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// The number of threads, which never changes a result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Common {
    fn on_threads(&self, job: impl FnOnce() -> Result<Status> + Send) -> Result<Status> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        let refusal = |cause| anyhow!("cannot start the threads; ask for fewer --threads: {cause}");
        pool.stack_size(8 << 20).build().map_err(refusal)?.install(job)
    }

    pub fn format(&self) -> Format {
        if self.json { Format::Json } else { Format::Text }
    }

    pub fn print(&self, results: &(impl Serialize + Display)) -> Result<()> {
        self.format().print(results)
    }
}

/// Parses a seed, which must fit in a problem file.
pub fn seed() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(..=i64::MAX as u64)
}

/// Parses an option that must be a positive, finite number.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite());
    number.ok_or("it must be a positive number, such as 0.5 or 1e-8")
}

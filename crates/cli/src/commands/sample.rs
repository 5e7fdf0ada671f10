//! `permea sample`.

use std::path::PathBuf;

use anyhow::Result;
use permea::study::Problem;

use super::{Common, Status, seed};
use crate::terminal::Terminal;

#[derive(clap::Args)]
pub struct Options {
    /// A problem file; it needs no [method] table
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// The number of fields
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// The NumPy file to write, indexed [N, y, x] or [N, z, y, x]; or a .tif with a band for each
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S", value_parser = seed())]
    seed: Option<u64>,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(options: &Options) -> Result<Status> {
    let problem = options.seed.into_iter().fold(Problem::read(&options.problem)?, Problem::seed);
    let drawn =
        problem.draw(options.count, &options.out, &mut Terminal::new(options.common.format()))?;
    options.common.print(&drawn)?;
    Ok(Status::Done)
}

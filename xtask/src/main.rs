//! Checks, benchmarks and reproductions that are too long for the tests. Run as `cargo xtask`.

mod bench;
mod ci;
mod compat;
mod datasets;
mod matern;
mod measured;
mod modflow;
mod readers;
mod real_models;
mod reproduce;
mod verify;

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

/// Long checks, benchmarks and reproductions of published results.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Times Permea against hypre and MODFLOW, and writes the tables of docs/performance.md.
    Bench(bench::Options),
    /// Runs every check of continuous integration, after installing the Debian packages it lacks.
    Ci,
    /// Checks that the programs, problem files and checkpoints of each release still work.
    Compat(compat::Options),
    /// Solves public data sets from their own files, and compares with reference values.
    Datasets(datasets::Options),
    /// Compares the reader of decks with OPM's parser on generated decks.
    Decks(readers::Options),
    /// Imports generated MODFLOW 6 models through Python, and compares the heads with MODFLOW's.
    Import(modflow::trial::Options),
    /// Compares the readers and the writer of rasters with GDAL on generated rasters.
    Rasters(readers::Options),
    /// Recomputes published tables and figures, and compares.
    Reproduce(reproduce::Options),
    /// Runs the studies that are too long for the tests.
    Verify(verify::Options),
}

fn main() -> ExitCode {
    let passed = match Task::parse() {
        Task::Bench(options) => bench::run(&options),
        Task::Ci => ci::run(),
        Task::Compat(options) => compat::run(&options),
        Task::Datasets(options) => datasets::run(&options),
        Task::Decks(options) => readers::decks(&options),
        Task::Import(options) => modflow::trial::imported(&options),
        Task::Rasters(options) => readers::rasters(&options),
        Task::Reproduce(options) => reproduce::run(&options),
        Task::Verify(options) => verify::run(&options),
    };
    match passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}

/// Prints one check's outcome, and returns it.
fn verdict(passed: bool, what: &str) -> bool {
    println!("{:6} {what}", if passed { "ok" } else { "FAILED" });
    passed
}

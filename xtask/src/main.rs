//! Checks, benchmarks and reproductions that are too long for the tests. Run as `cargo xtask`.

mod verify;

use std::process::ExitCode;

use clap::Parser;

/// Long checks, benchmarks and reproductions of published results.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Runs the studies that are too long for the tests.
    Verify(verify::Options),
}

fn main() -> ExitCode {
    let passed = match Task::parse() {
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

//! The `permea` program: problem files in, tables and JSON out.

mod commands;
mod console;
mod examples;
mod field_file;
mod terminal;
mod wells_file;

use std::ffi::OsString;

use clap::Parser;

use commands::{Command, Status};

/// Flow through uncertain porous media, with true error bars.
#[derive(Parser)]
#[command(name = "permea", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Try:
  permea run --example outflow          the expected outflow through a rough random field
  permea example outflow > mine.toml    that problem, as a file to edit
  permea run --example site --out site  a site study, with maps in site/report.html
  permea solve k.npy --along all        the effective permeability of your own field

Exit status: 0 done; 2 bad input; 3 a tolerance was not met (the results so far are printed).";

/// Runs a command line, whose first word is the program's name, and gives the exit status.
///
/// It must be all that the process does: it catches signals, and exits after printing help or
/// refusing the arguments.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    // With a handler, a limit on the size of files is an error and not the end of the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    match Arguments::parse_from(arguments).command.run() {
        Ok(Status::Done) => 0,
        Ok(Status::NotMet) => 3,
        Err(error) => {
            console::tell("error", format_args!("{error:#}"));
            2
        }
    }
}

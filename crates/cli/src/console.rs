//! Text for the terminal.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};
use permea::study::front::printable;
use serde::Serialize;

/// Writes results to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub fn print(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush());
    written.context("cannot write to standard output; let the program that reads it finish")
}

/// How results are printed.
#[derive(Clone, Copy)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    pub fn print(self, results: &(impl Serialize + Display)) -> Result<()> {
        match self {
            Self::Text => print(results),
            Self::Json => print(format_args!("{}\n", serde_json::to_string_pretty(results)?)),
        }
    }
}

/// Writes a line such as `warning: …` to standard error, if that is open.
pub fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

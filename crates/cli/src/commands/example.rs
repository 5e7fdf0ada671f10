//! `permea example`.

use anyhow::Result;
use permea::study::front::Table;

use super::Status;
use crate::console;
use crate::examples::{self, EXAMPLES};

#[derive(clap::Args)]
pub struct Options {
    /// The problem to print; without it, all are listed
    name: Option<String>,
}

pub fn run(options: &Options) -> Result<Status> {
    match &options.name {
        Some(name) => console::print(examples::find(name)?.text)?,
        None => {
            let mut table = Table::new(["example", "about"]).left_aligned(2);
            for example in EXAMPLES {
                table.row([example.name, example.summary()]);
            }
            console::print(table)?;
        }
    }
    Ok(Status::Done)
}

//! The files that a problem or a command names.

mod digest;
mod field;
mod realisations;

use std::path::{Path, PathBuf};

use permea_darcy::sampling::Note;

use crate::error::{Error, Result};
pub use digest::Digest;
pub use field::{FieldFiles, Input, Medium, read_options};
pub use realisations::{Members, Realisations};

/// Refuses to write over a file that is read.
pub fn check_distinct<'a>(out: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let Ok(target) = out.canonicalize() else { return Ok(()) };
    let fault = format!("{} is an input, and would be lost; write to another file", out.display());
    match inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|path| path == target)) {
        true => Err(Error::unfit(out, fault)),
        false => Ok(()),
    }
}

/// A note on some measurements, with their lines in place of their numbers.
pub fn describe(note: &Note, lines: &[usize]) -> String {
    let mut by_line = note.clone();
    by_line.entries.iter_mut().for_each(|entry| *entry = lines[*entry].saturating_sub(1));
    by_line.to_string().replace("(number", "(line")
}

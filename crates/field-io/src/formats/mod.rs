//! One parser per format, and the choice between them.

pub(crate) mod npy;

use std::path::Path;

use crate::contents::Contents;
use crate::error::Result;
use crate::source::Source;
use crate::{Format, ReadOptions};

pub(crate) fn parse(path: &Path, options: &ReadOptions) -> Result<(Format, Contents)> {
    let bytes = Source::open(path)?.load()?;
    Ok((Format::Npy, npy::parse(&bytes, options)?))
}

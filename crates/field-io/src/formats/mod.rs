//! One parser per format, and the choice between them.

mod columns;
mod deck;
mod esri;
pub(crate) mod gslib;
mod matrix;
pub(crate) mod npy;

use std::path::Path;

use crate::contents::Contents;
use crate::error::Result;
use crate::source::Source;
use crate::text::decode_text;
use crate::{Format, ReadOptions};

pub(crate) fn parse(path: &Path, options: &ReadOptions) -> Result<(Format, Contents)> {
    let bytes = Source::open(path)?.load()?;
    let is_npy = options.format.map_or(bytes.starts_with(npy::MAGIC), |f| f == Format::Npy);
    if is_npy {
        return Ok((Format::Npy, npy::parse(&bytes, options)?));
    }
    let text = decode_text(&bytes);
    let format = options.format.unwrap_or_else(|| recognise(&text));
    let contents = match format {
        Format::Esri => esri::parse(&text, options),
        Format::Gslib => gslib::parse(&text, options),
        Format::Eclipse => deck::parse(path, &text, options),
        Format::Text | Format::Npy => matrix::parse(&text, options),
    };
    Ok((format, contents?))
}

/// The strictest header is tried first, since a GSLIB variable may well be called `PERMX`.
fn recognise(text: &str) -> Format {
    if esri::is_recognised(text) {
        Format::Esri
    } else if gslib::Header::find(text).is_some() {
        Format::Gslib
    } else if deck::is_recognised(text) {
        Format::Eclipse
    } else {
        Format::Text
    }
}

//! One parser per format, and the choice between them.

pub(crate) mod archive;
mod columns;
mod deck;
pub(crate) mod foreign;
pub(crate) mod geotiff;
pub(crate) mod gslib;
mod matrix;
pub(crate) mod npy;
mod raster;
mod remarks;
mod scalar;
pub(crate) mod workbook;

use std::io::Cursor;
use std::path::Path;

use self::archive::Archive;
use self::raster::{esri, grass, surfer};
use crate::contents::Contents;
use crate::error::Result;
use crate::source::{Binary, Source};
use crate::text::into_text;
use crate::{CoordinateSystem, Format, ReadOptions};

pub(crate) fn parse(path: &Path, options: &ReadOptions) -> Result<(Format, Contents)> {
    parse_source(path, Source::open(path)?, options)
}

pub(crate) fn parse_source(
    path: &Path,
    source: Source,
    options: &ReadOptions,
) -> Result<(Format, Contents)> {
    let binary = source.binary;
    let bytes = source.load(options)?;
    let mut notes = Vec::new();
    let (format, mut contents) = match (options.format, binary) {
        (Some(Format::Npy) | None, Some(Binary::Zip))
            if !Archive::open(&mut Cursor::new(&bytes))?.is_workbook()? =>
        {
            (Format::Npy, archive::parse_npz(&bytes, options)?)
        }
        (Some(Format::Npy), _) | (None, Some(Binary::Npy)) => {
            (Format::Npy, npy::parse(&bytes, options)?)
        }
        (Some(Format::GeoTiff), _) | (_, Some(Binary::Tiff)) => {
            (Format::GeoTiff, geotiff::parse(path, &bytes, options)?)
        }
        (_, Some(Binary::Zip)) => {
            let text = workbook::text(&bytes, options.sheet.as_deref(), options, &mut notes)?;
            parse_text(path, text, options)?
        }
        _ => parse_text(path, into_text(bytes), options)?,
    };
    if options.sheet.is_some() && (binary != Some(Binary::Zip) || format == Format::Npy) {
        notes.push("the `sheet` option has no effect: the file is not a workbook".into());
    }
    contents.notes.append(&mut notes);
    Ok((format, contents))
}

pub(crate) fn parse_text(
    path: &Path,
    text: String,
    options: &ReadOptions,
) -> Result<(Format, Contents)> {
    let format = match options.format {
        Some(format) => format,
        None => recognise(&text)?,
    };
    let mut contents = match format {
        Format::Eclipse => return Ok((format, deck::parse(path, text, options)?)),
        Format::Esri => esri::parse(&text, options),
        Format::Grass => grass::parse(&text, options),
        Format::Surfer => surfer::parse(&text, options),
        Format::Gslib => gslib::parse(&text, options),
        Format::Text | Format::Npy | Format::GeoTiff => {
            foreign::refuse_text(&text).and_then(|()| matrix::parse(&text, options))
        }
    }?;
    let is_raster = matches!(format, Format::Esri | Format::Grass | Format::Surfer);
    remarks::check(&text, |line| is_raster && raster::is_header(line), &mut contents, options)?;
    if contents.grid.is_some() {
        contents.coordinate_system = CoordinateSystem::beside(path);
    }
    Ok((format, contents))
}

/// The strictest header is tried first, since a GSLIB variable may well be called `PERMX`.
fn recognise(text: &str) -> Result<Format> {
    Ok(if esri::is_recognised(text) {
        Format::Esri
    } else if grass::is_recognised(text) {
        Format::Grass
    } else if surfer::is_recognised(text) {
        Format::Surfer
    } else if gslib::Header::find(text).is_some() {
        // The flags at the top of a MODFLOW package can pass for a GSLIB header.
        foreign::refuse_text(text)?;
        Format::Gslib
    } else if deck::is_recognised(text) {
        Format::Eclipse
    } else {
        Format::Text
    })
}

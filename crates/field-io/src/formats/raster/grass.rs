//! The ASCII rasters of GRASS GIS: lines of `key: value`, then the rows from north to south.

use permea_grid::Axis;

use super::{Header, entry, placed};
use crate::contents::Contents;
use crate::error::Result;
use crate::text::number;
use crate::{ErrorKind, ReadOptions};

pub(super) const KEYS: [&str; 12] = [
    "north",
    "south",
    "east",
    "west",
    "rows",
    "cols",
    "null",
    "type",
    "multiplier",
    "top",
    "bottom",
    "levels",
];

/// A table may have columns named `north` or `east`, but not lines that start with both.
pub fn is_recognised(text: &str) -> bool {
    let starts_with_digit =
        |value: &str| value.trim_start_matches('-').starts_with(char::is_numeric);
    let entries = text.lines().take(40).filter_map(|line| entry(line, &KEYS[..6]));
    entries.filter(|(_, value)| starts_with_digit(value) || number::is_number(value)).count() >= 5
}

pub fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let header = Header::read(text, &KEYS)?;
    if header.text("levels").is_some() {
        let remedy = "export it with `r3.out.bin` and save it as .npy, or export single layers";
        Err(ErrorKind::Foreign { kind: "a 3-D raster of GRASS", remedy })?;
    }
    let shape = header.shape(["cols", "rows"])?;
    let mut contents = header.cells(shape, header.text("null").unwrap_or("*"), options)?;
    if let Some(factor) = header.real("multiplier")? {
        contents.rescale(factor, 0.0, options);
    }
    let edge = |key| -> Result<f64> {
        let expected = "a number; project a GRASS raster that is in degrees first";
        Ok(header.get(key, expected, number::ungrouped)?.ok_or(ErrorKind::Missing(key))?)
    };
    let axis = |axis: Axis, low, high| -> Result<(f64, f64)> {
        Ok(((edge(high)? - edge(low)?) / shape.count(axis) as f64, edge(low)?))
    };
    placed(contents, [axis(Axis::X, "west", "east")?, axis(Axis::Y, "south", "north")?])
}

//! ESRI ASCII rasters: lines of `key value`, then the rows from north to south.

use super::{Header, entry, placed};
use crate::contents::Contents;
use crate::error::Result;
use crate::{ErrorKind, ReadOptions};

/// `dx` and `dy` are GDAL's replacement for `cellsize` where cells are not square.
pub(super) const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter xllcentre",
    "yllcenter yllcentre",
    "cellsize",
    "dx xdim",
    "dy ydim",
    "nodata_value nodata",
];

/// The marker that ESRI prescribes for a header that names none.
const DEFAULT_NODATA: &str = "-9999";

pub fn is_recognised(text: &str) -> bool {
    text.lines().take(40).any(|line| entry(line, &KEYS[..2]).is_some())
}

pub fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let header = Header::read(text, &KEYS)?;
    let shape = header.shape(["ncols", "nrows"])?;
    let null = header.text("nodata_value").unwrap_or(DEFAULT_NODATA);
    let mut contents = header.cells(shape, null, options)?;
    let mut axis = |width, corner, centre| -> Result<(f64, f64)> {
        let width = header.real(width)?.or(header.real("cellsize")?);
        let width = width.ok_or(ErrorKind::Missing("cellsize"))?;
        let lowest = header.real(corner)?.or(header.real(centre)?.map(|at| at - width / 2.0));
        contents.notes.extend(lowest.is_none().then(|| format!("{corner} is taken as 0")));
        Ok((width, lowest.unwrap_or(0.0)))
    };
    let axes = [axis("dx", "xllcorner", "xllcenter")?, axis("dy", "yllcorner", "yllcenter")?];
    placed(contents, axes)
}

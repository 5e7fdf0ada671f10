//! ESRI ASCII rasters: lines of `key value`, then the rows from north to south.

use permea_grid::Grid;

use crate::contents::{Contents, bounded_shape, is_marker};
use crate::error::{Error, Locate, Result};
use crate::text::{Sheet, number, numbered_lines};
use crate::{ErrorKind, ReadOptions};

/// `dx` and `dy` are GDAL's replacement for `cellsize` where cells are not square.
const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

/// The marker that ESRI prescribes for a header that names none.
const DEFAULT_NODATA: f64 = -9999.0;

/// A line of the header as its key and the text of its value.
fn entry(line: &str) -> Option<(&'static str, &str)> {
    let is_filler = |c: char| c.is_whitespace() || ",;:=\"".contains(c);
    let line = line.trim_matches(is_filler);
    let (word, value) = line.split_once(is_filler).unwrap_or((line, ""));
    let key = KEYS.into_iter().find(|key| word.eq_ignore_ascii_case(key))?;
    Some((key, value.trim_matches(is_filler)))
}

pub(super) fn is_recognised(text: &str) -> bool {
    text.lines().take(40).filter_map(entry).any(|(key, _)| key == "ncols" || key == "nrows")
}

/// Each key with its line and value.
struct Header<'a>(Vec<(&'static str, usize, &'a str)>);

impl Header<'_> {
    fn get<T>(&self, key: &str, parse: fn(&str) -> Option<T>) -> Result<Option<T>> {
        let Some(&(_, line, text)) = self.0.iter().find(|entry| entry.0 == key) else {
            return Ok(None);
        };
        let expected = if matches!(key, "ncols" | "nrows") { "a whole number" } else { "a number" };
        let value = parse(text).ok_or_else(|| Error::expected(expected, text));
        value.map(Some).under_key(key).at_line(line)
    }

    fn count(&self, key: &'static str) -> Result<usize> {
        Ok(self.get(key, number::count)?.ok_or(ErrorKind::Missing(key))?)
    }

    /// The cell width and the lowest coordinate along one axis.
    fn axis(&self, width: &str, corner: &str, centre: &str) -> Result<(f64, f64)> {
        let real = |key| self.get(key, number::ungrouped);
        let width = real(width)?.or(real("cellsize")?).ok_or(ErrorKind::Missing("cellsize"))?;
        let from_centre = real(centre)?.map(|centre| centre - width / 2.0);
        Ok((width, real(corner)?.or(from_centre).unwrap_or(0.0)))
    }
}

pub(super) fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let mut header = Header(Vec::new());
    let (mut body, mut first_line) = (text, 1);
    for (number, line, rest) in numbered_lines(text) {
        if let Some((key, value)) = entry(line) {
            if header.0.iter().any(|entry| entry.0 == key) {
                return Err(Error::expected("each key once", line).at_line(number));
            }
            header.0.push((key, number, value));
            (body, first_line) = (rest, number + 1);
        } else if !header.0.is_empty() && line.contains(char::is_alphanumeric) {
            break;
        }
    }
    let values = Sheet::new(body, first_line, options.decimal)?.all_numbers(first_line)?;
    let shape = bounded_shape(&[header.count("ncols")?, header.count("nrows")?])?;
    let mut contents = Contents::new(shape, values)?;

    let values = &mut contents.arrays[0].values;
    values.reverse();
    values.chunks_mut(shape.counts()[0]).for_each(<[f64]>::reverse);
    let nodata = header.get("nodata_value", number::ungrouped)?.unwrap_or(DEFAULT_NODATA);
    contents.active = Some(values.iter().map(|&value| !is_marker(value, nodata)).collect());

    let (dx, x) = header.axis("dx", "xllcorner", "xllcenter")?;
    let (dy, y) = header.axis("dy", "yllcorner", "yllcenter")?;
    contents.grid = Some(Grid::with_spacing(shape, &[dx, dy])?.with_origin(&[x, y])?);
    Ok(contents)
}

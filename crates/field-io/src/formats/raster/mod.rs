//! The text rasters of geographic information systems: a header, then a value for each cell.

pub(super) mod esri;
pub(super) mod grass;
pub(super) mod surfer;

use permea_grid::{Axis, Grid, Shape};

use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result};
use crate::text::{Sheet, number, numbered_lines};
use crate::{ErrorKind, ReadOptions};

/// Lines of `key value`, and the text after them.
struct Header<'a> {
    /// Each key with its line and value.
    entries: Vec<(&'static str, usize, &'a str)>,
    body: &'a str,
    body_line: usize,
}

/// A line of a header as its key and the text of its value. Each of the `keys` lists its
/// spellings, the usual one first.
fn entry<'a>(line: &'a str, keys: &[&'static str]) -> Option<(&'static str, &'a str)> {
    let is_filler = |c: char| c.is_whitespace() || ",;:=\"".contains(c);
    let line = line.trim_matches(is_filler);
    let (word, value) = line.split_once(is_filler).unwrap_or((line, ""));
    let is_spelled = |key: &&&str| key.split(' ').any(|name| word.eq_ignore_ascii_case(name));
    Some((keys.iter().find(is_spelled)?.split(' ').next()?, value.trim_matches(is_filler)))
}

impl<'a> Header<'a> {
    fn read(text: &'a str, keys: &[&'static str]) -> Result<Self> {
        let mut header = Self { entries: Vec::new(), body: text, body_line: 1 };
        for (number, line, rest) in numbered_lines(text) {
            // A row of values may start with the word `null`.
            let is_row = |&(key, _): &(&str, &str)| key == "null" && !line.contains(':');
            if let Some((key, value)) = entry(line, keys).filter(|entry| !is_row(entry)) {
                if header.text(key).is_some() {
                    return Err(Error::expected("each key once", line).at_line(number));
                }
                header.entries.push((key, number, value));
                (header.body, header.body_line) = (rest, number + 1);
            } else if !header.entries.is_empty()
                && line.contains(|c: char| c.is_alphanumeric() || c == '*')
            {
                break;
            }
        }
        Ok(header)
    }

    fn text(&self, key: &str) -> Option<&'a str> {
        self.entries.iter().find(|entry| entry.0 == key).map(|entry| entry.2)
    }

    fn get<T>(
        &self,
        key: &str,
        what: &'static str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(&(_, line, text)) = self.entries.iter().find(|entry| entry.0 == key) else {
            return Ok(None);
        };
        parse(text)
            .ok_or_else(|| Error::expected(what, text))
            .map(Some)
            .under_key(key)
            .at_line(line)
    }

    fn real(&self, key: &str) -> Result<Option<f64>> {
        self.get(key, "a number", number::ungrouped)
    }

    fn shape(&self, keys: [&'static str; 2]) -> Result<Shape> {
        let count = |key| -> Result<usize> {
            Ok(self.get(key, "a whole number", number::count)?.ok_or(ErrorKind::Missing(key))?)
        };
        bounded_shape(&[count(keys[0])?, count(keys[1])?])
    }

    /// The rows from north to south, in which `null`, a number or any word, marks inactive cells.
    fn cells(&self, shape: Shape, null: &str, options: &ReadOptions) -> Result<Contents> {
        let marker = number::ungrouped(null);
        let sheet = Sheet::new(self.body, self.body_line, options.decimal)?;
        let sheet = sheet.with_null(marker.is_none().then_some(null));
        let mut contents = Contents::new(shape, sheet.all_numbers(self.body_line)?)?;
        contents.reverse(Axis::Y);
        deactivate(&mut contents, marker.unwrap_or(f64::NAN), options);
        Ok(contents)
    }
}

fn deactivate(contents: &mut Contents, marker: f64, options: &ReadOptions) {
    let values = contents.arrays[0].values.iter();
    contents.active = Some(values.map(|&value| !options.is_marker(value, marker)).collect());
}

/// Places the cells, from their width and lowest coordinate along x and y.
fn placed(contents: Contents, [(dx, x), (dy, y)]: [(f64, f64); 2]) -> Result<Contents> {
    let grid = Grid::with_spacing(contents.shape, &[dx, dy])?.with_origin(&[x, y])?;
    Ok(Contents { grid: Some(grid), ..contents })
}

/// Whether a line belongs to the header of an ESRI or GRASS raster.
pub(super) fn is_header(line: &str) -> bool {
    entry(line, &esri::KEYS).or(entry(line, &grass::KEYS)).is_some()
}

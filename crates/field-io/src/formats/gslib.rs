//! GSLIB and GeoEAS: a title, the number of variables, a line for each name, then the records.
//!
//! The plain format does not give the grid, and programs add it in three ways: SGeMS puts
//! `nx ny nz` in the title, WinGslib puts it after the number of variables, and the extended
//! format has the word `grid` and lines for the counts, origin and spacing after the title.

use permea_grid::{Grid, Shape};

use super::columns;
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result};
use crate::text::{Sheet, header_words, number, numbered_lines};
use crate::{ErrorKind, ReadOptions};

/// The number of variables is looked for in this many lines that are not blank.
const MAX_PREAMBLE: usize = 16;

pub(crate) struct Header<'a> {
    pub names: Vec<String>,
    /// The records, which start on line `body_line`.
    pub body: &'a str,
    pub body_line: usize,
    /// The lines that are not blank, up to the one with the number of variables.
    preamble: Vec<(usize, &'a str)>,
}

/// The grid in an extended header. The origin is the lowest corner.
struct Extended {
    counts: Vec<usize>,
    origin: Vec<f64>,
    spacing: Vec<f64>,
}

impl<'a> Header<'a> {
    /// The header, if `text` has a count, that many names, and then a record.
    pub fn find(text: &'a str) -> Option<Self> {
        let mut lines = numbered_lines(text).filter(|line| header_words(line.1).next().is_some());
        let mut preamble: Vec<(usize, &str)> = Vec::new();
        while preamble.len() < MAX_PREAMBLE {
            let (number, line, _) = lines.next()?;
            preamble.push((number, line));
            let Some(count) = variable_count(line) else { continue };
            let mut rest = lines.clone().peekable();
            let (mut names, mut body, mut body_line) = (Vec::new(), "", 0);
            while let Some(line) = rest.next_if(|line| names.len() < count && is_name(line.1)) {
                names.push(name(line.1));
                (body, body_line) = (line.2, line.0 + 1);
            }
            let has_record =
                rest.next().is_some_and(|line| !is_name(line.1) && !is_from_deck(line.1));
            // A stray word in a column of numbers is not a name.
            let is_list = preamble.len() > 1 && preamble.iter().all(|l| number::is_number(l.1));
            if names.len() == count && has_record && !is_list {
                return Some(Self { names, body, body_line, preamble });
            }
        }
        None
    }

    fn extended(&self) -> Result<Option<Extended>> {
        let [.., (_, kind), counts, origin, spacing, _] = self.preamble[..] else {
            return Ok(None);
        };
        if !header_words(kind).map(str::to_lowercase).eq(["grid"]) {
            return Ok(None);
        }
        let reals = |line| list(line, number::ungrouped, "a number for each axis");
        let counts = list(counts, number::count, "the number of cells along each axis")?;
        Ok(Some(Extended { counts, origin: reals(origin)?, spacing: reals(spacing)? }))
    }

    /// The counts after the number of variables, or else in the title: `250 250 1` at its start,
    /// or `(250x250x1)` anywhere.
    fn counts(&self, notes: &mut Vec<String>) -> Option<Vec<usize>> {
        let ((_, last), titles) = self.preamble.split_last()?;
        let mut leading = |line: &str, skip: usize| {
            let mut words = header_words(line).skip(skip);
            let counts: Vec<_> =
                words.by_ref().take(3).map(number::count).collect::<Option<_>>()?;
            if counts.len() == 3 && words.next().is_some_and(number::is_number) {
                notes.push(
                    "the header's numbers after the cell counts are ignored, since programs \
                     differ on whether origin or spacing comes first"
                        .into(),
                );
            }
            (counts.len() >= 2).then_some(counts)
        };
        let product = |word: &str| {
            let factors = word.trim_matches(['(', ')']).split(['x', 'X', '×']).map(number::count);
            factors.collect::<Option<Vec<_>>>().filter(|counts| (2..=3).contains(&counts.len()))
        };
        leading(last, 1).or_else(|| {
            let mut titles = titles.iter().rev().map(|line| line.1);
            titles
                .find_map(|line| leading(line, 0).or_else(|| header_words(line).find_map(product)))
        })
    }
}

/// A positive count that is alone on its line, or has the three cell counts after it.
fn variable_count(line: &str) -> Option<usize> {
    let mut words = header_words(line);
    let count = number::count(words.next()?).filter(|&count| count > 0 && !is_from_deck(line))?;
    matches!(words.take(3).map_while(number::count).count(), 0 | 3).then_some(count)
}

/// Whether a line has the repeat or the closing slash of an Eclipse deck.
fn is_from_deck(line: &str) -> bool {
    line.contains('*') || header_words(line).any(|word| word.ends_with('/'))
}

/// A name has a letter in its first word, and no more numbers than other words.
fn is_name(line: &str) -> bool {
    let words: Vec<_> = header_words(line).take(64).collect();
    let is_value =
        |word: &str| word.split(',').all(|w| number::is_number(w) || number::is_missing(w));
    let values = words.iter().filter(|word| is_value(word)).count();
    words[0].contains(char::is_alphabetic) && !is_value(words[0]) && 2 * values <= words.len()
}

/// A name and its unit, without the description that follows a wide gap.
fn name(line: &str) -> String {
    let line = line.trim().split("  ").next().unwrap_or(line);
    header_words(line).collect::<Vec<_>>().join(" ")
}

fn list<T>(
    (number, line): (usize, &str),
    parse: fn(&str) -> Option<T>,
    expected: &'static str,
) -> Result<Vec<T>> {
    let values: Option<_> = header_words(line).map(parse).collect();
    values.ok_or_else(|| Error::expected(expected, line).at_line(number))
}

/// One layer is a plane.
fn shape_of(counts: &[usize]) -> Result<Shape> {
    bounded_shape(if let [_, _, 1] = counts { &counts[..2] } else { counts })
}

pub(super) fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let header = Header::find(text).ok_or(ErrorKind::Missing(
        "GSLIB header: a title, the number of variables, and a line with the name of each",
    ))?;
    let extended = header.extended()?;
    let mut notes = Vec::new();
    let shape = match (&extended, options.stored_shape()) {
        (Some(Extended { counts, .. }), _) => Some(shape_of(counts)?),
        // A title is free text, so the user knows better.
        (None, Some(shape)) => Some(shape),
        (None, None) => header.counts(&mut notes).map(|counts| shape_of(&counts)).transpose()?,
    };
    let open = if header.names.len() == 1 { Sheet::column } else { Sheet::new };
    let sheet = open(header.body, header.body_line, options.decimal)?;
    let (names, line) = (&header.names, header.body_line - 1);
    let table = columns::Table { sheet: &sheet, names, line, may_repeat: true };
    let mut contents = table.contents(shape, options)?;
    if let (Some(Extended { origin, spacing, .. }), None) = (extended, &contents.grid) {
        let axes = |values: &[f64]| values.len().min(contents.shape.dimension());
        let grid = Grid::with_spacing(contents.shape, &spacing[..axes(&spacing)])?;
        contents.grid = Some(grid.with_origin(&origin[..axes(&origin)])?);
    }
    contents.notes.append(&mut notes);
    Ok(contents)
}

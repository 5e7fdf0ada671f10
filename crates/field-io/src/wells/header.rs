//! Finding the header of a table of wells, and the columns to read.

use permea_grid::Axis;

use super::WellOptions;
use crate::ErrorKind;
use crate::error::{Result, list};
use crate::text::{
    Row, Sheet, coordinate_column, find_name, logarithm_note, measured_column, number,
};

/// Rows of a preamble that may look like records, such as `Origin,100,200`.
const MAX_FALSE_RECORDS: usize = 32;

/// The names in the header row, and its line. That is the last row with a column for x that a
/// record follows, or else the widest above the first record. Without any, the columns are numbered.
pub(super) fn find(sheet: &Sheet, options: &WellOptions) -> Result<(Vec<String>, usize)> {
    let (mut with_x, mut widest, mut width) = (None, None, 0);
    let (mut records, mut is_followed) = (0, false);
    sheet.visit_while(&mut |row| {
        let filled = row.cells.iter().filter(|cell| !number::is_missing(cell)).count();
        let numbers = row.numbers();
        // Once the header is known, a record may have more words than numbers.
        if numbers >= 2 && (with_x.is_some() || 2 * numbers >= filled) && !row.is_comment {
            if records == 0 && width < numbers {
                let numbered = (1..=row.filled().len()).map(|position| position.to_string());
                widest = Some((numbered.collect(), row.line - 1));
            }
            (records, is_followed) = (records + 1, with_x.is_some());
            return Ok(!is_followed && records <= MAX_FALSE_RECORDS);
        }
        let names = row.to_names();
        let has_x = filled >= 2
            && match &options.axes[0] {
                Some(name) => find_name(&names, name).is_ok(),
                None => coordinate_column(&names, Axis::X).is_some(),
            };
        if has_x && (records == 0 || !row.is_comment) {
            with_x = Some((names, row.line));
        } else if records == 0 && filled > width {
            (widest, width) = (Some((names, row.line)), filled);
        }
        Ok(true)
    })?;
    let header = with_x.filter(|_| is_followed || records == 0).or(widest);
    Ok(header.ok_or(ErrorKind::Missing("table in the file"))?)
}

pub(super) struct Columns {
    pub names: Vec<String>,
    pub axes: Vec<usize>,
    pub value: usize,
    header_line: usize,
}

impl Columns {
    pub fn choose(
        sheet: &Sheet,
        names: Vec<String>,
        header_line: usize,
        options: &WellOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let is_xyv = names == ["1", "2", "3"];
        let unnamed = |option| ErrorKind::NeedsColumn { option, available: names.clone() };
        let mut axes = Vec::new();
        for (axis, wanted) in Axis::ALL.into_iter().zip(&options.axes) {
            let guess = coordinate_column(&names, axis);
            axes.push(match (wanted, axis) {
                (Some(name), _) => Some(named(&names, name)?),
                (None, Axis::X | Axis::Y) => guess.or(is_xyv.then_some(axis.index())),
                (None, _) if options.axes.iter().any(Option::is_some) => None,
                (None, _) => guess.filter(|&column| has_numbers(sheet, column, header_line)),
            });
        }
        let is_line = axes[2].is_none() && (options.axes[0].is_some() || names.len() == 2);
        let axes: Vec<_> = match axes[..] {
            [None, ..] => Err(unnamed("x"))?,
            [_, None, _] if !is_line => Err(unnamed("y"))?,
            _ => axes.into_iter().flatten().collect(),
        };
        let value = match &options.value {
            Some(name) => named(&names, name)?,
            None => measured_column(&names, &axes).ok_or_else(|| unnamed("value"))?,
        };
        let columns = Self { names, axes, value, header_line };
        let chosen: Vec<_> = columns.indices().map(|index| &columns.names[index]).collect();
        if columns.indices().any(|a| columns.indices().filter(|&b| a == b).count() > 1) {
            let expected = "a different column for each coordinate and for the value";
            Err(ErrorKind::Expected { expected, found: list(&chosen) })?;
        }
        let guessed_axis = options.axes.iter().take(columns.axes.len()).any(Option::is_none);
        if guessed_axis || options.value.is_none() {
            notes.push(format!("columns read, coordinates first: {}", list(&chosen)));
        }
        notes.extend(logarithm_note(&columns.names[value]).filter(|_| options.log.is_none()));
        Ok(columns)
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().copied().chain([self.value])
    }

    /// An entry too many shifts the columns; between spaces, so does one too few.
    pub fn check_width(&self, sheet: &Sheet, row: &Row) -> Result<()> {
        let (found, expected) = (row.filled().len(), self.names.len());
        if found == expected || (found < expected && sheet.is_delimited()) {
            return Ok(());
        }
        let remedy = match sheet.is_delimited() {
            true => "; a number with a comma, or text with the separator, must be quoted",
            false => "; between spaces, write NA for a missing entry and quote text with spaces",
        };
        Err(ErrorKind::Ragged { found, expected, other_line: self.header_line, remedy }.into())
    }
}

/// The column of that name, or else at that position from 1.
fn named(names: &[String], wanted: &str) -> Result<usize> {
    let position = wanted.parse::<usize>().ok().filter(|n| (1..=names.len()).contains(n));
    find_name(names, wanted).or_else(|error| position.map(|n| n - 1).ok_or(error))
}

/// A fault in the table counts as none here; reading the rows reports it.
fn has_numbers(sheet: &Sheet, column: usize, header_line: usize) -> bool {
    let mut found = false;
    let visited = sheet.visit_while(&mut |row| {
        let cell = row.cells.get(column).filter(|_| row.line > header_line);
        found = cell.and_then(|cell| sheet.number(cell).ok()).is_some_and(f64::is_finite);
        Ok(!found)
    });
    visited.is_ok() && found
}

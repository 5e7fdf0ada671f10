//! Where the numbers stand on a sheet, among its titles and margins.

use crate::ErrorKind;
use crate::error::{Error, Locate, Result};
use crate::formats::columns::coordinate_columns;
use crate::text::{Row, Sheet, number};

const WRAPPED: &str = "; a list that only wraps its lines needs the `shape` option";

#[derive(Default)]
pub(super) struct Layout {
    /// The lines of the first and last rows of numbers.
    pub first_line: usize,
    last_line: usize,
    pub rows: usize,
    /// The columns that are filled in some row, and the line of the widest.
    pub start: usize,
    pub end: usize,
    widest_line: usize,
    /// Whether the first row ends in empty cells.
    pub has_right_margin: bool,
    /// The lines of text above and below the numbers.
    pub titles: Vec<usize>,
    /// The last row of text above the numbers, comments included.
    pub header: Vec<String>,
    /// The rows that have separators but no entry, unless they are kept.
    pub empty_lines: Vec<usize>,
    /// The rows that follow a blank line or a comment.
    breaks: Vec<usize>,
    keeps_empty: bool,
}

pub(super) fn is_word(cell: &str) -> bool {
    !number::is_number(cell) && !number::is_missing(cell)
}

/// Whether a row is words. A row of numbers with a slip in it is not, and gives an error later.
pub(super) fn is_title(row: &Row) -> bool {
    let Some(first) = row.cells.iter().find(|cell| !cell.is_empty()) else { return false };
    is_word(first) && row.cells.iter().filter(|cell| is_word(cell)).count() > row.numbers()
}

/// Refuses a row such as `3*1.5`, which Fortran reads as values. A lone `60*220` is a title.
fn check_repeats(row: &Row) -> Result<()> {
    let is_repeat = |cell: &str| {
        let parts = cell.split_once('*');
        parts.is_some_and(|(count, value)| number::count(count).is_some() && !is_word(value))
    };
    let cells = row.filled();
    match cells.iter().find(|cell| is_repeat(cell)) {
        Some(cell)
            if (cells.len() > 1 || cell.contains('.'))
                && cells.iter().all(|cell| is_repeat(cell) || !is_word(cell)) =>
        {
            Err(Error::expected("each value written out, as only a deck may repeat them", cell))
        }
        _ => Ok(()),
    }
}

impl Layout {
    /// Every row above line `from` counts as text.
    pub fn find(sheet: &Sheet, from: usize, keeps_empty: bool) -> Result<Self> {
        let mut layout = Self { start: usize::MAX, keeps_empty, ..Self::default() };
        let (mut first_title, mut names_axes) = (None, false);
        sheet.visit_while(&mut |row| {
            let is_above = layout.rows == 0;
            let cells = if keeps_empty { row.cells } else { row.filled() };
            let is_text = row.is_comment || (is_title(row) && !(names_axes && row.numbers() > 1));
            if is_text || (row.line < from && !cells.is_empty()) {
                if !row.is_comment {
                    check_repeats(row)?;
                    layout.titles.push(row.line);
                    first_title.get_or_insert_with(|| (row.line, row.cells.join(" ")));
                }
                // A row of units may follow the names.
                let has_axes = is_above && coordinate_columns(row.cells).len() >= 2;
                if has_axes || (is_above && !names_axes) {
                    (layout.header, names_axes) = (row.to_names(), has_axes);
                }
            } else if !cells.is_empty() {
                layout.has_right_margin |= is_above && cells.len() < row.cells.len();
                layout.include(row.line, cells);
            } else {
                layout.empty_lines.push(row.line);
            }
            Ok(true)
        })?;
        match first_title {
            _ if layout.rows > 0 => Ok(layout),
            Some((line, text)) => Err(Error::expected("a row of numbers", &text).at_line(line)),
            None => Err(ErrorKind::Missing("number in the file").into()),
        }
    }

    fn include(&mut self, line: usize, cells: &[&str]) {
        if self.rows == 0 {
            self.first_line = line;
        } else if line > self.last_line + 1 {
            self.breaks.push(self.rows);
        }
        if cells.len() > self.end {
            (self.end, self.widest_line) = (cells.len(), line);
        }
        let start = cells.iter().position(|cell| self.keeps_empty || !cell.is_empty());
        self.start = self.start.min(start.unwrap_or(0));
        (self.last_line, self.rows) = (line, self.rows + 1);
    }

    /// Whether a line lies among the rows of numbers.
    pub fn spans(&self, line: usize) -> bool {
        (self.first_line..self.last_line).contains(&line)
    }

    pub fn columns(&self) -> usize {
        self.end - self.start
    }

    /// The number of blocks, if breaks divide the rows into equal ones of more than a row each.
    pub fn blocks(&self) -> Option<usize> {
        let height = *self.breaks.first().filter(|&&height| height > 1)?;
        let ends = self.breaks.iter().chain([&self.rows]);
        ends.zip(1..).all(|(&end, block)| end == block * height).then(|| self.breaks.len() + 1)
    }

    /// The numbers, row by row. Unless they `may_wrap`, all rows must be of one length.
    pub fn values(&self, sheet: &Sheet, may_wrap: bool) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        sheet.visit_while(&mut |row| {
            let is_empty = row.filled().is_empty() && !self.keeps_empty;
            if row.line < self.first_line || row.is_comment || is_empty {
                return Ok(true);
            }
            let cells = if may_wrap && !self.keeps_empty { row.filled() } else { row.cells };
            values.try_reserve(cells.len())?;
            for cell in cells.iter().take(self.end).skip(self.start) {
                values.push(sheet.number(cell)?);
            }
            if cells.len() < self.end && !may_wrap {
                let (found, expected, other_line) = (cells.len(), self.end, self.widest_line);
                Err(ErrorKind::Ragged { found, expected, other_line, remedy: WRAPPED })?;
            }
            Ok(row.line < self.last_line)
        })?;
        Ok(values)
    }
}

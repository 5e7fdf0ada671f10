//! A text table as rows of cells, whatever its separator.

use super::dialect::{self, MarkEvidence};
use super::{number, words};
use crate::error::{Error, Locate, Result};
use crate::limits::MAX_COLUMNS;
use crate::{DecimalMark, ErrorKind};

/// A table whose separator and decimal mark are known. Its rows are split as they are visited.
pub(crate) struct Sheet<'a> {
    text: &'a str,
    first_line: usize,
    separator: Option<u8>,
    mark: DecimalMark,
    /// A word that the file declares to mean a missing value.
    null: Option<&'a str>,
}

/// A row that is not a blank line.
pub(crate) struct Row<'a> {
    pub line: usize,
    pub cells: &'a [&'a str],
    /// Whether it began with `#` or `%`, which the cells then lack.
    pub is_comment: bool,
}

impl Row<'_> {
    /// The cells up to the last that is not empty.
    pub fn filled(&self) -> &[&str] {
        &self.cells[..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |i| i + 1)]
    }

    /// How many of the cells are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number::is_number(cell)).count()
    }

    /// Whether the row is labelled as one of the statistics that end a sheet.
    pub fn is_statistic(&self) -> bool {
        const LABELS: &str = "total totals grandtotal subtotal sum summe gesamt mean average avg \
            mittelwert median min minimum max maximum std stdev sd count";
        let label =
            self.cells.iter().find(|cell| !cell.is_empty()).map(|label| words(label).concat());
        label.is_some_and(|label| LABELS.split(' ').any(|known| known == label))
    }

    pub fn to_names(&self) -> Vec<String> {
        self.cells.iter().map(|&cell| cell.into()).collect()
    }
}

impl<'a> Sheet<'a> {
    /// The table in `text`, which starts on line `first_line` of its file.
    pub fn new(text: &'a str, first_line: usize, mark: Option<DecimalMark>) -> Result<Self> {
        let (text, first_line, separator) = match declared_separator(text) {
            Some((separator, rest)) => (rest, first_line + 1, Some(separator)),
            None => (text, first_line, dialect::separator(text, mark)),
        };
        Self::with_separator(text, first_line, separator, mark)
    }

    /// As [`Sheet::new`], for a table known to have one column, where `1,5` is one number.
    pub fn column(text: &'a str, first_line: usize, mark: Option<DecimalMark>) -> Result<Self> {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).take(100);
        if lines.all(|line| number::is_number(line) || number::is_missing(line)) {
            Self::with_separator(text, first_line, None, mark)
        } else {
            Self::new(text, first_line, mark)
        }
    }

    fn with_separator(
        text: &'a str,
        first_line: usize,
        separator: Option<u8>,
        mark: Option<DecimalMark>,
    ) -> Result<Self> {
        let mut sheet = Self { text, first_line, separator, mark: DecimalMark::Point, null: None };
        let may_have_commas = text.contains(if separator == Some(b',') { '"' } else { ',' });
        if let Some(mark) = mark {
            sheet.mark = mark;
        } else if may_have_commas || separator == Some(b';') {
            let mut evidence = MarkEvidence::default();
            sheet.for_each_filled(|row| {
                // A number in a title says nothing of those in the table.
                if separator.is_some() || number::is_number(row.cells[row.cells.len() - 1]) {
                    row.cells.iter().for_each(|cell| evidence.observe(row.line, cell));
                }
                Ok(())
            })?;
            sheet.mark = evidence.verdict(separator)?;
        }
        Ok(sheet)
    }

    pub fn with_null(self, null: Option<&'a str>) -> Self {
        Self { null, ..self }
    }

    pub fn mark(&self) -> DecimalMark {
        self.mark
    }

    /// `None` for white space.
    pub fn separator(&self) -> Option<u8> {
        self.separator
    }

    /// Whether a separator other than white space makes empty cells possible.
    pub fn is_delimited(&self) -> bool {
        self.separator.is_some()
    }

    /// The number in a cell; NaN if it is empty or says that it is missing.
    pub fn number(&self, cell: &str) -> Result<f64> {
        match number::entry(cell, self.mark) {
            Err(_) if self.null.is_some_and(|null| cell.eq_ignore_ascii_case(null)) => Ok(f64::NAN),
            entry => Ok(entry?.unwrap_or(f64::NAN)),
        }
    }

    /// Every number of every row, in order, however many stand on a line.
    pub fn all_numbers(&self, from_line: usize) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.for_each_filled(|row| {
            values.try_reserve(row.cells.len())?;
            let cells = row.filled().iter().filter(|_| row.line >= from_line);
            for cell in cells.filter(|cell| !cell.is_empty()) {
                values.push(self.number(cell)?);
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// Visits the rows that are neither comments nor empty.
    pub fn for_each_filled(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.visit_while(&mut |row| {
            if !row.is_comment && !row.filled().is_empty() {
                visit(row)?;
            }
            Ok(true)
        })
    }

    /// Visits the rows until `visit` returns false. Its errors get the row's line.
    pub fn visit_while(&self, visit: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let Some(separator) = self.separator else {
            for (line, text) in (self.first_line..).zip(self.text.lines()) {
                if !offer(line, dialect::split(text, None), false, visit)? {
                    break;
                }
            }
            return Ok(());
        };
        let bytes = self.text.as_bytes();
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(separator).has_headers(false).flexible(true);
        let mut reader = builder.from_reader(bytes);
        let mut record = csv::StringRecord::new();
        loop {
            let (start, lines) = (reader.position().byte() as usize, reader.position().line());
            let blank = bytes[start..].iter().take_while(|&&byte| byte == b'\n').count();
            let line = self.first_line + lines as usize - 1 + blank;
            if !reader.read_record(&mut record).map_err(std::io::Error::from)? {
                return Ok(());
            }
            // A quote that is never closed swallows the rows after it.
            let raw = &bytes[start..reader.position().byte() as usize];
            if record.as_slice().contains('\n')
                && raw.iter().filter(|&&b| b == b'"').count() % 2 > 0
            {
                return Err(Error::from(ErrorKind::Missing("closing quote")).at_line(line));
            }
            if !offer(line, record.iter().map(dialect::trim), true, visit)? {
                return Ok(());
            }
        }
    }
}

/// Excel's first line `sep=;`, and the text after it.
fn declared_separator(text: &str) -> Option<(u8, &str)> {
    let (line, rest) = text.split_once('\n')?;
    match line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] if separator.is_ascii() => {
            Some((*separator, rest))
        }
        _ => None,
    }
}

/// Strips the comment from a row and visits what is left.
fn offer<'a>(
    line: usize,
    cells: impl Iterator<Item = &'a str>,
    is_delimited: bool,
    visit: &mut dyn FnMut(&Row) -> Result<bool>,
) -> Result<bool> {
    let mut cells: Vec<_> = cells.take(MAX_COLUMNS + 1).collect();
    if cells.len() > MAX_COLUMNS {
        let kind = ErrorKind::Limit { what: "entries in a row", limit: MAX_COLUMNS as u64 };
        return Err(Error::from(kind).at_line(line));
    }
    // Spreadsheets write failed formulas as `#N/A`, `#DIV/0!` or `#NAME?`.
    let opens_comment = |cell: &str| {
        let is_failure = cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase);
        cell.starts_with('#') && !is_failure && !number::is_missing(cell)
    };
    let is_comment = cells.first().is_some_and(|cell| opens_comment(cell) || cell.starts_with('%'));
    if is_comment {
        cells[0] = cells[0][1..].trim_start();
        if cells[0].is_empty() && !is_delimited {
            cells.remove(0);
        }
    } else if !is_delimited {
        cells.truncate(cells.iter().position(|cell| opens_comment(cell)).unwrap_or(cells.len()));
    } else if let Some(last) = cells.last_mut()
        && let Some((value, _)) = last.split_once(" #")
        && number::is_number(value.trim_end())
    {
        *last = value.trim_end();
    }
    if matches!(cells[..], [] | [""]) {
        return Ok(true);
    }
    visit(&Row { line, cells: &cells, is_comment }).at_line(line)
}

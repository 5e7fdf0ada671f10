//! Tables with named columns, whatever they hold.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::error::{Error, Locate, Result, list};
use crate::formats::workbook;
use crate::limits::MAX_ROWS;
use crate::text::totals::{self, MAX_LABELS, Statistics};
use crate::text::{Header, Row, Sheet, Signs, column_key, number};
use crate::{DecimalMark, ErrorKind};

/// ASCII's own separators, which end each stored cell and row.
const CELL_END: char = '\u{1f}';
const ROW_END: char = '\u{1e}';

/// How to read a table. Each setter takes a value or an `Option` of one.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct TableOptions {
    decimal: Option<DecimalMark>,
    sheet: Option<String>,
    expected: BTreeSet<String>,
}

impl TableOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Settles whether `1,234` is about one or about a thousand.
    pub fn decimal(self, mark: impl Into<Option<DecimalMark>>) -> Self {
        Self { decimal: mark.into(), ..self }
    }

    /// Takes this sheet of a workbook, by its name or its position from 1.
    pub fn sheet<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { sheet: name.into().map(String::from), ..self }
    }

    /// Names that columns may have, which tell the header from titles. None is required.
    pub fn expecting(self, names: &[&str]) -> Self {
        Self { expected: names.iter().map(|name| column_key(name)).collect(), ..self }
    }
}

/// The rows under a header, in the file's order.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    path: PathBuf,
    names: Vec<String>,
    cells: String,
    lines: Vec<usize>,
    mark: DecimalMark,
    notes: Vec<String>,
}

/// Reads a table from CSV as spreadsheets save it, an `.xlsx` workbook or a GeoEAS file.
///
/// Comments, totals, and lines of text above or below the numbers are left out and listed in
/// [`Table::notes`].
///
/// ```
/// use permea_field_io::{TableOptions, read_table};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("lake.csv");
/// std::fs::write(&path, "The lake\nRow;Column;Head (m)\n3;4;12,5\n3;5;\n")?;
/// let table = read_table(&path, &TableOptions::new().expecting(&["row", "head"]))?;
/// let head = table.column("head").ok_or("no heads")?;
/// assert_eq!(table.numbers(head)?, [Some(12.5), None]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a name is repeated, a row does not fit the header, the decimal mark is in doubt, or the file
/// is past the [`limits`](crate::limits).
pub fn read_table(
    path: impl AsRef<Path>,
    options: &TableOptions,
) -> std::result::Result<Table, Error> {
    let (path, mut notes) = (path.as_ref(), Vec::new());
    let text = workbook::or_text(path, options.sheet.as_deref(), &mut notes);
    text.and_then(|text| Table::parse(path, &text, options, notes)).in_file(path)
}

impl Table {
    /// The names of the columns as the header spells them; `1`, `2`, … if there is none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of rows, which may be 0.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The line of each row in the file, from 1, for messages.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// The sheet that was chosen and the rows that were left out, to show to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The column of that name, whatever its letter case, spaces and unit in brackets.
    pub fn column(&self, name: &str) -> Option<usize> {
        let key = column_key(name);
        self.names.iter().position(|name| !key.is_empty() && column_key(name) == key)
    }

    /// The number in each row; `None` where the entry is empty or a word such as `NA`.
    ///
    /// # Errors
    /// If an entry is other text, or is not finite.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn numbers(&self, column: usize) -> std::result::Result<Vec<Option<f64>>, Error> {
        let number = |cell| match number::entry(cell, self.mark)? {
            Some(value) if !value.is_finite() => Err(Error::expected("a finite number", cell)),
            value => Ok(value),
        };
        let rows = self.entries(column).zip(&self.lines);
        let numbers: Result<_> = rows.map(|(cell, &line)| number(cell).at_line(line)).collect();
        numbers.under_key(&self.names[column]).in_file(&self.path)
    }

    /// The text in each row, without padding and quotes.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn texts(&self, column: usize) -> Vec<String> {
        self.entries(column).map(String::from).collect()
    }

    fn entries(&self, column: usize) -> impl Iterator<Item = &str> {
        assert!(column < self.names.len(), "there is no column {column}");
        let rows = self.cells.split_terminator(ROW_END);
        rows.map(move |row| row.split(CELL_END).nth(column).unwrap_or(""))
    }

    fn parse(path: &Path, text: &str, options: &TableOptions, notes: Vec<String>) -> Result<Self> {
        let is_expected = |name: &&String| options.expected.contains(&column_key(name));
        let score = |names: &[String]| names.iter().filter(is_expected).count();
        let signs = Signs { least: 1, score: &score, enough: usize::MAX };
        let (sheet, mut header) = Header::open(text, options.decimal, &signs)?;
        tidy_names(&mut header.names, sheet.is_delimited()).at_line(header.line)?;
        let (names, mark) = (header.names.clone(), sheet.mark());
        let mut table =
            Self { path: path.into(), names, cells: String::new(), lines: Vec::new(), mark, notes };
        // A `#` can only be part of a name, which none of the expected columns is taken to hold.
        let has_comments = header.names.first().is_some_and(|name| is_expected(&name))
            || header.has_plain_records(&sheet)?;
        let omitted = table.fill(&sheet, &header, has_comments)?;
        if !omitted.is_empty() {
            table
                .notes
                .push(format!("left out as text, a comment or a total: line {}", list(&omitted)));
        }
        Ok(table)
    }

    /// Stores the rows, and returns the lines of those that are left out.
    fn fill(&mut self, sheet: &Sheet, header: &Header, has_comments: bool) -> Result<Vec<usize>> {
        // The rows and bytes up to the last row with numbers, and how many numbers that has.
        let (mut omitted, mut last) = (Vec::new(), None);
        let (mut labels, mut doubtful) = (0, Vec::new());
        sheet.visit_while(&mut |row| {
            if row.line <= header.line || row.filled().is_empty() {
                return Ok(true);
            }
            let numbers = row.numbers();
            let is_labelled = last.is_some() && row.is_statistic();
            labels += usize::from(is_labelled);
            let is_total = is_labelled
                && (last.is_some_and(|(_, _, above)| numbers < above)
                    || (labels <= MAX_LABELS && self.is_summed_up_by(row)));
            let is_comment = row.is_comment && (has_comments || numbers < 2);
            if is_comment || is_total || header.names == row.filled() {
                omitted.push(row.line);
            } else if numbers == 0 {
                self.push(row)?;
            } else {
                header.check_width(sheet, row)?;
                if last.is_none() && header.names.len() > 1 {
                    omitted.append(&mut self.lines);
                    self.cells.clear();
                }
                doubtful.extend(is_labelled.then_some(row.line));
                self.push(row)?;
                last = Some((self.lines.len(), self.cells.len(), numbers));
            }
            Ok(true)
        })?;
        if let Some((rows, bytes, _)) = last.filter(|_| header.names.len() > 1) {
            omitted.extend(self.lines.drain(rows..));
            self.cells.truncate(bytes);
        }
        if !doubtful.is_empty() {
            let lines = list(&doubtful);
            self.notes.push(format!("read as data, though named like a total: line {lines}"));
        }
        omitted.sort_unstable();
        Ok(omitted)
    }

    /// Whether each number in a row is a statistic of its column so far.
    fn is_summed_up_by(&self, row: &Row) -> bool {
        let parse = |cell: &str| number::parse(cell, self.mark);
        let mut rows: Vec<_> =
            self.cells.split_terminator(ROW_END).map(|row| row.split(CELL_END)).collect();
        row.filled().iter().all(|cell| {
            let mut column = Vec::new();
            rows.retain_mut(|row| row.next().map(|cell| column.extend(parse(cell))).is_some());
            parse(cell).is_none_or(|of| Statistics::of(column).include(of, totals::rounding(cell)))
        })
    }

    fn push(&mut self, row: &Row) -> Result<()> {
        if self.lines.len() == MAX_ROWS {
            Err(ErrorKind::Limit { what: "rows in a table", limit: MAX_ROWS as u64 })?;
        }
        self.lines.push(row.line);
        for cell in row.filled() {
            self.cells.extend(cell.split([CELL_END, ROW_END]));
            self.cells.push(CELL_END);
        }
        self.cells.push(ROW_END);
        Ok(())
    }
}

/// Joins the units that spaces parted from their names, drops an empty margin, and refuses twins.
fn tidy_names(names: &mut Vec<String>, is_delimited: bool) -> Result<()> {
    names.dedup_by(|unit, name| {
        let is_unit = !is_delimited && unit.starts_with(['(', '[']);
        if is_unit {
            name.extend([" ", unit]);
        }
        is_unit
    });
    while names.pop_if(|name| name.is_empty()).is_some() {}
    let mut seen = BTreeSet::new();
    let mut keys = names.iter().map(|name| (name, column_key(name)));
    match keys.find(|(_, key)| !key.is_empty() && !seen.insert(key.clone())) {
        Some((name, _)) => Err(Error::expected("a different name for each column", name)),
        None => Ok(()),
    }
}

//! Plain text: a matrix with one row per y, a bare list of numbers, or a table of cells.

use super::columns::{Table, coordinate_columns};
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result, list};
use crate::text::{Row, Sheet, number};
use crate::{ErrorKind, ReadOptions};

const WRAPPED: &str = "; a list that only wraps its lines needs the `shape` option";

/// Where the numbers stand on the sheet.
#[derive(Default)]
struct Layout {
    /// The lines of the first and last rows of numbers; 0 if there are none.
    first_line: usize,
    last_line: usize,
    rows: usize,
    /// The columns that are filled in some row, and the line of the widest.
    start: usize,
    end: usize,
    widest_line: usize,
    /// Whether the first row ends in empty cells.
    has_right_margin: bool,
    /// The lines of text above and below the numbers.
    titles: Vec<usize>,
    /// The last row of text above the numbers, comments included.
    header: Vec<String>,
}

pub(super) fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let sheet = Sheet::new(text, 1, options.decimal)?;
    // Empty rows and columns around a matrix are margins, unless they stand for inactive cells.
    let keeps_empty = options.nodata.is_some_and(f64::is_nan);
    let mut layout = Layout::find(&sheet, keeps_empty)?;
    let shape = options.stored_shape();
    // Between spaces, a sentence could pass for a longer header.
    if layout.header.len() == layout.end
        || (sheet.is_delimited() && layout.header.len() > layout.end)
    {
        let names = &layout.header[..layout.end];
        let has_centres = coordinate_columns(names).len() >= 2
            || matches!(names, [x, _] if x.eq_ignore_ascii_case("x"));
        let lists_cells = names.len() > 1 && shape.is_some_and(|shape| shape.len() == layout.rows);
        if has_centres || lists_cells || options.variable.is_some() {
            let table = Table { sheet: &sheet, names, line: layout.first_line - 1 };
            return table.contents(shape, options);
        }
    }
    let mut notes = Vec::new();
    if !layout.titles.is_empty() {
        notes.push(format!("skipped as titles or headings: line {}", list(&layout.titles)));
    }
    if layout.start > 0 || layout.has_right_margin {
        notes.push("empty columns at the edge are skipped; see the `nodata` option".into());
    }
    if layout.has_row_labels() {
        layout.start = 1;
        notes.push("skipped as row labels: the first column, which has no heading".into());
    }
    let (columns, rows) = (layout.end - layout.start, layout.rows);
    // Simulators write long lists a few numbers to the line.
    if shape.is_none() && ((columns == 1 && rows > 1) || (columns <= 12 && rows >= 20_000)) {
        Err(ErrorKind::NeedsShape(format!("this is a list, in {rows} lines of {columns}")))?;
    }
    let cells = shape.map_or_else(|| bounded_shape(&[columns, rows]), Ok)?;
    let values = layout.values(&sheet, keeps_empty, shape.is_some())?;
    if columns > 2 && counts_up(values.iter().take(columns).copied(), 0.0) {
        let line = layout.first_line;
        notes.push(format!("line {line} is read as values; if it numbers the columns, remove it"));
    }
    let mut contents = match shape {
        Some(shape) => {
            if rows != columns && rows.min(columns) > 1 && shape.counts() == [rows, columns, 1] {
                notes.push(format!(
                    "{rows} rows of {columns} are read as one list; if each row is one x, use \
                     the `transpose` option"
                ));
            }
            Contents::from_list(shape, values)?
        }
        None => Contents::new(cells, values)?,
    };
    contents.notes.append(&mut notes);
    Ok(contents)
}

fn counts_up(values: impl Iterator<Item = f64>, from: f64) -> bool {
    values.enumerate().all(|(index, value)| value == from + index as f64)
}

/// Whether a row is words. A row of numbers with a slip in it is not, and gives an error later.
fn is_title(row: &Row) -> bool {
    let is_word = |cell: &&&str| !number::is_number(cell) && !number::is_missing(cell);
    let Some(first) = row.cells.iter().find(|cell| !cell.is_empty()) else { return false };
    is_word(&first) && row.cells.iter().filter(is_word).count() > row.numbers()
}

/// Whether a row is the `,0,1,2` that pandas writes above a matrix.
fn numbers_the_columns(row: &Row) -> bool {
    let labels = row.cells.iter().skip(1).map(|cell| number::plain(cell).unwrap_or(f64::NAN));
    row.cells.len() > 2 && row.cells[0].is_empty() && counts_up(labels, 0.0)
}

impl Layout {
    fn find(sheet: &Sheet, keeps_empty: bool) -> Result<Self> {
        let mut layout = Self { start: usize::MAX, ..Self::default() };
        let (mut first_title, mut names_axes) = (None, false);
        sheet.visit_while(&mut |row| {
            let is_above = layout.rows == 0;
            let cells = if keeps_empty { row.cells } else { row.filled() };
            let is_text = row.is_comment || (is_title(row) && !(names_axes && row.numbers() > 1));
            if is_text || (is_above && numbers_the_columns(row)) {
                if !row.is_comment {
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
                layout.include(row.line, cells, keeps_empty);
            }
            Ok(true)
        })?;
        match first_title {
            _ if layout.rows > 0 => Ok(layout),
            Some((line, text)) => Err(Error::expected("a row of numbers", &text).at_line(line)),
            None => Err(ErrorKind::Missing("number in the file").into()),
        }
    }

    fn include(&mut self, line: usize, cells: &[&str], keeps_empty: bool) {
        if self.rows == 0 {
            self.first_line = line;
        }
        if cells.len() > self.end {
            (self.end, self.widest_line) = (cells.len(), line);
        }
        let start = cells.iter().position(|cell| keeps_empty || !cell.is_empty());
        self.start = self.start.min(start.unwrap_or(0));
        (self.last_line, self.rows) = (line, self.rows + 1);
    }

    /// Whether every column has a heading but the first, as pandas and R write a matrix.
    fn has_row_labels(&self) -> bool {
        let headings = self.header.get(1..self.end).unwrap_or_default();
        self.start == 0
            && !headings.is_empty()
            && self.header[0].is_empty()
            && headings.iter().all(|heading| !heading.is_empty())
    }

    fn values(&self, sheet: &Sheet, keeps_empty: bool, may_wrap: bool) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        sheet.visit_while(&mut |row| {
            let is_empty = row.filled().is_empty() && !keeps_empty;
            if row.line < self.first_line || row.is_comment || is_empty {
                return Ok(true);
            }
            let cells = if may_wrap && !keeps_empty { row.filled() } else { row.cells };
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

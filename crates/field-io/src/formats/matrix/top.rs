//! The first rows of numbers, which show whether some of those numbers are only labels.

use permea_grid::Axis;

use super::layout::{is_title, is_word};
use crate::error::Result;
use crate::formats::columns::coordinate_columns;
use crate::text::{Sheet, number, words};

/// So many rows, and so many cells of each, are looked at.
const ROWS: usize = 32;
const CELLS: usize = 64;

/// Headings of a column of row labels.
const LABEL_HEADINGS: [&str; 8] = ["row", "index", "id", "no", "i", "j", "y", "unnamed0"];

pub(super) struct Top {
    /// The first rows below all titles and column labels.
    rows: Vec<Glimpse>,
    /// Whether the labels of the columns had a corner, under which stand those of the rows.
    pub has_corner: bool,
    /// The line above which everything is a title or a heading; 0 if words alone tell those.
    pub body_line: usize,
    /// Whether the labels of the columns are coordinates that fall.
    columns_fall: bool,
}

/// The start of one row.
struct Glimpse {
    line: usize,
    /// The cells of the whole row, up to the last that is filled.
    width: usize,
    cells: Vec<String>,
    /// NaN for a cell that is not a number.
    values: Vec<f64>,
}

impl Top {
    pub fn find(sheet: &Sheet, keeps_empty: bool) -> Result<Self> {
        let mut rows = Vec::new();
        sheet.visit_while(&mut |row| {
            let width = row.filled().len();
            let cells = &row.cells[..width.min(CELLS)];
            if rows.is_empty() && coordinate_columns(cells).len() >= 2 {
                // A table of cells has no labels.
                return Ok(false);
            }
            if width > 0 && !row.is_comment && !is_title(row) {
                let values = cells.iter().map(|cell| sheet.number(cell).unwrap_or(f64::NAN));
                let cells = cells.iter().map(|&cell| cell.into()).collect();
                rows.push(Glimpse { line: row.line, width, cells, values: values.collect() });
            }
            Ok(rows.len() < ROWS)
        })?;
        let mut top = Self { rows, has_corner: false, body_line: 0, columns_fall: false };
        let titles = top.titles_with_numbers();
        top.rows.drain(..titles);
        top.has_corner = top.starts_with_corner(keeps_empty);
        top.columns_fall = top.has_corner && falls(&top.rows[0].values[1..]);
        let labels = usize::from(top.has_corner || top.starts_with_column_numbers());
        top.rows.drain(..labels);
        if titles + labels > 0 {
            top.body_line = top.rows[0].line;
        }
        Ok(top)
    }

    /// Rows such as `Layer 36`. One that is as wide as the numbers below is more likely a slip.
    fn titles_with_numbers(&self) -> usize {
        let count = self.rows.iter().take_while(|row| is_word(&row.cells[0])).count();
        let fits = |body: &Glimpse| {
            !body.cells.iter().any(|cell| is_word(cell))
                && !body.cells[0].is_empty()
                && self.rows[..count].iter().all(|row| row.width != body.width)
        };
        if self.rows.get(count).is_some_and(fits) { count } else { 0 }
    }

    /// The `,0,1,2` of pandas, or coordinates along both edges around a corner such as `y\x`.
    fn starts_with_corner(&self, keeps_empty: bool) -> bool {
        let [top, below @ ..] = &self.rows[..] else { return false };
        let (corner, across) = (&top.cells[0], &top.values[1..]);
        let down = first_column(below);
        if below.is_empty() || below.iter().any(|row| row.cells[0].is_empty()) {
            return false;
        }
        if corner.is_empty() && counts_up(across, 0.0) {
            return true;
        }
        let is_named = is_word(corner) && corner.matches(char::is_alphabetic).count() >= 2;
        // Values that run on from the first row into the second are no labels.
        let runs_on = || step(&[across, &down[..1]].concat()).is_some();
        (is_named || (corner.is_empty() && !keeps_empty))
            && across.len() >= 3
            && step(across).and(step(&down)).is_some()
            && !runs_on()
    }

    /// A row `0,1,2` or a long `1,2,3,…`, in whole numbers above rows that have fractions.
    fn starts_with_column_numbers(&self) -> bool {
        let [top, below @ ..] = &self.rows[..] else { return false };
        let is_count = (top.width >= 3 && counts_up(&top.values, 0.0))
            || (top.width >= 8 && counts_up(&top.values, 1.0));
        let is_values = |row: &Glimpse| row.width == top.width && !row.is_whole();
        is_count && top.is_whole() && below.first().is_some_and(is_values)
    }

    /// Whether the first of `columns` columns holds labels, given the `header` above them.
    pub fn has_row_labels(&self, header: &[String], columns: usize) -> bool {
        let down = first_column(&self.rows);
        let others_are_named = header.get(1..columns).is_some_and(|headings| {
            !headings.is_empty() && headings.iter().all(|heading| !heading.is_empty())
        });
        let is_label = |name: &str| LABEL_HEADINGS.contains(&words(name).concat().as_str());
        // R's `write.table` gives the labels no heading at all.
        let is_from_r = header.len() + 1 == columns
            && header.iter().all(|name| name.ends_with(|c: char| c.is_ascii_digit()))
            && !header.is_empty()
            && counts_up(&down, 1.0);
        let is_labelled = others_are_named
            && (header[0].is_empty() || (is_label(&header[0]) && step(&down).is_some()));
        columns > 1 && (self.has_corner || is_from_r || is_labelled)
    }

    /// The axes whose labels are coordinates that fall, as y does down a map.
    pub fn falling_labels(&self) -> impl Iterator<Item = Axis> {
        let rows_fall = falls(&first_column(&self.rows));
        self.columns_fall.then_some(Axis::X).into_iter().chain(rows_fall.then_some(Axis::Y))
    }

    /// Whether the first column counts, or steps evenly beside values that do not.
    pub fn may_number_rows(&self) -> bool {
        let down = first_column(&self.rows);
        let beside: Vec<_> =
            self.rows.iter().filter_map(|row| row.values.get(1).copied()).collect();
        let is_count = counts_up(&down, 0.0) || counts_up(&down, 1.0);
        !beside.is_empty()
            && ((down.len() > 3 && is_count) || (down.len() > 2 && stands_out(&down, &beside)))
    }

    /// Whether the first row counts from 0, or steps evenly above values that do not.
    pub fn may_number_columns(&self) -> bool {
        let [top, below @ ..] = &self.rows[..] else { return false };
        let is_odd = below.first().is_some_and(|next| stands_out(&top.values, &next.values));
        !self.has_corner && top.width > 2 && (counts_up(&top.values, 0.0) || is_odd)
    }

    /// Whether each row is one number once its cells are joined at a decimal mark.
    pub fn joins_into_numbers(&self) -> bool {
        self.rows.iter().all(|row| number::plain(&row.cells.join(".")).is_some())
            && !self.rows.iter().any(|row| row.cells[0].contains('.'))
    }

    /// Whether a second cell begins as only a fraction does, like the `05` of `1,05`.
    pub fn has_leading_zero(&self) -> bool {
        let mut seconds = self.rows.iter().filter_map(|row| row.cells.get(1));
        seconds.any(|cell| matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]))
    }
}

impl Glimpse {
    fn is_whole(&self) -> bool {
        self.cells.iter().all(|cell| cell.parse::<i64>().is_ok() || number::is_missing(cell))
    }
}

fn first_column(rows: &[Glimpse]) -> Vec<f64> {
    rows.iter().map(|row| row.values[0]).collect()
}

fn counts_up(values: &[f64], from: f64) -> bool {
    !values.is_empty() && values.iter().zip(0..).all(|(&value, i)| value == from + f64::from(i))
}

fn falls(values: &[f64]) -> bool {
    step(values).is_some_and(|step| step < 0.0)
}

fn stands_out(values: &[f64], neighbours: &[f64]) -> bool {
    step(values).is_some() && step(neighbours).is_none()
}

/// The difference between neighbours, if there are any and it is one and the same, but not zero.
fn step(values: &[f64]) -> Option<f64> {
    let step = values.get(1)? - values[0];
    let is_even =
        values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 1e-3 * step.abs());
    is_even.then_some(step)
}

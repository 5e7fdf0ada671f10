//! Measurements of permeability at points.

mod header;
mod options;

use std::path::Path;

use permea_grid::Point;

use self::header::Columns;
pub use self::options::WellOptions;
use crate::contents::is_marker;
use crate::error::{Error, Locate, Result, list};
use crate::formats::gslib;
use crate::text::{Row, Sheet, number, words};
use crate::{ErrorKind, read_text};

/// Values that well logs and GSLIB use for a missing measurement.
const MARKERS: [f64; 6] = [-99.0, -999.0, -999.25, -999.9999, -9999.0, -99999.0];

/// Positive measurements at finite points, in the file's order. Points may repeat.
#[derive(Debug, Clone, PartialEq)]
pub struct WellFile {
    points: Vec<Point>,
    values: Vec<f64>,
    lines: Vec<usize>,
    columns: Vec<String>,
    notes: Vec<String>,
}

impl WellFile {
    /// The number of coordinates that were read: 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.columns.len() - 1
    }

    /// Where each measurement was made; 0 along the axes that were not read.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The measurements, as permeabilities and not their logarithms.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The line of each measurement in the file, from 1, for messages.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// The names of the columns that were read: the coordinates, then the measurement.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The columns that were guessed and the rows that were left out, to show to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// Reads wells from CSV as spreadsheets save it, or from a GeoEAS file.
///
/// A row whose measurement is missing or not positive, or that lacks a coordinate, is left out
/// and listed in [`WellFile::notes`].
///
/// # Errors
/// If a column is not found, an entry that is needed is not a number, the decimal mark is in
/// doubt, or no measurement is left.
pub fn read_wells(
    path: impl AsRef<Path>,
    options: &WellOptions,
) -> std::result::Result<WellFile, Error> {
    parse(&read_text(&path)?, options).in_file(path.as_ref())
}

/// Why a row gives no measurement.
#[derive(Clone, Copy)]
enum Omission {
    NoValue,
    NotPositive,
    NoCoordinate,
    NotData,
}

const REASONS: [&str; 4] = [
    "the measurement is missing",
    "the measurement is not positive (see the `log` option)",
    "a coordinate is missing",
    "it is text, a comment or a total",
];

fn parse(text: &str, options: &WellOptions) -> Result<WellFile> {
    let (sheet, names, line) = match gslib::Header::find(text) {
        Some(gslib::Header { names, body, body_line, .. }) => {
            (Sheet::new(body, body_line, options.decimal)?, names, body_line - 1)
        }
        None => {
            let sheet = Sheet::new(text, 1, options.decimal)?;
            let (names, line) = header::find(&sheet, options)?;
            (sheet, names, line)
        }
    };
    let (mut points, mut values, mut lines, mut notes) = (vec![], vec![], vec![], vec![]);
    let columns = Columns::choose(&sheet, names, line, options, &mut notes)?;
    // If every row begins with `#`, that is how the wells are named.
    let mut has_comments = columns.indices().any(|index| index == 0);
    sheet.visit_while(&mut |row| {
        has_comments |= row.line > line && !row.is_comment && row.numbers() > 1;
        Ok(!has_comments)
    })?;
    let mut omitted = REASONS.map(|_| Vec::new());
    sheet.visit_while(&mut |row| {
        if row.line > line && !row.filled().is_empty() {
            let row = Row { is_comment: row.is_comment && has_comments, ..*row };
            match measurement(&sheet, &row, &columns, options)? {
                Ok((point, value)) => {
                    points.push(point);
                    values.push(value);
                    lines.push(row.line);
                }
                Err(omission) => omitted[omission as usize].push(row.line),
            }
        }
        Ok(true)
    })?;
    let omitted = REASONS.iter().zip(omitted).filter(|(_, lines)| !lines.is_empty());
    let omitted = omitted.map(|(reason, lines)| {
        let rows = if lines.len() == 1 { "row" } else { "rows" };
        format!("{} {rows} left out because {reason}: line {}", lines.len(), list(&lines))
    });
    if values.is_empty() {
        let found = omitted.fold("none".into(), |text, note| format!("{text}; {note}"));
        return Err(ErrorKind::Expected { expected: "measurements", found }.into());
    }
    notes.extend(omitted);
    let columns = columns.indices().map(|index| columns.names[index].clone()).collect();
    Ok(WellFile { points, values, lines, columns, notes })
}

/// Whether the row is labelled as one of the statistics that end a sheet.
fn is_summary(row: &Row) -> bool {
    const LABELS: [&str; 14] = [
        "total",
        "totals",
        "grandtotal",
        "subtotal",
        "sum",
        "summe",
        "gesamt",
        "mean",
        "average",
        "median",
        "min",
        "max",
        "std",
        "count",
    ];
    let label = row.cells.iter().find(|cell| !cell.is_empty());
    label.is_some_and(|label| LABELS.contains(&words(label).concat().as_str()))
}

fn measurement(
    sheet: &Sheet,
    row: &Row,
    columns: &Columns,
    options: &WellOptions,
) -> Result<std::result::Result<(Point, f64), Omission>> {
    let cell = |index: usize| row.cells.get(index).copied().unwrap_or("");
    if row.is_comment
        || is_summary(row)
        || !columns.indices().any(|index| number::is_number(cell(index)))
    {
        return Ok(Err(Omission::NotData));
    }
    columns.check_width(sheet, row)?;
    let entry = |index: usize| -> Result<f64> {
        let value = sheet.number(cell(index)).under_key(&columns.names[index])?;
        if value.is_infinite() {
            return Err(Error::expected("a finite number", cell(index)));
        }
        Ok(if options.nodata.is_some_and(|m| is_marker(value, m)) { f64::NAN } else { value })
    };

    if !columns.axes.iter().any(|&index| number::is_number(cell(index))) {
        return Ok(Err(Omission::NoCoordinate));
    }
    let mut point = [0.0; 3];
    for (coordinate, &index) in point.iter_mut().zip(&columns.axes) {
        *coordinate = entry(index)?;
    }
    let stored = entry(columns.value)?;
    let value = options.log.map_or(stored, |log| log.invert(stored));
    Ok(if stored.is_nan() || MARKERS.contains(&stored) || stored.abs() >= 1e21 {
        Err(Omission::NoValue)
    } else if point.iter().any(|&x| x.is_nan() || x == -999.9999) {
        Err(Omission::NoCoordinate)
    } else if options.log.is_some() && !value.is_normal() {
        return Err(Error::expected("a logarithm, as the `log` option says", cell(columns.value)));
    } else if value <= 0.0 {
        Err(Omission::NotPositive)
    } else {
        Ok((point, value))
    })
}

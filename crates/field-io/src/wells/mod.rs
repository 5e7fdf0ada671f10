//! Measurements of permeability at points.

mod columns;
mod options;
mod strays;

use std::path::Path;

use permea_grid::Point;

use self::columns::Columns;
pub use self::options::WellOptions;
use self::strays::Candidate;
use crate::ErrorKind;
use crate::error::{Error, Locate, Result, list};
use crate::formats::workbook;
use crate::markers::{is_customary, is_marker};
use crate::text::{Header, Row, Sheet, Signs, number, totals};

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
    /// What [`read_wells`] would give for a file of this text. `name` stands for the file in errors.
    ///
    /// # Errors
    /// As for [`read_wells`].
    pub fn from_text(
        name: &str,
        text: &str,
        options: &WellOptions,
    ) -> std::result::Result<Self, Error> {
        parse(text, options, Vec::new()).in_file(Path::new(name))
    }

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

/// Reads wells from CSV as spreadsheets save it, an `.xlsx` workbook or a GeoEAS file.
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
    let (path, mut notes) = (path.as_ref(), Vec::new());
    let text = workbook::or_text(path, options.sheet.as_deref(), &mut notes);
    text.and_then(|text| parse(&text, options, notes)).in_file(path)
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
    "a coordinate is a marker such as -9999, or is missing",
    "it is text, a comment or a total",
];

fn parse(text: &str, options: &WellOptions, mut notes: Vec<String>) -> Result<WellFile> {
    let score = |names: &[String]| usize::from(columns::has_x(names, options));
    let signs = Signs { least: 2, score: &score, enough: 1 };
    let (sheet, header) = Header::open(text, options.decimal, &signs)?;
    let (line, columns) = (header.line, Columns::choose(&sheet, header, options, &mut notes)?);
    let has_comments =
        columns.indices().any(|index| index == 0) || columns.header.has_plain_records(&sheet)?;
    let (mut omitted, mut candidates) = (REASONS.map(|_| Vec::new()), Vec::new());
    sheet.visit_while(&mut |row| {
        if row.line > line && !row.filled().is_empty() {
            let row = Row { is_comment: row.is_comment && has_comments, ..*row };
            match candidate(&sheet, &row, &columns, options) {
                Ok(Ok(candidate)) => candidates.push(candidate),
                // What a row of totals lacks is no fault.
                _ if row.is_statistic() && !has_place(&row, &columns) => {
                    omitted[Omission::NotData as usize].push(row.line);
                }
                Ok(Err(omission)) => omitted[omission as usize].push(row.line),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    })?;
    notes.extend(strays::mark(&mut candidates, columns.axes.len(), options.log.is_some()));
    let (mut points, mut values, mut lines) = (vec![], vec![], vec![]);
    for Candidate { line, point, value, omission, .. } in candidates {
        if let Some(omission) = omission {
            omitted[omission as usize].push(line);
        } else {
            points.push(point);
            values.push(value);
            lines.push(line);
        }
    }
    omitted.iter_mut().for_each(|lines| lines.sort_unstable());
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
    let columns = columns.indices().map(|index| columns.header.names[index].clone()).collect();
    Ok(WellFile { points, values, lines, columns, notes })
}

/// Whether the row has all its entries, with a number for each coordinate.
fn has_place(row: &Row, columns: &Columns) -> bool {
    let is_number = |&index: &usize| row.cells.get(index).is_some_and(|c| number::is_number(c));
    row.cells.len() >= columns.header.names.len() && columns.axes.iter().all(is_number)
}

fn candidate(
    sheet: &Sheet,
    row: &Row,
    columns: &Columns,
    options: &WellOptions,
) -> Result<std::result::Result<Candidate, Omission>> {
    let cell = |index: usize| row.cells.get(index).copied().unwrap_or("");
    if row.is_comment || !columns.indices().any(|index| number::is_number(cell(index))) {
        return Ok(Err(Omission::NotData));
    }
    columns.header.check_width(sheet, row)?;
    let entry = |index: usize| -> Result<f64> {
        let value = sheet.number(cell(index)).under_key(&columns.header.names[index])?;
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
    let is_negative_marker = stored < 0.0 && is_customary(stored);
    let omission = if stored.is_nan() || is_negative_marker || stored.abs() >= 1e21 {
        Some(Omission::NoValue)
    } else if point.iter().any(|&x| x.is_nan() || x == -999.9999) {
        Some(Omission::NoCoordinate)
    } else if options.log.is_some() && !value.is_normal() && !row.is_statistic() {
        return Err(Error::expected("a logarithm, as the `log` option says", cell(columns.value)));
    } else {
        (value <= 0.0 || value.is_infinite()).then_some(Omission::NotPositive)
    };
    if let Some(omission) = omission.filter(|_| point.iter().any(|x| x.is_nan())) {
        return Ok(Err(omission));
    }
    let rounding = |axis: usize| columns.axes.get(axis).map_or(0.0, |&i| totals::rounding(cell(i)));
    let label_rounding = row.is_statistic().then(|| [0, 1, 2].map(rounding));
    Ok(Ok(Candidate { line: row.line, point, value, label_rounding, omission }))
}

//! Excel's `.xlsx`. A sheet becomes the text that Excel would save, so that it is read as any
//! other table is, with its rows as lines.

use std::fmt::Write;
use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::Archive;
use crate::error::{Error, Result, list, quote};
use crate::source::{Binary, Source, expansion_limit};
use crate::text::{find_name, number};
use crate::{ErrorKind, ReadOptions};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The row, column and text of each cell that is not empty.
type Cells = Vec<(u32, u32, String)>;

fn damaged(fault: impl ToString) -> Error {
    ErrorKind::Damaged { kind: "workbook", fault: fault.to_string() }.into()
}

/// The text of a table, from a workbook or a text file.
pub(crate) fn or_text(path: &Path, sheet: Option<&str>, notes: &mut Vec<String>) -> Result<String> {
    let (source, plain) = (Source::open(path)?, ReadOptions::new());
    match source.binary {
        Some(Binary::Zip) => text(&source.load(&plain)?, sheet, &plain, notes),
        _ => source.text(&plain),
    }
}

/// The text of the `sheet`, or else of the first visible one that is a table of numbers.
pub(crate) fn text(
    bytes: &[u8],
    sheet: Option<&str>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<String> {
    let mut cursor = Cursor::new(bytes);
    let mut archive = Archive::open(&mut cursor)?;
    if !archive.is_workbook()? {
        Err(ErrorKind::Foreign { kind: "a NumPy archive", remedy: "a table is needed" })?;
    }
    options.check_memory(None, 4 * archive.check_size(&archive.entries(), bytes.len())?)?;
    let limit = expansion_limit(bytes.len() as u64);
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|s| s.typ == SheetType::WorkSheet);
    let sheets = sheets.filter(|s| sheet.is_some() || s.visible == SheetVisible::Visible);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();

    let (name, cells) = match sheet {
        Some(wanted) => {
            let position = wanted.parse::<usize>().ok().filter(|n| (1..=names.len()).contains(n));
            let index = find_name(&names, wanted).ok().or(position.map(|n| n - 1));
            let found = || format!("{} among {}", quote(wanted), list(&names));
            let missing = || ErrorKind::Expected { expected: "a sheet's name", found: found() };
            let name = &names[index.ok_or_else(missing)?];
            (name, cells(&mut workbook, name, limit)?)
        }
        None => first_table(&mut workbook, &names, limit)?,
    };
    if sheet.is_none() && names.len() > 1 {
        notes.push(format!(
            "read the sheet {}, of {}; see the `sheet` option",
            quote(name),
            list(&names)
        ));
    }
    lay_out(cells, limit, options)
}

/// The first sheet with two rows of several numbers, or else the first with any number.
fn first_table<'a>(
    workbook: &mut Workbook,
    names: &'a [String],
    limit: u64,
) -> Result<(&'a String, Cells)> {
    let mut fallback = None;
    for name in names {
        let cells = cells(workbook, name, limit)?;
        let is_number = |cell: &&(u32, u32, String)| number::is_number(cell.2.trim_matches('"'));
        let numbers =
            cells.chunk_by(|a, b| a.0 == b.0).map(|row| row.iter().filter(is_number).count());
        if numbers.clone().filter(|&count| count > 1).count() > 1 {
            return Ok((name, cells));
        } else if fallback.is_none() && numbers.sum::<usize>() > 0 {
            fallback = Some((name, cells));
        }
    }
    Ok(fallback.ok_or(ErrorKind::Missing("number in the workbook"))?)
}

fn too_long(limit: u64) -> Error {
    ErrorKind::Limit { what: "bytes of text in a sheet; is a cell filled far away?", limit }.into()
}

fn cells(workbook: &mut Workbook, name: &str, limit: u64) -> Result<Cells> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut cells, mut bytes) = (Cells::new(), 0);
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let text = match cell.get_value() {
            DataRef::Int(value) => value.to_string(),
            DataRef::Float(value) => without_mark(*value),
            DataRef::String(text) => quoted(text),
            DataRef::SharedString(text) => quoted(text),
            DataRef::Bool(value) => value.to_string(),
            // Excel turns an entry such as 1.5 into a date, and its serial number is no value.
            DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
                "date".into()
            }
            DataRef::Error(error) => error.to_string(),
            DataRef::Empty => continue,
        };
        bytes += text.len() as u64;
        if bytes > limit {
            return Err(too_long(limit));
        }
        let (row, column) = cell.get_position();
        cells.extend((text != "\"\"").then_some((row, column, text)));
    }
    cells.sort_by_key(|&(row, column, _)| (row, column));
    cells.dedup_by_key(|&mut (row, column, _)| (row, column));
    Ok(cells)
}

/// A number that reads the same under either decimal mark: 1.25 is `125e-2`.
fn without_mark(value: f64) -> String {
    let text = format!("{value:e}");
    match text.split_once('e') {
        _ if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
        Some((mantissa, exponent)) => {
            let decimals = mantissa.split_once('.').map_or(0, |(_, digits)| digits.len() as i32);
            format!("{}e{}", mantissa.replace('.', ""), exponent.parse().unwrap_or(0) - decimals)
        }
        None => text,
    }
}

/// Text on one line, within quotes that keep its commas from parting cells.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.trim().replace(char::is_control, " ").replace('"', "'"))
}

/// Rows of equal length from cell A1 on, with tabs between their cells.
fn lay_out(cells: Cells, limit: u64, options: &ReadOptions) -> Result<String> {
    let columns = cells.iter().map(|cell| u64::from(cell.1) + 1).max().unwrap_or(1);
    let size = cells.last().map_or(0, |cell| u64::from(cell.0) + 1).saturating_mul(columns);
    if size > limit / 16 {
        return Err(too_long(limit));
    }
    options.check_memory(None, 16 * size as usize)?;
    let (mut text, mut cells) = (String::new(), cells.into_iter().peekable());
    for index in 0..size {
        let (row, column) = ((index / columns) as u32, (index % columns) as u32);
        let cell = cells.next_if(|cell| (cell.0, cell.1) == (row, column));
        let end = if u64::from(column) + 1 == columns { '\n' } else { '\t' };
        _ = write!(text, "{}{end}", cell.map(|cell| cell.2).unwrap_or_default());
    }
    Ok(text)
}

//! Plain text: a matrix with one row per y, a bare list of numbers, or a table of cells.

mod layout;
mod top;

use permea_grid::{Axis, Shape};

use self::layout::Layout;
use self::top::Top;
use super::columns::{Table, coordinate_columns, names_a_permeability};
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result, list};
use crate::text::Sheet;
use crate::{ErrorKind, ReadOptions};

pub(super) fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let sheet = Sheet::new(text, 1, options.decimal)?;
    // Empty rows and columns around a matrix are margins, unless they stand for inactive cells.
    // Among signed values they do so if that fits.
    match options.nodata.is_some_and(f64::is_nan) {
        false if options.is_signed => {
            read(&sheet, true, options).or_else(|_| read(&sheet, false, options))
        }
        keeps_empty => read(&sheet, keeps_empty, options),
    }
}

fn read(sheet: &Sheet, keeps_empty: bool, options: &ReadOptions) -> Result<Contents> {
    let top = Top::find(sheet, keeps_empty)?;
    let mut layout = Layout::find(sheet, top.body_line, keeps_empty)?;
    let shape = options.stored_shape();
    if let Some(names) = column_names(sheet, &layout, options).filter(|_| !top.has_corner) {
        let table = Table { sheet, names, line: layout.first_line - 1, may_repeat: false };
        return table.contents(shape, options);
    }
    if let Some(contents) = unnamed_table(sheet, &layout, options) {
        return Ok(contents);
    }
    if options.decimal.is_none() && may_have_decimal_commas(sheet, &top, &layout, shape) {
        let doubt = ErrorKind::Decimal("each line may hold one number or two".into());
        return Err(Error::from(doubt).at_line(layout.first_line));
    }
    let mut notes = Vec::new();
    if !layout.titles.is_empty() {
        notes.push(format!("skipped as titles or headings: line {}", list(&layout.titles)));
    }
    if layout.start > 0 || layout.has_right_margin {
        notes.push("empty columns at the edge are skipped; see the `nodata` option".into());
    }
    let (gaps, margins): (Vec<_>, Vec<_>) =
        layout.empty_lines.iter().partition(|&&l| layout.spans(l));
    if !margins.is_empty() {
        notes.push(format!(
            "empty rows at the edge are skipped: line {}; see `nodata`",
            list(&margins)
        ));
    }
    let has_row_labels = layout.start == 0 && top.has_row_labels(&layout.header, layout.end);
    if has_row_labels {
        layout.start = 1;
        notes.push("skipped as row labels: the first column".into());
    } else if top.may_number_rows() && shape.is_none() {
        notes.push("the first column is read as values; if it numbers the rows, remove it".into());
    }
    if top.may_number_columns() && shape.is_none() {
        let line = layout.first_line;
        notes.push(format!("line {line} is read as values; if it numbers the columns, remove it"));
    }
    let contents = match shape {
        Some(shape) => as_list(sheet, &layout, shape, &mut notes),
        None => as_matrix(sheet, &layout, &mut notes),
    };
    // Only a count of values that fits the `shape` shows that an empty row is no row of cells.
    let is_miscounted = |error: &Error| matches!(error.kind(), ErrorKind::Count { .. });
    if let Some(&line) = gaps.first()
        && contents.as_ref().map_or_else(is_miscounted, |_| shape.is_none())
    {
        let expected = "a row of values; set the `nodata` option to nan if its cells are \
                        inactive, or else remove the row or give the `shape`";
        return Err(Error::expected(expected, "").at_line(line));
    }
    let mut contents = contents?;
    if has_row_labels && contents.shape.counts() == [layout.columns(), layout.rows, 1] {
        for axis in top.falling_labels() {
            contents.reverse(axis);
            contents.is_oriented |= axis == Axis::Y;
            notes.push(format!("the labels fall along {axis}, so the cells are reversed"));
        }
    }
    contents.notes.append(&mut notes);
    Ok(contents)
}

/// The header, if it makes the sheet a table with one row per cell.
fn column_names<'a>(
    sheet: &Sheet,
    layout: &'a Layout,
    options: &ReadOptions,
) -> Option<&'a [String]> {
    // Between spaces, a sentence could pass for a header.
    let fits = sheet.is_delimited() || layout.header.len() == layout.end;
    let names = layout.header.get(..layout.end).filter(|_| fits)?;
    let has_centres = coordinate_columns(names).len() >= 2
        || matches!(names, [x, _] if x.eq_ignore_ascii_case("x"));
    let lists_cells = names.len() > 1
        && match options.shape {
            Some(shape) => shape.len() == layout.rows,
            None => sheet.is_delimited() && names_a_permeability(names),
        };
    (has_centres || lists_cells || options.variable.is_some()).then_some(names)
}

/// The `x y value` lines of a GIS, known by the first columns running through an even grid.
fn unnamed_table(sheet: &Sheet, layout: &Layout, options: &ReadOptions) -> Option<Contents> {
    let names: &[&str] = match layout.end {
        _ if layout.rows < 6 => return None,
        _ if options.shape.is_some_and(|shape| shape.len() != layout.rows) => return None,
        3 => &["x", "y", "value"],
        4 => &["x", "y", "z", "value"],
        _ => return None,
    };
    let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
    let table = Table { sheet, names: &names, line: layout.first_line - 1, may_repeat: false };
    let mut contents = table.contents(None, options).ok().filter(|table| table.grid.is_some())?;
    contents.notes.push(format!("the columns are taken as {}", list(&names)));
    Some(contents)
}

/// Whether two columns are more likely one, cut at its decimal commas.
fn may_have_decimal_commas(
    sheet: &Sheet,
    top: &Top,
    layout: &Layout,
    shape: Option<Shape>,
) -> bool {
    /// Two columns of so many whole numbers are seldom a field.
    const LONG: usize = 32;
    sheet.separator() == Some(b',')
        && layout.end == 2
        && top.joins_into_numbers()
        && layout.header.get(1).is_none_or(String::is_empty)
        && match shape {
            Some(shape) => layout.rows.is_multiple_of(shape.len()),
            None => layout.rows >= LONG || top.has_leading_zero(),
        }
}

fn as_matrix(sheet: &Sheet, layout: &Layout, notes: &mut Vec<String>) -> Result<Contents> {
    let (columns, rows) = (layout.columns(), layout.rows);
    // Simulators write long lists a few numbers to the line.
    if (columns == 1 && rows > 1) || (columns <= 12 && rows >= 20_000) {
        Err(ErrorKind::NeedsShape(format!("this is a list, in {rows} lines of {columns}")))?;
    }
    if let Some(layers) = layout.blocks() {
        notes.push(format!(
            "{layers} blocks of rows are read as one matrix; if they are layers, set the `shape` \
             option to {columns} {} {layers}",
            rows / layers
        ));
    }
    Contents::new(bounded_shape(&[columns, rows])?, layout.values(sheet, false)?)
}

fn as_list(
    sheet: &Sheet,
    layout: &Layout,
    shape: Shape,
    notes: &mut Vec<String>,
) -> Result<Contents> {
    let (columns, rows) = (layout.columns(), layout.rows);
    // The count fits a block for each axis, but as blocks the columns would be shuffled.
    if rows == shape.len() && columns == shape.dimension() && rows.min(columns) > 1 {
        let found = format!("{columns} unnamed columns with a row for each cell");
        Err(ErrorKind::Expected { expected: "a header such as `kx ky kz`", found })?;
    }
    if rows != columns && rows.min(columns) > 1 && shape.counts() == [rows, columns, 1] {
        notes.push(format!(
            "{rows} rows of {columns} are read as one list; if each row is one x, use the \
             `transpose` option"
        ));
    }
    Contents::from_list(shape, layout.values(sheet, true)?)
}

//! A table of columns in place of a file. It is read as that file's text would be.

use permea_field_io::escape_csv_cell;

use super::draft::{Value, tables_of};
use super::entry::Entry;
use crate::error::Result;

/// What messages call the text of [`csv`], whose lines they count.
pub const TABLE_IN_MEMORY: &str = "the table, with its header as line 1";

/// Whether an entry is a table of columns, and not one with a `file` and its options.
pub fn is_columns(entry: &Entry) -> bool {
    let first = entry.named().ok().and_then(<[_]>::first);
    first.is_some_and(|(_, column)| column.is_list()) && entry.get("file").is_none()
}

/// The text of the file for which an entry stands, if it is a table of columns.
pub fn as_text(entry: &Entry) -> Result<Option<String>> {
    let text = is_columns(entry).then(|| csv(&tables_of(entry)));
    text.transpose().map_err(|fault| entry.error(fault))
}

/// The text of a file with these columns, in which numbers keep every bit, or else the fault.
pub fn csv(columns: &[(String, Value)]) -> Result<String, String> {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for (name, column) in columns {
        let Value::List(items) = column else {
            return Err(format!("the column `{name}` must be a list"));
        };
        if rows.is_empty() {
            rows.resize(1 + items.len(), Vec::new());
        } else if rows.len() != 1 + items.len() {
            let (first, found, expected) = (&columns[0].0, items.len(), rows.len() - 1);
            return Err(format!(
                "the column `{name}` has {found} rows, but `{first}` has {expected}"
            ));
        }
        rows[0].push(escape_csv_cell(name).into());
        for (row, item) in rows[1..].iter_mut().zip(items) {
            row.push(match item {
                Value::Text(text) => escape_csv_cell(text).into(),
                Value::Integer(number) => number.to_string(),
                Value::Float(number) if number.is_nan() => String::new(),
                Value::Float(number) => format!("{number:?}"),
                Value::Flag(flag) => flag.to_string(),
                Value::Array(_) | Value::List(_) | Value::Table(_) => {
                    return Err(format!("the column `{name}` must hold numbers or text"));
                }
            });
        }
    }
    Ok(rows.iter().map(|row| row.join(",") + "\n").collect())
}

//! A table of named columns, from a file or given in place of one.

use std::fmt::Display;

use permea_field_io::{TableOptions, read_table};

use super::entry::{Entry, Value};
use super::reading::Reading;
use crate::error::{Error, Result};
use crate::text::plain;

/// The keys that say where a table is, and how to read it.
pub const TABLE_KEYS: [&str; 3] = ["file", "decimal", "sheet"];

pub struct Rows<'a> {
    /// The problem's entry for the file.
    entry: &'a Entry,
    source: Source,
    len: usize,
}

enum Source {
    File(String, permea_field_io::Table),
    /// The entry is a table of lists.
    Columns,
}

impl<'a> Rows<'a> {
    /// The `file` of `table`. Its header is known by the `expected` names.
    pub fn read(table: &'a Entry, expected: &[&str], reading: &mut Reading) -> Result<Self> {
        let entry = table.require("file")?;
        if let Ok(columns) = entry.named() {
            let len = columns.first().map_or(0, |(_, column)| column.items().len());
            return match columns.iter().find(|(_, column)| column.items().len() != len) {
                Some((_, column)) => {
                    Err(column
                        .error(format_args!("the first column has {len} rows, and this has not")))
                }
                None => Ok(Self { entry, source: Source::Columns, len }),
            };
        }
        let options = TableOptions::new()
            .expecting(expected)
            .decimal(table.optional("decimal", Entry::parsed)?)
            .sheet(table.optional("sheet", Entry::text)?);
        let path = reading.path(entry)?;
        let (file, name) =
            (read_table(&path, &options).map_err(|fault| entry.error(fault))?, path.display());
        reading.notes.extend(file.notes().iter().map(|note| format!("{name}: {note}")));
        Ok(Self { entry, len: file.rows(), source: Source::File(name.to_string(), file) })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The first column that has one of these names, with `None` where a row has no value.
    pub fn numbers(&self, names: &[&str]) -> Result<Option<Vec<Option<f64>>>> {
        let number = |item: &Entry| match item.value {
            Value::Float(number) if number.is_nan() => Ok(None),
            _ => item.number().map(Some),
        };
        let mut columns = names.iter().filter_map(|name| match &self.source {
            Source::File(_, file) => {
                Some(file.numbers(file.column(name)?).map_err(|fault| self.entry.error(fault)))
            }
            Source::Columns => Some(self.entry.get(name)?.list(number)),
        });
        columns.next().transpose()
    }

    /// The column of this name as text. Numbers are written out.
    pub fn texts(&self, name: &str) -> Result<Option<Vec<String>>> {
        let text = |item: &Entry| match item.value {
            Value::Float(number) if number.is_nan() => Ok(String::new()),
            _ => item.number().map(plain).or_else(|_| item.text().map(String::from)),
        };
        match &self.source {
            Source::File(_, file) => Ok(file.column(name).map(|column| file.texts(column))),
            Source::Columns => self.entry.optional(name, |column| column.list(text)),
        }
    }

    /// An error in the table as a whole.
    pub fn lacks(&self, what: impl Display) -> Error {
        let (name, columns) = match &self.source {
            Source::File(name, file) => (&**name, file.names().join(", ")),
            Source::Columns => {
                let names = self.entry.named().unwrap_or_default().iter().map(|(name, _)| &**name);
                ("the table", names.collect::<Vec<_>>().join(", "))
            }
        };
        self.entry.error(format_args!("{name} needs {what}; its columns are {columns:.200}"))
    }

    /// Where a row stands.
    pub fn place(&self, row: usize) -> String {
        match &self.source {
            Source::File(name, file) => format!("{name}, line {}", file.lines()[row]),
            Source::Columns => format!("row {} of the table", row + 1),
        }
    }

    pub fn error(&self, row: usize, fault: impl Display) -> Error {
        self.entry.error(format_args!("{}: {fault}", self.place(row)))
    }
}

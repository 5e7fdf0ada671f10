//! A problem's entries before they are checked, from a file or from memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::grid::Field;

use super::entry::{self, Entry};
use super::syntax;
use crate::error::{Place, Result};

/// The tables of a problem file, which can be changed before they are [built](Draft::build).
#[derive(Debug, Clone)]
#[must_use]
pub struct Draft {
    pub(super) title: String,
    pub(super) root: Entry,
    /// Paths are relative to this.
    pub(super) folder: PathBuf,
    /// The problem file, if there is one.
    pub(super) files: Vec<PathBuf>,
}

/// What an entry of a [`Draft`] holds. Numbers, text, flags, fields and lists convert to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Value {
    /// A name, a formula or a path.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Float(f64),
    /// True or false.
    Flag(bool),
    /// The values of a gridded file, in its place. The options for reading a file apply to it.
    Array(Arc<Field>),
    /// Several values. A list of arrays stands for the file of `realisations`.
    List(Vec<Value>),
    /// Keys with their values, in order. With a list for each key, it stands for a file of columns.
    Table(Vec<(String, Value)>),
}

impl Draft {
    /// A problem without entries. Its name stands for the file in errors, and is its title.
    pub fn new(name: &str) -> Self {
        let root = Value::Table(Vec::new()).at(Place::of_file(name));
        Self { title: name.into(), root, folder: PathBuf::new(), files: Vec::new() }
    }

    /// The entries in the text of a problem file. A comment on its first line is its title.
    ///
    /// # Errors
    /// If the text is not TOML.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let comment = text.lines().next().and_then(|line| line.strip_prefix('#')).map(str::trim);
        let title = comment.filter(|comment| !comment.is_empty()).unwrap_or(name);
        let (title, root) = (title.trim_end_matches('.').into(), syntax::parse(name, text)?);
        Ok(Self { title, root, ..Self::new(name) })
    }

    /// The entries of a problem file. Paths in them are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read, or is not TOML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let draft = Self::parse(&path.display().to_string(), &permea_field_io::read_text(path)?)?;
        let folder = path.parent().unwrap_or(Path::new("")).into();
        Ok(Self { folder, files: vec![path.into()], ..draft })
    }

    /// Sets the entry of a dotted key, such as `method.rmse`, in place of any that was there. A
    /// name that holds a dot goes in a [`Value::Table`].
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        let entry = key.split('.').fold(&mut self.root, inner);
        *entry = value.into().at(Place { line: None, ..entry.place.clone() });
        self
    }

    pub(crate) fn tables(&self) -> Vec<(String, Value)> {
        tables_of(&self.root)
    }
}

/// What a table holds, without the places.
pub(super) fn tables_of(table: &Entry) -> Vec<(String, Value)> {
    fn value(entry: &Entry) -> Value {
        match &entry.value {
            entry::Value::Text(text) => Value::Text(text.clone()),
            entry::Value::Integer(number) => {
                i64::try_from(*number).map_or(Value::Float(*number as f64), Value::Integer)
            }
            entry::Value::Float(number) => Value::Float(*number),
            entry::Value::Flag(flag) => Value::Flag(*flag),
            entry::Value::Array(values) => Value::Array(values.clone()),
            entry::Value::List(items) => Value::List(items.iter().map(value).collect()),
            entry::Value::Table(_) => Value::Table(tables_of(entry)),
        }
    }
    let entries = table.named().unwrap_or_default();
    entries.iter().map(|(key, entry)| (key.clone(), value(entry))).collect()
}

/// The entry for `key` in a table, each made if it was not there.
fn inner<'a>(table: &'a mut Entry, key: &str) -> &'a mut Entry {
    if table.named().is_err() {
        table.value = entry::Value::Table(Vec::new());
    }
    let entry::Value::Table(entries) = &mut table.value else { unreachable!("it is a table") };
    let found = entries.iter().position(|(name, _)| name.eq_ignore_ascii_case(key));
    let index = found.unwrap_or_else(|| {
        entries.push((key.into(), Value::Table(Vec::new()).at(table.place.inner(key, None))));
        entries.len() - 1
    });
    &mut entries[index].1
}

impl Value {
    fn at(self, place: Place) -> Entry {
        let value = match self {
            Self::Text(text) => entry::Value::Text(text),
            Self::Integer(number) => entry::Value::Integer(number.into()),
            Self::Float(number) => entry::Value::Float(number),
            Self::Flag(flag) => entry::Value::Flag(flag),
            Self::Array(values) => entry::Value::Array(values),
            Self::List(items) => {
                entry::Value::List(items.into_iter().map(|item| item.at(place.clone())).collect())
            }
            Self::Table(entries) => {
                let entry = |(key, value): (String, Self)| {
                    let entry = value.at(place.inner(&key, None));
                    (key, entry)
                };
                entry::Value::Table(entries.into_iter().map(entry).collect())
            }
        };
        Entry { place, value }
    }
}

macro_rules! convert {
    ($($from:ty => $variant:ident),*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
convert!(&str => Text, String => Text, i32 => Integer, i64 => Integer, f64 => Float);
convert!(bool => Flag, Field => Array);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

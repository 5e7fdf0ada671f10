//! What can be wrong with a file, and where.

use std::collections::TryReserveError;
use std::fmt;
use std::path::{Path, PathBuf};

use permea_grid::{GridError, Shape};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A file that cannot be read or written. Displays as `path, line 7: KEY: what is wrong`.
#[derive(Debug)]
pub struct Error(Box<Located>);

#[derive(Debug)]
struct Located {
    kind: ErrorKind,
    path: Option<PathBuf>,
    line: Option<usize>,
    key: Option<String>,
}

/// What is wrong. Messages call options by the names of the methods of
/// [`ReadOptions`](crate::ReadOptions).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what the fields of its variant hold")]
pub enum ErrorKind {
    /// The operating system or the decompressor failed.
    #[error("{0}")]
    Io(std::io::Error),
    /// The file describes an impossible grid.
    #[error("{0}")]
    Grid(GridError),
    /// One of the [`limits`](crate::limits) is passed.
    #[error("past the limit of {limit} {what}")]
    #[non_exhaustive]
    Limit { what: &'static str, limit: u64 },
    /// The file is of a kind that is not read.
    #[error("this is {kind}; {remedy}")]
    #[non_exhaustive]
    Foreign { kind: &'static str, remedy: &'static str },
    /// Reading the file, or using its cells, would take more memory than the `memory` option allows.
    #[error("this takes {:.3} GB of memory, past the limit of {:.3} GB", needed / 1e9, limit / 1e9)]
    #[non_exhaustive]
    Memory { needed: f64, limit: f64 },
    /// A binary file breaks the rules of its format.
    #[error("this {kind} is damaged: {}", abridge(fault))]
    #[non_exhaustive]
    Damaged { kind: &'static str, fault: String },
    /// A file that was to hold one field holds many.
    #[error("the file holds {0} realisations; read it as an ensemble, with `realisations`")]
    Realisations(usize),
    /// Something else stands where the format prescribes one thing.
    #[error("expected {expected}, found {found}")]
    #[non_exhaustive]
    Expected { expected: &'static str, found: String },
    /// Something that the format requires is absent.
    #[error("there is no {0}")]
    Missing(&'static str),
    /// The file does not say how its values are arranged.
    #[error("{0}; give the number of cells along each axis with the `shape` option")]
    NeedsShape(String),
    /// The number of values does not fit the cells.
    #[error("{shape} cells need {expected} values, but there are {found}")]
    #[non_exhaustive]
    Count { shape: Shape, expected: usize, found: usize },
    /// A row is longer or shorter than the others.
    #[error("this row has {found} entries, but line {other_line} has {expected}{remedy}")]
    #[non_exhaustive]
    Ragged { found: usize, expected: usize, other_line: usize, remedy: &'static str },
    /// The `shape` option contradicts the file.
    #[error("the file has {file} cells, but the `shape` option says {option}")]
    #[non_exhaustive]
    ShapeConflict { file: Shape, option: Shape },
    /// A realisation differs in shape from the first.
    #[error("this realisation has {found} cells, but the first has {first}")]
    #[non_exhaustive]
    MixedShapes { found: Shape, first: Shape },
    /// The `layer` option is out of range.
    #[error("there is no layer {layer} in {shape} cells; the `layer` option counts along z from 1")]
    #[non_exhaustive]
    Layer { layer: usize, shape: Shape },
    /// A variable or column is absent, or its name fits several.
    #[error("{matches} named `{wanted}`; the file has {}", list(available))]
    #[non_exhaustive]
    Name { matches: &'static str, wanted: String, available: Vec<String> },
    /// The file has several variables and none was chosen.
    #[error("the file has {}; choose one with the `variable` option", list(.0))]
    NeedsVariable(Vec<String>),
    /// A column of a table of wells has no customary name, and was not named.
    #[error("name a column with the `{option}` option; the file has {}", list(available))]
    #[non_exhaustive]
    NeedsColumn { option: &'static str, available: Vec<String> },
    /// A number can be read in two ways.
    #[error("{0}; set the `decimal` option to `point` or `comma`")]
    Decimal(String),
    /// A value cannot be a permeability.
    #[error("cell {cell} holds {value:?}, {reason}")]
    #[non_exhaustive]
    Value { cell: String, value: f64, reason: &'static str },
    /// A cell is left without a value, or given two.
    #[error("cell {cell} {fault}")]
    #[non_exhaustive]
    Cell { cell: String, fault: &'static str },
    /// The file asks for something that would change the answer and is not implemented.
    #[error("not supported: {0}")]
    Unsupported(&'static str),
    /// A file that a deck includes cannot be opened.
    #[error("cannot include {}: {reason}", path.display())]
    #[non_exhaustive]
    Include { path: PathBuf, reason: String },
    /// The output format cannot hold what was asked of it.
    #[error("{0}")]
    Unwritable(&'static str),
}

impl Error {
    /// What is wrong.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The file at fault, which may be one that a deck includes.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    pub(crate) fn expected(expected: &'static str, found: &str) -> Self {
        ErrorKind::Expected { expected, found: quote(found) }.into()
    }
}

/// Adds a place to an error on its way up. The innermost place wins.
pub(crate) trait Locate: Sized {
    fn locate(self, change: impl FnOnce(&mut Error)) -> Self;

    fn in_file(self, path: &Path) -> Self {
        self.locate(|error| _ = error.0.path.get_or_insert_with(|| path.into()))
    }

    fn at_line(self, line: usize) -> Self {
        self.locate(|error| _ = error.0.line.get_or_insert(line))
    }

    fn under_key(self, key: &str) -> Self {
        self.locate(|error| _ = error.0.key.get_or_insert_with(|| abridge(key)))
    }
}

impl Locate for Error {
    fn locate(mut self, change: impl FnOnce(&mut Error)) -> Self {
        change(&mut self);
        self
    }
}

impl<T> Locate for Result<T> {
    fn locate(self, change: impl FnOnce(&mut Error)) -> Self {
        self.map_err(|error| error.locate(change))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Located { kind, path, line, key } = &*self.0;
        match (path, line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        if let Some(key) = key {
            write!(f, "{key}: ")?;
        }
        kind.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(Located { kind, path: None, line: None, key: None }))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        ErrorKind::Io(error).into()
    }
}

impl From<TryReserveError> for Error {
    fn from(error: TryReserveError) -> Self {
        std::io::Error::from(error).into()
    }
}

impl From<GridError> for Error {
    fn from(error: GridError) -> Self {
        ErrorKind::Grid(error).into()
    }
}

/// The start of a piece of the file, without control characters that a terminal would obey.
fn abridge(text: &str) -> String {
    let mut shown = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = shown.by_ref().take(60).collect();
    if shown.next().is_some() { start + "…" } else { start }
}

/// A piece of the file, as a message shows it.
pub(crate) fn quote(text: &str) -> String {
    if text.is_empty() { "nothing".into() } else { format!("`{}`", abridge(text)) }
}

/// The first few of some names or numbers, as a message shows them.
pub(crate) fn list<T: ToString>(items: &[T]) -> String {
    const SHOWN: usize = 16;
    let shown: Vec<_> = items.iter().take(SHOWN).map(|item| abridge(&item.to_string())).collect();
    match items.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

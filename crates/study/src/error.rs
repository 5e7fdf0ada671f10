//! Why a study gave no results.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input, or a computation that failed. The message says where, and what to change.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Error {
    /// An entry of the problem is wrong, or leads to a computation that fails.
    #[error("{place}: {fault}")]
    Entry { place: Place, fault: String },
    /// A file cannot be read or written.
    #[error(transparent)]
    File(#[from] permea_field_io::Error),
    /// A file or folder cannot serve as it is asked to. The fault names it.
    #[error("{fault}")]
    Unfit { path: PathBuf, fault: String },
    /// A computation failed for a reason that belongs to no entry.
    #[error(transparent)]
    Darcy(Box<permea_darcy::Error>),
    /// The job cannot run, or another of its ranks has failed.
    #[error("{0}")]
    Job(String),
}

impl Error {
    pub(crate) fn unfit(path: &Path, fault: impl Display) -> Self {
        Self::Unfit { path: path.into(), fault: fault.to_string() }
    }

    /// The message without its place.
    pub(crate) fn fault(&self) -> String {
        if let Self::Entry { fault, .. } = self { fault.clone() } else { self.to_string() }
    }
}

impl From<permea_darcy::Error> for Error {
    fn from(error: permea_darcy::Error) -> Self {
        Self::Darcy(Box::new(error))
    }
}

/// Where an entry of a problem stands.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The problem's file, or its name.
    pub file: Arc<str>,
    /// The line, counted from 1, unless the entry was set in memory.
    pub line: Option<usize>,
    /// The key with the tables that it is in, such as `domain.cells`.
    pub key: String,
}

impl Place {
    pub(crate) fn of_file(file: &str) -> Self {
        Self { file: file.into(), line: None, key: String::new() }
    }

    /// The place of an entry in this table.
    pub(crate) fn inner(&self, key: &str, line: Option<usize>) -> Self {
        let dot = if self.key.is_empty() { "" } else { "." };
        Self { file: self.file.clone(), line, key: format!("{}{dot}{key:.60}", self.key) }
    }

    pub(crate) fn error(&self, fault: impl Display) -> Error {
        Error::Entry { place: self.clone(), fault: fault.to_string() }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.iter().try_for_each(|line| write!(f, ", line {line}"))?;
        if self.key.is_empty() { Ok(()) } else { write!(f, ": {}", self.key) }
    }
}

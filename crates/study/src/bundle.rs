//! A problem saved as a problem file, with its arrays and tables as files beside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::grid::{Field, Grid};
use permea_field_io::{self as io, Variable, escape_csv_cell, write_atomically};
use toml::Value as Toml;

use crate::error::{Error, Result};
use crate::files::check_distinct;
use crate::problem::{Draft, Problem, Value, csv};

const PROBLEM_FILE: &str = "problem.toml";

/// Where the entries of a problem come from.
#[derive(Debug, Clone)]
pub enum Source {
    File(PathBuf),
    Tables(Vec<(String, Value)>),
}

impl Source {
    pub fn build(&self) -> Result<Problem> {
        match self {
            Self::File(path) => Problem::read(path),
            Self::Tables(tables) => {
                let set =
                    |draft: Draft, (key, table): &(String, Value)| draft.set(key, table.clone());
                tables.iter().fold(Draft::new("problem"), set).build()
            }
        }
    }

    /// Checks the problem, and writes it to `problem.toml` in a folder, whose path is returned.
    /// Files that it names stay where they are.
    pub fn save(&self, folder: &Path, overwrite: bool) -> Result<PathBuf> {
        let problem = self.build()?;
        let mut bundle = Bundle { inputs: &problem.files, base: Path::new(""), files: Vec::new() };
        let tables = match self {
            Self::Tables(tables) => bundle.table(&[], tables),
            Self::File(path) => {
                bundle.base = path.parent().unwrap_or(bundle.base);
                bundle.table(&[], &Draft::read(path)?.tables())
            }
        };
        bundle.files.push((PROBLEM_FILE.into(), Contents::Text(tables.to_string())));
        for path in bundle.files.iter().map(|(name, _)| folder.join(name)) {
            check_distinct(&path, &problem.files)?;
            if path.exists() && !overwrite {
                let fault = format!("{} exists; add --overwrite to replace it", path.display());
                return Err(Error::unfit(&path, fault));
            }
        }
        bundle.write(folder).map_err(|cause| {
            Error::unfit(folder, format!("cannot save to {}: {cause}", folder.display()))
        })?;
        Ok(folder.join(PROBLEM_FILE))
    }
}

enum Contents {
    Array(Arc<Field>),
    Text(String),
}

struct Bundle<'a> {
    /// The files that the problem has read, and the folder to which their names are relative.
    inputs: &'a [PathBuf],
    base: &'a Path,
    files: Vec<(String, Contents)>,
}

impl Bundle<'_> {
    fn table(&mut self, keys: &[&str], entries: &[(String, Value)]) -> toml::Table {
        let entry = |(key, value): &(String, Value)| {
            (key.clone(), self.entry(&[keys, &[key]].concat(), value))
        };
        entries.iter().map(entry).collect()
    }

    fn entry(&mut self, keys: &[&str], value: &Value) -> Toml {
        match value {
            Value::Text(text) => {
                let path = Some(self.base.join(text)).filter(|path| self.inputs.contains(path));
                let path = path.and_then(|path| std::path::absolute(path).ok());
                path.map_or(text.clone(), |path| path.to_string_lossy().into()).into()
            }
            Value::Integer(number) => (*number).into(),
            Value::Float(number) => (*number).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Array(values) => self.file(keys, "npy", Contents::Array(values.clone())),
            Value::List(items) => {
                Toml::Array(items.iter().map(|item| self.entry(keys, item)).collect())
            }
            Value::Table(entries) => match csv(entries) {
                Ok(text) if stands_for_file(keys, entries) => {
                    self.file(keys, "csv", Contents::Text(text))
                }
                _ => self.table(keys, entries).into(),
            },
        }
    }

    /// Adds a file that is named after its keys, and gives the name.
    fn file(&mut self, keys: &[&str], extension: &str, contents: Contents) -> Toml {
        let words: Vec<_> = keys.iter().map(|key| format!("{key:.40}").to_lowercase()).collect();
        let stem = words.join("_").replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let stem = stem.strip_suffix("_file").unwrap_or(&stem);
        let earlier =
            self.files.iter().filter(|(name, _)| name.split(['-', '.']).next() == Some(stem));
        let name = match earlier.count() {
            0 => format!("{stem}.{extension}"),
            count => format!("{stem}-{}.{extension}", count + 1),
        };
        self.files.push((name.clone(), contents));
        name.into()
    }

    /// No file is replaced until all have been written.
    fn write(&self, folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
        fs::create_dir_all(folder)?;
        let staging = tempfile::Builder::new().prefix(".partial-").tempdir_in(folder)?;
        for (name, contents) in &self.files {
            let path = staging.path().join(name);
            match contents {
                Contents::Text(text) => write_atomically(path, text)?,
                Contents::Array(values) => {
                    let grid = Grid::unit(values.shape());
                    io::write(path, &grid, &[Variable::scalar("values", values)])?;
                }
            }
        }
        for (name, _) in &self.files {
            fs::rename(staging.path().join(name), folder.join(name))?;
        }
        Ok(())
    }
}

/// Columns with text stay in the problem file, since a spreadsheet may take a name for a formula.
fn stands_for_file(keys: &[&str], columns: &[(String, Value)]) -> bool {
    let has_numbers = |(name, column): &(String, Value)| {
        let is_number = |item: &Value| matches!(item, Value::Integer(_) | Value::Float(_));
        escape_csv_cell(name) == *name
            && matches!(column, Value::List(items) if items.iter().all(is_number))
    };
    keys.last().is_some_and(|key| key.eq_ignore_ascii_case("file"))
        && !columns.is_empty()
        && columns.iter().all(has_numbers)
}

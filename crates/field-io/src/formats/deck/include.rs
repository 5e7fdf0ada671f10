//! Finding and opening the files that a deck includes.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use super::values::File;
use crate::error::{Error, Result};
use crate::limits::{MAX_BYTES, MAX_INCLUDE_DEPTH, MAX_INCLUDES};
use crate::source::Source;
use crate::{ErrorKind, ReadOptions};

pub(super) struct Includes {
    /// The files being read, the deck itself first: each as named, and in canonical form.
    open: Vec<(PathBuf, PathBuf)>,
    /// The folders that `PATHS` has named.
    pub aliases: BTreeMap<String, String>,
    followed: usize,
    bytes: u64,
}

impl Includes {
    pub fn new(deck: &Path, bytes: usize) -> Self {
        let open = vec![(deck.into(), deck.canonicalize().unwrap_or_default())];
        Self { open, aliases: BTreeMap::new(), followed: 0, bytes: bytes as u64 }
    }

    /// An included file, which stays open until [`Includes::leave`].
    pub fn enter(&mut self, name: &str, options: &ReadOptions) -> Result<File> {
        let path = self.resolve(name);
        let refuse =
            |reason: String| Error::from(ErrorKind::Include { path: path.clone(), reason });
        let canonical = path.canonicalize().map_err(|error| refuse(error.to_string()))?;
        if !canonical.is_file() {
            return Err(refuse("it is not an ordinary file".into()));
        }
        if self.open.iter().any(|(_, open)| *open == canonical) {
            return Err(refuse("it would include itself, in a cycle".into()));
        }
        self.followed += 1;
        within("levels of INCLUDE", self.open.len() as u64, MAX_INCLUDE_DEPTH as u64)?;
        within("included files", self.followed as u64, MAX_INCLUDES as u64)?;
        let text = Source::open(&path).and_then(|source| source.text(options));
        let text = text.map_err(|error| refuse(error.kind().to_string()))?;
        self.bytes += text.len() as u64;
        within("bytes in a deck and all that it includes", self.bytes, MAX_BYTES)?;
        self.open.push((path.clone(), canonical));
        Ok(File { path, text })
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// A path is relative to the deck, as in Eclipse, or failing that to the including file.
    fn resolve(&self, name: &str) -> PathBuf {
        let mut name = name.replace('\\', "/");
        if let Some((start, rest)) = name.split_once('$') {
            let is_end = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-';
            let (alias, rest) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
            if let Some(folder) = self.aliases.get(&alias.to_ascii_uppercase()) {
                name = format!("{start}{folder}{rest}");
            }
        }
        let candidates = [0, self.open.len() - 1].map(|i| self.open[i].0.with_file_name(&name));
        let exact = candidates.iter().find(|path| path.exists()).cloned();
        let found = exact.or_else(|| candidates.iter().find_map(|path| in_any_case(path)));
        found.unwrap_or_else(|| candidates[0].clone())
    }
}

fn within(what: &'static str, amount: u64, limit: u64) -> Result<()> {
    if amount > limit { Err(ErrorKind::Limit { what, limit }.into()) } else { Ok(()) }
}

/// The one file that `path` names if letter case is ignored, as on Windows.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    path.components().try_fold(PathBuf::from("."), |folder, component| {
        let exact = folder.join(component);
        let (Component::Normal(name), false) = (component, exact.exists()) else {
            return Some(exact);
        };
        let entries = folder.read_dir().ok()?.flatten();
        let mut matches = entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name));
        matches.next().filter(|_| matches.next().is_none()).map(|entry| entry.path())
    })
}

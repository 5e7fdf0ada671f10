//! Finding the files of an ensemble that has one for each realisation.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use glob::{MatchOptions, Pattern};

use crate::ErrorKind;
use crate::error::{Error, Locate, Result, list};

/// Extensions of files that accompany the realisations in a folder.
const COMPANIONS: &str = "prj xml md json toml png html py tfw wld ovr msk";

/// The depth to which subfolders are searched.
const MAX_DEPTH: usize = 8;

/// What a folder holds, in natural order and without hidden files.
#[derive(Default)]
struct Listing {
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    companions: Vec<PathBuf>,
}

impl Listing {
    fn of(folder: &Path) -> Result<Self> {
        let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let mut listing = Self::default();
        for path in sorted(paths.collect::<Result<_>>()?) {
            let name = name(&path).to_lowercase();
            let end = name.rsplit_once('.').map_or("", |(_, end)| end);
            let is_companion = COMPANIONS.split(' ').any(|companion| companion == end);
            match name {
                // Office keeps a lock beside each file that is open.
                _ if name.starts_with('.') || name.starts_with("~$") => {}
                _ if path.is_dir() => listing.folders.push(path),
                _ if is_companion || name.starts_with("readme") => listing.companions.push(path),
                _ => listing.files.push(path),
            }
        }
        Ok(listing)
    }
}

/// The files of a folder, or else the one file in each of its subfolders.
pub(super) fn in_folder(path: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let Listing { mut files, folders, companions: mut skipped } = Listing::of(path)?;
    let is_nested = files.is_empty();
    for folder in folders {
        match if is_nested { only_file(&folder).in_file(&folder)? } else { None } {
            Some(file) => files.push(file),
            None => skipped.push(folder),
        }
    }
    note_skipped("not taken as realisations", sorted(skipped), notes);
    Ok(files)
}

/// The only file at any depth below a folder, if it has one.
fn only_file(folder: &Path) -> Result<Option<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![(folder.to_owned(), 0)]);
    while let Some((folder, depth)) = folders.pop().filter(|_| files.len() < 2) {
        let listing = Listing::of(&folder)?;
        files.extend(listing.files);
        // A link may lead in a circle.
        let inner = listing.folders.into_iter().filter(|f| depth < MAX_DEPTH && !f.is_symlink());
        folders.extend(inner.map(|inner| (inner, depth + 1)));
    }
    if files.len() > 1 {
        let expected = "one file for each realisation, or a pattern such as `runs/*/PERM.INC`";
        let found = list(&files.iter().map(|file| name(file)).collect::<Vec<_>>());
        Err(ErrorKind::Expected { expected, found })?;
    }
    Ok(files.pop())
}

/// The files that fit, if `path` is no file but a pattern with `*`, `?` or `[…]`.
pub(super) fn of_pattern(path: &Path, notes: &mut Vec<String>) -> Result<Option<Vec<PathBuf>>> {
    // The folders that exist are meant as they are spelled.
    let base = path.ancestors().find(|base| base.exists()).unwrap_or(Path::new(""));
    let rest = path.strip_prefix(base).unwrap_or(path);
    if !rest.to_string_lossy().contains(['*', '?', '[']) {
        return Ok(None);
    }
    let find = |rest: &Path| -> Result<Vec<PathBuf>> {
        let pattern = Path::new(&Pattern::escape(&base.to_string_lossy())).join(rest);
        let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
        let paths = glob::glob_with(&pattern.to_string_lossy(), options);
        let paths = paths.map_err(|fault| Error::expected("a pattern of file names", fault.msg))?;
        Ok(sorted(paths.map(|path| Ok(path.map_err(io::Error::from)?)).collect::<Result<_>>()?))
    };
    let (files, folders): (Vec<_>, Vec<_>) =
        find(rest)?.into_iter().partition(|path| !path.is_dir());
    if files.is_empty() {
        let nested = folders.iter().filter_map(|f| only_file(f).in_file(f).transpose());
        return nested.collect::<Result<_>>().map(Some);
    }
    // A run that failed leaves a folder without its file.
    if let Some(first) = rest.iter().next().filter(|first| *first != rest && *first != "**") {
        let taken: BTreeSet<_> = files.iter().flat_map(|file| file.ancestors()).collect();
        let mut runs = find(first.as_ref())?;
        runs.retain(|run| run.is_dir() && !taken.contains(run.as_path()));
        note_skipped("no file fits the pattern in", runs, notes);
    }
    Ok(Some(files))
}

fn note_skipped(reason: &str, paths: Vec<PathBuf>, notes: &mut Vec<String>) {
    if !paths.is_empty() {
        let names: Vec<_> = paths.iter().map(|path| name(path)).collect();
        notes.push(format!("{reason}: {}", list(&names)));
    }
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn sorted(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    paths
}

/// The path with every run of digits padded to one width.
fn natural_key(path: &Path) -> Vec<u8> {
    let name = path.as_os_str().as_encoded_bytes();
    let mut key = Vec::new();
    for run in name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.resize(key.len() + 20usize.saturating_sub(run.len()), b'0');
        }
        key.extend(run);
    }
    key
}

//! Finding the files of an ensemble that has one for each realisation.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Result, list};

/// Extensions of files that accompany the realisations in a folder.
const COMPANIONS: [&str; 8] = ["prj", "xml", "md", "json", "toml", "png", "html", "py"];

pub(super) fn in_folder(path: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let (mut paths, mut skipped) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let is_companion = name.rsplit_once('.').is_some_and(|(_, end)| COMPANIONS.contains(&end));
        if is_companion || name.starts_with("readme") || entry.path().is_dir() {
            skipped.push(entry.file_name().to_string_lossy().into_owned());
        } else if !name.starts_with('.') {
            paths.push(entry.path());
        }
    }
    if !skipped.is_empty() {
        skipped.sort();
        notes.push(format!("not taken as realisations: {}", list(&skipped)));
    }
    paths.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    Ok(paths)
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

//! Replacing many files as one.
//!
//! New files are written to a hidden folder. Then a journal lists the renames that move the old
//! ones out and the new ones in. A rename that fails undoes those before it, and a journal that a
//! killed process has left is carried out by the next run.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const STAGING: &str = ".permea-saving";

/// Renames within the output folder, in order. Each target is free when its turn comes.
pub type Journal = Vec<[PathBuf; 2]>;

/// The hidden folder, which is removed when this is dropped.
pub struct Staging<'a> {
    folder: &'a Path,
}

impl<'a> Staging<'a> {
    pub fn begin(folder: &'a Path) -> io::Result<Self> {
        let staging = Self { folder };
        fs::create_dir_all(staging.new_files())?;
        fs::create_dir_all(folder.join(Self::old("")))?;
        Ok(staging)
    }

    /// Finishes or clears away what a killed process has left.
    pub fn recover(folder: &'a Path) -> io::Result<()> {
        let journal: Journal = match fs::read(journal_path(folder)) {
            Ok(bytes) => serde_json::from_slice(&bytes)?,
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(error),
        };
        let is_inside =
            |path: &PathBuf| path.iter().all(|part| Path::new(part).file_name().is_some());
        for rename in journal.iter().filter(|rename| rename.iter().all(is_inside)) {
            let [from, to] = rename.each_ref().map(|path| folder.join(path));
            if exists(&from) && !exists(&to) {
                fs::rename(from, to)?;
            }
        }
        drop(Self { folder });
        Ok(())
    }

    pub fn new_files(&self) -> PathBuf {
        self.folder.join(Self::fresh(""))
    }

    /// Where a new file waits, within the output folder.
    pub fn fresh(name: &str) -> PathBuf {
        [STAGING, "new", name].iter().collect()
    }

    /// Where an old file goes to be deleted.
    pub fn old(name: &str) -> PathBuf {
        [STAGING, "old", name].iter().collect()
    }

    pub fn commit(self, journal: &Journal) -> io::Result<()> {
        let text = serde_json::to_vec(journal)?;
        permea_field_io::write_atomically(journal_path(self.folder), text)
            .map_err(io::Error::other)?;
        let rename = |from, to| fs::rename(self.folder.join(from), self.folder.join(to));
        for (done, [from, to]) in journal.iter().enumerate() {
            let Err(error) = rename(from, to) else { continue };
            if journal[..done].iter().rev().try_for_each(|[from, to]| rename(to, from)).is_err() {
                // The journal stays, so that the next run ends the change and nothing is lost.
                std::mem::forget(self);
            }
            return Err(error);
        }
        Ok(())
    }
}

impl Drop for Staging<'_> {
    /// What cannot be removed now does no harm, and is tried again by the next run.
    fn drop(&mut self) {
        let _ = fs::remove_file(journal_path(self.folder));
        if !exists(&journal_path(self.folder)) {
            let _ = fs::remove_dir_all(self.folder.join(STAGING));
        }
    }
}

fn journal_path(folder: &Path) -> PathBuf {
    folder.join(STAGING).join("journal")
}

/// A broken link exists too.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A folder with an old `a`, and a new one that waits to take its place.
    fn prepared(folder: &Path) -> (Staging<'_>, Journal) {
        let staging = Staging::begin(folder).unwrap();
        fs::write(folder.join("a"), "old").unwrap();
        fs::write(staging.new_files().join("a"), "new").unwrap();
        (staging, vec![["a".into(), Staging::old("a")], [Staging::fresh("a"), "a".into()]])
    }

    #[test]
    fn a_change_that_is_killed_after_any_rename_is_finished_by_the_next_run() {
        for done in 0..=2 {
            let folder = tempfile::tempdir().unwrap();
            let (folder, (staging, journal)) = (folder.path(), prepared(folder.path()));
            fs::write(journal_path(folder), serde_json::to_vec(&journal).unwrap()).unwrap();
            for [from, to] in &journal[..done] {
                fs::rename(folder.join(from), folder.join(to)).unwrap();
            }
            std::mem::forget(staging);
            Staging::recover(folder).unwrap();
            assert_eq!(fs::read_to_string(folder.join("a")).unwrap(), "new");
            assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
        }
    }

    #[test]
    fn a_rename_that_fails_undoes_the_others() {
        let folder = tempfile::tempdir().unwrap();
        let (staging, mut journal) = prepared(folder.path());
        journal.push([Staging::fresh("missing"), "b".into()]);
        assert!(staging.commit(&journal).is_err());
        assert_eq!(fs::read_to_string(folder.path().join("a")).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Locate};

/// A buffered file that takes its name only on [`AtomicFile::commit`]. Until then an older file
/// of that name is untouched, and dropping this one leaves nothing behind.
///
/// A symbolic link is followed. A pipe or device cannot be replaced, and is written in place.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    temporary: Option<TempPath>,
    path: PathBuf,
}

impl AtomicFile {
    /// Starts a file beside `path`.
    ///
    /// # Errors
    /// If the folder does not exist or cannot be written to, or `path` is a folder.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::start(path).map_err(Error::from).in_file(path)
    }

    fn start(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let writer = BufWriter::new(File::create(path)?);
            return Ok(Self { writer, temporary: None, path: path.into() });
        }
        let path = if path.is_symlink() { fs::canonicalize(path)? } else { path.into() };
        let folder = path.parent().unwrap_or(Path::new(""));
        // Opened as any new file is, so that the user's umask decides who may read it.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".partial-")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self { writer: BufWriter::new(file), temporary: Some(temporary), path })
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Sends the bytes to the disk, then gives the file its name.
    ///
    /// # Errors
    /// If the disk is full or the file cannot be renamed.
    pub fn commit(self) -> Result<(), Error> {
        let Self { writer, temporary, path } = self;
        let finish = || -> io::Result<()> {
            let file = writer.into_inner()?;
            if let Some(temporary) = temporary {
                file.sync_data()?;
                drop(file);
                temporary.persist(&path)?;
            }
            Ok(())
        };
        finish().map_err(Error::from).in_file(&path)
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Writes `bytes` to `path` through an [`AtomicFile`].
///
/// # Errors
/// If the file cannot be written.
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut file = AtomicFile::create(&path)?;
    file.write_all(bytes.as_ref()).map_err(Error::from).in_file(path.as_ref())?;
    file.commit()
}

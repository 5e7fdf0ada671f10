//! Many realisations, read one at a time.

mod array;
mod bundle;
mod files;
mod seekable;

use std::fmt;
use std::path::{Path, PathBuf};

use permea_grid::{Grid, Shape};

use self::array::Array;
use self::bundle::Bundle;
use crate::error::{Error, Locate, Result};
use crate::source::{Binary, Source};
use crate::{ErrorKind, FieldFile, Format, ReadOptions, formats, read};

/// An iterator over realisations of one shape: the slices of a NumPy array indexed `[N, x]`,
/// `[N, y, x]` or `[N, z, y, x]`, those of a GSLIB file, the bands of a GeoTIFF, or the files of a
/// folder, of its subfolders or of a pattern, in natural order (`k2` before `k10`).
///
/// Only one realisation is in memory at a time, or 32 MiB of them for an array in Fortran order.
/// A GSLIB file or a GeoTIFF is in memory while it is opened.
/// The iterator ends after the first error. [`Stack::member`] reads them in any order.
pub struct Stack {
    store: Store,
    options: ReadOptions,
    count: usize,
    next: usize,
    /// Read on opening, to learn the shape.
    first: Option<FieldFile>,
    shape: Shape,
    grid: Option<Grid>,
    notes: Vec<String>,
}

enum Store {
    Files(Vec<PathBuf>),
    Array(PathBuf, Box<Array>),
    Bundle(PathBuf, Box<Bundle>),
}

impl Stack {
    /// Opens a file, a folder, or a pattern such as `runs/*/PERM.INC`. The options
    /// apply to each realisation.
    ///
    /// # Errors
    /// If there is no realisation, the array is cut short, or the first cannot be [`read`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> std::result::Result<Self, Error> {
        let path = path.as_ref();
        let mut notes = Vec::new();
        let mut options = options.clone();
        let store = Store::open(path, &mut options, &mut notes).in_file(path)?;
        let count = store.count();
        if count == 0 {
            return Err(Error::from(ErrorKind::Missing("realisation")).in_file(path));
        }
        let first = store.read(0, &options)?;
        notes.extend_from_slice(first.notes());
        let (shape, grid) = (first.shape(), first.grid().cloned());
        Ok(Self { store, options, count, next: 0, first: Some(first), shape, grid, notes })
    }

    /// The number of realisations in all.
    pub fn realisations(&self) -> usize {
        self.count
    }

    /// The cells of each realisation.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The grid of the first realisation, if its file gives one.
    pub fn grid(&self) -> Option<&Grid> {
        self.grid.as_ref()
    }

    /// The files that were passed over, and the notes on the first realisation.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What a new iterator gives at `index`. Several threads may ask at once, in any order; a
    /// compressed array that is read out of order is unpacked into a temporary file.
    ///
    /// # Errors
    /// If that realisation cannot be [`read`], or its cells are not those of the first.
    ///
    /// # Panics
    /// If `index` is not below [`Stack::realisations`].
    pub fn member(&self, index: usize) -> std::result::Result<FieldFile, Error> {
        assert!(index < self.count, "realisation {index} of {}", self.count);
        if let (0, Some(first)) = (index, &self.first) {
            return Ok(first.clone());
        }
        let file = self.store.read(index, &self.options)?;
        let fault = if file.shape() != self.shape {
            ErrorKind::MixedShapes { found: file.shape(), first: self.shape }
        } else if file.grid() != self.grid() {
            ErrorKind::Unsupported("cell widths or an origin unlike the first realisation's")
        } else {
            return Ok(file);
        };
        Err(Error::from(fault).in_file(self.store.path(index)))
    }
}

impl fmt::Debug for Stack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stack({} realisations of {} cells)", self.count, self.shape)
    }
}

impl Iterator for Stack {
    type Item = std::result::Result<FieldFile, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.next == self.count {
            return None;
        }
        let item = self.first.take().map_or_else(|| self.member(self.next), Ok);
        self.next = if item.is_ok() { self.next + 1 } else { self.count };
        Some(item)
    }
}

impl Store {
    fn open(path: &Path, options: &mut ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        if path.is_dir() {
            return files::in_folder(path, notes).map(Self::Files);
        } else if let Some(paths) = files::of_pattern(path, notes)? {
            return Ok(Self::Files(paths));
        }
        let source = Source::open(path)?;
        let array = match source.binary {
            Some(Binary::Npy) => Array::open(path, source)?,
            Some(Binary::Zip) => {
                let array = Array::in_archive(path, options, notes)?;
                options.variable = None;
                array
            }
            Some(Binary::Tiff) | None => {
                let mut whole = options.clone();
                whole.is_stack = true;
                let (format, contents) = formats::parse_source(path, source, &whole)?;
                if !matches!(format, Format::Gslib | Format::GeoTiff) {
                    let remedy = "name a folder or pattern of such files, or a .npy stack";
                    Err(ErrorKind::Foreign { kind: "a single field", remedy })?;
                }
                return Ok(Self::Bundle(path.into(), Box::new(Bundle::new(format, contents)?)));
            }
        };
        Ok(Self::Array(path.into(), Box::new(array)))
    }

    fn count(&self) -> usize {
        match self {
            Self::Files(paths) => paths.len(),
            Self::Array(_, array) => array.count(),
            Self::Bundle(_, bundle) => bundle.count(),
        }
    }

    fn path(&self, index: usize) -> &Path {
        match self {
            Self::Files(paths) => &paths[index],
            Self::Array(path, _) | Self::Bundle(path, _) => path,
        }
    }

    fn read(&self, index: usize, options: &ReadOptions) -> Result<FieldFile> {
        let file = match self {
            Self::Files(paths) => return read(&paths[index], options),
            Self::Array(_, array) => array.read(index, options),
            Self::Bundle(_, bundle) => bundle.read(index, options),
        };
        file.under_key(&format!("realisation {index}")).in_file(self.path(index))
    }
}

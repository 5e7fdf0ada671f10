//! Many realisations, read one at a time.

use std::fmt;
use std::fs::{self, File};
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use permea_grid::{Grid, Shape};

use crate::contents::Contents;
use crate::error::{Error, Locate, Result, list};
use crate::formats::npy::{Header, shape_of};
use crate::source::Source;
use crate::{ErrorKind, FieldFile, Format, ReadOptions, read};

/// Extensions of files that accompany the realisations in a folder.
const COMPANIONS: [&str; 8] = ["prj", "xml", "md", "json", "toml", "png", "html", "py"];

/// Bytes of realisations gathered in one pass over a Fortran-order stack.
const BLOCK_BYTES: usize = 1 << 25;

/// An iterator over realisations of one shape: the slices of a `.npy` array indexed `[N, x]`,
/// `[N, y, x]` or `[N, z, y, x]`, or the files of a folder in natural order (`k2` before `k10`).
///
/// Only one realisation is in memory at a time, or 32 MiB of them for an array in Fortran order.
/// The iterator ends after the first error.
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
    Folder(Vec<PathBuf>),
    Array { path: PathBuf, header: Header, shape: Shape, data: Data },
}

enum Data {
    /// C order: one realisation follows another.
    Consecutive(Box<dyn Read + Send>),
    /// Fortran order: all realisations of one cell lie together, from `start` on.
    Interleaved { file: BufReader<File>, start: u64, block: Vec<u8> },
}

impl Stack {
    /// Opens a `.npy` file or a folder. The options apply to each realisation.
    ///
    /// # Errors
    /// If there is no realisation, the array is cut short, or the first cannot be [`read`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> std::result::Result<Self, Error> {
        let path = path.as_ref();
        let mut notes = Vec::new();
        let store = if path.is_dir() { folder(path, &mut notes) } else { array(path) };
        let mut store = store.in_file(path)?;
        let count = match &store {
            Store::Folder(paths) => paths.len(),
            Store::Array { header, .. } => header.lengths[0],
        };
        if count == 0 {
            return Err(Error::from(ErrorKind::Missing("realisation")).in_file(path));
        }
        let first = store.read(0, options)?;
        notes.extend_from_slice(first.notes());
        let (shape, grid, options) = (first.shape(), first.grid().cloned(), options.clone());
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

    fn read(&mut self, index: usize) -> Result<FieldFile> {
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
        let item = self.first.take().map_or_else(|| self.read(self.next), Ok);
        self.next = if item.is_ok() { self.next + 1 } else { self.count };
        Some(item)
    }
}

fn folder(path: &Path, notes: &mut Vec<String>) -> Result<Store> {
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
    Ok(Store::Folder(paths))
}

/// The file's name with every run of digits padded to one width.
fn natural_key(path: &Path) -> Vec<u8> {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let mut key = Vec::new();
    for run in name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.resize(key.len() + 20usize.saturating_sub(run.len()), b'0');
        }
        key.extend(run);
    }
    key
}

fn array(path: &Path) -> Result<Store> {
    let mut source = Source::open(path)?;
    let header = Header::read(&mut source.reader)?;
    if header.lengths.len() < 2 {
        let found = format!("shape {:?}", header.lengths);
        Err(ErrorKind::Expected { expected: "a stack indexed [N, y, x]", found })?;
    }
    let shape = shape_of(&header.lengths[1..])?;
    let data = if !source.is_gzipped && path.is_file() {
        let mut file = BufReader::new(File::open(path)?);
        Header::read(&mut file)?;
        let start = file.stream_position()?;
        let bytes = file.get_ref().metadata()?.len().saturating_sub(start);
        let whole = bytes / (shape.len() * header.item_size) as u64;
        if whole != header.lengths[0] as u64 {
            let found = format!("{whole} of {}", header.lengths[0]);
            Err(ErrorKind::Expected { expected: "as many realisations as the header has", found })?;
        }
        match header.is_fortran {
            true => Data::Interleaved { file, start, block: Vec::new() },
            false => Data::Consecutive(Box::new(file)),
        }
    } else if header.is_fortran {
        Err(ErrorKind::Unsupported("a gzipped or piped stack in Fortran order; unpack it first"))?
    } else {
        Data::Consecutive(source.reader)
    };
    Ok(Store::Array { path: path.into(), header, shape, data })
}

impl Store {
    fn path(&self, index: usize) -> &Path {
        match self {
            Self::Folder(paths) => &paths[index],
            Self::Array { path, .. } => path,
        }
    }

    /// Realisation `index`, which follows the one read last.
    fn read(&mut self, index: usize, options: &ReadOptions) -> Result<FieldFile> {
        let Self::Array { path, header, shape, data } = self else {
            return read(self.path(index), options);
        };
        data.bytes(index, header, *shape)
            .and_then(|bytes| Contents::new(*shape, header.decode(*shape, &bytes)))
            .and_then(|contents| FieldFile::new(Format::Npy, contents, options))
            .under_key(&format!("realisation {index}"))
            .in_file(path)
    }
}

impl Data {
    fn bytes(&mut self, index: usize, header: &Header, shape: Shape) -> Result<Vec<u8>> {
        let (count, size) = (header.lengths[0], header.item_size);
        match self {
            Self::Consecutive(reader) => {
                let mut bytes = Vec::new();
                reader.take((shape.len() * size) as u64).read_to_end(&mut bytes)?;
                if index + 1 == count {
                    // Reading past the end makes a decompressor verify its checksum.
                    reader.take(1).read_to_end(&mut Vec::new())?;
                }
                Ok(bytes)
            }
            Self::Interleaved { file, start, block } => {
                let per_block = (BLOCK_BYTES / (shape.len() * size)).max(1);
                let within = index % per_block;
                let run = per_block.min(count - (index - within)) * size;
                if within == 0 {
                    block.resize(run * shape.len(), 0);
                    file.seek(SeekFrom::Start(*start + (index * size) as u64))?;
                    for cell in block.chunks_exact_mut(run) {
                        file.read_exact(cell)?;
                        file.seek_relative((count * size - run) as i64)?;
                    }
                }
                let items = block.chunks_exact(run).map(|cell| &cell[within * size..][..size]);
                Ok(items.flatten().copied().collect())
            }
        }
    }
}

//! Realisations along the first axis of a NumPy array.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use permea_grid::Shape;

use super::seekable::{Reader, Reopen, Seekable};
use crate::contents::Contents;
use crate::error::Result;
use crate::formats::archive::Archive;
use crate::formats::npy::{Header, shape_of};
use crate::source::Source;
use crate::{ErrorKind, FieldFile, Format, ReadOptions};

/// Bytes of realisations gathered in one pass over a Fortran-order stack.
const BLOCK_BYTES: usize = 1 << 25;

pub(super) struct Array {
    header: Header,
    shape: Shape,
    data: Mutex<Data>,
}

enum Data {
    /// C order: one realisation follows another.
    Consecutive(Seekable),
    /// Fortran order: all realisations of one cell lie together, from `start` on. The `block`
    /// holds some of them, from realisation `first` on.
    Interleaved { file: BufReader<File>, start: u64, block: Vec<u8>, first: Option<usize> },
}

impl Array {
    /// The array in a `.npy` file, of which `source` is at the start.
    pub fn open(path: &Path, mut source: Source) -> Result<Self> {
        if !source.is_gzipped && path.is_file() {
            return Self::in_file(File::open(path)?);
        }
        let (header, shape) = header(&mut source.reader)?;
        if header.is_fortran {
            let what = "a gzipped or piped stack in Fortran order; unpack it first";
            Err(ErrorKind::Unsupported(what))?;
        }
        let reopen = path.is_file().then(|| past_header(path));
        let data = Data::Consecutive(Seekable::stream(source.reader, reopen)?);
        Ok(Self { header, shape, data: Mutex::new(data) })
    }

    /// The array in an `.npz` archive, which is unpacked into a temporary file.
    pub fn in_archive(path: &Path, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let (mut packed, mut file) = (File::open(path)?, tempfile::tempfile()?);
        let mut archive = Archive::open(&mut packed)?;
        if archive.is_workbook()? {
            Err(ErrorKind::Foreign {
                kind: "a workbook",
                remedy: "give one for each realisation",
            })?;
        }
        match &archive.choose(options, notes)?[..] {
            [(entry, _)] => archive.unpack(*entry, u64::MAX, &mut file)?,
            all => {
                Err(ErrorKind::NeedsVariable(all.iter().map(|array| array.1.clone()).collect()))?
            }
        };
        file.rewind()?;
        Self::in_file(file)
    }

    fn in_file(mut file: File) -> Result<Self> {
        let (header, shape) = header(&mut file)?;
        let start = file.stream_position()?;
        let bytes = file.metadata()?.len().saturating_sub(start);
        let whole = bytes / (shape.len() * header.scalar.size) as u64;
        if whole != header.lengths[0] as u64 {
            let found = format!("{whole} of {}", header.lengths[0]);
            Err(ErrorKind::Expected { expected: "as many realisations as the header has", found })?;
        }
        let data = match header.is_fortran {
            true => {
                Data::Interleaved { file: BufReader::new(file), start, block: vec![], first: None }
            }
            false => Data::Consecutive(Seekable::File { file, start }),
        };
        Ok(Self { header, shape, data: Mutex::new(data) })
    }

    pub fn count(&self) -> usize {
        self.header.lengths[0]
    }

    pub fn read(&self, index: usize, options: &ReadOptions) -> Result<FieldFile> {
        let Self { header, shape, data } = self;
        options.check_memory(Some(*shape), 24 * shape.len())?;
        let bytes =
            data.lock().unwrap_or_else(PoisonError::into_inner).bytes(index, header, *shape)?;
        FieldFile::new(Format::Npy, Contents::new(*shape, header.decode(*shape, &bytes))?, options)
    }
}

/// The header, and the cells of each realisation.
fn header(reader: &mut dyn Read) -> Result<(Header, Shape)> {
    let header = Header::read(reader)?;
    if header.lengths.len() < 2 {
        let found = format!("shape {:?}", header.lengths);
        Err(ErrorKind::Expected { expected: "a stack indexed [N, y, x]", found })?;
    }
    let shape = shape_of(&header.lengths[1..])?;
    Ok((header, shape))
}

fn past_header(path: &Path) -> Reopen {
    let path = path.to_owned();
    Box::new(move || -> Result<Reader> {
        let mut reader = Source::open(&path)?.reader;
        Header::read(&mut reader)?;
        Ok(reader)
    })
}

impl Data {
    fn bytes(&mut self, index: usize, header: &Header, shape: Shape) -> Result<Vec<u8>> {
        let (count, size) = (header.lengths[0], header.scalar.size);
        let length = shape.len() * size;
        match self {
            Self::Consecutive(source) => {
                // Reading past the end makes a decompressor verify its checksum.
                let wanted = length + usize::from(index + 1 == count);
                let offset = (index as u64).saturating_mul(length as u64).min(1 << 62);
                let mut bytes = source.read(offset, wanted as u64)?;
                bytes.truncate(length);
                Ok(bytes)
            }
            Self::Interleaved { file, start, block, first } => {
                let per_block = (BLOCK_BYTES / length).max(1);
                let within = index % per_block;
                let run = per_block.min(count - (index - within)) * size;
                if first.take() != Some(index - within) {
                    block.resize(run * shape.len(), 0);
                    file.seek(SeekFrom::Start(*start + ((index - within) * size) as u64))?;
                    for cell in block.chunks_exact_mut(run) {
                        file.read_exact(cell)?;
                        file.seek_relative((count * size - run) as i64)?;
                    }
                }
                *first = Some(index - within);
                let items = block.chunks_exact(run).map(|cell| &cell[within * size..][..size]);
                Ok(items.flatten().copied().collect())
            }
        }
    }
}

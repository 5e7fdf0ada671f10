//! Bytes at any offset of a file, even a compressed or piped one.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::error::Result;

pub(super) type Reader = Box<dyn Read + Send>;

/// Starts a stream again.
pub(super) type Reopen = Box<dyn Fn() -> Result<Reader> + Send>;

pub(super) enum Seekable {
    /// The bytes of a file from `start` on.
    File { file: File, start: u64 },
    /// A stream of which `position` bytes are read. Once it has had to start again, or if it
    /// cannot, it keeps a `copy` of them, so that no byte is decoded more than twice.
    Stream { reader: Reader, position: u64, reopen: Option<Reopen>, copy: Option<File> },
}

impl Seekable {
    pub fn stream(reader: Reader, reopen: Option<Reopen>) -> Result<Self> {
        let copy = reopen.is_none().then(tempfile::tempfile).transpose()?;
        Ok(Self::Stream { reader, position: 0, reopen, copy })
    }

    /// `length` bytes from `offset` on, or as many as there are.
    pub fn read(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let (reader, position, reopen, copy) = match self {
            Self::File { file, start } => return read_at(file, *start + offset, length),
            Self::Stream { reader, position, reopen, copy } => (reader, position, reopen, copy),
        };
        if offset < *position
            && let Some(reopen) = reopen.take()
        {
            (*reader, *position, *copy) = (reopen()?, 0, Some(tempfile::tempfile()?));
        }
        if let Some(copy) = copy {
            *position = copy.seek(SeekFrom::End(0))?;
            io::copy(&mut reader.take((offset + length).saturating_sub(*position)), copy)?;
            return read_at(copy, offset, length);
        }
        // After a failure the position is unknown, and the next call starts again.
        let skipped = offset - std::mem::replace(position, u64::MAX);
        io::copy(&mut reader.take(skipped), &mut io::sink())?;
        let mut bytes = Vec::new();
        reader.take(length).read_to_end(&mut bytes)?;
        *position = offset + length;
        Ok(bytes)
    }
}

fn read_at(file: &mut File, offset: u64, length: u64) -> Result<Vec<u8>> {
    file.seek(SeekFrom::Start(offset))?;
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

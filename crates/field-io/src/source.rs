//! Opening a file: decompression, limits on size, and the kinds of binary file.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, Locate, Result};
use crate::formats::{foreign, npy};
use crate::limits::{GZIP_ALLOWANCE, MAX_BYTES, MAX_GZIP_RATIO};
use crate::{ErrorKind, ReadOptions, text};

/// Bytes that are enough to tell text from binary data.
const HEAD: u64 = 4096;

/// The binary files that are read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Binary {
    Npy,
    /// A workbook or an `.npz` archive.
    Zip,
    Tiff,
}

impl Binary {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            _ if head.starts_with(npy::MAGIC) => Some(Self::Npy),
            [b'P', b'K', 3, 4, ..] => Some(Self::Zip),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Self::Tiff),
            _ => None,
        }
    }
}

/// The bytes of a file after any decompression. Pipes work too.
pub(crate) struct Source {
    pub reader: Box<dyn Read + Send>,
    pub binary: Option<Binary>,
    pub is_gzipped: bool,
    /// Bytes on disk; 0 for a pipe.
    stored: u64,
    /// Bytes after decompression, or fewer, as far as the file tells.
    announced: u64,
}

/// The bytes to which so many compressed ones may expand.
pub(crate) fn expansion_limit(stored: u64) -> u64 {
    stored.saturating_mul(MAX_GZIP_RATIO).clamp(GZIP_ALLOWANCE, MAX_BYTES)
}

impl Source {
    /// Refuses the binary files that are not read.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            Err(ErrorKind::Foreign { kind: "a folder", remedy: "name a file in it" })?;
        }
        let mut file = File::open(path)?;
        let stored = file.metadata()?.len();
        let mut magic = Vec::new();
        file.by_ref().take(2).read_to_end(&mut magic)?;
        let is_gzipped = magic == [0x1f, 0x8b];
        let mut announced = stored;
        if is_gzipped && stored >= 18 {
            // The last four bytes of a gzip file hold its expanded size modulo 2³² (RFC 1952).
            let mut size = [0; 4];
            file.seek(SeekFrom::End(-4))?;
            file.read_exact(&mut size)?;
            file.seek(SeekFrom::Start(2))?;
            // DEFLATE cannot expand more than 1032 times: a larger figure is a damaged file's.
            let size = u64::from(u32::from_le_bytes(size));
            announced = if size / 1032 <= stored { size } else { 0 };
        }
        let bytes = Cursor::new(magic).chain(file);
        let reader: Box<dyn Read + Send> = if is_gzipped {
            Box::new(MultiGzDecoder::new(bytes))
        } else {
            Box::new(BufReader::new(bytes))
        };
        let mut source = Self { reader, binary: None, is_gzipped, stored, announced };
        let mut head = Vec::with_capacity(HEAD as usize);
        source.append(&mut head, HEAD)?;
        source.binary = Binary::of(&head);
        if source.binary.is_none() {
            foreign::refuse_binary(&head)?;
        }
        Ok(Self { reader: Box::new(Cursor::new(head).chain(source.reader)), ..source })
    }

    /// All the bytes of the file.
    pub fn load(mut self, options: &ReadOptions) -> Result<Vec<u8>> {
        let (what, limit) = if self.is_gzipped {
            let what = "bytes to which a gzip file of this size may expand; is it damaged?";
            (what, expansion_limit(self.stored))
        } else {
            ("bytes in a file", MAX_BYTES)
        };
        let mut bytes = Vec::new();
        if self.announced <= limit {
            // Text may be copied once, to change its encoding or its line ends.
            options.check_memory(None, 2 * self.announced as usize)?;
            bytes.try_reserve(self.stored as usize)?;
            self.append(&mut bytes, limit + 1)?;
        }
        if self.announced.max(bytes.len() as u64) > limit {
            Err(ErrorKind::Limit { what, limit })?;
        }
        options.check_memory(None, 2 * bytes.len())?;
        Ok(bytes)
    }

    /// The text of a file that must not be binary.
    pub fn text(self, options: &ReadOptions) -> Result<String> {
        let kind = match self.binary {
            None => return Ok(text::into_text(self.load(options)?)),
            Some(Binary::Npy) => "a NumPy array",
            Some(Binary::Zip) => "a zip archive, such as .npz or .xlsx",
            Some(Binary::Tiff) => "a TIFF image",
        };
        Err(ErrorKind::Foreign { kind, remedy: "a text file is needed" }.into())
    }

    fn append(&mut self, bytes: &mut Vec<u8>, most: u64) -> Result<()> {
        let outcome = self.reader.by_ref().take(most).read_to_end(bytes).map_err(Error::from);
        if self.is_gzipped { outcome.under_key("damaged gzip data") } else { outcome }.map(drop)
    }
}

/// Reads a text file, gzipped or not, and ends every line with `\n` alone.
///
/// A byte-order mark selects UTF-8, UTF-16 or UTF-32 and is dropped. Without one, UTF-16 is known
/// by its zero bytes, valid UTF-8 is UTF-8, and anything else is Windows-1252. The end-of-file
/// character of DOS is dropped too.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("k.txt");
/// std::fs::write(&path, b"k in \xb5m\xb2\r\n1\r")?;
/// assert_eq!(permea_field_io::read_text(&path)?, "k in µm²\n1\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the file cannot be opened, is binary, or is past the [`limits`](crate::limits).
pub fn read_text(path: impl AsRef<Path>) -> std::result::Result<String, Error> {
    let path = path.as_ref();
    Source::open(path).and_then(|source| source.text(&ReadOptions::new())).in_file(path)
}

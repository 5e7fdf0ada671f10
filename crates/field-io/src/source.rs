//! Opening a file: decompression, limits on size, and kinds of file that are not read.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, Locate, Result};
use crate::formats::npy;
use crate::limits::{GZIP_ALLOWANCE, MAX_BYTES, MAX_GZIP_RATIO};
use crate::{ErrorKind, text};

/// Bytes that are enough to tell text from binary data.
const HEAD: u64 = 4096;

/// The bytes of a file after any decompression. Pipes work too.
pub(crate) struct Source {
    pub reader: Box<dyn Read + Send>,
    pub is_gzipped: bool,
    /// Bytes on disk; 0 for a pipe.
    stored: u64,
    /// Bytes after decompression, or fewer, as far as the file tells.
    announced: u64,
}

impl Source {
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
        Ok(Self { reader, is_gzipped, stored, announced })
    }

    /// All the bytes of a NumPy or text file.
    pub fn load(mut self) -> Result<Vec<u8>> {
        let (what, limit) = if self.is_gzipped {
            let limit = self.stored.saturating_mul(MAX_GZIP_RATIO).clamp(GZIP_ALLOWANCE, MAX_BYTES);
            ("bytes to which a gzip file of this size may expand; is it damaged?", limit)
        } else {
            ("bytes in a file", MAX_BYTES)
        };
        let mut bytes = Vec::new();
        self.append(&mut bytes, HEAD)?;
        refuse_binary(&bytes)?;
        if self.announced <= limit {
            bytes.reserve(self.stored as usize);
            self.append(&mut bytes, limit + 1 - HEAD)?;
        }
        if self.announced.max(bytes.len() as u64) > limit {
            Err(ErrorKind::Limit { what, limit })?;
        }
        Ok(bytes)
    }

    fn append(&mut self, bytes: &mut Vec<u8>, most: u64) -> Result<()> {
        let outcome = self.reader.by_ref().take(most).read_to_end(bytes).map_err(Error::from);
        if self.is_gzipped { outcome.under_key("damaged gzip data") } else { outcome }.map(drop)
    }
}

fn refuse_binary(head: &[u8]) -> Result<()> {
    const EXPORT: &str = "export the values as .npy, CSV or ESRI ASCII";
    const UNPACK: &str = "unpack it first; of compressed files only gzip is read";
    let (kind, remedy) = match head {
        _ if head.starts_with(npy::MAGIC) => return Ok(()),
        [b'P', b'K', 3, 4, ..] => {
            ("a zip archive, such as .npz or .xlsx", "unpack it, or save the sheet as CSV")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel workbook", "save the sheet as CSV"),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => ("a TIFF image", EXPORT),
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1..=5, ..] => ("HDF5 or NetCDF", EXPORT),
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            ("compressed data", UNPACK)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', ..] => ("compressed data", UNPACK),
        _ if head.starts_with(b"# vtk DataFile") || head.starts_with(b"<VTKFile") => {
            ("a VTK file, which is written but not read", EXPORT)
        }
        _ if text::decode_text(head).contains('\0') => ("binary data of an unknown kind", EXPORT),
        _ => return Ok(()),
    };
    Err(ErrorKind::Foreign { kind, remedy }.into())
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
    let bytes = Source::open(path).and_then(Source::load).in_file(path)?;
    if bytes.starts_with(npy::MAGIC) {
        let kind = ErrorKind::Foreign { kind: "a NumPy array", remedy: "a text file is needed" };
        return Err(Error::from(kind).in_file(path));
    }
    Ok(text::decode_text(&bytes).into_owned())
}

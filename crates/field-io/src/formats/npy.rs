//! NumPy's `.npy`, versions 1 to 3, as `numpy.lib.format` specifies it.

use std::io::{self, Read, Write};

use permea_grid::Shape;

use super::scalar::{Kind, Scalar};
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result};
use crate::options::reversed;
use crate::{ErrorKind, ReadOptions};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The longest header; that of an array of plain numbers takes about 128 bytes.
const MAX_HEADER: u32 = 1 << 16;

/// What stands before the data.
pub(crate) struct Header {
    /// The lengths of the array's axes, slowest in C order first.
    pub lengths: Vec<usize>,
    pub is_fortran: bool,
    pub scalar: Scalar,
}

pub(crate) fn parse(mut bytes: &[u8], options: &ReadOptions) -> Result<Contents> {
    let header = Header::read(&mut bytes)?;
    let list_shape = options.stored_shape().filter(|_| header.lengths.len() == 1);
    let shape = shape_of(&header.lengths)?;
    let (expected, found) = (shape.len(), bytes.len().div_ceil(header.scalar.size));
    if bytes.len() != expected * header.scalar.size {
        let found = if found == expected { found - 1 } else { found };
        return Err(ErrorKind::Count { shape, expected, found }.into());
    }
    options.check_memory(None, bytes.len() + 16 * expected)?;
    let values = header.decode(shape, bytes);
    match list_shape {
        Some(shape) => Contents::from_list(shape, values),
        None => Contents::new(shape, values),
    }
}

/// The cells of an array indexed `[z, y, x]`.
pub(crate) fn shape_of(lengths: &[usize]) -> Result<Shape> {
    if !(1..=3).contains(&lengths.len()) {
        let found = format!("shape {lengths:?}");
        Err(ErrorKind::Expected { expected: "a field with 1, 2 or 3 axes", found })?;
    }
    bounded_shape(&lengths.iter().rev().copied().collect::<Vec<_>>())
}

impl Header {
    pub fn read(reader: &mut dyn Read) -> Result<Self> {
        let mut next = |count: usize| -> Result<Vec<u8>> {
            let mut bytes = Vec::new();
            reader.take(count as u64).read_to_end(&mut bytes)?;
            let complete = (bytes.len() == count).then_some(bytes);
            Ok(complete.ok_or(ErrorKind::Missing("complete .npy header"))?)
        };
        let length = match next(8)?.strip_prefix(MAGIC) {
            Some([1, _]) => next(2)?,
            Some([2 | 3, _]) => next(4)?,
            _ => Err(ErrorKind::Missing(".npy signature of version 1, 2 or 3"))?,
        };
        let length = length.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
        if length > MAX_HEADER {
            Err(ErrorKind::Limit { what: "bytes in a .npy header", limit: MAX_HEADER.into() })?;
        }
        Self::from_dictionary(&String::from_utf8_lossy(&next(length as usize)?))
    }

    /// Reads `{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }`.
    fn from_dictionary(text: &str) -> Result<Self> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let after = |key: &str| text.split_once(&format!("'{key}':")).map_or("", |(_, rest)| rest);
        let wrong = |key, expected| Error::expected(expected, after(key)).under_key(key);

        let descr = after("descr").strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let descr = descr.unwrap_or("");
        let (kind, size) = match *descr.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
            [b'f', size @ (b'2' | b'4' | b'8')] => (Kind::Float, size),
            [b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, size),
            [b'u', size @ (b'1' | b'2' | b'4' | b'8')] | [b'b', size @ b'1'] => {
                (Kind::Unsigned, size)
            }
            _ => {
                let found = if descr.is_empty() { after("descr") } else { descr };
                return Err(Error::expected("real floats or integers of up to 64 bits", found)
                    .under_key("descr"));
            }
        };
        let is_fortran = match after("fortran_order").split([',', '}']).next() {
            Some("True") => true,
            Some("False") => false,
            _ => return Err(wrong("fortran_order", "True or False")),
        };
        let tuple = after("shape").strip_prefix('(').and_then(|rest| rest.split_once(')'));
        // Python 2 wrote an `L` after long integers.
        let length = |item: &str| item.trim_end_matches('L').parse().ok();
        let lengths = tuple
            .and_then(|(items, _)| items.split_terminator(',').map(length).collect())
            .ok_or_else(|| wrong("shape", "a tuple of lengths"))?;
        let (size, is_big_endian) = (usize::from(size - b'0'), descr.starts_with('>'));
        Ok(Self { lengths, is_fortran, scalar: Scalar { kind, size, is_big_endian } })
    }

    /// The values of one array of `shape` cells, with x fastest whichever way it was stored.
    pub fn decode(&self, shape: Shape, bytes: &[u8]) -> Vec<f64> {
        if !self.is_fortran {
            return bytes
                .chunks_exact(self.scalar.size)
                .map(|item| self.scalar.value(item))
                .collect();
        }
        let stored = reversed(shape);
        let value = |mut cell: [usize; 3]| {
            cell[..shape.dimension()].reverse();
            self.scalar.value(&bytes[stored.index(cell) * self.scalar.size..][..self.scalar.size])
        };
        shape.cells().map(value).collect()
    }
}

/// Starts a version 1 file of little-endian `f64` in C order, with the data on a multiple of 64.
pub(crate) fn write_header(out: &mut impl Write, lengths: &[usize]) -> io::Result<()> {
    let tuple: String = lengths.iter().map(|length| format!("{length}, ")).collect();
    let dictionary = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({tuple})}}");
    let width = (dictionary.len() + 11).next_multiple_of(64) - 11;
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0])?;
    out.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(out, "{dictionary:width$}")
}

//! Undoing the compression and the predictor of a strip or tile. The `tiff` crate does this only
//! for pictures: not for palettes, masks or sparse files, and for Zstandard only through C.

use std::io::{self, Read};

use weezl::decode::Configuration;
use weezl::{BitOrder, LzwStatus};

use crate::ErrorKind;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstandard,
}

impl Compression {
    pub fn from_code(code: usize) -> Result<Self> {
        let kind = match code {
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstandard),
            6 | 7 => "a TIFF file with JPEG compression",
            34887 => "a TIFF file with LERC compression",
            34925 => "a TIFF file with LZMA compression",
            _ => "a TIFF file with a rare compression",
        };
        let remedy = "convert it with `gdal_translate -co COMPRESS=DEFLATE`";
        Err(ErrorKind::Foreign { kind, remedy }.into())
    }

    /// The first `length` bytes that `data` stands for, or as many as there are.
    pub fn expand(self, data: &[u8], length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut read = |reader: &mut dyn Read| reader.take(length as u64).read_to_end(&mut bytes);
        match self {
            Self::None => _ = read(&mut { data })?,
            Self::Deflate => _ = read(&mut flate2::bufread::ZlibDecoder::new(data))?,
            Self::Zstandard => {
                let decoder = ruzstd::decoding::StreamingDecoder::new(data);
                read(&mut decoder.map_err(io::Error::other)?)?;
            }
            Self::Lzw => lzw(data, length, &mut bytes)?,
            Self::PackBits => pack_bits(data, length, &mut bytes),
        }
        bytes.truncate(length);
        Ok(bytes)
    }
}

fn lzw(mut data: &[u8], length: usize, bytes: &mut Vec<u8>) -> io::Result<()> {
    let configuration = Configuration::with_tiff_size_switch(BitOrder::Msb, 8);
    let (mut decoder, mut buffer) =
        (configuration.with_yield_on_full_buffer(true).build(), [0; 8192]);
    while bytes.len() < length {
        let room = buffer.len().min(length - bytes.len());
        let step = decoder.decode_bytes(data, &mut buffer[..room]);
        bytes.extend(&buffer[..step.consumed_out]);
        data = &data[step.consumed_in..];
        if !matches!(step.status.map_err(io::Error::other)?, LzwStatus::Ok) {
            break;
        }
    }
    Ok(())
}

/// A count n below 128 precedes n + 1 literal bytes, and one above it a byte to take 257 − n times.
fn pack_bits(mut data: &[u8], length: usize, bytes: &mut Vec<u8>) {
    while bytes.len() < length
        && let [count, rest @ ..] = data
    {
        let count = usize::from(*count);
        let (taken, times) = match count {
            ..128 => (count + 1, 1),
            128 => (0, 0),
            _ => (1, 257 - count),
        };
        let (run, rest) = rest.split_at(taken.min(rest.len()));
        (0..times).for_each(|_| bytes.extend(run));
        data = rest;
    }
}

/// Undoes predictor 2 on a row: each sample, as an integer of `size` bytes, is stored as its
/// difference from the one a pixel of `samples` before.
pub(super) fn sum_samples(row: &mut [u8], size: usize, samples: usize, is_big_endian: bool) {
    for start in (samples * size..row.len()).step_by(size) {
        let mut carry = 0;
        for byte in 0..size {
            let at = start + if is_big_endian { size - 1 - byte } else { byte };
            carry += u16::from(row[at]) + u16::from(row[at - samples * size]);
            (row[at], carry) = (carry as u8, carry >> 8);
        }
    }
}

/// Undoes predictor 3 on a row, and leaves its floats big-endian: their bytes are stored from the
/// most significant of all to the least, each as its difference from the one `samples` before.
pub(super) fn sum_float_bytes(row: &mut [u8], size: usize, samples: usize) {
    sum_samples(row, 1, samples, true);
    let (planes, count) = (row.to_vec(), row.len() / size);
    for (index, byte) in row.iter_mut().enumerate() {
        *byte = planes[index % size * count + index / size];
    }
}

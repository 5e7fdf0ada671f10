//! The samples of one image of a TIFF file, from its strips or tiles.

use std::ops::Range;

use tiff::tags::Tag;

use super::codecs::{self, Compression};
use super::tags::{Directory, damaged};
use crate::ErrorKind;
use crate::error::Result;
use crate::formats::scalar::{Kind, Scalar};
use crate::limits::MAX_BYTES;
use crate::text::number;

pub(super) struct Image {
    pub width: usize,
    pub height: usize,
    /// For each pixel.
    pub samples: usize,
    /// Whether the last sample says which pixels have data.
    pub has_alpha: bool,
    pub has_palette: bool,
    bits: usize,
    scalar: Scalar,
    /// Whether each sample has chunks of its own.
    is_planar: bool,
    /// The width and height of a strip or tile.
    chunk: [usize; 2],
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    compression: Compression,
    predictor: usize,
    /// The value in the chunks that a sparse file leaves out.
    absent: f64,
}

impl Image {
    pub fn new(tags: &Directory) -> Result<Self> {
        let (width, height) = (tags.count(Tag::ImageWidth, 0)?, tags.count(Tag::ImageLength, 0)?);
        let (bits, predictor) =
            (tags.count(Tag::BitsPerSample, 1)?, tags.count(Tag::Predictor, 1)?);
        let kind = match (tags.count(Tag::SampleFormat, 1)?, bits, predictor) {
            (1, 1 | 2 | 4, 1) | (1, 8 | 16 | 32 | 64, 1 | 2) => Kind::Unsigned,
            (2, 8 | 16 | 32 | 64, 1 | 2) => Kind::Signed,
            (3, 16 | 32 | 64, 1..=3) => Kind::Float,
            _ => Err(ErrorKind::Foreign {
                kind: "a TIFF file of complex or oddly packed numbers",
                remedy: "convert it with `gdal_translate -ot Float64`",
            })?,
        };
        if tags.count(Tag::Orientation, 1)? != 1 {
            Err(ErrorKind::Unsupported("a TIFF image whose first pixel is not the top left one"))?;
        }
        let (chunk, offsets, lengths) = match tags.count(Tag::TileWidth, 0)? {
            0 => {
                let rows = tags.count(Tag::RowsPerStrip, height)?.min(height);
                ([width, rows], Tag::StripOffsets, Tag::StripByteCounts)
            }
            columns => {
                ([columns, tags.count(Tag::TileLength, 0)?], Tag::TileOffsets, Tag::TileByteCounts)
            }
        };
        let samples = tags.count(Tag::SamplesPerPixel, 1)?;
        if [width, height, chunk[0], chunk[1], samples].contains(&0) {
            return Err(damaged("a size is 0"));
        }
        let factors = [width.next_multiple_of(chunk[0]), height, samples, bits.div_ceil(8)];
        if factors.iter().fold(1, |bytes: u64, &n| bytes.saturating_mul(n as u64)) > MAX_BYTES {
            Err(ErrorKind::Limit { what: "bytes in a TIFF image", limit: MAX_BYTES })?;
        }
        let is_big_endian = tags.is_big_endian || predictor == 3;
        Ok(Self {
            width,
            height,
            samples,
            has_alpha: samples > 1 && matches!(tags.counts(Tag::ExtraSamples)?[..], [.., 1 | 2]),
            has_palette: tags.count(Tag::PhotometricInterpretation, 1)? == 3,
            bits,
            scalar: Scalar { kind, size: bits.div_ceil(8), is_big_endian },
            is_planar: tags.count(Tag::PlanarConfiguration, 1)? == 2,
            chunk,
            offsets: tags.counts(offsets)?,
            lengths: tags.counts(lengths)?,
            compression: Compression::from_code(tags.count(Tag::Compression, 1)?)?,
            predictor,
            absent: number::plain(tags.text(Tag::GdalNodata)?.trim()).unwrap_or(0.0),
        })
    }

    /// The values of some `bands` in `file`, one after another, each row by row from the top.
    pub fn read(&self, file: &[u8], bands: Range<usize>) -> Result<Vec<f64>> {
        let (cells, [columns, rows]) = (self.width * self.height, self.chunk);
        let (across, down) = (self.width.div_ceil(columns), self.height.div_ceil(rows));
        let (planes, samples) =
            if self.is_planar { (bands.clone(), 1) } else { (0..1, self.samples) };
        let row_bytes = (columns * samples * self.bits).div_ceil(8);
        let mut values = Vec::new();
        for index in planes.start * across * down..planes.end * across * down {
            let (plane, within) = (index / (across * down), index % (across * down));
            let (left, top) = (within % across * columns, within / across * rows);
            let (width, height) = (columns.min(self.width - left), rows.min(self.height - top));
            let Some(mut bytes) = self.chunk(file, index, row_bytes * height)? else { continue };
            // Memory is taken only once the file has shown that it holds what its header claims.
            self.allocate(&mut values, bands.len())?;
            for (row, bytes) in bytes.chunks_exact_mut(row_bytes).enumerate() {
                let Scalar { size, is_big_endian, .. } = self.scalar;
                match self.predictor {
                    2 => codecs::sum_samples(bytes, size, samples, is_big_endian),
                    3 => codecs::sum_float_bytes(bytes, size, samples),
                    _ => {}
                }
                for band in if self.is_planar { plane..plane + 1 } else { bands.clone() } {
                    let start = (band - bands.start) * cells + (top + row) * self.width + left;
                    for (column, value) in values[start..][..width].iter_mut().enumerate() {
                        *value = self.sample(bytes, column * samples + band - plane);
                    }
                }
            }
        }
        self.allocate(&mut values, bands.len())?;
        Ok(values)
    }

    /// The first band of a mask for this image.
    pub fn read_mask(&self, mask: &Self, file: &[u8]) -> Result<Vec<f64>> {
        if (mask.width, mask.height) != (self.width, self.height) {
            return Err(damaged("its mask has another size"));
        }
        mask.read(file, 0..1)
    }

    fn allocate(&self, values: &mut Vec<f64>, bands: usize) -> Result<()> {
        let count = bands * self.width * self.height;
        values.try_reserve_exact(count - values.len())?;
        values.resize(count, self.absent);
        Ok(())
    }

    /// The first `length` bytes of a strip or tile, unless the file leaves it out.
    fn chunk(&self, file: &[u8], index: usize, length: usize) -> Result<Option<Vec<u8>>> {
        let place = self.offsets.get(index).zip(self.lengths.get(index));
        let (&offset, &stored) = place.ok_or_else(|| damaged("it lacks strips or tiles"))?;
        if stored == 0 {
            return Ok(None);
        }
        let data = file.get(offset as usize..).map(|rest| &rest[..rest.len().min(stored as usize)]);
        let bytes = self.compression.expand(data.unwrap_or(&[]), length).map_err(damaged)?;
        if bytes.len() < length { Err(damaged("it is cut short")) } else { Ok(Some(bytes)) }
    }

    /// Sample `index` of a row. Those of fewer than eight bits are packed from the high end.
    fn sample(&self, row: &[u8], index: usize) -> f64 {
        let bit = index * self.bits;
        match self.bits {
            ..8 => f64::from(row[bit / 8] << (bit % 8) >> (8 - self.bits)),
            _ => self.scalar.value(&row[bit / 8..][..self.scalar.size]),
        }
    }
}

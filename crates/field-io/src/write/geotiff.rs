//! Writing GeoTIFF: uncompressed bands of `f64`, one after another, so that they can be streamed.

use std::io::{self, Cursor, Write};

use permea_grid::{Axis, Field, Grid};
use tiff::TiffResult;
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;

use super::Variable;
use super::vtk::xml_escaped;
use crate::error::Result;
use crate::formats::geotiff::GDAL_METADATA;
use crate::{AtomicFile, CoordinateSystem, ErrorKind};

/// Bytes in a strip, which a viewer reads whole.
const STRIP_BYTES: usize = 1 << 20;

pub(super) struct Header<'a> {
    pub grid: &'a Grid,
    pub system: Option<&'a CoordinateSystem>,
    pub bands: usize,
    /// Of as many bands as have one.
    pub names: &'a [String],
}

pub(super) fn check_bands(count: usize) -> Result<()> {
    match u16::try_from(count) {
        Ok(1..) => Ok(()),
        _ => Err(ErrorKind::Unwritable("a GeoTIFF holds 1 to 65,535 fields; write .npy").into()),
    }
}

/// A band for each scalar, and for each component of a vector.
pub(super) fn write(
    out: &mut AtomicFile,
    grid: &Grid,
    system: Option<&CoordinateSystem>,
    all: &[Variable],
) -> Result<()> {
    let names: Vec<_> = all.iter().flat_map(Variable::component_names).collect();
    check_bands(names.len())?;
    Header { grid, system, bands: names.len(), names: &names }.write(out)?;
    Ok(all.iter().flat_map(|variable| variable.components).try_for_each(|f| write_band(out, f))?)
}

impl Header<'_> {
    /// Writes all that precedes the first band.
    pub fn write(&self, out: &mut AtomicFile) -> io::Result<()> {
        // The classic format counts bytes in 32 bits.
        let is_big = self.bands as u64 * self.grid.shape().len() as u64 > 500_000_000;
        let encode = |start| match is_big {
            true => self.encode::<TiffKindBig>(start),
            false => self.encode::<TiffKindStandard>(start),
        };
        // The offsets of the strips depend on the header's length, but not that on them.
        let start = encode(0).map_err(io::Error::other)?.len().next_multiple_of(8);
        let mut bytes = encode(start as u64).map_err(io::Error::other)?;
        bytes.resize(start, 0);
        out.write_all(&bytes)
    }

    fn encode<K: TiffKind>(&self, start: u64) -> TiffResult<Vec<u8>> {
        let Self { grid, system, bands, names } = *self;
        let [columns, rows, _] = grid.shape().counts();
        let per_strip = (STRIP_BYTES / (8 * columns)).clamp(1, rows);
        let (mut offsets, mut lengths, mut offset) = (Vec::new(), Vec::new(), start);
        for top in (0..bands).flat_map(|_| (0..rows).step_by(per_strip)) {
            let length = (8 * columns * per_strip.min(rows - top)) as u64;
            offsets.push(K::convert_offset(offset)?);
            lengths.push(K::convert_offset(length)?);
            offset += length;
        }

        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::<_, K>::new_generic(&mut bytes)?;
        let mut tags = encoder.image_directory()?;
        tags.write_tag(Tag::ImageWidth, columns as u32)?;
        tags.write_tag(Tag::ImageLength, rows as u32)?;
        tags.write_tag(Tag::RowsPerStrip, per_strip as u32)?;
        tags.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        tags.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
        let (uncompressed, grey, by_band, floats) = (1, 1, 2, 3);
        for (tag, value, count) in [
            (Tag::Compression, uncompressed, 1),
            (Tag::PhotometricInterpretation, grey, 1),
            (Tag::PlanarConfiguration, by_band, 1),
            (Tag::SamplesPerPixel, bands as u16, 1),
            (Tag::BitsPerSample, 64, bands),
            (Tag::SampleFormat, floats, bands),
            (Tag::ExtraSamples, 0, bands - 1),
        ] {
            if count > 0 {
                tags.write_tag(tag, &vec![value; count][..])?;
            }
        }
        let [dx, dy] = [Axis::X, Axis::Y].map(|axis| grid.widths(axis)[0]);
        let (west, north) = (grid.edge(Axis::X, 0), grid.edge(Axis::Y, rows));
        tags.write_tag(Tag::ModelPixelScaleTag, &[dx, dy, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, west, north, 0.0][..])?;
        tags.write_tag(Tag::GdalNodata, "nan")?;
        if let Some(CoordinateSystem { keys, numbers, text }) = system {
            tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
            if !numbers.is_empty() {
                tags.write_tag(Tag::GeoDoubleParamsTag, &numbers[..])?;
            }
            if !text.is_empty() {
                tags.write_tag(Tag::GeoAsciiParamsTag, text.as_str())?;
            }
        }
        if !names.is_empty() {
            tags.write_tag(Tag::from_u16_exhaustive(GDAL_METADATA), descriptions(names).as_str())?;
        }
        tags.finish()?;
        Ok(bytes.into_inner())
    }
}

/// The names of the bands, in GDAL's XML and in ASCII.
fn descriptions(names: &[String]) -> String {
    let item = |(band, name): (usize, &String)| {
        let name = xml_escaped(name).replace(|c: char| !c.is_ascii(), "?");
        format!(r#"<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>"#)
    };
    format!(
        "<GDALMetadata>{}</GDALMetadata>",
        names.iter().enumerate().map(item).collect::<String>()
    )
}

/// The rows from north to south, in this computer's byte order as the header is.
pub(super) fn write_band(out: &mut AtomicFile, field: &Field) -> io::Result<()> {
    let mut values = field.shape().lines().rev().flat_map(|at| field.line(at));
    values.try_for_each(|value| out.write_all(&value.to_ne_bytes()))
}

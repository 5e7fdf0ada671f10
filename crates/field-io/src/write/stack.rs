//! Writing many realisations to one file, one at a time.

use std::io::Write;
use std::path::Path;

use permea_grid::{Field, Grid, Shape};

use super::npy::lengths;
use super::{OutputFormat, geotiff};
use crate::error::{Error, Locate};
use crate::formats::npy::write_header;
use crate::{AtomicFile, CoordinateSystem, ErrorKind};

/// Writes realisations as they are made, to a `.npy` array indexed `[N, y, x]` or `[N, z, y, x]`
/// or to the bands of a GeoTIFF. The file appears on [`StackWriter::finish`].
#[derive(Debug)]
pub struct StackWriter {
    file: AtomicFile,
    shape: Shape,
    remaining: usize,
    is_raster: bool,
}

impl StackWriter {
    /// Starts a stack of `count` fields.
    ///
    /// # Errors
    /// If the extension is not `.npy`, or the file cannot be created.
    pub fn create(path: impl AsRef<Path>, shape: Shape, count: usize) -> Result<Self, Error> {
        let path = path.as_ref();
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("npy")) {
            let kind = ErrorKind::Unwritable("a stack of fields is written as .npy");
            return Err(Error::from(kind).in_file(path));
        }
        let mut file = AtomicFile::create(path)?;
        let lengths = [vec![count], lengths(shape)].concat();
        write_header(&mut file, &lengths).map_err(Error::from).in_file(path)?;
        Ok(Self { file, shape, remaining: count, is_raster: false })
    }

    /// As [`StackWriter::create`], or a GeoTIFF in that coordinate system if the extension is `.tif`.
    ///
    /// # Errors
    /// If the format cannot hold the grid or so many fields, or the file cannot be created.
    pub fn create_on_map(
        path: impl AsRef<Path>,
        grid: &Grid,
        system: Option<&CoordinateSystem>,
        count: usize,
    ) -> Result<Self, Error> {
        let (path, shape) = (path.as_ref(), grid.shape());
        if OutputFormat::for_grid(path, grid)? != OutputFormat::GeoTiff {
            return Self::create(path, shape, count);
        }
        geotiff::check_bands(count).in_file(path)?;
        let mut file = AtomicFile::create(path)?;
        let header = geotiff::Header { grid, system, bands: count, names: &[] };
        header.write(&mut file).map_err(Error::from).in_file(path)?;
        Ok(Self { file, shape, remaining: count, is_raster: true })
    }

    /// Appends a field.
    ///
    /// # Errors
    /// If the disk is full.
    ///
    /// # Panics
    /// If the field has another shape, or the stack is complete.
    pub fn push(&mut self, field: &Field) -> Result<(), Error> {
        assert_eq!(field.shape(), self.shape, "shape of a realisation");
        assert!(self.remaining > 0, "more realisations than announced");
        let written = match self.is_raster {
            true => geotiff::write_band(&mut self.file, field),
            false => field.values().iter().try_for_each(|k| self.file.write_all(&k.to_le_bytes())),
        };
        written.map_err(Error::from).in_file(self.file.path())?;
        self.remaining -= 1;
        Ok(())
    }

    /// Gives the file its name.
    ///
    /// # Errors
    /// If the disk is full.
    ///
    /// # Panics
    /// If fewer fields were written than announced.
    pub fn finish(self) -> Result<(), Error> {
        assert_eq!(self.remaining, 0, "fewer realisations than announced");
        self.file.commit()
    }
}

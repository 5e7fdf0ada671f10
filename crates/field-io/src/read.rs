//! The entry point for permeability files.

use std::path::Path;
use std::sync::Arc;

use permea_grid::Field;

use crate::contents::Contents;
use crate::error::{Error, Locate};
use crate::{CoordinateSystem, FieldFile, Format, ReadOptions, formats};

/// Reads a permeability file of any [`Format`], gzipped or not, whatever its extension.
///
/// # Errors
/// If the file cannot be opened, is malformed, ambiguous or past the [`limits`](crate::limits),
/// or has a negative, infinite or missing value in an active cell.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<FieldFile, Error> {
    let path = path.as_ref();
    formats::parse(path, options)
        .and_then(|(format, contents)| FieldFile::new(format, contents, options))
        .in_file(path)
}

impl FieldFile {
    pub(crate) fn new(
        format: Format,
        mut contents: Contents,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let fields = contents.take_fields(options)?;
        let Contents {
            is_oriented,
            reversed,
            faces,
            grid,
            depth,
            coordinate_system,
            mut notes,
            ..
        } = contents;
        notes.extend(coordinate_system.as_ref().and_then(CoordinateSystem::note));
        let mut file = Self {
            fields,
            is_oriented,
            reversed,
            faces,
            grid,
            depth,
            coordinate_system,
            format,
            notes,
        };
        if let Some(mask) = &options.mask {
            mask.compare(&file).under_key("mask")?;
            if file.grid.is_none() && mask.shape() == file.shape() {
                (file.grid, file.depth) = (mask.grid.clone(), mask.depth);
            }
            file.coordinate_system = file.coordinate_system.or(mask.coordinate_system.clone());
        }
        Ok(file)
    }

    /// What [`read`] would give for a `.npy` file of these values. `name` stands for the file in
    /// errors.
    ///
    /// # Errors
    /// If the options do not fit, or an active cell has a negative, infinite or missing value.
    pub fn from_array(name: &str, values: &Field, options: &ReadOptions) -> Result<Self, Error> {
        let contents = Contents::new(values.shape(), values.values().into());
        contents.and_then(|of| Self::new(Format::Npy, of, options)).in_file(Path::new(name))
    }

    /// What [`read`] would give for a file of this text. `name` stands for the file in errors.
    ///
    /// # Errors
    /// As for [`read`].
    pub fn from_text(name: &str, text: &str, options: &ReadOptions) -> Result<Self, Error> {
        let parsed = formats::parse_text(Path::new(name), text.into(), options);
        parsed.and_then(|(format, of)| Self::new(format, of, options)).in_file(Path::new(name))
    }
}

impl ReadOptions {
    /// Makes the cells inactive that are zero, missing or inactive in another file, such as a
    /// deck with `ACTNUM`. A field without a grid of its own takes the mask's, and is in its order.
    ///
    /// The mask is read now, with the `shape`, `transpose`, `north_first`, `layer`, `decimal`,
    /// `memory` and `with_face_data` that are set so far.
    ///
    /// # Errors
    /// If the mask cannot be [`read`].
    pub fn mask(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { mask: Some(Arc::new(read(path, &self.for_mask())?)), ..self })
    }

    /// As [`ReadOptions::mask`] for a `.npy` file of these values, which errors call `name`.
    ///
    /// # Errors
    /// If the options do not fit the values, or one is negative.
    pub fn mask_from_array(self, name: &str, values: &Field) -> Result<Self, Error> {
        let mask = FieldFile::from_array(name, values, &self.for_mask())?;
        Ok(Self { mask: Some(Arc::new(mask)), ..self })
    }

    fn for_mask(&self) -> Self {
        let Self { shape, transpose, north_first, layer, decimal, memory, .. } = *self;
        let own = Self { shape, transpose, north_first, layer, decimal, memory, ..Self::new() };
        Self { is_mask: true, has_face_data: self.takes_face_data(), nodata: Some(f64::NAN), ..own }
    }
}

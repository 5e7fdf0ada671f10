//! The entry point for permeability files.

use std::path::Path;

use permea_grid::{Axis, Field, Grid, Shape};

use crate::contents::Contents;
use crate::error::{Error, Locate};
use crate::faces::FaceData;
use crate::{CoordinateSystem, Format, ReadOptions, formats};

/// The permeability in a file: finite, not negative, and zero in inactive cells. With
/// [`ReadOptions::signed`] it is one field of any finite values, with NaN where there is none.
#[derive(Debug, Clone, PartialEq)]
pub struct FieldFile {
    pub(crate) fields: Vec<Field>,
    /// As in [`Contents`].
    pub(crate) is_oriented: bool,
    pub(crate) reversed: Vec<Axis>,
    pub(crate) faces: FaceData,
    grid: Option<Grid>,
    depth: Option<f64>,
    coordinate_system: Option<CoordinateSystem>,
    format: Format,
    notes: Vec<String>,
}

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

    /// The cell counts.
    pub fn shape(&self) -> Shape {
        self.fields[0].shape()
    }

    /// The permeability along `axis`; that along x for an axis that the field lacks.
    pub fn permeability(&self, axis: Axis) -> &Field {
        self.fields.get(axis.index()).unwrap_or(&self.fields[0])
    }

    /// Whether the permeability is the same along every axis.
    pub fn is_isotropic(&self) -> bool {
        self.fields.len() == 1
    }

    /// One field if the permeability is isotropic, and otherwise one per axis, x first.
    pub fn into_fields(self) -> Vec<Field> {
        self.fields
    }

    /// The cell widths and origin, if the file gives them. The top of a deck is at z = 0.
    pub fn grid(&self) -> Option<&Grid> {
        self.grid.as_ref()
    }

    /// In each cell, the factor on the flow between it and the next cell along `axis`. It is 1
    /// where either is absent or switched off, and `None` if it is 1 throughout. See
    /// [`ReadOptions::with_face_data`].
    pub fn face_factors(&self, axis: Axis) -> Option<&Field> {
        self.faces.factors[axis.index()].as_ref()
    }

    /// The thickness of each cell, unless every layer is even. The [`grid`](Self::grid) and the
    /// cells that are switched off then have the mean over each layer's active cells. See
    /// [`ReadOptions::with_face_data`].
    pub fn thicknesses(&self) -> Option<&Field> {
        self.faces.thicknesses.as_ref()
    }

    /// The depth that a deck gives to its top, if that is level.
    pub fn depth(&self) -> Option<f64> {
        self.depth
    }

    /// The map projection of a GeoTIFF, or of the `.prj` file beside another raster.
    pub fn coordinate_system(&self) -> Option<&CoordinateSystem> {
        self.coordinate_system.as_ref()
    }

    /// The format that was recognised.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What was assumed, skipped or ignored, one sentence each, to show to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

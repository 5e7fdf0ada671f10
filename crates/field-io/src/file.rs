//! A field as it has been read, and how two of them go together.

use std::path::Path;

use permea_grid::{Axis, Field, Grid, Shape};

use crate::error::{Error, Locate, Result};
use crate::faces::{FaceData, reverse};
use crate::{CoordinateSystem, ErrorKind, Format};

/// The permeability in a file: finite, not negative, and zero in inactive cells. With
/// [`ReadOptions::signed`](crate::ReadOptions::signed) it is one field of any finite values, with NaN where there is none.
#[derive(Debug, Clone, PartialEq)]
pub struct FieldFile {
    pub(crate) fields: Vec<Field>,
    /// As in [`Contents`].
    pub(crate) is_oriented: bool,
    pub(crate) reversed: Vec<Axis>,
    pub(crate) faces: FaceData,
    pub(crate) grid: Option<Grid>,
    pub(crate) depth: Option<f64>,
    pub(crate) coordinate_system: Option<CoordinateSystem>,
    pub(crate) format: Format,
    pub(crate) notes: Vec<String>,
}

impl FieldFile {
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
    /// [`ReadOptions::with_face_data`](crate::ReadOptions::with_face_data).
    pub fn face_factors(&self, axis: Axis) -> Option<&Field> {
        self.faces.factors[axis.index()].as_ref()
    }

    /// The thickness of each cell, unless every layer is even. The [`grid`](Self::grid) and the
    /// cells that are switched off then have the mean over each layer's active cells. See
    /// [`ReadOptions::with_face_data`](crate::ReadOptions::with_face_data).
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

    /// This file, read from `path`, as a companion of `other`. It must have as many cells, and in
    /// the same place to a hundredth of a cell if both say where they lie. If only one does, and is
    /// a deck whose coordinates fall, both are taken to list their cells in the same order.
    ///
    /// # Errors
    /// If the counts, faces or coordinate systems differ.
    pub fn aligned_with(mut self, path: &Path, other: &Self) -> std::result::Result<Self, Error> {
        self.compare(other).in_file(path)?;
        if self.is_oriented != other.is_oriented {
            let shape = self.shape();
            for &axis in self.reversed.iter().chain(&other.reversed) {
                self.fields.iter_mut().for_each(|field| reverse(field.values_mut(), shape, axis));
                self.faces.reverse(axis);
            }
        }
        Ok(self)
    }

    pub(crate) fn compare(&self, other: &Self) -> Result<()> {
        let codes = [self, other].map(|file| file.coordinate_system().and_then(|s| s.code()));
        let found = match (self.grid(), other.grid(), codes) {
            _ if self.shape().counts() != other.shape().counts() => {
                format!("{} cells for {}", self.shape(), other.shape())
            }
            (_, _, [Some(own), Some(others)]) if own != others => {
                format!("the coordinate system EPSG:{own} for EPSG:{others}")
            }
            (Some(own), Some(others), _) if !coincide(own, others) => {
                format!("cells that span {} for {}", extent(own), extent(others))
            }
            _ => return Ok(()),
        };
        Err(ErrorKind::Expected { expected: "the same cells in both files", found }.into())
    }
}

fn coincide(a: &Grid, b: &Grid) -> bool {
    a.shape().axes().take(b.shape().dimension()).all(|axis| {
        a.widths(axis).iter().enumerate().all(|(index, width)| {
            let gap = |face| (a.edge(axis, face) - b.edge(axis, face)).abs();
            gap(index).max(gap(index + 1)) <= width / 1e2
        })
    })
}

fn extent(grid: &Grid) -> String {
    let along = |axis| {
        let low = grid.edge(axis, 0);
        format!("{axis} {low} to {}", low + grid.size(axis))
    };
    grid.shape().axes().map(along).collect::<Vec<_>>().join(", ")
}

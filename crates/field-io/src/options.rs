//! What a user can say about a file that the file does not say itself.

use std::sync::Arc;

use permea_grid::{Axis, Shape};

use crate::markers::{is_printed_marker, is_rounded_marker};
use crate::{DecimalMark, Error, ErrorKind, FieldFile, Format, Logarithm};

/// How to read a permeability file. The default trusts the file for everything.
///
/// Each setter takes a value or an `Option` of one.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ReadOptions {
    pub(crate) shape: Option<Shape>,
    pub(crate) transpose: bool,
    pub(crate) layer: Option<usize>,
    pub(crate) variable: Option<String>,
    pub(crate) log: Option<Logarithm>,
    pub(crate) format: Option<Format>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) nodata: Option<f64>,
    pub(crate) north_first: bool,
    pub(crate) sheet: Option<String>,
    pub(crate) mask: Option<Arc<FieldFile>>,
    /// The bytes that may be used, and those that the caller needs for each cell.
    pub(crate) memory: Option<(usize, usize)>,
    /// Whether the file is read as a mask, so that a deck needs no permeability.
    pub(crate) is_mask: bool,
    /// Whether the values are any quantity, and not a permeability.
    pub(crate) is_signed: bool,
    /// Whether the caller applies factors on faces and uneven thicknesses.
    pub(crate) has_face_data: bool,
    /// Whether the file may hold several realisations.
    pub(crate) is_stack: bool,
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cells that a bare list of numbers fills, x fastest. A list with one block of values
    /// per axis gives kx, ky and kz in turn. This is the shape after any transposition, and
    /// before a layer is taken.
    pub fn shape(self, shape: impl Into<Option<Shape>>) -> Self {
        Self { shape: shape.into(), ..self }
    }

    /// Reverses the order of the axes, for an array indexed `[x, y]` or `[x, y, z]`.
    pub fn transpose(self, transpose: bool) -> Self {
        Self { transpose, ..self }
    }

    /// Takes one layer, counted along z from 1, as a two-dimensional field.
    pub fn layer(self, layer: impl Into<Option<usize>>) -> Self {
        Self { layer: layer.into(), ..self }
    }

    /// Takes one column of a table, one array of a deck or archive, or one band, for every axis.
    pub fn variable<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { variable: name.into().map(String::from), ..self }
    }

    /// Says that the file holds logarithms.
    pub fn log(self, base: impl Into<Option<Logarithm>>) -> Self {
        Self { log: base.into(), ..self }
    }

    /// Overrides the recognition of the format.
    pub fn format(self, format: impl Into<Option<Format>>) -> Self {
        Self { format: format.into(), ..self }
    }

    /// Settles whether `1,234` is about one or about a thousand.
    pub fn decimal(self, mark: impl Into<Option<DecimalMark>>) -> Self {
        Self { decimal: mark.into(), ..self }
    }

    /// The value that marks inactive cells, besides any that the file declares. It is matched to
    /// single precision. NaN also matches empty entries and words such as `NA`.
    ///
    /// Without it, a value such as 1e33 or 99999 far above all others is refused. 0 accepts those.
    pub fn nodata(self, value: impl Into<Option<f64>>) -> Self {
        Self { nodata: value.into(), ..self }
    }

    /// Says that the first row is the northernmost, as in MODFLOW and on a printed map. It has no
    /// effect on a file that gives coordinates.
    pub fn north_first(self, north_first: bool) -> Self {
        Self { north_first, ..self }
    }

    /// Takes this sheet of a workbook, by its name or its position from 1.
    pub fn sheet<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { sheet: name.into().map(String::from), ..self }
    }

    /// Reads one array of plain values, such as elevations, which may be negative or zero. A cell
    /// that is missing, blank or switched off holds NaN.
    pub fn signed(self) -> Self {
        Self { is_signed: true, ..self }
    }

    /// Accepts decks with multipliers on faces or with layers of uneven thickness. The caller must
    /// then apply [`FieldFile::face_factors`] and [`FieldFile::thicknesses`].
    pub fn with_face_data(self) -> Self {
        Self { has_face_data: true, ..self }
    }

    /// Refuses a file, before its arrays are made, if reading it would take more than `limit`
    /// bytes, or if its cells would at the `per_cell` bytes that the caller needs for each.
    pub fn memory(self, limit: usize, per_cell: usize) -> Self {
        Self { memory: Some((limit, per_cell)), ..self }
    }

    /// Whether the `nodata` option makes a cell with this value inactive.
    pub(crate) fn is_nodata(&self, value: f64) -> bool {
        self.nodata.is_some_and(|marker| self.is_marker(value, marker))
    }

    /// Whether a stored value is a declared marker. A signed value near one may be a true value.
    pub(crate) fn is_marker(&self, value: f64, marker: f64) -> bool {
        if self.is_signed {
            is_printed_marker(value, marker)
        } else {
            is_rounded_marker(value, marker)
        }
    }

    /// Plain values are the same whatever a deck says of its faces.
    pub(crate) fn takes_face_data(&self) -> bool {
        self.has_face_data || self.is_signed
    }

    /// Checks the `memory` option against the `bytes` that reading takes and the file's `cells`.
    pub(crate) fn check_memory(&self, cells: Option<Shape>, bytes: usize) -> Result<(), Error> {
        let Some((limit, per_cell)) = self.memory else { return Ok(()) };
        let cells = cells.map(|cells| if self.transpose { reversed(cells) } else { cells });
        let layers = |cells: Shape| if self.layer.is_some() { cells.count(Axis::Z) } else { 1 };
        let used = cells.map_or(0, |cells| cells.len() / layers(cells));
        match bytes.max(used.saturating_mul(per_cell)) {
            needed if needed <= limit => Ok(()),
            needed => Err(ErrorKind::Memory { needed: needed as f64, limit: limit as f64 }.into()),
        }
    }

    /// The cells of a deck that does not give them: the `shape`, or else those of the mask.
    pub(crate) fn deck_shape(&self) -> Option<Shape> {
        let mask = self.mask.as_ref().filter(|_| self.layer.is_none() && !self.transpose);
        self.stored_shape().or(mask.map(|mask| mask.shape()))
    }

    /// The `shape` option in the file's own order of axes.
    pub(crate) fn stored_shape(&self) -> Option<Shape> {
        self.shape.map(|shape| if self.transpose { reversed(shape) } else { shape })
    }
}

/// The same counts with the axes in reverse order.
pub(crate) fn reversed(shape: Shape) -> Shape {
    let counts: Vec<_> = shape.axes().rev().map(|axis| shape.count(axis)).collect();
    Shape::new(&counts).expect("the same number of cells")
}

//! What a user can say about a file that the file does not say itself.

use std::fmt;
use std::str::FromStr;

use permea_grid::Shape;

/// A format that [`read`](crate::read) understands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A NumPy array, indexed `[y, x]` or `[z, y, x]`.
    Npy,
    /// A matrix with one row per y, a bare list of numbers, or a table with one row per cell.
    Text,
    /// A GSLIB, GeoEAS or SGeMS grid.
    Gslib,
    /// An ESRI ASCII raster, whose first row is the northernmost.
    Esri,
    /// An Eclipse deck or GRDECL file.
    Eclipse,
}

/// The base of the logarithms that a file holds in place of permeabilities.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Logarithm {
    /// `k = exp(value)`.
    Natural,
    /// `k = 10^value`.
    Base10,
}

impl Logarithm {
    /// The number that has this logarithm.
    pub(crate) fn invert(self, logarithm: f64) -> f64 {
        match self {
            Self::Natural => logarithm.exp(),
            Self::Base10 => 10f64.powf(logarithm),
        }
    }
}

/// The character between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// A word that names no [`Format`], [`Logarithm`] or [`DecimalMark`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{given}` is not one of {}", known.join(", "))]
pub struct UnknownName {
    given: String,
    known: &'static [&'static str],
}

/// `Display` writes the first name of a variant, and `FromStr` takes any of them, in any case.
macro_rules! names {
    ($type:ty { $($variant:ident = $name:literal $(| $alias:literal)*),+ }) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl FromStr for $type {
            type Err = UnknownName;

            fn from_str(name: &str) -> Result<Self, UnknownName> {
                match name.trim().to_ascii_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(UnknownName { given: name.into(), known: &[$($name),+] }),
                }
            }
        }
    };
}
names!(Format {
    Npy = "npy" | "numpy",
    Text = "text" | "csv" | "tsv" | "txt",
    Gslib = "gslib" | "geoeas" | "sgems",
    Esri = "esri" | "asc",
    Eclipse = "eclipse" | "grdecl"
});
names!(Logarithm { Natural = "ln" | "e" | "natural", Base10 = "log10" | "10" });
names!(DecimalMark { Point = "point" | "." | "dot", Comma = "comma" | "," });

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

    /// Takes one column of a table, or one array of a deck such as `PERMZ`, for every axis.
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
    pub fn nodata(self, value: impl Into<Option<f64>>) -> Self {
        Self { nodata: value.into(), ..self }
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

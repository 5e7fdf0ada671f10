//! The options that are chosen by name.

use std::fmt;
use std::str::FromStr;

/// A format that [`read`](crate::read) understands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A NumPy array, indexed `[y, x]` or `[z, y, x]`, alone or in an `.npz` archive.
    Npy,
    /// A matrix with one row per y, a bare list of numbers, or a table with one row per cell.
    /// It may be a sheet of an `.xlsx` workbook.
    Text,
    /// A GSLIB, GeoEAS or SGeMS grid.
    Gslib,
    /// An ESRI ASCII raster, whose first row is the northernmost.
    Esri,
    /// An Eclipse deck or GRDECL file.
    Eclipse,
    /// A GeoTIFF raster.
    GeoTiff,
    /// An ASCII raster of GRASS GIS.
    Grass,
    /// A text grid of Surfer.
    Surfer,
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
    Npy = "npy" | "numpy" | "npz",
    Text = "text" | "csv" | "tsv" | "txt" | "xlsx",
    Gslib = "gslib" | "geoeas" | "sgems",
    Esri = "esri" | "asc",
    Eclipse = "eclipse" | "grdecl",
    GeoTiff = "geotiff" | "tiff" | "tif",
    Grass = "grass",
    Surfer = "surfer"
});
names!(Logarithm { Natural = "ln" | "e" | "natural", Base10 = "log10" | "10" });
names!(DecimalMark { Point = "point" | "." | "dot", Comma = "comma" | "," });

//! What a user can say about a table of wells.

use crate::{DecimalMark, Logarithm};

/// Which columns of a table of wells to read, and how.
///
/// A column is named as in the header, in any case, or by its first words, or by its position
/// from 1. One that is not named is recognised by a customary name, such as `X_m` or `K`.
/// Each setter takes a value or an `Option` of one.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct WellOptions {
    pub(super) axes: [Option<String>; 3],
    pub(super) value: Option<String>,
    pub(super) log: Option<Logarithm>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) nodata: Option<f64>,
    pub(super) sheet: Option<String>,
}

impl WellOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    fn axis(mut self, index: usize, name: Option<&str>) -> Self {
        self.axes[index] = name.map(String::from);
        self
    }

    /// The column of x coordinates.
    pub fn x<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        self.axis(0, name.into())
    }

    /// The column of y coordinates.
    pub fn y<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        self.axis(1, name.into())
    }

    /// The column of z coordinates. It is looked for only if neither x nor y is named.
    pub fn z<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        self.axis(2, name.into())
    }

    /// The column of measurements.
    pub fn value<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { value: name.into().map(String::from), ..self }
    }

    /// Says that the measurements are logarithms.
    pub fn log(self, base: impl Into<Option<Logarithm>>) -> Self {
        Self { log: base.into(), ..self }
    }

    /// Settles whether `1,234` is about one or about a thousand.
    pub fn decimal(self, mark: impl Into<Option<DecimalMark>>) -> Self {
        Self { decimal: mark.into(), ..self }
    }

    /// A value that marks a missing entry in any column, besides the customary ones.
    pub fn nodata(self, value: impl Into<Option<f64>>) -> Self {
        Self { nodata: value.into(), ..self }
    }

    /// Takes this sheet of a workbook, by its name or its position from 1.
    pub fn sheet<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { sheet: name.into().map(String::from), ..self }
    }
}

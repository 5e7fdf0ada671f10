//! Data that may vary in space.

use std::fmt;
use std::sync::Arc;

use permea_grid::Point;

use crate::DiscretizationError;

/// A number, or a function of position. Cloning is cheap.
#[derive(Clone)]
pub struct Function(Kind);

#[derive(Clone)]
enum Kind {
    Constant(f64),
    Varying(Arc<dyn Fn(Point) -> f64 + Send + Sync>),
}

impl Function {
    /// The largest magnitude of a pressure, inflow or source. Energies stay finite below it.
    pub const MAX: f64 = 1e60;

    /// A function of position. For a constant, convert an `f64`.
    pub fn new(function: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::Varying(Arc::new(function)))
    }

    /// The value at `point`.
    pub fn at(&self, point: Point) -> f64 {
        match &self.0 {
            Kind::Constant(value) => *value,
            Kind::Varying(function) => function(point),
        }
    }

    /// The value, if this was made from a number.
    pub fn constant(&self) -> Option<f64> {
        match self.0 {
            Kind::Constant(value) => Some(value),
            Kind::Varying(_) => None,
        }
    }

    /// The value at `point`, or an error in the name of `what` if it is out of range.
    pub(crate) fn checked(
        &self,
        point: Point,
        what: impl FnOnce() -> String,
    ) -> Result<f64, DiscretizationError> {
        match self.at(point) {
            value if value.abs() <= Self::MAX => Ok(value),
            value => Err(DiscretizationError::Value { what: what(), point, value }),
        }
    }
}

impl From<f64> for Function {
    fn from(value: f64) -> Self {
        Self(Kind::Constant(value))
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.constant() {
            Some(value) => value.fmt(f),
            None => f.write_str("Function(..)"),
        }
    }
}

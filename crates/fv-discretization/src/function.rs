//! Data that may vary in space.

use std::fmt;
use std::sync::Arc;

use permea_grid::{Field, Grid, Point};

use crate::DiscretizationError;

/// A number, or a function of position. Cloning is cheap.
#[derive(Clone)]
pub struct Function(Kind);

#[derive(Clone)]
enum Kind {
    Constant(f64),
    Varying(Arc<dyn Fn(Point) -> f64 + Send + Sync>, Option<Encloser>),
    Cells(Arc<(Grid, Field)>),
}

type Encloser = Arc<dyn Fn([Point; 2]) -> Enclosure + Send + Sync>;

/// Bounds on a function within a box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Enclosure {
    /// No value is below this.
    pub low: f64,
    /// No value is above this.
    pub high: f64,
    /// Whether the function may be discontinuous in the box.
    pub may_jump: bool,
}

impl Function {
    /// The largest magnitude of a pressure, inflow or source. Energies stay finite below it.
    pub const MAX: f64 = 1e60;

    /// A function of position. For a constant, convert an `f64`.
    pub fn new(function: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::Varying(Arc::new(function), None))
    }

    /// The value of the cell of `grid` that holds the point, and NaN outside it.
    ///
    /// # Panics
    /// If the values belong to another grid.
    pub fn of_cells(grid: &Grid, values: Field) -> Self {
        assert_eq!(grid.shape(), values.shape(), "the values belong to another grid");
        Self(Kind::Cells(Arc::new((grid.clone(), values))))
    }

    /// Whether it may change within a cell.
    pub(crate) fn is_formula(&self) -> bool {
        matches!(self.0, Kind::Varying(..))
    }

    /// Adds bounds for any box, given by its lowest and its highest corner, as interval arithmetic
    /// yields them. [Averages](crate::Averages) then find a feature however small it is. Without
    /// bounds they probe about 65,000 points, and miss what lies between those.
    #[must_use]
    pub fn enclosed(
        self,
        bounds: impl Fn([Point; 2]) -> Enclosure + Send + Sync + 'static,
    ) -> Self {
        match self.0 {
            Kind::Constant(_) | Kind::Cells(_) => self,
            Kind::Varying(function, _) => Self(Kind::Varying(function, Some(Arc::new(bounds)))),
        }
    }

    pub(crate) fn enclosure(&self, corners: [Point; 2]) -> Option<Enclosure> {
        match &self.0 {
            &Kind::Constant(low) => Some(Enclosure { low, high: low, may_jump: false }),
            Kind::Varying(_, bounds) => bounds.as_ref().map(|bounds| bounds(corners)),
            Kind::Cells(_) => None,
        }
    }

    /// The value at `point`.
    pub fn at(&self, point: Point) -> f64 {
        match &self.0 {
            Kind::Constant(value) => *value,
            Kind::Varying(function, _) => function(point),
            Kind::Cells(cells) => cells.0.locate(point).map_or(f64::NAN, |cell| cells.1[cell]),
        }
    }

    /// The value, if this was made from a number.
    pub fn constant(&self) -> Option<f64> {
        match self.0 {
            Kind::Constant(value) => Some(value),
            Kind::Varying(..) | Kind::Cells(_) => None,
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

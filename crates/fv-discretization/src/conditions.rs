//! What drives the flow.

use permea_grid::{Axis, Shape, Side};

use crate::{DiscretizationError, Function, Well};

/// What holds on one side of the domain.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Condition {
    /// Nothing flows through.
    #[default]
    Closed,
    /// `u` is given (Dirichlet).
    Pressure(Function),
    /// `k ∂u/∂n` is given, with `n` outward (Neumann). It is the inflow per unit area.
    Inflow(Function),
    /// The side is joined to the opposite one.
    Periodic,
}

/// The sides, the source and the wells. By default every side is closed, and nothing flows.
#[derive(Debug, Clone)]
#[must_use]
pub struct Conditions {
    pub(crate) sides: [Condition; 6],
    pub(crate) source: Function,
    pub(crate) wells: Vec<Well>,
}

impl Default for Conditions {
    fn default() -> Self {
        Self { sides: Default::default(), source: 0.0.into(), wells: Vec::new() }
    }
}

impl Conditions {
    /// Pressure 1 on the lower side of `axis` and 0 on the upper one, with the others closed.
    pub fn unit_drop(axis: Axis) -> Self {
        let [lower, upper] = axis.sides();
        Self::default().pressure(lower, 1.0).pressure(upper, 0.0)
    }

    /// Gives the pressure on a side.
    pub fn pressure(self, side: Side, pressure: impl Into<Function>) -> Self {
        self.with(side, Condition::Pressure(pressure.into()))
    }

    /// Gives the inflow per unit area of a side.
    pub fn inflow(self, side: Side, inflow: impl Into<Function>) -> Self {
        self.with(side, Condition::Inflow(inflow.into()))
    }

    /// Joins the two sides of `axis`.
    pub fn periodic(self, axis: Axis) -> Self {
        let [lower, upper] = axis.sides();
        self.with(lower, Condition::Periodic).with(upper, Condition::Periodic)
    }

    /// Sets the source `f`, a flow into the domain per unit volume.
    pub fn source(self, source: impl Into<Function>) -> Self {
        Self { source: source.into(), ..self }
    }

    /// Adds a well. Wells are numbered from 0 in the order of these calls.
    pub fn well(mut self, well: Well) -> Self {
        self.wells.push(well);
        self
    }

    /// The condition on a side.
    pub fn on(&self, side: Side) -> &Condition {
        &self.sides[side.index()]
    }

    /// The wells.
    pub fn wells(&self) -> &[Well] {
        &self.wells
    }

    pub(crate) fn is_periodic(&self, axis: Axis) -> bool {
        matches!(self.on(axis.sides()[0]), Condition::Periodic)
    }

    pub(crate) fn check(&self, shape: Shape) -> Result<(), DiscretizationError> {
        for side in Side::ALL {
            let is_periodic = |side| matches!(self.on(side), Condition::Periodic);
            if !matches!(self.on(side), Condition::Closed) {
                DiscretizationError::check_axis(shape, side.axis())?;
            }
            if is_periodic(side) && !is_periodic(side.opposite()) {
                return Err(DiscretizationError::HalfPeriodic(side));
            }
        }
        Ok(())
    }

    fn with(mut self, side: Side, condition: Condition) -> Self {
        self.sides[side.index()] = condition;
        self
    }
}

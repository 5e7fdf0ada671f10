//! What drives the flow.

use permea_grid::{Axis, Shape, Side};

use crate::{Aquifer, DiscretizationError, Feature, Function, Permeability, Well};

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
    /// `u` is given beyond a bed, through which `leakance · Δu` flows per unit area (Robin).
    Leaky {
        /// The pressure outside.
        pressure: Function,
        /// The bed's permeability over its thickness.
        leakance: f64,
    },
}

/// The sides, the source, the wells, the features and the layers that they act in. By default every side is closed, and nothing flows.
#[derive(Debug, Clone)]
#[must_use]
pub struct Conditions {
    pub(crate) sides: [Condition; 6],
    pub(crate) source: Function,
    pub(crate) wells: Vec<Well>,
    pub(crate) features: Vec<Feature>,
    pub(crate) aquifer: Option<Aquifer>,
}

impl Default for Conditions {
    fn default() -> Self {
        let (wells, features) = (Vec::new(), Vec::new());
        Self { sides: Default::default(), source: 0.0.into(), wells, features, aquifer: None }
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

    /// Gives the pressure beyond a [leaky](Condition::Leaky) side.
    pub fn leaky(self, side: Side, pressure: impl Into<Function>, leakance: f64) -> Self {
        self.with(side, Condition::Leaky { pressure: pressure.into(), leakance })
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

    /// Adds a feature. Features are numbered from 0 in the order of these calls.
    pub fn feature(mut self, feature: Feature) -> Self {
        self.features.push(feature);
        self
    }

    /// Gives the cells their elevations, and perhaps a water table. The pressure is then the head.
    pub fn in_aquifer(self, aquifer: Aquifer) -> Self {
        Self { aquifer: Some(aquifer), ..self }
    }

    /// The features.
    pub fn features(&self) -> &[Feature] {
        &self.features
    }

    /// The aquifer, if there is one.
    pub fn aquifer(&self) -> Option<&Aquifer> {
        self.aquifer.as_ref()
    }

    /// The first thing in them that needs an [iteration](crate::Newton), by name.
    pub fn iterated_part(&self) -> Option<&'static str> {
        let is_leaky = self.sides.iter().any(|side| matches!(side, Condition::Leaky { .. }));
        let parts = [
            (self.aquifer.as_ref().is_some_and(Aquifer::has_water_table), "a water table"),
            (!self.features.is_empty(), "features, recharge or evapotranspiration"),
            (is_leaky, "leaky sides"),
        ];
        parts.into_iter().find_map(|(applies, name)| applies.then_some(name))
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
            } else if is_periodic(side) && self.aquifer().is_some_and(Aquifer::has_water_table) {
                let (method, part) = ("a water table", "periodic sides");
                return Err(DiscretizationError::Unsupported { method, part });
            }
            if let &Condition::Leaky { leakance, .. } = self.on(side)
                && !Permeability::RANGE.contains(&leakance)
            {
                return Err(DiscretizationError::Leakance { side, leakance });
            }
        }
        Ok(())
    }

    fn with(mut self, side: Side, condition: Condition) -> Self {
        self.sides[side.index()] = condition;
        self
    }
}

//! Numbers that sum up a solution.

use permea_grid::{Axis, Cell, Number, Point, Side};

use crate::fourth_order::Interpolant;
use crate::tracking::Particle;
use crate::vertices::PointFlux;
use crate::{
    Discretization, DiscretizationError, Function, Functional, Nature, Order, Site, System,
};

/// The usual [functionals](Functional) of the solution.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Quantity {
    /// The flow through a side, positive outward.
    Outflow(Side),
    /// `outflow × length / (area × drop)`, for constant pressures on the two sides of an axis.
    EffectivePermeability(Axis),
    /// The pressure at a point.
    Pressure(Point),
    /// `−k ∂u/∂axis` at a point.
    Flux(Point, Axis),
    /// The mean of the pressure over the volume that has one.
    MeanPressure,
    /// The flow from the well with this number into the domain.
    WellRate(usize),
    /// The pressure in the bore of the well with this number.
    WellPressure(usize),
    /// The time in which the flow carries a particle out of the domain, or into a well or sink.
    TravelTime {
        /// Where it starts.
        from: Point,
        /// The share of the volume through which the water moves, above 0 and at most 1.
        porosity: f64,
        /// The value for a particle that takes longer or never leaves.
        max_time: f64,
    },
}

/// A [`Quantity`] made ready for one [`Discretization`].
#[derive(Debug, Clone)]
pub struct Probe(pub(crate) Rule);

#[derive(Debug, Clone)]
pub(crate) enum Rule {
    Cells {
        weights: Vec<(Cell, f64)>,
        constant: f64,
    },
    Faces(Vec<(Cell, Side, f64)>),
    /// A multiple of the energy that a drop dissipates, which is the flow times the drop.
    Energy {
        side: Side,
        /// From the opposite side to this one.
        drop: f64,
        scale: f64,
    },
    Mean {
        volume: f64,
    },
    /// The net inflow of the exchange at this place, and the head that drives it.
    Inflow(usize),
    Head(usize),
    TravelTime(Particle),
    PointFlux(PointFlux),
    FourthOrder(Interpolant),
}

impl Probe {
    /// Whether the value is a multiple of the dissipated energy, so that its error is the square
    /// of the solver's. See [`Discretization::energy_offset`].
    pub fn is_energy(&self) -> bool {
        matches!(self.0, Rule::Energy { .. })
    }
}

impl Functional for Quantity {
    type Probe = Probe;

    fn probe(&self, scheme: &Discretization) -> Result<Probe, DiscretizationError> {
        scheme.probe(*self)
    }

    fn measure<T: Number<Real = f64>>(
        probe: &Probe,
        scheme: &Discretization,
        system: &System<T>,
    ) -> T {
        scheme.measure(probe, system)
    }

    fn nature(&self, probe: &Probe, scheme: &Discretization) -> Nature {
        let (is_energy, is_given) = (probe.is_energy(), scheme.is_given(*self));
        let flow = Nature { is_energy, is_given, ignores_split: true, ..Nature::default() };
        let pressure = Nature { follows_pressure: true, ignores_size: true, ..flow };
        match *self {
            Self::Outflow(_) | Self::EffectivePermeability(_) | Self::WellRate(_) => flow,
            Self::TravelTime { from, .. } => Nature { site: Some(Site::Path(from)), ..flow },
            // Its weights follow the jumps of the known permeability.
            Self::Flux(at, _) => {
                Nature { site: Some(Site::Flux(at)), ignores_split: false, ..flow }
            }
            Self::Pressure(at) => Nature { site: Some(Site::Pressure(at)), ..pressure },
            Self::MeanPressure => pressure,
            // A bore's pressure may lie far outside the range of the cells'.
            Self::WellPressure(_) => Nature { ignores_size: false, ..pressure },
        }
    }
}

impl Discretization {
    /// Prepares a quantity for [`measure`](Self::measure).
    ///
    /// # Errors
    /// If it names a side, axis, point or well that the problem lacks, or is not defined for it.
    pub fn probe(&self, quantity: Quantity) -> Result<Probe, DiscretizationError> {
        let (grid, shape) = (&self.grid, self.grid.shape());
        if self.order == Order::Fourth
            && let Some(interpolant) = Interpolant::new(self, quantity)?
        {
            return Ok(Probe(Rule::FourthOrder(interpolant)));
        }
        Ok(Probe(match quantity {
            Quantity::Outflow(side) => self.outflow(side, 1.0)?,
            Quantity::EffectivePermeability(axis) => {
                DiscretizationError::check_axis(shape, axis)?;
                let drop = self.loads.drop_along(axis).ok_or(DiscretizationError::NoDrop(axis))?;
                let others = Axis::ALL.into_iter().filter(|&other| other != axis);
                let area: f64 = others.map(|other| grid.size(other)).product();
                let outlet = axis.sides()[usize::from(drop[0] > drop[1])];
                self.outflow(outlet, grid.size(axis) / area / (drop[0] - drop[1]).abs())?
            }
            Quantity::Pressure(point) => {
                let (weights, constant) = self.pressure_weights(point)?;
                Rule::Cells { weights, constant: constant + self.loads.datum }
            }
            Quantity::Flux(point, axis) => match &self.vertices {
                Some(vertices) => Rule::PointFlux(PointFlux::new(self, vertices, point, axis)?),
                None => Rule::Faces(self.flux_weights(point, axis)?),
            },
            Quantity::MeanPressure => {
                let cells = shape.cells().filter(|&cell| self.has_pressure(cell));
                Rule::Mean { volume: cells.map(|cell| grid.volume(cell)).sum() }
            }
            Quantity::WellRate(well) => Rule::Inflow(self.loads.well(well)?),
            Quantity::WellPressure(well) => Rule::Head(self.loads.well(well)?),
            Quantity::TravelTime { .. } if !self.is_steady => {
                let reason = "a travel time is not defined, because it follows a steady flow";
                return Err(DiscretizationError::Unsteady(reason));
            }
            Quantity::TravelTime { from: point, porosity, max_time } => {
                if !(porosity > 0.0
                    && porosity <= 1.0
                    && max_time > 0.0
                    && max_time <= Function::MAX)
                {
                    return Err(DiscretizationError::Particle { porosity, max_time });
                }
                Rule::TravelTime(Particle { cell: self.home(point)?, point, porosity, max_time })
            }
        }))
    }

    /// Whether the conditions alone give a quantity, so that it is the same for every factor and
    /// on every finer grid: the outflow through a closed side, for instance, or a well's own rate.
    pub fn is_given(&self, quantity: Quantity) -> bool {
        let is_plain = |side| self.loads.side(side).is_uniform && self.order == Order::Second;
        let is_held = |side: &Side| self.loads.side(*side).is_held();
        let well_is_held = |well| self.loads.well(well).map(|n| self.loads.exchanges[n].is_held());
        match quantity {
            Quantity::Outflow(side) if self.loads.side(side).contacts.is_empty() => {
                !self.loads.periodic[side.axis().index()]
            }
            Quantity::Outflow(side) => !is_held(&side) && is_plain(side) && !self.k.has_zeros(),
            Quantity::WellRate(well) => well_is_held(well) == Ok(false),
            Quantity::WellPressure(well) => well_is_held(well) == Ok(true),
            // On a side with a given pressure, the weights of each cell cancel.
            Quantity::Pressure(point) => self.pressure_weights(point).is_ok_and(|(weights, _)| {
                let of = |cell| weights.iter().filter(move |(other, _)| *other == cell);
                let net = |cell| of(cell).map(|(_, weight)| weight).sum::<f64>();
                self.grid.shape().sides().filter(is_held).all(is_plain)
                    && weights.iter().all(|&(cell, _)| net(cell).abs() < 1e-12)
            }),
            Quantity::EffectivePermeability(_)
            | Quantity::Flux(..)
            | Quantity::MeanPressure
            | Quantity::TravelTime { .. } => false,
        }
    }

    /// The value of a quantity in a solved system.
    ///
    /// # Panics
    /// If the probe or the system belongs to another discretisation.
    pub fn measure<T: Number<Real = f64>>(&self, probe: &Probe, system: &System<T>) -> T {
        let (grid, u, datum) = (&self.grid, &system.u, T::splat(self.loads.datum));
        match probe.0 {
            Rule::Cells { ref weights, constant } => {
                let terms = weights.iter().map(|&(cell, weight)| u[cell] * T::splat(weight));
                terms.fold(T::ZERO, T::add) + T::splat(constant)
            }
            Rule::Faces(ref weights) => {
                let term = |&(cell, side, w)| self.face_flow(system, cell, side) * T::splat(w);
                weights.iter().map(term).fold(T::ZERO, T::add)
            }
            Rule::Energy { scale, .. } => self.energy(system) * T::splat(scale),
            Rule::Mean { volume } => {
                let line = |first| {
                    let cells = u.line(first).iter().zip(grid.widths(Axis::X));
                    let sum = cells.fold(T::ZERO, |sum, (&u, &width)| sum + u * T::splat(width));
                    sum * T::splat(grid.area(Axis::X, first) / volume)
                };
                grid.shape().lines().map(line).fold(T::ZERO, T::add) + datum
            }
            Rule::Inflow(place) => {
                self.loads.exchanges[place].net_inflow(&system.conductances[place], |cell| u[cell])
            }
            Rule::Head(place) => {
                self.loads.exchanges[place].head(&system.conductances[place], |cell| u[cell])
                    + datum
            }
            Rule::TravelTime(particle) => T::from_fn(|lane| {
                particle.travel_time(self, system, lane).unwrap_or(particle.max_time)
            }),
            Rule::PointFlux(ref flux) => flux.measure(self, system),
            Rule::FourthOrder(ref interpolant) => interpolant.measure(self, system),
        }
    }

    fn outflow(&self, side: Side, scale: f64) -> Result<Rule, DiscretizationError> {
        let shape = self.grid.shape();
        DiscretizationError::check_axis(shape, side.axis())?;
        Ok(match self.energy_drop() {
            Some((axis, [lower, upper])) if axis == side.axis() => {
                let drop = if side.is_upper() { lower - upper } else { upper - lower };
                Rule::Energy { side, drop, scale: scale / drop }
            }
            _ => Rule::Faces(shape.cells_on(side).map(|cell| (cell, side, scale)).collect()),
        })
    }
}

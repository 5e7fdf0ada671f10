//! Numbers that sum up a solution.

use permea_grid::{Axis, Cell, Number, Point, Side};

use crate::exchanges::{Contact, Drive};
use crate::fourth_order::Interpolant;
use crate::tracking::Particle;
use crate::vertices::PointFlux;
use crate::{
    Capture, Discretization, DiscretizationError, Functional, Nature, Order, Site, System, Term,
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
    /// As [`TravelTime`](Self::TravelTime), but a particle that ends anywhere else than `to` also
    /// counts as `max_time`.
    #[allow(missing_docs, reason = "as above")]
    TravelTimeTo { from: Point, to: Term, porosity: f64, max_time: f64 },
    /// 1 if a particle from this point is captured, and 0 if not, so that its mean is a probability.
    Arrival(Point, Capture),
    /// The net flow into the domain through one term of the budget.
    Exchange(Term),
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
    /// The net inflow of a term that is no well or feature.
    Term(Term),
    /// A flux along a layer, over the saturation of this cell.
    Unconfined(Box<Probe>, Cell),
    /// The time that a particle takes, or if that is false, whether it arrives.
    Path(Particle, bool),
    PointFlux(PointFlux),
    FourthOrder(Interpolant),
}

impl Probe {
    /// Whether the value is either 0 or 1.
    pub fn is_indicator(&self) -> bool {
        matches!(self.0, Rule::Path(_, false))
    }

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
            Self::Outflow(_)
            | Self::EffectivePermeability(_)
            | Self::WellRate(_)
            | Self::Exchange(_) => flow,
            Self::TravelTime { from, .. }
            | Self::TravelTimeTo { from, .. }
            | Self::Arrival(from, _) => {
                let has_atoms = !matches!(self, Self::TravelTime { .. });
                Nature { site: Some(Site::Path(from)), has_atoms, ..flow }
            }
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
                None if self.water_table().is_some() && axis != Axis::Z => {
                    let full = Probe(Rule::Faces(self.flux_weights(point, axis)?));
                    Rule::Unconfined(full.into(), self.home(point)?)
                }
                None => Rule::Faces(self.flux_weights(point, axis)?),
            },
            Quantity::MeanPressure => {
                let cells = shape.cells().filter(|&cell| self.has_pressure(cell));
                Rule::Mean { volume: cells.map(|cell| self.k.volume(grid, cell)).sum() }
            }
            Quantity::WellRate(well) => Rule::Inflow(self.loads.well(well)?),
            Quantity::WellPressure(well) => Rule::Head(self.loads.well(well)?),
            Quantity::Exchange(Term::Side(side)) => self.outflow(side, -1.0)?,
            Quantity::Exchange(term) => {
                self.loads.place(term)?.map_or(Rule::Term(term), Rule::Inflow)
            }
            Quantity::TravelTime { from, porosity, max_time } => {
                Rule::Path(Particle::new(self, from, None, porosity, max_time)?, true)
            }
            Quantity::TravelTimeTo { from, to, porosity, max_time } => {
                Rule::Path(Particle::new(self, from, Some(to), porosity, max_time)?, true)
            }
            Quantity::Arrival(from, Capture { to, porosity, within }) => {
                Rule::Path(Particle::new(self, from, Some(to), porosity, within)?, false)
            }
        }))
    }

    /// Whether the conditions alone give a quantity, so that it is the same for every factor and
    /// on every finer grid: the outflow through a closed side, for instance, or a well's own rate.
    pub fn is_given(&self, quantity: Quantity) -> bool {
        let is_plain = |side| self.loads.side(side).is_uniform && self.order == Order::Second;
        let is_held = |side: &Side| self.loads.side(*side).is_held();
        let well_is_held = |well| self.loads.well(well).map(|n| self.loads.exchanges[n].is_held());
        let is_steady_rate = |term| {
            let exchange = self.loads.place(term).ok().flatten().map(|n| &self.loads.exchanges[n]);
            exchange.is_some_and(|of| {
                matches!(of.drive, Drive::Rates | Drive::SharedRate)
                    && of.contacts.iter().all(|contact| contact.range == Contact::UNBOUNDED)
            })
        };
        match quantity {
            Quantity::Outflow(side) if self.loads.side(side).contacts.is_empty() => {
                !self.loads.periodic[side.axis().index()]
            }
            Quantity::Outflow(side) => !is_held(&side) && is_plain(side) && !self.k.has_zeros(),
            Quantity::Exchange(Term::Side(side)) => self.is_given(Quantity::Outflow(side)),
            Quantity::Exchange(term) => is_steady_rate(term),
            Quantity::WellRate(well) => is_steady_rate(Term::Well(well)),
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
            | Quantity::TravelTime { .. }
            | Quantity::TravelTimeTo { .. }
            | Quantity::Arrival(..) => false,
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
            Rule::Mean { volume } if self.k.is_stretched() => {
                let term = |cell| u[cell] * T::splat(self.k.volume(grid, cell) / volume);
                grid.shape().cells().map(term).fold(T::ZERO, T::add) + datum
            }
            Rule::Mean { volume } => {
                let line = |first| {
                    let cells = u.line(first).iter().zip(grid.widths(Axis::X));
                    let sum = cells.fold(T::ZERO, |sum, (&u, &width)| sum + u * T::splat(width));
                    sum * T::splat(grid.area(Axis::X, first) / volume)
                };
                grid.shape().lines().map(line).fold(T::ZERO, T::add) + datum
            }
            Rule::Inflow(place) => self.net_inflow(system, place),
            Rule::Head(place) => {
                let (well, rate) = (&self.loads.exchanges[place], self.net_inflow(system, place));
                let contacts = well.contacts.iter().zip(&system.conductances[place]);
                let wet: Vec<T> =
                    contacts.map(|(of, &c)| c * self.saturation(system, of.cell)).collect();
                well.head(&wet, rate, |cell| u[cell]) + datum
            }
            Rule::Term(term) => {
                self.flows(system, term).map_or(T::ZERO, |of| of.inflow - of.outflow)
            }
            Rule::Unconfined(ref full, cell) => {
                self.measure(full, system) / self.saturation(system, cell)
            }
            Rule::Path(particle, is_timed) => T::from_fn(|lane| {
                let time = particle.travel_time(self, system, lane);
                if is_timed { time.unwrap_or(particle.max_time) } else { time.is_some().into() }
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

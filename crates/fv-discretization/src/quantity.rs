//! Numbers that sum up a solution.

use permea_grid::{Axis, Cell, Number, Point, Side};

use crate::fourth_order::Functional;
use crate::loads::{Loads, Wall};
use crate::tracking::Particle;
use crate::vertices::PointFlux;
use crate::{Control, Discretization, DiscretizationError, Function, Order, System};

/// A functional of the solution, on any grid.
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
        axis: Axis,
        pressures: [f64; 2],
        scale: f64,
    },
    Mean {
        volume: f64,
    },
    WellRate(usize),
    WellPressure(usize),
    TravelTime(Particle),
    PointFlux(PointFlux),
    FourthOrder(Functional),
}

impl Probe {
    /// Whether the value is a multiple of the dissipated energy, so that its error is the square
    /// of the solver's. See [`Discretization::energy_offset`].
    pub fn is_energy(&self) -> bool {
        matches!(self.0, Rule::Energy { .. })
    }
}

impl Discretization {
    /// Prepares a quantity for [`measure`](Self::measure).
    ///
    /// # Errors
    /// If it names a side, axis, point or well that the problem lacks, or is not defined for it.
    pub fn probe(&self, quantity: Quantity) -> Result<Probe, DiscretizationError> {
        let (grid, shape) = (&self.grid, self.grid.shape());
        let existing = |well| match well < self.loads.controls.len() {
            true => Ok(well),
            false => Err(DiscretizationError::Well { well, reason: "does not exist" }),
        };
        if self.order == Order::Fourth
            && let Some(functional) = Functional::new(self, quantity)?
        {
            return Ok(Probe(Rule::FourthOrder(functional)));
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
            Quantity::WellRate(well) => Rule::WellRate(existing(well)?),
            Quantity::WellPressure(well) => Rule::WellPressure(existing(well)?),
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
        let Loads { walls, is_uniform, controls, .. } = &self.loads;
        let is_plain = |side: Side| is_uniform[side.index()] && self.order == Order::Second;
        match quantity {
            Quantity::Outflow(side) => match walls[side.index()] {
                Wall::Closed => true,
                Wall::Inflow(_) => is_plain(side) && !self.k.has_zeros(),
                Wall::Pressure(_) | Wall::Periodic => false,
            },
            Quantity::WellRate(well) => matches!(controls.get(well), Some(Control::Rate(_))),
            Quantity::WellPressure(well) => {
                matches!(controls.get(well), Some(Control::Pressure(_)))
            }
            // On a side with a given pressure, the weights of each cell cancel.
            Quantity::Pressure(point) => self.pressure_weights(point).is_ok_and(|(weights, _)| {
                let of = |cell| weights.iter().filter(move |(other, _)| *other == cell);
                let net = |cell| of(cell).map(|(_, weight)| weight).sum::<f64>();
                let is_held = |side: &Side| matches!(walls[side.index()], Wall::Pressure(_));
                self.grid.shape().sides().filter(is_held).all(is_plain)
                    && weights.iter().all(|&(cell, _)| net(cell).abs() < 1e-12)
            }),
            _ => false,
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
            Rule::Energy { axis, pressures, scale } => {
                self.energy(system, axis, pressures) * T::splat(scale)
            }
            Rule::Mean { volume } => {
                let line = |first| {
                    let cells = u.line(first).iter().zip(grid.widths(Axis::X));
                    let sum = cells.fold(T::ZERO, |sum, (&u, &width)| sum + u * T::splat(width));
                    sum * T::splat(grid.area(Axis::X, first) / volume)
                };
                grid.shape().lines().map(line).fold(T::ZERO, T::add) + datum
            }
            Rule::WellRate(well) => self.well_state(system, well)[0],
            Rule::WellPressure(well) => self.well_state(system, well)[1] + datum,
            Rule::TravelTime(particle) => {
                T::from_fn(|lane| particle.travel_time(self, system, lane))
            }
            Rule::PointFlux(ref flux) => flux.measure(self, system),
            Rule::FourthOrder(ref functional) => functional.measure(self, system),
        }
    }

    fn outflow(&self, side: Side, scale: f64) -> Result<Rule, DiscretizationError> {
        let shape = self.grid.shape();
        DiscretizationError::check_axis(shape, side.axis())?;
        Ok(match self.energy_drop() {
            Some((axis, pressures @ [lower, upper])) if axis == side.axis() => {
                let drop = if side.is_upper() { lower - upper } else { upper - lower };
                Rule::Energy { axis, pressures, scale: scale / drop }
            }
            _ => Rule::Faces(shape.cells_on(side).map(|cell| (cell, side, scale)).collect()),
        })
    }
}

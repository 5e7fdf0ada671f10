//! What each quantity is made of: heads, and flows through faces and contacts.

use permea_grid::{Cell, Number, Side};

use super::Adjoint;
use crate::exchanges::Drive;
use crate::loads::Loads;
use crate::quantity::Rule;
use crate::{Discretization, Probe, System, Term};

impl Probe {
    /// Whether an [`Adjoint`] can differentiate it. It cannot follow the path of a particle.
    pub fn is_smooth(&self) -> bool {
        !matches!(self.0, Rule::Path(..) | Rule::PointFlux(_) | Rule::FourthOrder(_))
    }
}

impl<T: Number<Real = f64>> Adjoint<T> {
    /// Adds `weight` times a quantity of a solved system to the sum.
    ///
    /// # Panics
    /// If the probe is not [smooth](Probe::is_smooth), or belongs to another scheme.
    pub fn add(&mut self, scheme: &Discretization, system: &System<T>, probe: &Probe, weight: T) {
        self.fit(scheme);
        let (grid, times) = (&scheme.grid, |factor: f64| weight * T::splat(factor));
        match probe.0 {
            Rule::Cells { ref weights, .. } => {
                weights.iter().for_each(|&(cell, share)| self.load[cell] += times(share));
            }
            Rule::Mean { volume } => {
                for cell in grid.shape().cells() {
                    self.load[cell] += times(scheme.k.volume(grid, cell) / volume);
                }
            }
            Rule::Faces(ref weights) => {
                for &(cell, side, share) in weights {
                    self.add_outflow(scheme, system, (cell, side), times(share));
                }
            }
            Rule::Energy { side, drop, scale } => {
                self.add_inflow(scheme, system, side.index(), times(-drop * scale));
            }
            Rule::Inflow(place) => self.add_inflow(scheme, system, place, weight),
            Rule::Head(place) => self.add_bore(scheme, system, (probe, place), weight),
            Rule::Term(Term::Storage) => self.storage += weight,
            Rule::Term(_) => {}
            Rule::Unconfined(ref full, cell) => {
                let [share, slope] = wetness(scheme, system, cell);
                self.add(scheme, system, full, weight / share);
                self.load[cell] -= weight * scheme.measure(probe, system) * slope / share;
            }
            Rule::Path(..) | Rule::PointFlux(_) | Rule::FourthOrder(_) => {
                panic!("this quantity has no gradient")
            }
        }
    }

    fn add_outflow(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        (cell, side): (Cell, Side),
        weight: T,
    ) {
        match system.operator.neighbour(cell, side) {
            Some(next) if side.is_upper() => {
                self.add_face(scheme, system, [cell, next], side.axis(), weight)
            }
            Some(next) => self.add_face(scheme, system, [next, cell], side.axis(), -weight),
            None if scheme.loads.side(side).contacts.is_empty() => {}
            None => {
                let contact = Loads::contact_number(scheme.grid.shape(), cell, side);
                self.add_contact(scheme, system, [side.index(), contact], -weight);
            }
        }
    }

    /// The net inflow of an exchange. That of fixed heads is what their free neighbours take.
    fn add_inflow(&mut self, scheme: &Discretization, system: &System<T>, place: usize, weight: T) {
        let (exchange, shape) = (&scheme.loads.exchanges[place], scheme.grid.shape());
        for (number, contact) in exchange.contacts.iter().enumerate() {
            if exchange.drive != Drive::Fixed {
                self.add_contact(scheme, system, [place, number], weight);
                continue;
            }
            for side in shape.sides() {
                let next = system.operator.neighbour(contact.cell, side);
                if next.is_some_and(|next| !scheme.loads.is_fixed(shape.index(next))) {
                    self.add_outflow(scheme, system, (contact.cell, side), weight);
                }
            }
        }
    }

    /// The head in a bore is (rate + Σ w u) / Σ w, with the conductance w of each wet contact.
    fn add_bore(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        (probe, place): (&Probe, usize),
        weight: T,
    ) {
        let well = &scheme.loads.exchanges[place];
        if well.common_head().is_some() {
            return;
        }
        let contacts = || well.contacts.iter().map(|of| of.cell).zip(&system.conductances[place]);
        let wet = contacts().map(|(cell, &c)| c * wetness(scheme, system, cell)[0]);
        let weight = weight * wet.fold(T::ZERO, T::add).recip_or_zero();
        let head = scheme.measure(probe, system) - T::splat(scheme.loads.datum);
        self.add_inflow(scheme, system, place, weight);
        for (cell, &c) in contacts() {
            let ([share, slope], excess) = (wetness(scheme, system, cell), system.u[cell] - head);
            self.load[cell] += weight * c * (share + slope * excess);
            self.by_factor[cell] += weight * c * share * excess;
        }
    }
}

/// The saturation of a cell, and its derivative by the head.
pub(super) fn wetness<T: Number<Real = f64>>(
    scheme: &Discretization,
    system: &System<T>,
    cell: Cell,
) -> [T; 2] {
    let Some((layers, _)) = scheme.water_table() else { return [T::splat(1.0), T::ZERO] };
    let saturation = layers.saturation(scheme.grid.shape().index(cell));
    [0, 1].map(|part| system.u[cell].map(|head| saturation(head)[part]))
}

//! The derivatives of the flows through sides, wells and features.

use permea_grid::Number;

use super::Adjoint;
use crate::exchanges::{Contact, Drive, Route};
use crate::newton::{held, throttled};
use crate::{Discretization, System};

impl<T: Number<Real = f64>> Adjoint<T> {
    /// Adds the inflow through one contact of the exchange at `place`.
    pub(super) fn add_contact(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        [place, number]: [usize; 2],
        weight: T,
    ) {
        let (exchange, conductances) =
            (&scheme.loads.exchanges[place], &system.conductances[place]);
        self.contacts[place].resize(exchange.contacts.len(), T::ZERO);
        self.contacts[place][number] += weight;

        let (contact, multiplier) = (&exchange.contacts[number], multiplier(system, place));
        let (u, index) = (system.u[contact.cell], scheme.grid.shape().index(contact.cell));
        let slope = match exchange.drive {
            Drive::Head => {
                let table = scheme.water_table().filter(|_| exchange.is_in_rock());
                held(contact, conductances[number] * multiplier, u, table.map(|of| (of, index)))[1]
            }
            _ if contact.range == Contact::UNBOUNDED => T::ZERO,
            Drive::Rates | Drive::SharedRate | Drive::Fixed => {
                let asked = exchange.inflows(conductances, |_| T::ZERO).nth(number);
                throttled(contact, asked.expect("the contact exists").1 * multiplier, u)[1]
            }
        };
        self.load[contact.cell] -= weight * slope;
    }

    /// Hands each contact's weighted inflow to its multiplier, and in the rock to its cell.
    pub(super) fn pass_through_contacts(&mut self, scheme: &Discretization, system: &System<T>) {
        let one = T::splat(1.0);
        for (place, exchange) in scheme.loads.exchanges.iter().enumerate() {
            if exchange.drive == Drive::Fixed || exchange.route == Route::Pin {
                continue;
            }
            let (conductances, multiplier) =
                (&system.conductances[place], multiplier(system, place));
            let follows_rock = exchange.is_in_rock() && exchange.drive != Drive::Rates;
            let (mut number, mut total) = (0, T::ZERO);
            scheme.visit_inflows(system, place, |cell, inflow| {
                let seed = self.contacts[place].get(number).copied().unwrap_or(T::ZERO);
                let mut part = (self.lambda[cell] + seed) * inflow;
                // A leaky bed in series takes its share of the resistance.
                if let resistance @ f64::MIN_POSITIVE.. = exchange.contacts[number].resistance {
                    part = part / (one + conductances[number] * multiplier * T::splat(resistance));
                }
                if follows_rock {
                    self.by_factor[cell] += part;
                }
                (number, total) = (number + 1, total + part);
            });
            self.by_multiplier[place] += total;
            self.contacts[place].clear();
            // What one cell gains of a shared rate, all of them lose.
            if exchange.drive == Drive::SharedRate {
                let loss =
                    total * conductances.iter().copied().fold(T::ZERO, T::add).recip_or_zero();
                for (contact, &c) in exchange.contacts.iter().zip(conductances) {
                    self.by_factor[contact.cell] -= loss * c;
                }
            }
        }
    }
}

fn multiplier<T: Number>(system: &System<T>, place: usize) -> T {
    system.state.as_ref().map_or(T::splat(1.0), |state| state.multipliers[place])
}

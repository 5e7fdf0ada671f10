//! Where the water of a solved system comes from, and where it goes.

use permea_grid::{Cell, Number};

use crate::exchanges::Drive;
use crate::{Discretization, DiscretizationError, Flows, System, Term};

impl Discretization {
    /// All the terms of its budget. Their net inflows add up to 0, but for the solver's error.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let sides = self.grid.shape().sides().map(Term::Side);
        let (wells, features) = (0..self.loads.wells, 0..self.loads.features);
        let inside = wells.map(Term::Well).chain(features.map(Term::Feature));
        sides.chain(inside).chain([Term::Source, Term::Storage])
    }

    /// The rates of one term in a solved system.
    ///
    /// # Errors
    /// If the problem lacks that term.
    pub fn flows<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        term: Term,
    ) -> Result<Flows<T>, DiscretizationError> {
        let mut flows = Flows::NONE;
        match (term, self.loads.place(term)?) {
            (Term::Side(side), _) if self.grid.shape().sides().any(|own| own == side) => {
                let cells = self.grid.shape().cells_on(side);
                cells.for_each(|cell| flows.add(-self.face_flow(system, cell, side)));
            }
            (_, Some(place)) => {
                self.visit_inflows(system, place, |_, inflow| flows.add(inflow));
                flows.shortfall = system.state.as_ref().map_or(T::ZERO, |of| of.shortfalls[place]);
            }
            (Term::Source, None) => {
                let mut known = Flows::<f64>::NONE;
                self.loads.source.iter().flat_map(|f| f.values()).for_each(|&f| known.add(f));
                (flows.inflow, flows.outflow) = (T::splat(known.inflow), T::splat(known.outflow));
            }
            (_, None) => flows = system.released,
        }
        Ok(flows)
    }

    /// Calls `visit` with the flow into the domain through each contact of an exchange.
    pub(crate) fn visit_inflows<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        place: usize,
        mut visit: impl FnMut(Cell, T),
    ) {
        let exchange = &self.loads.exchanges[place];
        match &system.state {
            Some(state) => {
                let contacts = exchange.contacts.iter().zip(&state.inflows[place]);
                contacts.for_each(|(contact, &inflow)| visit(contact.cell, inflow));
            }
            None => {
                let inflows = exchange.inflows(&system.conductances[place], |cell| system.u[cell]);
                inflows.for_each(|(cell, inflow)| visit(cell, inflow));
            }
        }
    }

    /// The net flow into the domain through an exchange.
    pub(crate) fn net_inflow<T: Number<Real = f64>>(&self, system: &System<T>, place: usize) -> T {
        let exchange = &self.loads.exchanges[place];
        if exchange.drive == Drive::SharedRate && system.state.is_none() {
            return T::splat(exchange.contacts[0].value);
        }
        let mut net = T::ZERO;
        self.visit_inflows(system, place, |_, inflow| net += inflow);
        net
    }
}

//! The sides, wells, features and sources of the blocks.

use std::collections::{BTreeMap, HashSet};

use permea_grid::{Cell, Side};

use super::{Coarsening, Mean};
use crate::exchanges::{Contact, Drive, Exchange, Route};
use crate::loads::Loads;
use crate::{Discretization, DiscretizationError};

/// Contacts that become one.
#[derive(Default)]
struct Group {
    conductance: f64,
    rate: f64,
    value: Mean,
    range: [Mean; 2],
}

impl Coarsening {
    /// Barriers are part of the fitted faces, and pins are left to the blocks' own regions.
    pub(super) fn loads(&self, fine: &Discretization) -> Result<Loads, DiscretizationError> {
        let (shape, mut fixed) = (self.grid.shape(), HashSet::new());
        let exchanges = fine.loads.exchanges.iter().filter_map(|exchange| {
            let mut contacts = match exchange.route {
                Route::Pin => return None,
                Route::Side(_) if exchange.contacts.is_empty() => Vec::new(),
                Route::Side(side) => self.side_contacts(side, fine),
                Route::Bore | Route::Cells | Route::Surface => self.inner_contacts(exchange),
            };
            if exchange.drive == Drive::Fixed {
                contacts
                    .retain(|contact| self.k.is_active(contact.cell) && fixed.insert(contact.cell));
            }
            Some(Exchange { contacts, ..*exchange })
        });
        let source = fine.loads.source.as_ref().map(|source| self.merging.sums(source));
        let mut loads = fine.loads.with_others(shape, exchanges.collect(), source)?;
        loads.shut(shape, |index| !self.k.is_active(shape.cell(index)));
        Ok(loads)
    }

    fn side_contacts(&self, side: Side, fine: &Discretization) -> Vec<Contact> {
        let shares = self.sides[side.index()].iter().chain(std::iter::repeat(&1.0));
        let blocks = self.grid.shape().cells_on(side).zip(shares);
        blocks
            .map(|(block, &geometry)| Contact { geometry, ..self.side_contact(block, side, fine) })
            .collect()
    }

    /// The contacts of a block's cells with a side, in parallel.
    pub(super) fn side_contact(&self, block: Cell, side: Side, fine: &Discretization) -> Contact {
        let (mut head, mut rate, mut leakage) = (Mean::default(), 0.0, 0.0);
        for cell in self.on_side(block, side) {
            let contact =
                fine.loads.contact(self.merging.fine(), cell, side).expect("the side is open");
            head.add(contact.value, contact.conductance());
            rate += contact.value;
            leakage += contact.resistance.recip();
        }
        let value = if fine.loads.side(side).is_held() { head.value } else { rate };
        Contact { resistance: leakage.recip(), ..Contact::new(block, head.weight, 1.0, value) }
    }

    /// One contact for those of a block that lie below, within or above their ranges. Each is moved
    /// by its cell's height above the block's head, so that it keeps the flow that it was fitted to.
    fn inner_contacts(&self, exchange: &Exchange) -> Vec<Contact> {
        let mut groups = BTreeMap::<_, Group>::new();
        for contact in &exchange.contacts {
            let (block, head) = (self.merging.parent(contact.cell), self.fine_heads[contact.cell]);
            let height =
                if self.weights[contact.cell] > 0.0 { head - self.heads[block] } else { 0.0 };
            let regime = contact.range.map(|end| end.is_finite().then_some(head > end));
            let group = groups.entry((self.grid.shape().index(block), regime)).or_default();
            let (value, weight) = match exchange.drive {
                Drive::Head if exchange.route != Route::Bore => {
                    (contact.value - height, contact.conductance())
                }
                Drive::Head | Drive::Fixed | Drive::SharedRate => {
                    (contact.value, contact.conductance())
                }
                Drive::Rates => (contact.value, contact.value.abs()),
            };
            group.conductance += contact.conductance();
            group.rate += contact.value;
            group.value.add(value, weight);
            group
                .range
                .iter_mut()
                .zip(contact.range)
                .for_each(|(mean, end)| mean.add(end - height, weight));
        }
        let contact = |((index, _), group): ((usize, _), Group)| {
            let value = if exchange.drive == Drive::Rates { group.rate } else { group.value.value };
            let whole = Contact::new(self.grid.shape().cell(index), group.conductance, 1.0, value);
            Contact { range: group.range.map(|end| end.value), ..whole }
        };
        groups.into_iter().map(contact).collect()
    }
}

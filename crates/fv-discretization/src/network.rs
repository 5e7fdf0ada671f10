//! The scheme with arithmetic faces, spelled out for methods that treat the random factor as an
//! unknown function and not as a sample.
//!
//! With `λ` the factor and `u` the pressure less the [datum](Discretization::datum), every flow is
//! a sum of terms `weight · λ(cell) · (difference of u)`. Cells are given by their indices.

use permea_grid::{Cell, Side};

use crate::exchanges::{Contact, Drive, Exchange};
use crate::quantity::Rule;
pub use crate::regions::SealedRegions;
use crate::{Discretization, DiscretizationError, Faces, Quantity};

/// A face that carries `(w₀ λ₀ + w₁ λ₁) (u₀ − u₁)` from its first cell to its second.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The two cells.
    pub cells: [usize; 2],
    /// The weight of the factor in each.
    pub weights: [f64; 2],
}

/// A face or a well that carries `weight · λ · (u − pressure)` out of a cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Anchor {
    /// The cell.
    pub cell: usize,
    /// The weight of its factor.
    pub weight: f64,
    /// The given pressure, less the datum.
    pub pressure: f64,
}

/// Whatever enters the equations besides the [links](Discretization::links).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forcing {
    /// The given pressures, and one cell of each closed region, which is held at 0.
    pub anchors: Vec<Anchor>,
    /// The flow into each cell from the source and the sides.
    pub inflows: Vec<f64>,
    /// The rate of each well that has one, which its cells share as `weight · λ` does.
    pub rates: Vec<(f64, Vec<(usize, f64)>)>,
}

/// A quantity as `offset + (constant + Σ weight · u + Σ flows) / Σ weight · λ`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Form {
    /// The part outside the quotient.
    pub offset: f64,
    /// The part that depends on neither `u` nor `λ`.
    pub constant: f64,
    /// Weights on `u`.
    pub pressures: Vec<(usize, f64)>,
    /// Flows between cells.
    pub links: Vec<Link>,
    /// Flows to given pressures.
    pub anchors: Vec<Anchor>,
    /// Weights on `λ`. Without any, nothing is divided.
    pub divisor: Vec<(usize, f64)>,
}

impl Discretization {
    /// The pressure that unknowns are relative to: the lowest one given.
    pub fn datum(&self) -> f64 {
        self.loads.datum
    }

    /// The open faces between cells.
    ///
    /// # Panics
    /// If the faces are not arithmetic.
    pub fn links(&self) -> impl Iterator<Item = Link> {
        assert_eq!(self.faces, Some(Faces::Arithmetic), "only arithmetic faces are linear");
        let shape = self.grid.shape();
        let upper = move |side| shape.cells().filter_map(move |cell| self.link(cell, side, 1.0));
        shape.sides().filter(|side| side.is_upper()).flat_map(upper)
    }

    /// The sides, the source and the wells.
    pub fn forcing(&self) -> Forcing {
        let shape = self.grid.shape();
        let source = self.loads.source.as_ref();
        let mut inflows = source.map_or_else(|| vec![0.0; shape.len()], |f| f.values().to_vec());
        let (mut anchors, mut rates) = (Vec::new(), Vec::new());
        for exchange in &self.loads.exchanges {
            let contacts = exchange.contacts.iter();
            match exchange.drive {
                Drive::Head | Drive::Fixed => {
                    anchors.extend(contacts.map(|c| self.anchor(c, c.value, 1.0)))
                }
                Drive::Rates => contacts.for_each(|c| inflows[shape.index(c.cell)] += c.value),
                Drive::SharedRate => {
                    rates.push((exchange.contacts[0].value, self.shares(exchange)))
                }
            }
        }
        Forcing { anchors, inflows, rates }
    }

    /// Completes a solution `u` of the links and the forcing, as [`solve`](Self::solve) does:
    /// still regions get their pressure, and closed ones the mean pressure 0. If it is not
    /// `forced`, `u` answers to no conditions, and both are 0.
    pub fn settle(&self, u: &mut [f64], forced: bool) {
        let share = f64::from(u8::from(forced));
        self.regions.fill_idle(u, |pressure| share * pressure);
        self.regions.centre(&self.grid, u, -share * self.loads.datum);
    }

    /// A quantity in terms of `u` and `λ`, unless it has no such form, as a travel time has not.
    ///
    /// # Errors
    /// Those of [`probe`](Self::probe).
    ///
    /// # Panics
    /// If the faces are not arithmetic.
    pub fn form(&self, quantity: Quantity) -> Result<Option<Form>, DiscretizationError> {
        assert_eq!(self.faces, Some(Faces::Arithmetic), "only arithmetic faces are linear");
        let (shape, mut form) = (self.grid.shape(), Form::default());
        match self.probe(quantity)?.0 {
            Rule::Cells { weights, constant } => {
                form.offset = constant;
                form.pressures = weights.iter().map(|&(c, w)| (shape.index(c), w)).collect();
            }
            Rule::Faces(faces) => {
                faces.into_iter().for_each(|(c, side, w)| self.add_flow(&mut form, c, side, w));
            }
            Rule::Energy { side, drop, scale } => {
                let weight = scale * drop;
                shape.cells_on(side).for_each(|cell| self.add_flow(&mut form, cell, side, weight));
            }
            Rule::Mean { volume } => {
                let cells = shape.cells().filter(|&cell| self.has_pressure(cell));
                form.offset = self.loads.datum;
                form.pressures = cells
                    .map(|cell| (shape.index(cell), self.k.volume(&self.grid, cell) / volume))
                    .collect();
            }
            Rule::Inflow(place) => {
                let Exchange { drive, contacts, .. } = &self.loads.exchanges[place];
                match drive {
                    Drive::Head | Drive::Fixed => {
                        form.anchors.extend(contacts.iter().map(|c| self.anchor(c, c.value, -1.0)));
                    }
                    Drive::Rates => form.constant = contacts.iter().map(|c| c.value).sum(),
                    Drive::SharedRate => form.constant = contacts[0].value,
                }
            }
            Rule::Head(place) => {
                let exchange = &self.loads.exchanges[place];
                form.offset = self.loads.datum + exchange.common_head().unwrap_or(0.0);
                if !exchange.is_held() {
                    form.constant = exchange.contacts[0].value;
                    form.anchors.extend(exchange.contacts.iter().map(|c| self.anchor(c, 0.0, 1.0)));
                    form.divisor = self.shares(exchange);
                }
            }
            Rule::Path(..)
            | Rule::Term(_)
            | Rule::Unconfined(..)
            | Rule::PointFlux(_)
            | Rule::FourthOrder(_) => return Ok(None),
        }
        Ok(Some(form))
    }

    /// Adds `scale` times the flow out of a cell through one side.
    fn add_flow(&self, form: &mut Form, cell: Cell, side: Side, scale: f64) {
        form.links.extend(self.link(cell, side, scale));
        let shape = self.grid.shape();
        if shape.neighbour(cell, side, false).is_none()
            && let Some(contact) = self.loads.contact(shape, cell, side)
        {
            match self.loads.side(side).is_held() {
                true => form.anchors.push(self.anchor(contact, contact.value, scale)),
                false => form.constant -= scale * contact.value,
            }
        }
    }

    /// A face is linear in the two factors, so the scheme gives each weight with the other at 0.
    fn link(&self, cell: Cell, side: Side, scale: f64) -> Option<Link> {
        let (next, own) = self.face_to(cell, side, [scale, 0.0])?;
        let (_, other) = self.face_to(cell, side, [0.0, scale])?;
        let cells = [cell, next].map(|cell| self.grid.shape().index(cell));
        (own != 0.0 && cell != next).then_some(Link { cells, weights: [own, other] })
    }

    fn anchor(&self, contact: &Contact, pressure: f64, scale: f64) -> Anchor {
        let cell = self.grid.shape().index(contact.cell);
        Anchor { cell, weight: scale * contact.conductance(), pressure }
    }

    fn shares(&self, exchange: &Exchange) -> Vec<(usize, f64)> {
        exchange
            .contacts
            .iter()
            .map(|c| (self.grid.shape().index(c.cell), c.conductance()))
            .collect()
    }
}

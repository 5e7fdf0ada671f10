//! Sides, wells, features and pins in one form: cells in contact with something outside the rock.

use permea_grid::{Cell, Grid, Number, Point, Side};

use crate::rock::CellPermeability;
use crate::{Condition, DiscretizationError};

/// Cells that take in water from outside, each through its own conductance.
#[derive(Debug, Clone)]
pub(crate) struct Exchange {
    pub route: Route,
    pub drive: Drive,
    /// On a side that is not closed, one for each face, in the order of `Shape::cells_on`.
    pub contacts: Vec<Contact>,
    /// Whether its value was given as a number, and so is the same on every grid.
    pub is_uniform: bool,
}

/// Where the water passes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Route {
    /// Through boundary faces, which hold the conductances.
    Side(Side),
    /// Through a well, from the rock around it.
    Bore,
    /// Inside the cells, through conductances that the rock does not change.
    Cells,
    /// The same through the tops of the cells.
    Surface,
    /// Nowhere: it fixes the level of a region whose sources balance.
    Pin,
}

/// What sets the inflow `q` through a contact of conductance `c` to a cell of pressure `u`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Drive {
    /// `q = c (value − u)`, with `u` kept within the contact's range.
    Head,
    /// Whatever holds `u = value`.
    Fixed,
    /// `q = value`, throttled to 0 as `u` falls through the contact's range.
    Rates,
    /// `q = value · c / Σ c`, with the same value in every contact.
    SharedRate,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Contact {
    pub cell: Cell,
    /// The known permeability, which the cell's random factor multiplies.
    pub permeability: f64,
    /// The conductance per permeability: an area over a distance.
    pub geometry: f64,
    /// A head above the datum, or a rate.
    pub value: f64,
    /// The heads between which the flow depends on the cell's head.
    pub range: [f64; 2],
    /// That of a leaky bed, in series with the rock.
    pub resistance: f64,
}

impl Contact {
    pub const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    pub fn new(cell: Cell, permeability: f64, geometry: f64, value: f64) -> Self {
        Self { cell, permeability, geometry, value, range: Self::UNBOUNDED, resistance: 0.0 }
    }

    /// For the known permeability.
    pub fn conductance(&self) -> f64 {
        self.permeability * self.geometry
    }
}

impl Exchange {
    pub fn closed(side: Side) -> Self {
        let (route, drive) = (Route::Side(side), Drive::Rates);
        Self { route, drive, contacts: Vec::new(), is_uniform: true }
    }

    /// A side lies half a cell from the centres beside it, and takes its values at the centres of
    /// its faces.
    pub fn side(
        grid: &Grid,
        k: &CellPermeability,
        side: Side,
        condition: &Condition,
    ) -> Result<Self, DiscretizationError> {
        let (drive, what, function, leakance) = match condition {
            Condition::Closed | Condition::Periodic => return Ok(Self::closed(side)),
            Condition::Pressure(pressure) => (Drive::Head, "pressure", pressure, f64::INFINITY),
            Condition::Leaky { pressure, leakance } => {
                (Drive::Head, "pressure", pressure, *leakance)
            }
            Condition::Inflow(inflow) => (Drive::Rates, "inflow", inflow, f64::INFINITY),
        };
        let (axis, name) = (side.axis(), || format!("the {what} on the {side} side"));
        let contact = |cell: Cell| {
            let (area, width) = (k.area(grid, axis, cell), grid.widths(axis)[cell[axis.index()]]);
            let (permeability, geometry) =
                (k.towards(cell, side), 2.0 * grid.area(axis, cell) / width);
            let given = || function.checked(face_centre(grid, cell, side), name);
            let value = match drive {
                Drive::Head => given()?,
                _ if permeability > 0.0 => given()? * area,
                Drive::Rates | Drive::SharedRate | Drive::Fixed => 0.0,
            };
            let resistance = (leakance * area).recip();
            Ok(Contact { resistance, ..Contact::new(cell, permeability, geometry, value) })
        };
        let contacts = grid.shape().cells_on(side).map(contact);
        let contacts = contacts.collect::<Result<_, DiscretizationError>>()?;
        let is_uniform = function.constant().is_some();
        Ok(Self { route: Route::Side(side), drive, contacts, is_uniform })
    }

    pub fn is_held(&self) -> bool {
        matches!(self.drive, Drive::Head | Drive::Fixed)
    }

    /// Whether its conductances are those of the rock, and so follow its factor and saturation.
    pub fn is_in_rock(&self) -> bool {
        matches!(self.route, Route::Side(_) | Route::Bore | Route::Pin)
    }

    /// Whether it gives the pressure at the rock itself, with no leaky bed between.
    pub fn is_direct(&self) -> bool {
        self.is_held() && self.contacts.first().is_some_and(|contact| contact.resistance == 0.0)
    }

    /// The head, if it is given and the same in every contact.
    pub fn common_head(&self) -> Option<f64> {
        let head = self.contacts.first().filter(|_| self.is_direct())?.value;
        self.contacts.iter().all(|contact| contact.value == head).then_some(head)
    }

    /// Whether it can carry no water, whatever the pressure.
    pub fn is_passive(&self) -> bool {
        !self.is_held() && self.contacts.iter().all(|contact| contact.value == 0.0)
    }

    /// The flow into the domain through each contact, given their conductances and the pressure,
    /// and without their ranges.
    #[inline]
    pub fn inflows<'a, T: Number>(
        &'a self,
        conductances: &'a [T],
        u: impl Fn(Cell) -> T + 'a,
    ) -> impl Iterator<Item = (Cell, T)> + 'a {
        let per_total = match self.drive {
            Drive::SharedRate => sum(conductances.iter().copied()).recip_or_zero(),
            Drive::Head | Drive::Fixed | Drive::Rates => T::ZERO,
        };
        self.contacts.iter().zip(conductances).map(move |(&Contact { cell, value, .. }, &c)| {
            let inflow = match self.drive {
                Drive::Head | Drive::Fixed => c * (T::splat(value) - u(cell)),
                Drive::Rates => T::splat(value),
                Drive::SharedRate => T::splat(value) * c * per_total,
            };
            (cell, inflow)
        })
    }

    /// The one head outside that is given, or that would drive this whole `rate`.
    pub fn head<T: Number>(&self, conductances: &[T], rate: T, u: impl Fn(Cell) -> T) -> T {
        if let Some(head) = self.common_head() {
            return T::splat(head);
        }
        // Differences from a nearby pressure keep their digits.
        let near = u(self.contacts[0].cell);
        let contacts = self.contacts.iter().zip(conductances);
        let at_near = sum(contacts.map(|(contact, &c)| c * (near - u(contact.cell))));
        near + (rate - at_near) * sum(conductances.iter().copied()).recip_or_zero()
    }
}

fn sum<T: Number>(terms: impl Iterator<Item = T>) -> T {
    terms.fold(T::ZERO, T::add)
}

/// The centre of one side of a cell.
pub(crate) fn face_centre(grid: &Grid, cell: Cell, side: Side) -> Point {
    let (mut point, axis) = (grid.centre(cell), side.axis());
    point[axis.index()] = grid.edge(axis, cell[axis.index()] + usize::from(side.is_upper()));
    point
}

//! The [`Conditions`] as numbers on one grid.

use permea_grid::{Axis, Cell, Field, Grid, Shape, Side};

use crate::exchanges::{Contact, Exchange, Route};
use crate::permeability::CellPermeability;
use crate::{Conditions, DiscretizationError};

const SIDES: usize = Side::ALL.len();

/// Everything in the equations that does not depend on the random factor.
#[derive(Debug, Clone)]
pub(crate) struct Loads {
    /// The six sides, then the wells, then the pins.
    pub exchanges: Vec<Exchange>,
    /// For each axis, whether its two sides are joined.
    pub periodic: [bool; 3],
    /// The source integrated over each cell, unless it is 0 everywhere.
    pub source: Option<Field>,
    /// The lowest given pressure. Unknowns are relative to it, so that a small drop between large
    /// pressures keeps its digits.
    pub datum: f64,
}

impl Loads {
    pub fn new(
        grid: &Grid,
        k: &CellPermeability,
        conditions: &Conditions,
    ) -> Result<Self, DiscretizationError> {
        let source = source(grid, k, conditions)?;
        let sides = Side::ALL.map(|side| Exchange::side(grid, k, side, conditions.on(side)));
        let wells = conditions.wells.iter().enumerate().map(|(n, well)| well.exchange(n, grid, k));
        let mut exchanges = sides.into_iter().chain(wells).collect::<Result<Vec<_>, _>>()?;
        let held = exchanges.iter_mut().filter(|exchange| exchange.is_held());
        let heads: Vec<_> = held.flat_map(|exchange| &mut exchange.contacts).collect();
        let datum = heads.iter().map(|contact| contact.value).reduce(f64::min).unwrap_or(0.0);
        heads.into_iter().for_each(|contact| contact.value -= datum);
        let periodic = Axis::ALL.map(|axis| conditions.is_periodic(axis));
        Ok(Self { exchanges, periodic, source, datum })
    }

    pub fn side(&self, side: Side) -> &Exchange {
        &self.exchanges[side.index()]
    }

    /// The place of a well among the exchanges.
    pub fn well(&self, well: usize) -> Result<usize, DiscretizationError> {
        let is_well = |&place: &usize| {
            self.exchanges.get(place).is_some_and(|exchange| exchange.route == Route::Inside)
        };
        let place = well.checked_add(SIDES).filter(is_well);
        place.ok_or(DiscretizationError::Well { well, reason: "does not exist" })
    }

    /// The contact of a boundary cell with a side that is not closed.
    pub fn contact(&self, shape: Shape, mut cell: Cell, side: Side) -> Option<&Contact> {
        cell[side.axis().index()] = 0;
        self.side(side).contacts.get(shape.with_count(side.axis(), 1).index(cell))
    }

    /// Whether water enters or leaves inside a cell, as it does at a well.
    pub fn has_opening(&self, cell: Cell) -> bool {
        let inside = self.exchanges.iter().filter(|exchange| exchange.route == Route::Inside);
        inside.flat_map(|exchange| &exchange.contacts).any(|contact| contact.cell == cell)
    }

    /// The constant pressures on the lower and upper side of `axis`, if they differ.
    pub fn drop_along(&self, axis: Axis) -> Option<[f64; 2]> {
        let [lower, upper] = axis.sides().map(|side| self.side(side).common_head());
        Some([lower?, upper?]).filter(|[lower, upper]| lower != upper)
    }

    /// The axis and the pressures of a drop that is all that drives the flow.
    pub fn only_drop(&self) -> Option<(Axis, [f64; 2])> {
        let driven = || Side::ALL.into_iter().filter(|&side| !self.side(side).is_passive());
        let axis = driven().next()?.axis();
        let is_only = driven().count() == 2 && self.exchanges.len() == SIDES;
        Some((axis, self.drop_along(axis).filter(|_| is_only && self.source.is_none())?))
    }
}

/// The midpoint rule in the active cells.
fn source(
    grid: &Grid,
    k: &CellPermeability,
    conditions: &Conditions,
) -> Result<Option<Field>, DiscretizationError> {
    if conditions.source.constant() == Some(0.0) {
        return Ok(None);
    }
    let mut source = Field::zeros(grid);
    for cell in grid.shape().cells().filter(|&cell| k.is_active(cell)) {
        let density = conditions.source.checked(grid.centre(cell), || "the source".into())?;
        source[cell] = density * grid.volume(cell);
    }
    Ok(source.values().iter().any(|&flow| flow != 0.0).then_some(source))
}

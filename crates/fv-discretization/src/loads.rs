//! The [`Conditions`] as numbers on one grid.

use std::collections::HashMap;
use std::sync::OnceLock;

use permea_grid::{Axis, Cell, Field, Grid, Shape, Side};

use crate::exchanges::{Contact, Drive, Exchange, Route};
use crate::features::Barrier;
use crate::rock::CellPermeability;
use crate::{Conditions, DiscretizationError, Term};

const SIDES: usize = Side::ALL.len();

/// Everything in the equations that does not depend on the random factor.
#[derive(Debug, Clone)]
pub(crate) struct Loads {
    /// The six sides, then the wells, then the features, then the pins.
    pub exchanges: Vec<Exchange>,
    pub wells: usize,
    pub features: usize,
    pub barriers: Vec<Barrier>,
    /// For each axis, whether its two sides are joined.
    pub periodic: [bool; 3],
    /// The source integrated over each cell, unless it is 0 everywhere.
    pub source: Option<Field>,
    /// The lowest given pressure. Unknowns are relative to it, so that a small drop between large
    /// pressures keeps its digits. An iteration solves for changes, and so needs none.
    pub datum: f64,
    /// Whether each cell has a fixed head; empty if none has.
    fixed: Vec<bool>,
    /// The exchanges inside each cell that has any, each with the number of its contact.
    openings: OnceLock<HashMap<Cell, Vec<[usize; 2]>>>,
}

impl Loads {
    /// The features may close faces of `k`.
    pub fn new(
        grid: &Grid,
        k: &mut CellPermeability,
        conditions: &Conditions,
        is_iterated: bool,
    ) -> Result<Self, DiscretizationError> {
        let Conditions { wells, features, aquifer, .. } = conditions;
        let mut barriers = Vec::new();
        for (n, feature) in features.iter().enumerate() {
            feature.obstruct((n, SIDES + wells.len() + n), grid, k, &mut barriers)?;
        }
        let (source, aquifer) = (source(grid, k, conditions)?, aquifer.as_ref());
        let exchanges = (Side::ALL.into_iter())
            .map(|side| Exchange::side(grid, k, side, conditions.on(side)))
            .chain(wells.iter().enumerate().map(|(n, well)| well.exchange(n, grid, k, aquifer)))
            .chain(features.iter().enumerate().map(|(n, of)| of.exchange(n, grid, k, aquifer)));
        let mut exchanges = exchanges.collect::<Result<Vec<_>, _>>()?;
        let held = exchanges.iter_mut().filter(|exchange| exchange.is_held() && !is_iterated);
        let heads: Vec<_> = held.flat_map(|exchange| &mut exchange.contacts).collect();
        let datum = heads.iter().map(|contact| contact.value).reduce(f64::min).unwrap_or(0.0);
        heads.into_iter().for_each(|contact| contact.value -= datum);
        let mut loads = Self {
            exchanges,
            wells: wells.len(),
            features: features.len(),
            barriers,
            periodic: Axis::ALL.map(|axis| conditions.is_periodic(axis)),
            source,
            datum,
            fixed: Vec::new(),
            openings: OnceLock::new(),
        };
        loads.fix_heads(grid.shape())?;
        Ok(loads)
    }

    /// The same terms on other cells, without barriers.
    pub fn with_others(
        &self,
        shape: Shape,
        exchanges: Vec<Exchange>,
        source: Option<Field>,
    ) -> Result<Self, DiscretizationError> {
        let (barriers, fixed, openings) = Default::default();
        let mut loads = Self { exchanges, source, barriers, fixed, openings, ..*self };
        loads.fix_heads(shape).map(|()| loads)
    }

    /// Keeps each cell of fixed head once, and lets nothing else act in it.
    fn fix_heads(&mut self, shape: Shape) -> Result<(), DiscretizationError> {
        let mut heads = HashMap::new();
        for exchange in self.exchanges.iter_mut().filter(|of| of.drive == Drive::Fixed) {
            for contact in std::mem::take(&mut exchange.contacts) {
                match heads.insert(contact.cell, contact.value) {
                    None => exchange.contacts.push(contact),
                    Some(head) if head == contact.value => {}
                    Some(head) => {
                        let (cell, heads) = (contact.cell, [head, contact.value]);
                        return Err(DiscretizationError::FixedTwice { shape, cell, heads });
                    }
                }
            }
        }
        if !heads.is_empty() {
            let mut fixed = vec![false; shape.len()];
            heads.keys().for_each(|&cell| fixed[shape.index(cell)] = true);
            self.shut(shape, |index| fixed[index]);
            self.fixed = fixed;
        }
        Ok(())
    }

    /// Stops the source and the exchanges in some cells, but leaves their heads fixed.
    pub fn shut(&mut self, shape: Shape, is_shut: impl Fn(usize) -> bool) {
        for exchange in self.exchanges.iter_mut().filter(|of| of.drive != Drive::Fixed) {
            for contact in exchange.contacts.iter_mut().filter(|c| is_shut(shape.index(c.cell))) {
                contact.permeability = 0.0;
                if exchange.drive == Drive::Rates {
                    contact.value = 0.0;
                }
            }
        }
        let cells = self.source.iter_mut().flat_map(|source| source.values_mut()).enumerate();
        cells.filter(|&(index, _)| is_shut(index)).for_each(|(_, source)| *source = 0.0);
    }

    pub fn is_fixed(&self, index: usize) -> bool {
        self.fixed.get(index) == Some(&true)
    }

    /// The indices of the cells whose head is fixed.
    pub fn fixed(&self) -> impl Iterator<Item = usize> {
        (0..self.fixed.len()).filter(|&index| self.fixed[index])
    }

    pub fn side(&self, side: Side) -> &Exchange {
        &self.exchanges[side.index()]
    }

    /// The place of a well among the exchanges.
    pub fn well(&self, well: usize) -> Result<usize, DiscretizationError> {
        let place = (well < self.wells).then(|| SIDES + well);
        place.ok_or(DiscretizationError::Well { well, reason: "does not exist" })
    }

    /// The place of a term among the exchanges, if it is one.
    pub fn place(&self, term: Term) -> Result<Option<usize>, DiscretizationError> {
        Ok(match term {
            Term::Side(side) => Some(side.index()),
            Term::Well(well) => Some(self.well(well)?),
            Term::Feature(n) if n < self.features => Some(SIDES + self.wells + n),
            Term::Feature(feature) => return Err(DiscretizationError::NoFeature(feature)),
            Term::Source | Term::Storage => None,
        })
    }

    /// The term of the well or feature at this place.
    pub fn term(&self, place: usize) -> Term {
        (place - SIDES).checked_sub(self.wells).map_or(Term::Well(place - SIDES), Term::Feature)
    }

    /// The number of a boundary cell's contact with a side.
    pub fn contact_number(shape: Shape, mut cell: Cell, side: Side) -> usize {
        cell[side.axis().index()] = 0;
        shape.with_count(side.axis(), 1).index(cell)
    }

    /// The contact of a boundary cell with a side that is not closed.
    pub fn contact(&self, shape: Shape, cell: Cell, side: Side) -> Option<&Contact> {
        self.side(side).contacts.get(Self::contact_number(shape, cell, side))
    }

    /// The places of the wells and features in a cell, each with the number of its contact.
    pub fn openings(&self, cell: Cell) -> &[[usize; 2]] {
        let all = self.openings.get_or_init(|| {
            let mut all = HashMap::<_, Vec<_>>::new();
            for place in SIDES..SIDES + self.wells + self.features {
                for (n, contact) in self.exchanges[place].contacts.iter().enumerate() {
                    all.entry(contact.cell).or_default().push([place, n]);
                }
            }
            all
        });
        all.get(&cell).map_or(&[], Vec::as_slice)
    }

    /// Whether some side or feature surely holds the pressure in a domain that is all one region.
    pub fn is_anchored(&self) -> bool {
        self.exchanges.iter().filter(|of| of.is_held()).any(|exchange| match exchange.route {
            Route::Side(_) => true,
            Route::Cells => exchange.contacts.iter().any(|contact| contact.conductance() > 0.0),
            Route::Bore | Route::Surface | Route::Pin => false,
        })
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
        source[cell] = density * k.volume(grid, cell);
    }
    Ok(source.values().iter().any(|&flow| flow != 0.0).then_some(source))
}

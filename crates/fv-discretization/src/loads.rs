//! The [`Conditions`] as numbers on one grid.

use permea_grid::{Axis, Cell, Field, Grid, Point, Side};

use crate::permeability::CellPermeability;
use crate::well::Completion;
use crate::{Condition, Conditions, Control, DiscretizationError};

/// One side, with a value for each of its faces in the order of `Shape::cells_on`.
#[derive(Debug, Clone)]
pub(crate) enum Wall {
    Closed,
    Periodic,
    /// The pressure above the datum.
    Pressure(Vec<f64>),
    /// The flow into the domain.
    Inflow(Vec<f64>),
}

/// Everything in the equations that does not depend on the random factor.
#[derive(Debug, Clone)]
pub(crate) struct Loads {
    pub walls: [Wall; 6],
    /// For each side, whether its value was given as a number, and so is the same on every grid.
    pub is_uniform: [bool; 6],
    /// The source integrated over each cell, unless it is 0 everywhere.
    pub source: Option<Field>,
    /// The wells, with their pressures above the datum.
    pub controls: Vec<Control>,
    pub completions: Vec<Completion>,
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
        let mut loads = Self {
            walls: std::array::from_fn(|_| Wall::Closed),
            is_uniform: Side::ALL.map(|side| match conditions.on(side) {
                Condition::Pressure(f) | Condition::Inflow(f) => f.constant().is_some(),
                Condition::Closed | Condition::Periodic => false,
            }),
            source: source(grid, k, conditions)?,
            controls: conditions.wells.iter().map(|well| well.control).collect(),
            completions: Vec::new(),
            datum: 0.0,
        };
        for side in grid.shape().sides() {
            loads.walls[side.index()] = wall(grid, k, side, conditions.on(side))?;
        }
        for (number, well) in conditions.wells.iter().enumerate() {
            loads.completions.extend(well.complete(number, grid, k)?);
        }
        let datum = loads.pressures_mut().map(|p| *p).reduce(f64::min).unwrap_or(0.0);
        loads.pressures_mut().for_each(|p| *p -= datum);
        Ok(Self { datum, ..loads })
    }

    /// The places in `completions` that belong to one well.
    pub fn completions_of(&self, well: usize) -> std::ops::Range<usize> {
        let start = |well| self.completions.partition_point(|completion| completion.well < well);
        start(well)..start(well + 1)
    }

    /// The pressure on `side` above the datum, if it is given and constant.
    pub fn constant_pressure(&self, side: Side) -> Option<f64> {
        match &self.walls[side.index()] {
            Wall::Pressure(values) if values.iter().all(|&p| p == values[0]) => Some(values[0]),
            _ => None,
        }
    }

    /// The constant pressures on the lower and upper side of `axis`, if they differ.
    pub fn drop_along(&self, axis: Axis) -> Option<[f64; 2]> {
        let [lower, upper] = axis.sides().map(|side| self.constant_pressure(side));
        Some([lower?, upper?]).filter(|[lower, upper]| lower != upper)
    }

    /// The axis and the pressures of a drop that is all that drives the flow.
    pub fn only_drop(&self) -> Option<(Axis, [f64; 2])> {
        let is_passive = |side: &Side| match &self.walls[side.index()] {
            Wall::Closed | Wall::Periodic => true,
            Wall::Inflow(flows) => flows.iter().all(|&flow| flow == 0.0),
            Wall::Pressure(_) => false,
        };
        let axis = Side::ALL.iter().find(|side| !is_passive(side))?.axis();
        let others_rest = Side::ALL.iter().filter(|side| side.axis() != axis).all(is_passive);
        let is_only = others_rest && self.source.is_none() && self.controls.is_empty();
        Some((axis, self.drop_along(axis).filter(|_| is_only)?))
    }

    fn pressures_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let walls = self.walls.iter_mut().flat_map(|wall| match wall {
            Wall::Pressure(values) => &mut values[..],
            _ => &mut [],
        });
        walls.chain(self.controls.iter_mut().filter_map(|control| match control {
            Control::Pressure(pressure) => Some(pressure),
            Control::Rate(_) => None,
        }))
    }
}

/// The centre of one side of a cell.
pub(crate) fn face_centre(grid: &Grid, cell: Cell, side: Side) -> Point {
    let (mut point, axis) = (grid.centre(cell), side.axis());
    point[axis.index()] = grid.edge(axis, cell[axis.index()] + usize::from(side.is_upper()));
    point
}

/// The place of a boundary cell's face in its [`Wall`].
pub(crate) fn wall_index(grid: &Grid, mut cell: Cell, side: Side) -> usize {
    cell[side.axis().index()] = 0;
    grid.shape().with_count(side.axis(), 1).index(cell)
}

fn wall(
    grid: &Grid,
    k: &CellPermeability,
    side: Side,
    condition: &Condition,
) -> Result<Wall, DiscretizationError> {
    let faces = grid.shape().cells_on(side).map(|cell| (cell, face_centre(grid, cell, side)));
    let name = |what| move || format!("the {what} on the {side} side");
    Ok(match condition {
        Condition::Closed => Wall::Closed,
        Condition::Periodic => Wall::Periodic,
        Condition::Pressure(pressure) => {
            let values = faces.map(|(_, point)| pressure.checked(point, name("pressure")));
            Wall::Pressure(values.collect::<Result<_, _>>()?)
        }
        Condition::Inflow(inflow) => {
            let flows = faces.map(|(cell, point)| match k.along(side.axis())[cell] {
                0.0 => Ok(0.0),
                _ => Ok(inflow.checked(point, name("inflow"))? * grid.area(side.axis(), cell)),
            });
            Wall::Inflow(flows.collect::<Result<_, DiscretizationError>>()?)
        }
    })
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

//! The coefficient `k`, before and after it is put on a grid.

use std::collections::HashMap;
use std::sync::Arc;

use permea_grid::simd::vectorised;
use permea_grid::{Axis, Cell, Field, Grid, Point, Shape, Side};

use crate::{DiscretizationError, Function};

/// A permeability that may differ between the axes. Cloning is cheap.
///
/// It converts from an `f64`, a [`Function`], which is taken at the cell centres, or a [`Field`],
/// whose cells the grid may subdivide. Nothing flows through a cell along an axis where it is 0.
#[derive(Debug, Clone)]
pub struct Permeability {
    /// One entry for all axes, and the exceptions.
    common: Values,
    along: [Option<Values>; 3],
    /// What [averages](crate::Averages) have found along each axis, with the cells that it is for.
    halves: [Option<(Shape, Halves)>; 3],
}

/// The permeability of the lower and the upper half of some cells, along one axis.
pub(crate) type Halves = Arc<HashMap<Cell, [f64; 2]>>;

#[derive(Debug, Clone)]
enum Values {
    Function(Function),
    Cells(Arc<Field>),
}

impl Permeability {
    /// The range of the values that are not 0. Products of two stay finite in it.
    pub const RANGE: std::ops::RangeInclusive<f64> = 1e-60..=1e60;

    /// Takes the permeability along `axis` from `other`.
    #[must_use]
    pub fn along(mut self, axis: Axis, other: impl Into<Self>) -> Self {
        self.along[axis.index()] = Some(other.into().values(axis).clone());
        self.halves[axis.index()] = None;
        self
    }

    pub(crate) fn with_halves(mut self, axis: Axis, cells: Shape, halves: Halves) -> Self {
        self.halves[axis.index()] = Some((cells, halves));
        self
    }

    /// The values along `axis` in the cells of `grid`.
    ///
    /// # Errors
    /// If a value is neither 0 nor in [`Permeability::RANGE`], or the grid does not subdivide the
    /// cells of a field.
    pub fn field(&self, grid: &Grid, axis: Axis) -> Result<Arc<Field>, DiscretizationError> {
        let shape = grid.shape();
        let field = match self.values(axis) {
            Values::Function(k) => Arc::new(Field::from_fn(grid, |cell| k.at(grid.centre(cell)))),
            Values::Cells(field) if field.shape() == shape => Arc::clone(field),
            Values::Cells(field) => Arc::new(subdivided(field, shape)?),
        };
        let (least, most) = Self::RANGE.into_inner();
        let is_valid = |k: f64| (k == 0.0) | ((least <= k) & (k <= most));
        // No early exit, so that the usual case is vectorised.
        let all_valid = vectorised!(field.values().iter().fold(true, |all, &k| all & is_valid(k)));
        let suspects = if all_valid { &[] } else { field.values() };
        match suspects.iter().position(|&k| !is_valid(k)) {
            None => Ok(field),
            Some(index) => Err(DiscretizationError::Permeability {
                shape,
                cell: shape.cell(index),
                value: field.values()[index],
            }),
        }
    }

    /// The value along `axis` at a point of `grid`, unless the point is outside it.
    pub fn value_at(&self, grid: &Grid, axis: Axis, point: Point) -> Option<f64> {
        let (cell, fine) = (grid.locate(point)?, grid.shape().counts());
        Some(match self.values(axis) {
            Values::Function(k) => k.at(point),
            Values::Cells(k) => {
                k[std::array::from_fn(|a| cell[a] * k.shape().counts()[a] / fine[a])]
            }
        })
    }

    /// The value along `axis` at a point, unless only cell values are known.
    pub(crate) fn at(&self, axis: Axis, point: Point) -> Option<f64> {
        Some(self.function(axis)?.at(point))
    }

    /// The function along `axis`, unless only cell values are known.
    pub(crate) fn function(&self, axis: Axis) -> Option<&Function> {
        match self.values(axis) {
            Values::Function(k) => Some(k),
            Values::Cells(_) => None,
        }
    }

    /// Whether two axes take their values from one place.
    pub(crate) fn is_shared(&self, first: Axis, second: Axis) -> bool {
        std::ptr::eq(self.values(first), self.values(second))
    }

    pub(crate) fn on(&self, grid: &Grid) -> Result<CellPermeability, DiscretizationError> {
        let mut common: Option<Arc<Field>> = None;
        let mut fields = Vec::new();
        for axis in grid.shape().axes() {
            fields.push(match (&self.along[axis.index()], &common) {
                (Some(_), _) => self.field(grid, axis)?,
                (None, Some(field)) => Arc::clone(field),
                (None, None) => Arc::clone(common.insert(self.field(grid, axis)?)),
            });
        }
        let for_grid = |(cells, halves)| (cells == grid.shape()).then_some(halves);
        Ok(CellPermeability(fields, self.halves.clone().map(|halves| halves.and_then(for_grid))))
    }

    fn values(&self, axis: Axis) -> &Values {
        self.along[axis.index()].as_ref().unwrap_or(&self.common)
    }
}

fn subdivided(field: &Field, shape: Shape) -> Result<Field, DiscretizationError> {
    let (coarse, fine) = (field.shape().counts(), shape.counts());
    if field.shape().dimension() != shape.dimension() || (0..3).any(|a| fine[a] % coarse[a] != 0) {
        return Err(DiscretizationError::FieldShape { field: field.shape(), grid: shape });
    }
    Ok(Field::from_fn(shape, |cell| {
        field[std::array::from_fn(|a| cell[a] / (fine[a] / coarse[a]))]
    }))
}

impl From<Function> for Permeability {
    fn from(function: Function) -> Self {
        Self {
            common: Values::Function(function),
            along: Default::default(),
            halves: Default::default(),
        }
    }
}

impl From<f64> for Permeability {
    fn from(value: f64) -> Self {
        Function::from(value).into()
    }
}

impl From<Field> for Permeability {
    fn from(field: Field) -> Self {
        Self {
            common: Values::Cells(Arc::new(field)),
            along: Default::default(),
            halves: Default::default(),
        }
    }
}

/// The permeability in the cells of one grid: a field for each axis, shared where they are equal.
#[derive(Debug, Clone)]
pub(crate) struct CellPermeability(Vec<Arc<Field>>, [Option<Halves>; 3]);

impl CellPermeability {
    #[inline]
    pub fn along(&self, axis: Axis) -> &Field {
        &self.0[axis.index()]
    }

    /// The permeability from the centre of a cell to one of its sides.
    #[inline]
    pub fn towards(&self, cell: Cell, side: Side) -> f64 {
        let (k, halves) = (self.along(side.axis())[cell], &self.1[side.axis().index()]);
        let halves = halves.as_ref().filter(|_| k > 0.0).and_then(|halves| halves.get(&cell));
        halves.map_or(k, |halves| halves[usize::from(side.is_upper())])
    }

    /// The cells whose halves differ along `axis`.
    pub fn cut_cells(&self, axis: Axis) -> impl Iterator<Item = Cell> {
        self.1[axis.index()].iter().flat_map(|halves| halves.keys().copied())
    }

    pub fn is_cut(&self, cell: Cell, axis: Axis) -> bool {
        self.1[axis.index()].as_ref().is_some_and(|halves| halves.contains_key(&cell))
    }

    pub fn has_zeros(&self) -> bool {
        self.distinct().any(|field| field.values().contains(&0.0))
    }

    pub fn is_active(&self, cell: Cell) -> bool {
        self.0.iter().any(|field| field[cell] > 0.0)
    }

    /// Sets `factor` to `other / self`, and returns whether that is one number in each cell.
    pub fn divide(&self, other: &Self, factor: &mut Field) -> bool {
        let fields = || self.0.iter().zip(&other.0);
        let is_plain = self.1.iter().chain(&other.1).all(Option::is_none);
        is_plain
            && factor.values_mut().iter_mut().enumerate().all(|(index, factor)| {
                let mut pairs =
                    fields().map(|(own, other)| (own.values()[index], other.values()[index]));
                *factor = pairs.clone().find(|&(own, _)| own > 0.0).map_or(1.0, |(own, k)| k / own);
                *factor > 0.0 && pairs.all(|(own, k)| (own * *factor - k).abs() <= 1e-14 * k)
            })
    }

    /// Sets the cells with `is_closed(index)` to 0 along every axis.
    pub fn close(&mut self, is_closed: impl Fn(usize) -> bool) {
        let old = std::mem::take(&mut self.0);
        for (axis, field) in old.iter().enumerate() {
            let closed = match old[..axis].iter().position(|other| Arc::ptr_eq(field, other)) {
                Some(same) => Arc::clone(&self.0[same]),
                None => {
                    let mut closed = Field::clone(field);
                    let values = closed.values_mut().iter_mut().enumerate();
                    values.filter(|&(index, _)| is_closed(index)).for_each(|(_, k)| *k = 0.0);
                    Arc::new(closed)
                }
            };
            self.0.push(closed);
        }
    }

    fn distinct(&self) -> impl Iterator<Item = &Field> {
        let is_new = |axis: usize| axis == 0 || !Arc::ptr_eq(&self.0[axis], &self.0[axis - 1]);
        (0..self.0.len()).filter(move |&axis| is_new(axis)).map(|axis| &*self.0[axis])
    }
}

//! The coefficient `k`, before and after it is put on a grid.

use std::sync::Arc;

use permea_grid::simd::vectorised;
use permea_grid::{Axis, Field, Grid, Point, Shape};

use crate::rock::{CellPermeability, Halves};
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
    face_factors: [Option<Arc<Field>>; 3],
    thicknesses: Option<Arc<Field>>,
}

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

    /// Multiplies the flow from each cell to the next along `axis` by that cell's factor, as a deck's
    /// MULTX does. A factor of 0 closes the face. On a finer grid, the faces between the cells keep
    /// the resistance that a factor below 1 adds.
    #[must_use]
    pub fn face_factors(mut self, axis: Axis, factors: Field) -> Self {
        self.face_factors[axis.index()] = Some(factors.into());
        self
    }

    /// Gives each cell a thickness of its own, in place of the grid's width along z.
    #[must_use]
    pub fn thicknesses(self, thicknesses: Field) -> Self {
        Self { thicknesses: Some(thicknesses.into()), ..self }
    }

    /// Its [face factors](Self::face_factors) and [thicknesses](Self::thicknesses), if it has any.
    pub fn geometry(&self) -> impl Iterator<Item = &Field> {
        self.face_factors.iter().chain([&self.thicknesses]).flatten().map(|field| &**field)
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
        let mut k =
            CellPermeability::new(fields, self.halves.clone().map(|of| of.and_then(for_grid)));
        for axis in grid.shape().axes() {
            let Some(factors) = &self.face_factors[axis.index()] else { continue };
            check("factor on a face", factors, 0.0)?;
            let (a, parts) = (axis.index(), parts_of(factors.shape(), grid.shape())?);
            let is_last = |cell: &[usize; 3]| (cell[a] + 1).is_multiple_of(parts[a]);
            let inner = grid.shape().cells().filter(|cell| cell[a] + 1 < grid.shape().count(axis));
            for cell in inner.filter(is_last) {
                k.scale_face(
                    cell,
                    axis,
                    factors[std::array::from_fn(|a| cell[a] / parts[a])],
                    parts[a],
                );
            }
        }
        if let Some(thicknesses) = &self.thicknesses {
            check("thickness", thicknesses, *Self::RANGE.start())?;
            let layers = parts_of(thicknesses.shape(), grid.shape())?[2] as f64;
            k.thicken(grid, &subdivided(thicknesses, grid.shape())?.map(|b| b / layers));
        }
        Ok(k)
    }

    fn values(&self, axis: Axis) -> &Values {
        self.along[axis.index()].as_ref().unwrap_or(&self.common)
    }
}

fn check(what: &'static str, field: &Field, least: f64) -> Result<(), DiscretizationError> {
    let (shape, range) = (field.shape(), least..=*Permeability::RANGE.end());
    let wrong = shape.cells().find(|&cell| !range.contains(&field[cell]));
    wrong.map_or(Ok(()), |cell| {
        Err(DiscretizationError::Geometry { what, shape, cell, value: field[cell] })
    })
}

/// Into how many parts along each axis `grid` cuts the cells of `field`.
pub(crate) fn parts_of(field: Shape, grid: Shape) -> Result<[usize; 3], DiscretizationError> {
    let (coarse, fine) = (field.counts(), grid.counts());
    if field.dimension() != grid.dimension() || (0..3).any(|a| fine[a] % coarse[a] != 0) {
        return Err(DiscretizationError::FieldShape { field, grid });
    }
    Ok(std::array::from_fn(|a| fine[a] / coarse[a]))
}

fn subdivided(field: &Field, shape: Shape) -> Result<Field, DiscretizationError> {
    let parts = parts_of(field.shape(), shape)?;
    Ok(Field::from_fn(shape, |cell| field[std::array::from_fn(|a| cell[a] / parts[a])]))
}

impl From<Values> for Permeability {
    fn from(common: Values) -> Self {
        let (along, halves, face_factors) = Default::default();
        Self { common, along, halves, face_factors, thicknesses: None }
    }
}

impl From<Function> for Permeability {
    fn from(function: Function) -> Self {
        Values::Function(function).into()
    }
}

impl From<f64> for Permeability {
    fn from(value: f64) -> Self {
        Function::from(value).into()
    }
}

impl From<Field> for Permeability {
    fn from(field: Field) -> Self {
        Values::Cells(Arc::new(field)).into()
    }
}

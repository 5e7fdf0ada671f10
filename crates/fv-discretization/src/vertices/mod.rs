//! Faces that take their permeability from point values.
//!
//! The points are the *vertices* of the grid with every cell halved: the centres, face centres and
//! corners of the cells, `2n + 1` along an axis of `n` cells.

mod assembly;
mod flux;

use std::sync::Arc;

use permea_grid::{Axis, Cell, FaceOperator, Field, Grid, GridMatrix, Point, Shape};

use crate::lagrange::product;
pub(crate) use crate::rock::face_of;
use crate::{Discretization, DiscretizationError, Faces, Permeability};
pub(crate) use flux::{FactorAt, PointFlux};

/// What a face rule on point values needs besides the random factor.
///
/// A face's transmissibility is its entry in `known` times the rule's mean of `profile × factor`.
#[derive(Debug, Clone)]
pub(crate) struct Vertices {
    pub shape: Shape,
    /// For each axis, `k` at the vertices if it is a function of position.
    profiles: Vec<Option<Arc<Field>>>,
    /// Area over distance. Along an axis without a profile, `k` is constant or known only in cells,
    /// and its harmonic mean is included.
    pub known: FaceOperator,
    /// For each axis, the quadrature on a face: steps from its centre's index, and their weights.
    rules: Vec<Vec<(isize, f64)>>,
}

impl Vertices {
    /// `scheme` has no vertices yet, so it assembles harmonic faces.
    pub fn new(scheme: &Discretization, faces: Faces) -> Result<Self, DiscretizationError> {
        let (grid, cells) = (&scheme.grid, scheme.grid.shape());
        let counts: Vec<_> = cells.axes().map(|axis| 2 * cells.count(axis) + 1).collect();
        let shape = Shape::new(&counts).map_err(|_| DiscretizationError::TooManyVertices(cells))?;
        let mut vertices = Self {
            shape,
            profiles: Vec::new(),
            known: scheme.system().operator,
            rules: cells.axes().map(|axis| quadrature(faces, shape, axis)).collect(),
        };
        for axis in cells.axes() {
            let k = &scheme.permeability;
            let profile = match cells.axes().find(|&first| k.is_shared(first, axis)) {
                Some(first) if first < axis => vertices.profiles[first.index()].clone(),
                _ => profile(grid, shape, k, axis)?.map(Arc::new),
            };
            if let Some(profile) = &profile {
                leave_geometry(scheme, &mut vertices.known, profile, axis)?;
            }
            vertices.profiles.push(profile);
        }
        Ok(vertices)
    }

    pub fn profile(&self, axis: Axis) -> Option<&Field> {
        self.profiles[axis.index()].as_deref()
    }
}

/// The vertex at the centre of a cell.
#[inline(always)]
pub(crate) fn cell_vertex(shape: Shape, cell: Cell) -> Cell {
    std::array::from_fn(|a| 2 * cell[a] + usize::from(a < shape.dimension()))
}

/// The vertex at the centre of a face normal to `axis`.
#[inline(always)]
pub(crate) fn face_vertex(shape: Shape, axis: Axis, face: Cell) -> Cell {
    let mut vertex = cell_vertex(shape, face);
    vertex[axis.index()] -= 1;
    vertex
}

fn coordinate(grid: &Grid, axis: Axis, vertex: usize) -> f64 {
    if vertex % 2 == 1 { grid.midpoint(axis, vertex / 2) } else { grid.edge(axis, vertex / 2) }
}

pub(crate) fn position(grid: &Grid, vertex: Cell) -> Point {
    Axis::ALL.map(|axis| coordinate(grid, axis, vertex[axis.index()]))
}

fn quadrature(faces: Faces, shape: Shape, normal: Axis) -> Vec<(isize, f64)> {
    let has_three = |axis: Axis| faces == Faces::Simpson && axis != normal && shape.count(axis) > 1;
    let along = |axis| match has_three(axis) {
        true => vec![(0, 1.0 / 6.0), (1, 4.0 / 6.0), (2, 1.0 / 6.0)],
        false => vec![(1, 1.0)],
    };
    let step = |vertex| shape.index(vertex) as isize - shape.index([1; 3]) as isize;
    product(Axis::ALL.map(along)).into_iter().map(|(vertex, w)| (step(vertex), w)).collect()
}

fn profile(
    grid: &Grid,
    shape: Shape,
    k: &Permeability,
    axis: Axis,
) -> Result<Option<Field>, DiscretizationError> {
    let Some(k) = k.function(axis).filter(|k| k.constant().is_none()) else { return Ok(None) };
    let profile = Field::from_fn(shape, |vertex| k.at(position(grid, vertex)));
    let is_bad =
        |&vertex: &Cell| profile[vertex] != 0.0 && !Permeability::RANGE.contains(&profile[vertex]);
    match shape.cells().find(is_bad) {
        Some(vertex) => Err(bad_value(grid, &profile, vertex)),
        None => Ok(Some(profile)),
    }
}

/// Takes the cells' permeability out of the open faces normal to `axis`.
fn leave_geometry(
    scheme: &Discretization,
    known: &mut FaceOperator,
    profile: &Field,
    axis: Axis,
) -> Result<(), DiscretizationError> {
    let (cells, [lower, upper]) = (known.shape(), axis.sides());
    let lower_faces = cells.cells().map(|cell| (cell, lower));
    for (cell, side) in lower_faces.chain(cells.cells_on(upper).map(|cell| (cell, upper))) {
        let (face, next) = (face_of(cell, side), known.neighbour(cell, side));
        let (t, vertex) = (&mut known.faces_mut(axis)[face], face_vertex(cells, axis, face));
        if *t > 0.0 {
            if profile[vertex] == 0.0 {
                return Err(bad_value(&scheme.grid, profile, vertex));
            }
            *t /= scheme.face_permeability(cell, side, next);
        }
    }
    Ok(())
}

pub(crate) fn bad_value(grid: &Grid, profile: &Field, vertex: Cell) -> DiscretizationError {
    let point = position(grid, vertex)[..grid.shape().dimension()].to_vec();
    DiscretizationError::PointPermeability { point, value: profile[vertex] }
}

//! The flux at a point, where the random factor is known at the vertices.

use permea_grid::{Axis, Cell, Field, Grid, Number, Point, Side};

use super::{Vertices, coordinate, face_of};
use crate::lagrange::{cubic, product};
use crate::{Discretization, DiscretizationError, System};

/// The factor at a point. Between vertices its logarithm is interpolated, so it stays positive.
#[derive(Debug, Clone)]
pub(crate) struct FactorAt(Vec<(Cell, f64)>);

impl FactorAt {
    pub fn new(grid: &Grid, vertices: &Vertices, point: Point) -> Self {
        Self(product(Axis::ALL.map(|axis| {
            let node = |vertex| coordinate(grid, axis, vertex);
            cubic(vertices.shape.count(axis), node, point[axis.index()])
        })))
    }

    pub fn of<T: Number<Real = f64>>(&self, factor: &Field<T>) -> T {
        if let [(vertex, _)] = self.0[..] {
            return factor[vertex];
        }
        let term = |&(vertex, weight): &(Cell, f64)| factor[vertex].map(f64::ln) * T::splat(weight);
        self.0.iter().map(term).fold(T::ZERO, T::add).map(f64::exp)
    }
}

/// `−k` at a point times the gradient there, which is interpolated from the nearest faces.
#[derive(Debug, Clone)]
pub(crate) struct PointFlux {
    /// Weights on a face's flow over its mean of profile times factor.
    weights: Vec<(Cell, Side, f64)>,
    factor: FactorAt,
}

impl PointFlux {
    pub fn new(
        scheme: &Discretization,
        vertices: &Vertices,
        point: Point,
        axis: Axis,
    ) -> Result<Self, DiscretizationError> {
        let mut weights = scheme.flux_weights(point, axis)?;
        if vertices.profile(axis).is_some() {
            // Those weights divide by the cells' permeability, which the profile replaces.
            for (cell, side, weight) in &mut weights {
                let next = scheme.grid.shape().neighbour(*cell, *side, false);
                *weight *= scheme.face_permeability(*cell, *side, next);
            }
        }
        Ok(Self { weights, factor: FactorAt::new(&scheme.grid, vertices, point) })
    }

    pub fn measure<T: Number<Real = f64>>(&self, scheme: &Discretization, system: &System<T>) -> T {
        let (vertices, factor) = scheme.point_values(system);
        let term = |&(cell, side, weight): &(Cell, Side, f64)| {
            let mean = match vertices.known.face(cell, side) {
                0.0 => vertices.mean(factor, side.axis(), face_of(cell, side)),
                known => system.operator.face(cell, side) / T::splat(known),
            };
            scheme.face_flow(system, cell, side) * mean.recip_or_zero() * T::splat(weight)
        };
        self.weights.iter().map(term).fold(T::ZERO, T::add) * self.factor.of(factor)
    }
}

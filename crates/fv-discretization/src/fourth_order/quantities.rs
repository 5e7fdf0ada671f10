//! Point values and means, to fourth order.

use permea_grid::{Axis, Field, Number, Point};

use super::Fluxes;
use super::layout::Layout;
use crate::lagrange::{cubic, product};
use crate::vertices::{FactorAt, cell_vertex};
use crate::{Discretization, DiscretizationError, Quantity, System};

/// A quantity that needs more than the flows through faces. Weights are on places in the layout.
#[derive(Debug, Clone)]
pub(crate) enum Interpolant {
    /// Bicubic among the centres, ghost cells included.
    Pressure(Vec<(usize, f64)>),
    /// `−k/h` at the point times `ρ`, which is bicubic among the faces.
    Flux { axis: Axis, weights: Vec<(usize, f64)>, factor: FactorAt },
    /// The mean of `u + Σ δ²u/24`.
    Mean,
}

impl Interpolant {
    /// `None` for the quantities that are sums of flows.
    pub fn new(
        scheme: &Discretization,
        quantity: Quantity,
    ) -> Result<Option<Self>, DiscretizationError> {
        let (grid, shape) = (&scheme.grid, scheme.grid.shape());
        // The nodes along an axis start `offset` cells from the first centre.
        let weights = |point: Point, nodes: &dyn Fn(Axis) -> (usize, f64)| {
            product(Axis::ALL.map(|axis| {
                let (count, offset) = if shape.count(axis) > 1 { nodes(axis) } else { (1, 0.0) };
                let x = (point[axis.index()] - grid.midpoint(axis, 0)) / grid.widths(axis)[0];
                cubic(count, |i| i as f64 + offset, x)
            }))
        };
        let layout = Layout::new(shape);
        Ok(Some(match quantity {
            Quantity::Pressure(point) => {
                scheme.home(point)?;
                let weights = weights(point, &|axis| (shape.count(axis) + 2, -1.0)).into_iter();
                Self::Pressure(weights.map(|(cell, w)| (layout.ghosted(cell), w)).collect())
            }
            Quantity::Flux(point, axis) => {
                DiscretizationError::check_axis(shape, axis)?;
                scheme.home(point)?;
                let k = scheme.permeability.at(axis, point).expect("k is a function");
                if !k.is_finite() || k < 0.0 {
                    let point = point[..shape.dimension()].to_vec();
                    return Err(DiscretizationError::PointPermeability { point, value: k });
                }
                let nodes = |along| match along == axis {
                    true => (shape.count(along) + 1, -0.5),
                    false => (shape.count(along), 0.0),
                };
                let scale = -k / grid.widths(axis)[0];
                let weights = weights(point, &nodes).into_iter();
                let weights = weights.map(|(face, w)| (layout.index(face), scale * w)).collect();
                let vertices = scheme.vertices.as_ref().expect("the faces take point values");
                Self::Flux { axis, weights, factor: FactorAt::new(grid, vertices, point) }
            }
            Quantity::MeanPressure => Self::Mean,
            Quantity::Outflow(_)
            | Quantity::EffectivePermeability(_)
            | Quantity::WellRate(_)
            | Quantity::WellPressure(_)
            | Quantity::TravelTime { .. }
            | Quantity::TravelTimeTo { .. }
            | Quantity::Arrival(..)
            | Quantity::Exchange(_) => return Ok(None),
        }))
    }

    pub fn measure<T: Number<Real = f64>>(&self, scheme: &Discretization, system: &System<T>) -> T {
        let fluxes = system.fluxes.as_ref().expect("the system belongs to another scheme");
        let datum = T::splat(scheme.loads.datum);
        match self {
            Self::Pressure(weights) => combine(weights, &fluxes.u) + datum,
            Self::Flux { axis, weights, factor } => {
                combine(weights, &fluxes.faces[axis.index()].gradient)
                    * factor.of(scheme.point_values(system).1)
            }
            Self::Mean => fluxes.mean(&system.u) + datum,
        }
    }
}

fn combine<T: Number>(weights: &[(usize, f64)], values: &[T]) -> T {
    weights.iter().fold(T::ZERO, |sum, &(place, weight)| sum + T::splat(weight) * values[place])
}

impl<T: Number<Real = f64>> Fluxes<T> {
    /// The second differences telescope, which leaves one difference at each wall face.
    fn mean(&self, u: &Field<T>) -> T {
        let mut at_walls = T::ZERO;
        for side in self.layout.cells.sides() {
            for place in 0..self.layout.wall_len(side.axis()) {
                let (inward, _) = self.layout.inward(side, place);
                at_walls += self.u[inward.ghost()] - self.u[inward.first];
            }
        }
        let sum = u.values().iter().fold(T::ZERO, |sum, &u| sum + u);
        (sum + at_walls * T::splat(1.0 / 24.0)) * T::splat(1.0 / u.values().len() as f64)
    }

    /// `−k ∂u/∂axis` at the cell centres.
    pub fn velocity(&self, scheme: &Discretization, factor: &Field<T>, axis: Axis) -> Field<T> {
        let (cells, a) = (self.layout.cells, axis.index());
        let (count, width) = (cells.count(axis), scheme.grid.widths(axis)[0]);
        let weights: Vec<_> =
            (0..count).map(|i| cubic(count + 1, |face| face as f64 - 0.5, i as f64)).collect();
        Field::from_fn(cells, |cell| {
            let term = |&(i, weight): &(usize, f64)| {
                let mut face = cell;
                face[a] = i;
                T::splat(weight) * self.faces[a].gradient[self.layout.index(face)]
            };
            let k = factor[cell_vertex(cells, cell)] * T::splat(scheme.k.along(axis)[cell]);
            k * T::splat(-1.0 / width) * weights[cell[a]].iter().map(term).fold(T::ZERO, T::add)
        })
    }
}

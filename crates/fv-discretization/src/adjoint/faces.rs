//! The derivatives of the flows between cells.
//!
//! A face's conductance grows in proportion to the factors of its two cells and the multipliers of
//! its barriers together. So each of them takes a share of the flow as its derivative: in series,
//! its share of the resistance.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Cell, Field, Number, Shape};

use super::Adjoint;
use super::seeds::wetness;
use crate::rock::face_of;
use crate::{Discretization, Faces, System};

impl<T: Number<Real = f64>> Adjoint<T> {
    /// Adds the flow from the lower to the upper of two neighbours.
    pub(super) fn add_face(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        [lower, upper]: [Cell; 2],
        axis: Axis,
        weight: T,
    ) {
        self.faces[axis.index()][upper] += weight;
        let (t, drop) = (system.operator.faces(axis)[upper], system.u[lower] - system.u[upper]);
        self.load[lower] += weight * t;
        self.load[upper] -= weight * t;

        if is_unconfined(scheme, axis) {
            let from_lower = drop.map(|drop| f64::from(drop > 0.0));
            for (cell, is_upstream) in [(lower, from_lower), (upper, T::splat(1.0) - from_lower)] {
                let [wet, slope] = wetness(scheme, system, cell);
                self.load[cell] += is_upstream * weight * t * drop * slope / wet;
            }
        }
    }

    /// Hands each face's weighted flow to its barriers and its two cells.
    pub(super) fn pass_through_faces(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        factor: &Field<T>,
        axis: Axis,
    ) {
        let (shape, is_periodic) = (scheme.grid.shape(), scheme.loads.periodic[axis.index()]);
        let (u, t) = (system.u.values(), system.operator.faces(axis).values());
        let (lambda, flows) = (self.lambda.values(), self.faces[axis.index()].values_mut());
        vectorised!(visit_faces::<T>(
            (shape, axis, is_periodic),
            #[inline(always)]
            |lower, upper, face| {
                let weight = flows[face] + lambda[upper] - lambda[lower];
                flows[face] = weight * t[face] * (u[lower] - u[upper]);
            }
        ));
        self.pass_to_barriers(scheme, system, axis);

        let (claims, by_factor) = (&mut *self.scratch, self.by_factor.values_mut());
        let flows = self.faces[axis.index()].values_mut();
        vectorised!({
            let lines = claims.chunks_exact_mut(shape.count(Axis::X)).zip(shape.lines());
            for (claims, first @ [_, j, k]) in lines {
                for (i, (slot, &factor)) in claims.iter_mut().zip(factor.line(first)).enumerate() {
                    *slot = claim(scheme, axis, [i, j, k], factor);
                    across_lanes::<T>();
                }
            }
            visit_faces::<T>(
                (shape, axis, is_periodic),
                #[inline(always)]
                |lower, upper, face| {
                    let flow = std::mem::replace(&mut flows[face], T::ZERO);
                    let each = flow / (claims[lower] + claims[upper]);
                    by_factor[lower] += each * claims[lower];
                    by_factor[upper] += each * claims[upper];
                },
            );
        });
    }

    fn pass_to_barriers(&mut self, scheme: &Discretization, system: &System<T>, axis: Axis) {
        let Some(state) = &system.state else { return };
        let flows = &mut self.faces[axis.index()];
        // The upstream saturation scales the barrier and the rock alike.
        let t = match is_unconfined(scheme, axis) {
            true => &state.saturated[axis.index()],
            false => system.operator.faces(axis),
        };
        let barriers = scheme.loads.barriers.iter().filter(|barrier| barrier.axis == axis);
        let parts = barriers.map(|barrier| {
            let face = face_of(barrier.lower, axis.sides()[1]);
            let wall = scheme.wall(barrier, &state.multipliers, |_| T::splat(1.0));
            (barrier.place, face, flows[face] * t[face] * wall.recip_or_zero())
        });
        for (place, face, part) in parts.collect::<Vec<_>>() {
            self.by_multiplier[place] += part;
            flows[face] -= part;
        }
    }
}

/// Whether the faces normal to `axis` conduct with the saturation of the cell upstream.
fn is_unconfined(scheme: &Discretization, axis: Axis) -> bool {
    scheme.water_table().is_some() && axis != Axis::Z
}

/// A cell's claim to the flow through its faces, against that of its neighbour: its resistance
/// under harmonic faces, and its permeability under arithmetic ones.
#[inline(always)]
fn claim<T: Number>(scheme: &Discretization, axis: Axis, cell: Cell, factor: T) -> T {
    let known = scheme.k.along(axis)[cell];
    if known == 0.0 {
        T::splat(1.0)
    } else if scheme.faces == Some(Faces::Arithmetic) {
        T::splat(known) * factor
    } else {
        T::splat(scheme.grid.widths(axis)[cell[axis.index()]]) / (T::splat(known) * factor)
    }
}

/// Calls `visit` with the indices of the lower cell, the upper cell and the face, for each face
/// between two cells. The face that joins periodic sides is the lowest one.
#[inline(always)]
fn visit_faces<T: Number>(
    (shape, axis, is_periodic): (Shape, Axis, bool),
    mut visit: impl FnMut(usize, usize, usize),
) {
    let (stride, count) = (shape.stride(axis), shape.count(axis));
    for block in 0..shape.len() / (stride * count) {
        let (cells, faces) = (block * stride * count, block * stride * (count + 1));
        for i in stride..stride * count {
            visit(cells + i - stride, cells + i, faces + i);
            across_lanes::<T>();
        }
        for i in (0..stride).filter(|_| is_periodic) {
            visit(cells + stride * (count - 1) + i, cells + i, faces + i);
        }
    }
}

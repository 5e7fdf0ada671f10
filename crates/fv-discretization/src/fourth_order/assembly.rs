//! From point values of the permeability to the fourth-order system.

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Field, Number};

use super::Fluxes;
use super::closures::one_sided;
use super::layout::Layout;
use crate::vertices::{Vertices, face_of, face_vertex};
use crate::{Discretization, Faces, System};

/// The fourth-order closure weighs a cell beside a given pressure more than a two-point flux does.
/// With that face's transmissibility raised by this factor, defect correction on Poisson's equation
/// converges at 0.28 in place of 0.64.
const WALL_BOOST: f64 = 1.5;

impl Discretization {
    /// Fills all of `system`, given the two-point faces in its operator.
    pub(crate) fn fill_fourth_order<T: Number<Real = f64>>(
        &self,
        vertices: &Vertices,
        factor: &Field<T>,
        system: &mut System<T>,
    ) {
        let System { operator, rhs, u, fluxes, .. } = system;
        let fluxes = fluxes.as_mut().expect("the system belongs to another scheme");
        let cells = self.grid.shape();
        for axis in cells.axes() {
            dispatch(
                #[inline(always)]
                || self.fill_coefficients(vertices, factor, axis, fluxes),
            );
        }
        for side in cells.sides() {
            let (axis, data) = (side.axis(), &mut fluxes.walls[side.index()].data);
            let (exchange, scale) = (self.loads.side(side), self.face_scale(vertices, axis));
            for (contact, datum) in exchange.contacts.iter().zip(data) {
                let face = face_of(contact.cell, side);
                if exchange.is_held() {
                    *datum = T::splat(contact.value);
                    operator.faces_mut(axis)[face] *= T::splat(WALL_BOOST);
                } else {
                    let centre = vertices.shape.index(face_vertex(cells, axis, face));
                    let k = vertices.values(axis, factor).at(centre);
                    *datum = T::splat(contact.value / scale) / k;
                }
            }
        }

        // What the walls' data drive at zero pressure moves to the right-hand side.
        u.values_mut().fill(T::ZERO);
        fluxes.evaluate(u.values(), true);
        fluxes.net_outflow(rhs.values_mut());
        rhs.values_mut().iter_mut().for_each(|f| *f = -*f);
        if let Some(source) = &self.loads.source {
            let cells = rhs.values_mut().iter_mut().zip(source.values());
            cells.for_each(|(f, &source)| *f += T::splat(source));
        }
    }

    /// Area over distance, times the permeability if that is a constant.
    fn face_scale(&self, vertices: &Vertices, axis: Axis) -> f64 {
        let k = if vertices.profile(axis).is_some() { 1.0 } else { self.k.along(axis)[[0; 3]] };
        k * self.grid.area(axis, [0; 3]) / self.grid.widths(axis)[0]
    }

    #[inline(always)]
    fn fill_coefficients<T: Number<Real = f64>>(
        &self,
        vertices: &Vertices,
        factor: &Field<T>,
        axis: Axis,
        fluxes: &mut Fluxes<T>,
    ) {
        let (layout, arrays) = (fluxes.layout, &mut fluxes.faces[axis.index()]);
        let (means, slopes) = (&mut *arrays.mean, &mut *arrays.slope);
        let (k, scale) = (vertices.values(axis, factor), T::splat(self.face_scale(vertices, axis)));
        let (faces, other) = (layout.cells.faces(axis), Axis::ALL[1 - axis.index()]);
        let (count, is_flat) = (faces.count(other), faces.dimension() == 1);
        // The step from a face's centre to one of its ends.
        let half = if is_flat { 0 } else { vertices.shape.stride(other) };

        for first in faces.lines() {
            let start = vertices.shape.index(face_vertex(faces, axis, first));
            for i in 0..faces.count(Axis::X) {
                across_lanes::<T>();
                let (centre, place) = (start + 2 * i, [i, first[1]][other.index()]);
                let here = k.at(centre);
                let [mean, slope] = if self.faces == Some(Faces::Simpson) || is_flat {
                    let (lower, upper) = (k.at(centre - half), k.at(centre + half));
                    [here + (lower + upper - here - here) * T::splat(1.0 / 6.0), upper - lower]
                } else if 0 < place && place + 1 < count {
                    let (lower, upper) = (k.at(centre - 2 * half), k.at(centre + 2 * half));
                    let curvature = lower + upper - here - here;
                    [here + curvature * T::splat(1.0 / 24.0), (upper - lower) * T::splat(0.5)]
                } else {
                    let ends = Layout::ends(centre - place * 2 * half, 2 * half, count);
                    let end = ends[usize::from(place > 0)];
                    one_sided([here, k.at(end.nth(1)), k.at(end.nth(2)), k.at(end.nth(3))], end)
                };
                let face = layout.index(first) + i;
                (means[face], slopes[face]) = (mean * scale, slope * scale);
            }
        }
    }
}

//! Transmissibilities from point values. The geometry and the closed faces come from the two-point
//! assembly, in [`Vertices::known`]; this only scales each face.

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Cell, FaceOperator, Field, GridMatrix, Number};

use super::{Vertices, face_of, face_vertex};

/// The product of profile and factor at the vertices, by index.
#[derive(Clone, Copy)]
pub(crate) struct PointValues<'a, T> {
    profile: Option<&'a [f64]>,
    factor: &'a [T],
}

impl<T: Number> PointValues<'_, T> {
    #[inline(always)]
    pub fn at(self, vertex: usize) -> T {
        match self.profile {
            Some(profile) => self.factor[vertex] * T::splat(profile[vertex]),
            None => self.factor[vertex],
        }
    }

    #[inline(always)]
    fn mean(self, rule: &[(isize, f64)], centre: usize) -> T {
        let mut mean = T::ZERO;
        for &(step, weight) in rule {
            across_lanes::<T>();
            mean += T::splat(weight) * self.at(centre.wrapping_add_signed(step));
        }
        mean
    }
}

impl Vertices {
    pub fn values<'a, T: Number>(&'a self, axis: Axis, factor: &'a Field<T>) -> PointValues<'a, T> {
        PointValues { profile: self.profile(axis).map(Field::values), factor: factor.values() }
    }

    /// The rule's mean of profile times factor on a face normal to `axis`.
    pub fn mean<T: Number>(&self, factor: &Field<T>, axis: Axis, face: Cell) -> T {
        let centre = self.shape.index(face_vertex(self.shape, axis, face));
        self.values(axis, factor).mean(&self.rules[axis.index()], centre)
    }

    /// Sets every face of `operator`.
    pub fn fill<T: Number>(&self, factor: &Field<T>, operator: &mut FaceOperator<T>) {
        let cells = operator.shape();
        for axis in cells.axes() {
            let (values, rule) = (self.values(axis, factor), &self.rules[axis.index()][..]);
            let (known, t) = (self.known.faces(axis), operator.faces_mut(axis));
            dispatch(
                #[inline(always)]
                || {
                    for first in known.shape().lines() {
                        let start = self.shape.index(face_vertex(cells, axis, first));
                        let faces = t.line_mut(first).iter_mut().zip(known.line(first));
                        for (i, (t, &known)) in faces.enumerate() {
                            across_lanes::<T>();
                            *t = T::splat(known) * values.mean(rule, start + 2 * i);
                        }
                    }
                },
            );
            if self.known.is_periodic(axis) {
                // The two ends are one face, on which the point values need not agree.
                let upper = axis.sides()[1];
                for last in cells.cells_on(upper).map(|cell| face_of(cell, upper)) {
                    let mut first = last;
                    first[axis.index()] = 0;
                    let shared = (t[first] + t[last]) * T::splat(0.5);
                    (t[first], t[last]) = (shared, shared);
                }
            }
        }
    }
}

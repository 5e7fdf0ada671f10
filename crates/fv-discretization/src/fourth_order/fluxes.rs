//! From pressures to the fluxes through every face.

use std::ops::Range;

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Buffer, Cell, Number, Side};

use super::closures::{Closure, DIRICHLET, NEUMANN, QUARTIC, one_sided, weighted};
use super::layout::{Layout, Row};
use crate::Discretization;
use crate::vertices::face_of;

/// The coefficients of the fourth-order operator, and its values for the last pressure it saw.
///
/// Every array follows the [`Layout`]. Loops run through the places that belong to no face as well,
/// and nothing reads what they leave there.
#[derive(Debug, Clone)]
pub(crate) struct Fluxes<T: Number> {
    pub(super) layout: Layout,
    /// The pressure, with its ghost cells.
    pub(super) u: Buffer<T>,
    pub(super) faces: Vec<FaceArrays<T>>,
    pub(super) walls: Vec<WallData<T>>,
}

/// The faces normal to one axis.
#[derive(Debug, Clone)]
pub(super) struct FaceArrays<T: Number> {
    /// `A` and `S`, times area over distance.
    pub mean: Buffer<T>,
    pub slope: Buffer<T>,
    /// `ρ`.
    pub gradient: Buffer<T>,
    /// The integral of `k ∂u/∂axis`.
    pub flux: Buffer<T>,
}

#[derive(Debug, Clone)]
pub(super) struct WallData<T> {
    pub is_dirichlet: bool,
    /// The datum of the wall's [`Closure`] on each of its faces.
    pub data: Vec<T>,
}

impl<T: Number> Fluxes<T> {
    pub fn zeros(scheme: &Discretization) -> Self {
        let layout = Layout::new(scheme.grid.shape());
        let zeros = || Buffer::zeros(layout.len());
        let arrays =
            |_| FaceArrays { mean: zeros(), slope: zeros(), gradient: zeros(), flux: zeros() };
        let wall = |side: Side| WallData {
            is_dirichlet: scheme.loads.side(side).is_held(),
            data: vec![T::ZERO; layout.wall_len(side.axis())],
        };
        Self {
            layout,
            u: zeros(),
            faces: layout.cells.axes().map(arrays).collect(),
            walls: layout.cells.sides().map(wall).collect(),
        }
    }

    /// `out ← A u`.
    pub fn apply(&mut self, u: &[T], out: &mut [T]) {
        self.evaluate(u, false);
        self.net_outflow(out);
    }

    /// The flow out of `cell` through one of its sides.
    pub fn outflow(&self, cell: Cell, side: Side) -> T {
        let flux = self.faces[side.axis().index()].flux[self.layout.index(face_of(cell, side))];
        if side.is_upper() { -flux } else { flux }
    }

    /// Finds the fluxes for the pressure `u`, with the walls' data or with zeros in their place.
    pub fn evaluate(&mut self, u: &[T], has_data: bool) {
        let Self { layout, u: ghosted, faces, walls } = self;
        let (layout, ghosted) = (*layout, &mut **ghosted);
        assert_eq!(u.len(), layout.cells.len(), "the pressure belongs to another grid");
        let lines = u.chunks_exact(layout.cells.count(Axis::X));
        for (first, line) in layout.cells.lines().zip(lines) {
            ghosted[layout.index(first)..][..line.len()].copy_from_slice(line);
        }
        dispatch(
            #[inline(always)]
            || {
                for (side, wall) in layout.cells.sides().zip(&*walls) {
                    for (place, &datum) in wall.data.iter().enumerate() {
                        across_lanes::<T>();
                        let (inward, _) = layout.inward(side, place);
                        let datum = if has_data { datum } else { T::ZERO };
                        ghosted[inward.ghost()] = wall.closure().ghost.of(datum, ghosted, inward);
                    }
                }
                if layout.cells.dimension() == 2 {
                    fill_corners(layout, ghosted);
                }
                for (axis, faces) in layout.cells.axes().zip(faces) {
                    faces.find_gradients(layout, axis, ghosted, walls, has_data);
                    faces.find_fluxes(layout, axis);
                }
            },
        );
    }

    /// What leaves each cell, from the fluxes that were last evaluated.
    pub(super) fn net_outflow(&self, out: &mut [T]) {
        let (layout, nx) = (self.layout, self.layout.cells.count(Axis::X));
        assert_eq!(out.len(), layout.cells.len(), "the vector belongs to another grid");
        dispatch(
            #[inline(always)]
            || {
                for (first, out) in layout.cells.lines().zip(out.chunks_exact_mut(nx)) {
                    let cells = layout.index(first)..layout.index(first) + nx;
                    // In one dimension the second pair is one face twice, and cancels.
                    let [x, y] = [0, self.faces.len() - 1].map(|a| &*self.faces[a].flux);
                    let [west, east] = [shifted(x, &cells, 0), shifted(x, &cells, 1)];
                    let pitch = layout.steps(Axis::X)[1] as isize;
                    let [south, north] = [shifted(y, &cells, 0), shifted(y, &cells, pitch)];
                    let out = &mut T::flatten_mut(out)[..west.len()];
                    for i in 0..out.len() {
                        out[i] = (west[i] - east[i]) + (south[i] - north[i]);
                    }
                }
            },
        );
    }
}

impl<T> WallData<T> {
    #[inline(always)]
    fn closure(&self) -> &'static Closure {
        if self.is_dirichlet { &DIRICHLET } else { &NEUMANN }
    }
}

impl<T: Number> FaceArrays<T> {
    #[inline(always)]
    fn find_gradients(
        &mut self,
        layout: Layout,
        axis: Axis,
        u: &[T],
        walls: &[WallData<T>],
        has_data: bool,
    ) {
        let (normal, rho) = (layout.steps(axis)[0], &mut *self.gradient);
        let faces = 2 * normal..u.len() - normal;
        let n = normal as isize;
        let (far_below, below) = (shifted(u, &faces, -2 * n), shifted(u, &faces, -n));
        let (above, far_above) = (shifted(u, &faces, 0), shifted(u, &faces, n));
        let [near, far] = [27.0 / 24.0, 1.0 / 24.0].map(T::Real::splat);
        let inner = &mut T::flatten_mut(&mut rho[faces])[..above.len()];
        for i in 0..inner.len() {
            inner[i] = near * (above[i] - below[i]) - far * (far_above[i] - far_below[i]);
        }

        for side in axis.sides() {
            let wall = &walls[side.index()];
            for (place, &datum) in wall.data.iter().enumerate() {
                across_lanes::<T>();
                let (inward, face) = layout.inward(side, place);
                let datum = if has_data { datum } else { T::ZERO };
                let outward = wall.closure().gradient.of(datum, u, inward);
                rho[face] = if side.is_upper() { outward } else { -outward };
            }
        }
    }

    #[inline(always)]
    fn find_fluxes(&mut self, layout: Layout, axis: Axis) {
        let (tangent, rho) = (layout.steps(axis)[1], &*self.gradient);
        let faces = layout.index([0; 3])..rho.len() - tangent;
        let t = tangent as isize;
        let (before, here) = (shifted(rho, &faces, -t), shifted(rho, &faces, 0));
        let after = shifted(rho, &faces, t);
        let (mean, slope) = (shifted(&self.mean, &faces, 0), shifted(&self.slope, &faces, 0));
        let share = T::Real::splat(1.0 / 24.0);
        let flux = &mut T::flatten_mut(&mut self.flux[faces])[..here.len()];
        for i in 0..flux.len() {
            let curvature = (after[i] - here[i]) - (here[i] - before[i]);
            flux[i] = mean[i] * (here[i] + share * curvature)
                + slope[i] * (share * (after[i] - before[i]));
        }

        // A wall has no faces beyond its ends.
        for side in axis.sides().into_iter().filter(|_| tangent > 0) {
            let (_, first) = layout.inward(side, 0);
            for end in Layout::ends(first, tangent, layout.wall_len(axis)) {
                across_lanes::<T>();
                let values = [rho[end.first], rho[end.nth(1)], rho[end.nth(2)], rho[end.nth(3)]];
                let [averaged, change] = one_sided(values, end);
                self.flux[end.first] = self.mean[end.first] * averaged
                    + self.slope[end.first] * change * T::splat(1.0 / 12.0);
            }
        }
    }
}

/// Each corner takes the mean of the extrapolations along its two lines of ghost cells: (3.18).
#[inline(always)]
fn fill_corners<T: Number>(layout: Layout, u: &mut [T]) {
    let ([nx, ny, _], pitch) = (layout.cells.counts(), layout.steps(Axis::Y)[0]);
    for column in Layout::ends(0, pitch, ny + 2) {
        for line in Layout::ends(column.first, 1, nx + 2) {
            across_lanes::<T>();
            let from = |step: isize| Row { first: line.first.wrapping_add_signed(step), step };
            let sum =
                weighted(QUARTIC, u, from(line.step)) + weighted(QUARTIC, u, from(column.step));
            u[line.first] = sum * T::splat(0.5);
        }
    }
}

/// The lanes of the values that lie `shift` places from those in `range`.
#[inline(always)]
fn shifted<'a, T: Number>(values: &'a [T], range: &Range<usize>, shift: isize) -> &'a [T::Real] {
    &T::flatten(&values[range.start.wrapping_add_signed(shift)..])[..range.len() * T::LANES]
}

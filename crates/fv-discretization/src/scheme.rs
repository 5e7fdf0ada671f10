//! Two-point schemes: from the permeability in two cells to the face between them.

use std::fmt::Debug;

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Cell, Field, Grid, Number, Pack, Shape, Side};

use crate::Discretization;
use crate::features::Barrier;
use crate::rock::face_of;

/// A two-point scheme, in which the flow through a face is its area, times a conductance, times
/// the difference of the pressures in the two cells beside it.
///
/// The scheme gives only that conductance. Sides, wells, inactive cells, quantities and solvers
/// then work as they do for the built-in [`Faces`](crate::Faces). Its method is compiled into a
/// vectorised loop over all the faces, and that loop is dispatched once for each field and axis.
///
/// ```
/// use permea_fv_discretization::grid::Number;
/// use permea_fv_discretization::{Half, Scheme};
///
/// /// The geometric mean, which is the effective permeability of a chequerboard.
/// #[derive(Debug)]
/// struct Geometric;
///
/// impl Scheme for Geometric {
///     fn conductance<T: Number<Real = f64>>(&self, lower: Half<T>, upper: Half<T>) -> T {
///         let distance = (lower.cell_width + upper.cell_width) / 2.0;
///         (lower.permeability() * upper.permeability()).map(f64::sqrt) / T::splat(distance)
///     }
/// }
/// ```
pub trait Scheme: Debug + Send + Sync + sweep::Sweep {
    /// The permeability of the face over the distance between the two centres. It must not depend
    /// on the order of the cells, and must be positive unless one of them is inactive, when it is 0.
    fn conductance<T: Number<Real = f64>>(&self, lower: Half<T>, upper: Half<T>) -> T
    where
        Self: Sized;
}

/// The half of a cell that lies on one side of a face.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Half<T> {
    /// The known permeability across the face; 0 in an inactive cell.
    pub known: f64,
    /// The random factor on it, in each lane.
    pub factor: T,
    /// The width of the whole cell across the face.
    pub cell_width: f64,
}

impl<T: Number> Half<T> {
    /// The known permeability times the factor.
    #[inline(always)]
    pub fn permeability(self) -> T {
        self.factor * T::splat(self.known)
    }
}

/// The two half cells in series.
#[derive(Debug)]
pub(crate) struct Harmonic;

impl Scheme for Harmonic {
    #[inline(always)]
    fn conductance<T: Number<Real = f64>>(&self, lower: Half<T>, upper: Half<T>) -> T {
        let (a, b) = (lower.permeability(), upper.permeability());
        let resistance = a * T::splat(upper.cell_width) + b * T::splat(lower.cell_width);
        T::splat(2.0) * a * b * resistance.recip_or_zero()
    }
}

/// The mean of the two values, which is linear in the factor.
#[derive(Debug)]
pub(crate) struct Arithmetic;

impl Scheme for Arithmetic {
    #[inline(always)]
    fn conductance<T: Number<Real = f64>>(&self, lower: Half<T>, upper: Half<T>) -> T {
        let is_open = f64::from(u8::from((lower.known > 0.0) & (upper.known > 0.0)));
        (lower.permeability() + upper.permeability())
            * T::splat(is_open / (lower.cell_width + upper.cell_width))
    }
}

/// A factor in every cell. With strides of 0, one line of values serves the whole grid.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a, T> {
    pub values: &'a [T],
    pub strides: [usize; 2],
}

impl<'a, T> Factor<'a, T> {
    /// A value for each cell of `shape`.
    pub fn of(shape: Shape, values: &'a [T]) -> Self {
        Self { values, strides: [shape.stride(Axis::Y), shape.stride(Axis::Z)] }
    }

    /// The values from `first` on.
    #[inline(always)]
    pub fn line(self, [i, j, k]: Cell) -> &'a [T] {
        &self.values[i + j * self.strides[0] + k * self.strides[1]..]
    }
}

/// What a scheme does behind a pointer, where methods cannot be generic. Numbers travel as their
/// lanes, and take their type again inside.
mod sweep {
    use super::{Axis, Discretization, Half};

    pub struct Faces<'a> {
        pub of: &'a Discretization,
        pub axis: Axis,
        pub lanes: usize,
        pub factor: &'a [f64],
        pub strides: [usize; 2],
    }

    pub trait Sweep {
        /// Sets the transmissibility of every face normal to an axis that lies between two cells.
        fn fill(&self, faces: Faces, t: &mut [f64]);

        fn between(&self, halves: [Half<f64>; 2]) -> f64;
    }
}

impl<S: Scheme> sweep::Sweep for S {
    fn fill(&self, faces: sweep::Faces, t: &mut [f64]) {
        match faces.lanes {
            1 => fill::<f64>(self, faces, t),
            _ => fill::<Pack<f64>>(self, faces, t),
        }
    }

    fn between(&self, [lower, upper]: [Half<f64>; 2]) -> f64 {
        self.conductance(lower, upper)
    }
}

impl Discretization {
    /// Sets the faces normal to `axis` that lie between two cells.
    pub(crate) fn fill_faces<T: Number<Real = f64>>(
        &self,
        axis: Axis,
        Factor { values, strides }: Factor<T>,
        t: &mut Field<T>,
    ) {
        let factor = T::flatten(values);
        let faces = sweep::Faces { of: self, axis, lanes: T::LANES, factor, strides };
        self.scheme.fill(faces, T::flatten_mut(t.values_mut()));
        if let Some(factors) = self.k.face_factors(axis) {
            let faces = t.values_mut().iter_mut().zip(factors.values());
            faces.for_each(|(t, &factor)| *t *= T::splat(factor));
        }
    }

    /// Puts the barriers in series with the faces normal to `axis`. Each has the multiplier of its
    /// feature, and conducts through the `wet` share of the cells beside it.
    pub(crate) fn obstruct<T: Number<Real = f64>>(
        &self,
        axis: Axis,
        multipliers: &[T],
        wet: impl Fn(Cell) -> T,
        t: &mut Field<T>,
    ) {
        for barrier in self.loads.barriers.iter().filter(|barrier| barrier.axis == axis) {
            let upper = face_of(barrier.lower, axis.sides()[1]);
            let wall = self.wall(barrier, multipliers, &wet);
            t[upper] = t[upper] * wall / (t[upper] + wall);
        }
    }

    /// The conductance of one barrier.
    pub(crate) fn wall<T: Number<Real = f64>>(
        &self,
        &Barrier { place, lower, axis, conductance }: &Barrier,
        multipliers: &[T],
        wet: impl Fn(Cell) -> T,
    ) -> T {
        let upper = face_of(lower, axis.sides()[1]);
        let [a, b] = [lower, upper].map(|cell| self.k.area(&self.grid, axis, cell));
        let share = wet(lower) * T::splat(a / (a + b)) + wet(upper) * T::splat(b / (a + b));
        T::splat(conductance) * multipliers[place] * share
    }

    /// The cell across one side of `cell`, and the transmissibility between them for these factors
    /// in the two. Periodic sides are joined.
    pub(crate) fn face_to(&self, cell: Cell, side: Side, factors: [f64; 2]) -> Option<(Cell, f64)> {
        let axis = side.axis();
        let next = self.grid.shape().neighbour(cell, side, self.loads.periodic[axis.index()])?;
        let halves =
            [self.half(cell, side, factors[0]), self.half(next, side.opposite(), factors[1])];
        let area = self.grid.area(axis, cell) * self.k.face_factor(cell, side);
        Some((next, self.scheme.between(halves) * area))
    }

    /// The permeability of the face on one side of a cell, without a factor. `next` is the cell
    /// beyond it, if there is one.
    pub(crate) fn face_permeability(&self, cell: Cell, side: Side, next: Option<Cell>) -> f64 {
        let here = self.half(cell, side, 1.0);
        let there = next.map_or(here, |next| self.half(next, side.opposite(), 1.0));
        self.scheme.between([here, there]) * (here.cell_width + there.cell_width) / 2.0
    }

    #[inline]
    fn half<T>(&self, cell: Cell, side: Side, factor: T) -> Half<T> {
        let cell_width = self.grid.widths(side.axis())[cell[side.axis().index()]];
        Half { known: self.k.towards(cell, side), factor, cell_width }
    }
}

fn fill<T: Number<Real = f64>>(scheme: &impl Scheme, faces: sweep::Faces, t: &mut [f64]) {
    let sweep::Faces { of, axis, strides, .. } = faces;
    let (factor, t) = (Factor { values: T::blocks(faces.factor), strides }, T::blocks_mut(t));
    dispatch(
        #[inline(always)]
        || fill_interior(scheme, &of.grid, of.k.along(axis), axis, factor, t),
    );
    // The loop over lines knows neither periodic sides nor cells whose halves differ.
    let (shape, is_periodic) = (of.grid.shape(), of.loads.periodic[axis.index()]);
    let joined = shape.cells_on(axis.sides()[0]).take_while(|_| is_periodic);
    let cut = of.k.cut_cells(axis).flat_map(|cell| axis.sides().map(|side| (cell, side)));
    for (cell, side) in joined.map(|cell| (cell, axis.sides()[0])).chain(cut) {
        let Some(next) = shape.neighbour(cell, side, is_periodic) else { continue };
        let mut pair = [(cell, side), (next, side.opposite())];
        pair.sort_by_key(|(_, side)| !side.is_upper());
        let [lower, upper] = pair.map(|(cell, side)| of.half(cell, side, factor.line(cell)[0]));
        let value = scheme.conductance(lower, upper) * T::splat(of.grid.area(axis, cell));
        pair.into_iter()
            .for_each(|(cell, side)| t[shape.faces(axis).index(face_of(cell, side))] = value);
    }
}

#[inline(always)]
fn fill_interior<T: Number<Real = f64>>(
    scheme: &impl Scheme,
    grid: &Grid,
    k: &Field,
    axis: Axis,
    factor: Factor<T>,
    t: &mut [T],
) {
    let (faces, a) = (grid.shape().faces(axis), axis.index());
    let (widths, x_widths) = (grid.widths(axis), grid.widths(Axis::X));
    for lower in grid.shape().lines().filter(|first| first[a] + 1 < widths.len()) {
        let mut upper = lower;
        upper[a] += 1;
        let n = x_widths.len() - upper[0];
        let t = &mut t[faces.index(upper)..][..n];
        let known = [&k.line(lower)[..n], &k.line(upper)[..n]];
        let factors = [&factor.line(lower)[..n], &factor.line(upper)[..n]];
        let half = |end: usize, i: usize, cell_width| Half {
            known: known[end][i],
            factor: factors[end][i],
            cell_width,
        };
        let area = grid.area(axis, lower);
        if axis == Axis::X {
            let (left, right) = (&widths[..n], &widths[1..][..n]);
            for i in 0..n {
                across_lanes::<T>();
                t[i] =
                    scheme.conductance(half(0, i, left[i]), half(1, i, right[i])) * T::splat(area);
            }
        } else {
            let (below, above) = (widths[lower[a]], widths[upper[a]]);
            let (depth, x_widths) = (area / x_widths[0], &x_widths[..n]);
            for i in 0..n {
                across_lanes::<T>();
                let area = T::splat(depth * x_widths[i]);
                t[i] = scheme.conductance(half(0, i, below), half(1, i, above)) * area;
            }
        }
    }
}

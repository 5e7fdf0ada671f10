//! From permeability to the linear system.

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Cell, FaceOperator, Field, Number, Side};

use crate::faces::Half;
use crate::fourth_order::Fluxes;
use crate::loads::Wall;
use crate::vertices::{Vertices, cell_vertex};
use crate::{Control, Discretization, Faces, Order};

/// The equations `A u = f` of one [`Discretization`], and their solution once it is found.
///
/// The unknowns are the pressures less the lowest one given.
#[derive(Debug, Clone)]
pub struct System<T: Number = f64> {
    pub(crate) operator: FaceOperator<T>,
    pub(crate) rhs: Field<T>,
    pub(crate) u: Field<T>,
    /// The index of each completion of a well.
    pub(crate) well_indices: Vec<T>,
    /// The factor, if the faces take point values.
    pub(crate) factor: Option<Field<T>>,
    /// The operator, if it is of fourth order.
    pub(crate) fluxes: Option<Fluxes<T>>,
}

impl<T: Number> System<T> {
    /// The operator `A`; at fourth order, the two-point operator that preconditions it.
    pub fn operator(&self) -> &FaceOperator<T> {
        &self.operator
    }

    /// The right-hand side `f`.
    pub fn rhs(&self) -> &Field<T> {
        &self.rhs
    }
}

impl Discretization {
    /// The system for the permeability as it was given.
    pub fn system<T: Number<Real = f64>>(&self) -> System<T> {
        let shape = self.grid.shape();
        let is_periodic =
            |axis: &Axis| matches!(self.loads.walls[2 * axis.index()], Wall::Periodic);
        let periodic = shape.axes().filter(is_periodic);
        let mut system = System {
            operator: periodic.fold(FaceOperator::zeros(shape), FaceOperator::periodic),
            rhs: Field::zeros(shape),
            u: Field::zeros(shape),
            well_indices: vec![T::ZERO; self.loads.completions.len()],
            factor: self.vertices.as_ref().map(|v| Field::constant(v.shape, T::splat(1.0))),
            fluxes: (self.order == Order::Fourth).then(|| Fluxes::zeros(self)),
        };
        if self.vertices.is_some() {
            self.fill_from_points(&mut system);
            return system;
        }
        let ones = vec![T::splat(1.0); shape.count(Axis::X)];
        self.fill(Factor { values: &ones, strides: [0, 0] }, &mut system);
        system
    }

    /// Refills `system`, without allocating, for the permeability times `factor` along every axis.
    /// The factor has the [`factor_shape`](Self::factor_shape), and must be positive for the
    /// operator to be definite.
    ///
    /// # Panics
    /// If the factor or the system belongs to another grid.
    pub fn assemble<T: Number<Real = f64>>(&self, factor: &Field<T>, system: &mut System<T>) {
        let shape = self.grid.shape();
        let fits = factor.shape() == self.factor_shape() && system.u.shape() == shape;
        assert!(fits, "the grids differ");
        if let Some(own) = &mut system.factor {
            own.values_mut().copy_from_slice(factor.values());
            return self.fill_from_points(system);
        }
        let strides = [shape.stride(Axis::Y), shape.stride(Axis::Z)];
        self.fill(Factor { values: factor.values(), strides }, system);
    }

    /// The permeability of the face on one side of a cell, without a factor.
    pub(crate) fn face_permeability(&self, cell: Cell, next: Option<Cell>, axis: Axis) -> f64 {
        let half = |cell| self.half(cell, axis, 1.0);
        let (here, there) = (half(cell), half(next.unwrap_or(cell)));
        self.faces.conductance(here, there) * (here.cell_width + there.cell_width) / 2.0
    }

    fn fill<T: Number<Real = f64>>(&self, factor: Factor<T>, system: &mut System<T>) {
        for axis in self.grid.shape().axes() {
            let t = system.operator.faces_mut(axis);
            dispatch(
                #[inline(always)]
                || match self.faces {
                    // Naming the rule in each arm takes the choice out of the inner loop.
                    Faces::Arithmetic => self.fill_interior(Faces::Arithmetic, axis, factor, t),
                    _ => self.fill_interior(Faces::Harmonic, axis, factor, t),
                },
            );
        }
        for side in self.grid.shape().sides() {
            self.fill_wall(side, factor, system.operator.faces_mut(side.axis()));
        }
        self.fill_loads(|cell| factor.line(cell)[0], system);
    }

    /// The vertices and the factor on them, of a scheme whose faces take point values.
    pub(crate) fn point_values<'a, T: Number>(
        &'a self,
        system: &'a System<T>,
    ) -> (&'a Vertices, &'a Field<T>) {
        let both = self.vertices.as_ref().zip(system.factor.as_ref());
        both.expect("the system belongs to another scheme")
    }

    fn fill_from_points<T: Number<Real = f64>>(&self, system: &mut System<T>) {
        let both = self.vertices.as_ref().zip(system.factor.take());
        let (vertices, factor) = both.expect("the system belongs to another scheme");
        vertices.fill(&factor, &mut system.operator);
        match self.order {
            Order::Second => self.fill_loads(|c| factor[cell_vertex(vertices.shape, c)], system),
            Order::Fourth => self.fill_fourth_order(vertices, &factor, system),
        }
        system.factor = Some(factor);
    }

    /// The right-hand side and the sinks, once the faces are filled.
    fn fill_loads<T: Number<Real = f64>>(
        &self,
        factor: impl Fn(Cell) -> T,
        system: &mut System<T>,
    ) {
        match &self.loads.source {
            None => system.rhs.values_mut().fill(T::ZERO),
            Some(source) => {
                let cells = system.rhs.values_mut().iter_mut().zip(source.values());
                cells.for_each(|(f, &source)| *f = T::splat(source));
            }
        }
        for side in self.grid.shape().sides() {
            let cells = self.grid.shape().cells_on(side);
            match &self.loads.walls[side.index()] {
                Wall::Closed | Wall::Periodic => {}
                Wall::Inflow(flows) => {
                    cells.zip(flows).for_each(|(cell, &flow)| system.rhs[cell] += T::splat(flow));
                }
                Wall::Pressure(pressures) => {
                    for (cell, &pressure) in cells.zip(pressures) {
                        system.rhs[cell] += system.operator.face(cell, side) * T::splat(pressure);
                    }
                }
            }
        }
        self.fill_sinks(factor, system);
    }

    #[inline(always)]
    fn fill_interior<T: Number<Real = f64>>(
        &self,
        rule: Faces,
        axis: Axis,
        factor: Factor<T>,
        t: &mut Field<T>,
    ) {
        let (grid, k, a) = (&self.grid, self.k.along(axis), axis.index());
        let (widths, x_widths) = (grid.widths(axis), grid.widths(Axis::X));
        for lower in grid.shape().lines().filter(|first| first[a] + 1 < widths.len()) {
            let mut upper = lower;
            upper[a] += 1;
            let n = x_widths.len() - upper[0];
            let t = &mut t.line_mut(upper)[..n];
            let bases = [&k.line(lower)[..n], &k.line(upper)[..n]];
            let factors = [&factor.line(lower)[..n], &factor.line(upper)[..n]];
            let half = |end: usize, i: usize, cell_width| Half {
                base: bases[end][i],
                factor: factors[end][i],
                cell_width,
            };
            let area = grid.area(axis, lower);
            if axis == Axis::X {
                let (left, right) = (&widths[..n], &widths[1..][..n]);
                for i in 0..n {
                    across_lanes::<T>();
                    t[i] = rule.conductance(half(0, i, left[i]), half(1, i, right[i]))
                        * T::splat(area);
                }
            } else {
                let (below, above) = (widths[lower[a]], widths[upper[a]]);
                let (depth, x_widths) = (area / x_widths[0], &x_widths[..n]);
                for i in 0..n {
                    across_lanes::<T>();
                    let area = T::splat(depth * x_widths[i]);
                    t[i] = rule.conductance(half(0, i, below), half(1, i, above)) * area;
                }
            }
        }
    }

    fn fill_wall<T: Number<Real = f64>>(&self, side: Side, factor: Factor<T>, t: &mut Field<T>) {
        let (grid, axis, wall) = (&self.grid, side.axis(), &self.loads.walls[side.index()]);
        if matches!(wall, Wall::Closed | Wall::Inflow(_)) {
            return;
        }
        let half = |cell| self.half(cell, axis, factor.line(cell)[0]);
        for cell in grid.shape().cells_on(side) {
            let (mut face, area) = (cell, grid.area(axis, cell));
            face[axis.index()] += usize::from(side.is_upper());
            match wall {
                Wall::Closed | Wall::Inflow(_) => {}
                Wall::Pressure(_) => {
                    let Half { base, factor, cell_width } = half(cell);
                    t[face] = factor * T::splat(base) * T::splat(2.0 * area / cell_width);
                }
                Wall::Periodic => {
                    let (mut last, mut first) = (cell, cell);
                    (last[axis.index()], first[axis.index()]) = (grid.shape().count(axis) - 1, 0);
                    t[face] = self.faces.conductance(half(last), half(first)) * T::splat(area);
                }
            }
        }
    }

    fn fill_sinks<T: Number<Real = f64>>(
        &self,
        factor: impl Fn(Cell) -> T,
        system: &mut System<T>,
    ) {
        let System { operator, rhs, well_indices, .. } = system;
        let completions = &self.loads.completions;
        if operator.sink().is_some() {
            let cells = completions.iter().map(|completion| completion.cell);
            cells.chain(self.regions.pins()).for_each(|cell| operator.sink_mut()[cell] = T::ZERO);
        }
        for (index, completion) in well_indices.iter_mut().zip(completions) {
            *index = factor(completion.cell) * T::splat(completion.index);
        }
        for (well, &control) in self.loads.controls.iter().enumerate() {
            let range = self.loads.completions_of(well);
            let indices = &well_indices[range.clone()];
            let total = indices.iter().fold(T::ZERO, |sum, &index| sum + index);
            for (&index, completion) in indices.iter().zip(&completions[range]) {
                rhs[completion.cell] += match control {
                    Control::Rate(rate) => T::splat(rate) * index * total.recip_or_zero(),
                    Control::Pressure(pressure) => {
                        operator.sink_mut()[completion.cell] += index;
                        index * T::splat(pressure)
                    }
                };
            }
        }
        for pin in self.regions.pins() {
            let faces = self.grid.shape().sides().map(|side| operator.face(pin, side));
            operator.sink_mut()[pin] = faces.fold(T::ZERO, |sum, t| sum + t);
        }
    }

    #[inline]
    fn half<T>(&self, cell: Cell, axis: Axis, factor: T) -> Half<T> {
        let cell_width = self.grid.widths(axis)[cell[axis.index()]];
        Half { base: self.k.along(axis)[cell], factor, cell_width }
    }
}

/// A factor in every cell. With strides of 0, one line of values serves the whole grid.
#[derive(Clone, Copy)]
struct Factor<'a, T> {
    values: &'a [T],
    strides: [usize; 2],
}

impl<'a, T> Factor<'a, T> {
    /// The values from `first` on.
    #[inline(always)]
    fn line(self, [i, j, k]: Cell) -> &'a [T] {
        &self.values[i + j * self.strides[0] + k * self.strides[1]..]
    }
}

//! The flows of a solved system.

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Cell, Field, Number, Side};

use crate::loads::{Wall, wall_index};
use crate::{Control, Discretization, Order, System};

impl Discretization {
    /// The flow out of `cell` through one of its sides.
    ///
    /// # Panics
    /// If the grid lacks that cell or side.
    pub fn face_flow<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        cell: Cell,
        side: Side,
    ) -> T {
        if let Some(fluxes) = &system.fluxes {
            assert!(self.grid.shape().contains(cell), "the grid lacks that cell");
            return fluxes.outflow(cell, side);
        }
        let (t, u) = (system.operator.face(cell, side), &system.u);
        if let Some(neighbour) = system.operator.neighbour(cell, side) {
            return t * (u[cell] - u[neighbour]);
        }
        let place = wall_index(&self.grid, cell, side);
        match &self.loads.walls[side.index()] {
            Wall::Pressure(pressures) => t * (u[cell] - T::splat(pressures[place])),
            Wall::Inflow(flows) => T::splat(-flows[place]),
            Wall::Closed | Wall::Periodic => T::ZERO,
        }
    }

    /// The Darcy velocity `−k ∂u/∂axis` at the cell centres. At second order, it is the mean of
    /// that on two faces.
    ///
    /// # Panics
    /// If the grid lacks that axis.
    pub fn velocity<T: Number<Real = f64>>(&self, system: &System<T>, axis: Axis) -> Field<T> {
        if let Some(fluxes) = &system.fluxes {
            return fluxes.velocity(self, self.point_values(system).1, axis);
        }
        Field::from_fn(&self.grid, |cell| {
            let [lower, upper] = axis.sides().map(|side| self.face_flow(system, cell, side));
            (upper - lower) * T::splat(0.5 / self.grid.area(axis, cell))
        })
    }

    /// The constant `c` with which `uᵀA u − 2 fᵀu + c` is the dissipated energy `Σ t (Δu)²`, if a
    /// pressure drop along one axis is all that drives the flow. A solver can then stop on that
    /// energy, for the quantities that [need no more](crate::Probe::is_energy).
    pub fn energy_offset<T: Number<Real = f64>>(&self, system: &System<T>) -> Option<T> {
        let (axis, pressures) = self.energy_drop()?;
        Some(self.wall_energy(system, axis, pressures, |_| T::ZERO))
    }

    /// The drop whose flow is a multiple of the energy, which needs a symmetric operator.
    pub(crate) fn energy_drop(&self) -> Option<(Axis, [f64; 2])> {
        self.loads.only_drop().filter(|_| self.order == Order::Second && self.is_steady)
    }

    /// `Σ t (Δu)²` under the drop of `pressures` along `axis`. Its terms are all positive, and its
    /// error is the square of the solver's.
    pub(crate) fn energy<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        axis: Axis,
        pressures: [f64; 2],
    ) -> T {
        let (shape, u) = (self.grid.shape(), &system.u);
        let mut energy = self.wall_energy(system, axis, pressures, |cell| u[cell]);
        for axis in shape.axes() {
            let (t, a) = (system.operator.faces(axis), axis.index());
            energy += dispatch(
                #[inline(always)]
                || {
                    let mut sums = [0.0; SUMS];
                    for lower in shape.lines().filter(|first| first[a] + 1 < shape.count(axis)) {
                        let mut upper = lower;
                        upper[a] += 1;
                        add_squares(&mut sums, t.line(upper), u.line(lower), u.line(upper));
                    }
                    T::from_fn(|lane| sums.iter().skip(lane).step_by(T::LANES).sum())
                },
            );
            if system.operator.is_periodic(axis) {
                let side = axis.sides()[0];
                for cell in shape.cells_on(side) {
                    let flow = self.face_flow(system, cell, side);
                    energy += flow * flow * t[cell].recip_or_zero();
                }
            }
        }
        energy
    }

    /// The flow of a well into the domain, and the pressure in its bore above the datum.
    pub(crate) fn well_state<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        well: usize,
    ) -> [T; 2] {
        let range = self.loads.completions_of(well);
        let cells = self.loads.completions[range.clone()].iter().map(|c| system.u[c.cell]);
        let terms = system.well_indices[range].iter().zip(cells);
        let drawdown = |p: T| terms.clone().fold(T::ZERO, |sum, (&index, u)| sum + index * (p - u));
        match self.loads.controls[well] {
            Control::Pressure(pressure) => [drawdown(T::splat(pressure)), T::splat(pressure)],
            Control::Rate(rate) => {
                let (_, near) = terms.clone().next().expect("a well has a completion");
                let total = terms.clone().fold(T::ZERO, |sum, (&index, _)| sum + index);
                [T::splat(rate), near + (T::splat(rate) - drawdown(near)) * total.recip_or_zero()]
            }
        }
    }

    fn wall_energy<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        axis: Axis,
        pressures: [f64; 2],
        u: impl Fn(Cell) -> T,
    ) -> T {
        let mut energy = T::ZERO;
        for (side, pressure) in axis.sides().into_iter().zip(pressures) {
            for cell in self.grid.shape().cells_on(side) {
                let jump = u(cell) - T::splat(pressure);
                energy += system.operator.face(cell, side) * jump * jump;
            }
        }
        energy
    }
}

/// Partial sums: one for each lane of a pack, or as many side by side for a single lane.
const SUMS: usize = 16;

/// Adds `t (b − a)²` over the length of `b`.
#[inline(always)]
fn add_squares<T: Number<Real = f64>>(sums: &mut [f64; SUMS], t: &[T], a: &[T], b: &[T]) {
    let [t, a, b] = [t, a, b].map(|line| T::flatten(&line[..b.len()]).as_chunks::<SUMS>());
    for ((t, a), b) in t.0.iter().zip(a.0).zip(b.0) {
        across_lanes::<permea_grid::Pack<f64>>();
        for i in 0..SUMS {
            sums[i] += t[i] * (b[i] - a[i]) * (b[i] - a[i]);
        }
    }
    for (((sum, t), a), b) in sums.iter_mut().zip(t.1).zip(a.1).zip(b.1) {
        *sum += t * (b - a) * (b - a);
    }
}

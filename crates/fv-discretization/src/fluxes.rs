//! The flows of a solved system.

use permea_grid::simd::{across_lanes, dispatch};
use permea_grid::{Axis, Cell, Field, Number, Side};

use crate::loads::Loads;
use crate::{Discretization, Order, System};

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
        if let Some(state) = &system.state {
            let contact = Loads::contact_number(self.grid.shape(), cell, side);
            return state.inflows[side.index()].get(contact).map_or(T::ZERO, |&inflow| -inflow);
        }
        match self.loads.contact(self.grid.shape(), cell, side) {
            Some(contact) if self.loads.side(side).is_held() => {
                t * (u[cell] - T::splat(contact.value))
            }
            Some(contact) => T::splat(-contact.value),
            None => T::ZERO,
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
            let wet = if axis == Axis::Z { T::splat(1.0) } else { self.saturation(system, cell) };
            (upper - lower) * T::splat(0.5 / self.k.area(&self.grid, axis, cell)) / wet
        })
    }

    /// The share of a cell that lies below the water table.
    pub(crate) fn saturation<T: Number<Real = f64>>(&self, system: &System<T>, cell: Cell) -> T {
        let Some((layers, _)) = self.water_table() else { return T::splat(1.0) };
        let saturation = layers.saturation(self.grid.shape().index(cell));
        system.u[cell].map(|head| saturation(head)[0])
    }

    /// The constant `c` with which `uᵀA u − 2 fᵀu + c` is the dissipated energy `Σ t (Δu)²`, if a
    /// pressure drop along one axis is all that drives the flow. A solver can then stop on that
    /// energy, for the quantities that [need no more](crate::Probe::is_energy).
    pub fn energy_offset<T: Number<Real = f64>>(&self, system: &System<T>) -> Option<T> {
        self.energy_drop().map(|_| self.exchange_energy(system, |_| T::ZERO))
    }

    /// The drop whose flow is a multiple of the energy, which needs a symmetric operator.
    pub(crate) fn energy_drop(&self) -> Option<(Axis, [f64; 2])> {
        let is_symmetric = self.order == Order::Second && self.is_steady && !self.is_iterated;
        self.loads.only_drop().filter(|_| is_symmetric)
    }

    /// `Σ t (Δu)²`. Its terms are all positive, and its error is the square of the solver's.
    pub(crate) fn energy<T: Number<Real = f64>>(&self, system: &System<T>) -> T {
        let (shape, u) = (self.grid.shape(), &system.u);
        let mut energy = self.exchange_energy(system, |cell| u[cell]);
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

    fn exchange_energy<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        u: impl Fn(Cell) -> T,
    ) -> T {
        let mut energy = T::ZERO;
        let exchanges = self.loads.exchanges.iter().zip(&system.conductances);
        for (exchange, conductances) in exchanges.filter(|(exchange, _)| exchange.is_held()) {
            for (contact, &c) in exchange.contacts.iter().zip(conductances) {
                let jump = u(contact.cell) - T::splat(contact.value);
                energy += c * jump * jump;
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

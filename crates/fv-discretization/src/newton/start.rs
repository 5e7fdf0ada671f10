//! The heads from which an iteration starts, and those that it leaves alone.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Cell, Field, Number};

use crate::aquifer::LEAST_SATURATION;
use crate::exchanges::Drive;
use crate::{Discretization, System, Weighting};

impl Discretization {
    /// Sets the heads from which [`Newton`](crate::Newton) starts, in every lane. Without any, it
    /// starts where every cell is full.
    ///
    /// # Panics
    /// If the heads or the system belong to another grid.
    pub fn start<T: Number<Real = f64>>(&self, system: &mut System<T>, heads: Option<&Field>) {
        let Some(heads) = heads else { return self.start(system, Some(&self.full_heads())) };
        assert_eq!(heads.shape(), system.u.shape(), "the heads belong to another grid");
        let cells = system.u.values_mut().iter_mut().zip(heads.values());
        cells.for_each(|(u, &head)| *u = T::splat(head));
    }

    /// Gives the cells that had no head under `earlier` conditions these `heads`.
    pub fn resume<T: Number<Real = f64>>(
        &self,
        earlier: &Self,
        system: &mut System<T>,
        heads: &Field,
    ) {
        if earlier.connectivity().islands > 0 {
            let idle = self.grid.shape().cells().filter(|&cell| !earlier.has_pressure(cell));
            idle.for_each(|cell| system.u[cell] = T::splat(heads[cell]));
        }
    }

    /// The first cell that has fallen dry in one lane under [harmonic](Weighting::Harmonic) weighting,
    /// where no water can reach it again.
    pub fn first_stranded_cell<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        lane: usize,
    ) -> Option<Cell> {
        let (layers, _) = self.water_table().filter(|(_, of)| *of == Weighting::Harmonic)?;
        let shape = self.grid.shape();
        let share = |i: usize| layers.saturation(i)(system.u.values()[i].lanes()[lane])[0];
        let dry = (0..shape.len()).find(|&i| {
            self.regions.has_pressure(i) && !self.loads.is_fixed(i) && share(i) <= LEAST_SATURATION
        });
        dry.map(|index| shape.cell(index))
    }

    /// The top of each column that has a water table, and elsewhere the highest head that is given.
    pub(super) fn full_heads(&self) -> Field {
        let held = self.loads.exchanges.iter().filter(|exchange| exchange.is_held());
        let given = held.flat_map(|exchange| &exchange.contacts).map(|contact| contact.value);
        let (shape, highest) = (self.grid.shape(), given.reduce(f64::max).unwrap_or(0.0));
        Field::from_fn(shape, |[i, j, _]| {
            let Some((layers, _)) = self.water_table() else { return highest };
            let mut column = (0..shape.count(Axis::Z)).map(|k| shape.index([i, j, k]));
            column
                .find(|&index| layers.is_unconfined[index])
                .map_or(highest, |index| layers.span(index)[1])
        })
    }

    /// Sets the heads that are no unknowns.
    pub(super) fn hold<T: Number<Real = f64>>(&self, system: &mut System<T>) {
        self.regions.fill_idle(system.u.values_mut(), |head| head);
        let fixed = self.loads.exchanges.iter().filter(|exchange| exchange.drive == Drive::Fixed);
        for contact in fixed.flat_map(|exchange| &exchange.contacts) {
            system.u[contact.cell] = T::splat(contact.value);
        }
    }

    /// The lowest and the highest head.
    pub(super) fn extremes<T: Number<Real = f64>>(&self, system: &System<T>) -> [T; 2] {
        vectorised!({
            let [mut low, mut high] = [f64::INFINITY, f64::NEG_INFINITY].map(T::splat);
            for (index, &u) in system.u.values().iter().enumerate() {
                if self.regions.has_pressure(index) {
                    (low, high) = (low.zip_map(u, f64::min), high.zip_map(u, f64::max));
                }
                across_lanes::<T>();
            }
            [low, high]
        })
    }
}

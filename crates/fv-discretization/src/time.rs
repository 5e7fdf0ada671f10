//! Unsteady flow, `S ∂u/∂t − ∇·(k∇u) = f`.

use std::fmt;
use std::sync::Arc;

use permea_grid::{Field, Grid};

use crate::loads::Loads;
use crate::{Conditions, Discretization, DiscretizationError, Faces, Function, Permeability};

/// Equal steps from time 0 to an end, and what an unsteady problem has beside a steady one.
/// Cloning is cheap.
#[derive(Clone)]
#[must_use]
pub struct Time {
    end: f64,
    steps: usize,
    storage: Function,
    initial: Function,
    conditions: Option<Arc<dyn Fn(f64) -> Conditions + Send + Sync>>,
}

impl Time {
    /// The most steps in one run.
    pub const MAX_STEPS: usize = 1_000_000;

    /// `steps` steps to the time `end`, with storage 1 and initial pressure 0.
    ///
    /// # Errors
    /// If `end` is not positive, or `steps` is 0 or past [`Time::MAX_STEPS`].
    pub fn new(end: f64, steps: usize) -> Result<Self, DiscretizationError> {
        if !(1e-30..=1e30).contains(&end) || !(1..=Self::MAX_STEPS).contains(&steps) {
            return Err(DiscretizationError::Steps { end, steps });
        }
        Ok(Self { end, steps, storage: 1.0.into(), initial: 0.0.into(), conditions: None })
    }

    /// Sets the storage coefficient `S`: what a unit volume takes in as its pressure rises by 1.
    pub fn storage(self, storage: impl Into<Function>) -> Self {
        Self { storage: storage.into(), ..self }
    }

    /// Sets the pressure at time 0.
    pub fn initial(self, pressure: impl Into<Function>) -> Self {
        Self { initial: pressure.into(), ..self }
    }

    /// Replaces the problem's conditions by `conditions(t)`, taken at the end of each step. Their
    /// values may change with `t`, but not their kinds, nor where the wells are.
    pub fn conditions(
        self,
        conditions: impl Fn(f64) -> Conditions + Send + Sync + 'static,
    ) -> Self {
        Self { conditions: Some(Arc::new(conditions)), ..self }
    }

    /// The time after the last step.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The time after each step. All but the end are rounded to 15 digits, so that conditions which
    /// switch at a round time, such as `t <= 3300`, do so in the step that ends there.
    pub fn instants(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        let Self { end, steps, .. } = *self;
        let rounded = |t: f64| format!("{t:.14e}").parse().unwrap_or(t);
        (1..steps + 1).map(move |step| match step == steps {
            true => end,
            false => rounded(step as f64 / steps as f64 * end),
        })
    }

    /// The conditions at time `t`, if they change.
    pub fn conditions_at(&self, t: f64) -> Option<Conditions> {
        self.conditions.as_ref().map(|conditions| conditions(t))
    }

    /// `S V / Δt` in each cell that has a pressure, and 0 in the others.
    ///
    /// # Errors
    /// If the storage is not positive there.
    pub fn capacity(&self, scheme: &Discretization) -> Result<Field, DiscretizationError> {
        let (grid, mut capacity) = (&scheme.grid, Field::zeros(&scheme.grid));
        for cell in grid.shape().cells().filter(|&cell| scheme.has_pressure(cell)) {
            let value = self.storage.at(grid.centre(cell));
            if !Permeability::RANGE.contains(&value) {
                return Err(DiscretizationError::Storage { shape: grid.shape(), cell, value });
            }
            capacity[cell] = value * grid.volume(cell) * self.steps as f64 / self.end;
        }
        Ok(capacity)
    }

    /// The unknowns at time 0: the initial pressure less the scheme's
    /// [`datum`](Discretization::datum), and 0 in the cells that have no pressure.
    ///
    /// # Errors
    /// If the initial pressure is out of range.
    pub fn start(&self, scheme: &Discretization) -> Result<Field, DiscretizationError> {
        let (grid, mut u) = (&scheme.grid, Field::zeros(&scheme.grid));
        for cell in grid.shape().cells().filter(|&cell| scheme.has_pressure(cell)) {
            let name = || "the initial pressure".into();
            u[cell] = self.initial.checked(grid.centre(cell), name)? - scheme.loads.datum;
        }
        Ok(u)
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = f.debug_struct("Time");
        summary.field("end", &self.end).field("steps", &self.steps).finish_non_exhaustive()
    }
}

impl Discretization {
    /// As [`Discretization::new`], for a problem with storage. Every active cell then has a
    /// pressure, even in a closed or isolated region, and sources need not balance.
    ///
    /// # Errors
    /// If a value is out of range, or something does not fit the grid.
    pub fn unsteady(
        grid: &Grid,
        permeability: &Permeability,
        conditions: &Conditions,
        faces: Faces,
    ) -> Result<Self, DiscretizationError> {
        Self::build(grid, permeability, conditions, faces, false)
    }

    /// Gives an [unsteady](Self::unsteady) scheme new values on its sides, source and wells.
    /// Returns by how much the unknowns rise, because the [`datum`](Self::datum) moves.
    ///
    /// # Errors
    /// If a value is out of range, or the operator would change.
    ///
    /// # Panics
    /// If the scheme is steady.
    pub fn reload(&mut self, conditions: &Conditions) -> Result<f64, DiscretizationError> {
        assert!(!self.is_steady, "the regions of a steady scheme depend on its conditions");
        conditions.check(self.grid.shape())?;
        let (old, new) = (&self.loads, Loads::new(&self.grid, &self.k, conditions)?);
        let kinds = |loads: &Loads| {
            let each = loads.exchanges.iter().map(|exchange| {
                let contacts = exchange.contacts.iter().map(|c| (c.cell, c.conductance()));
                (exchange.drive, contacts.collect::<Vec<_>>())
            });
            (loads.periodic, each.collect::<Vec<_>>())
        };
        if kinds(old) != kinds(&new) {
            return Err(DiscretizationError::Unsteady(
                "the kind of a side, and the place and control of a well, must stay as they are",
            ));
        }
        let rise = old.datum - new.datum;
        self.loads = new;
        Ok(rise)
    }
}

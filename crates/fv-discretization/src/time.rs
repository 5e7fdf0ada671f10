//! Unsteady flow, `S ∂u/∂t − ∇·(k∇u) = f`.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use permea_grid::{Field, Grid};

use crate::loads::Loads;
use crate::{
    Conditions, Discretization, DiscretizationError, Faces, Function, Permeability, Storage,
};

const MOST_RECORDED: usize = 200;

/// The steps from time 0 to an end, and what an unsteady problem has beside a steady one.
/// Cloning is cheap.
#[derive(Clone)]
#[must_use]
pub struct Time {
    steps: Arc<[Step]>,
    is_even: bool,
    storage: Function,
    specific_yield: Function,
    converts: Option<Function>,
    initial: Function,
    starts_steady: bool,
    conditions: Option<Arc<dyn Fn(f64) -> Conditions + Send + Sync>>,
    changes_by_period: bool,
}

/// A stretch of time whose steps grow by a constant factor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    /// Its length.
    pub length: f64,
    /// The number of its steps.
    pub steps: usize,
    /// The length of each step over that of the one before.
    pub growth: f64,
    /// Whether each step ends in the steady state, as if nothing were stored.
    pub is_steady: bool,
}

/// One step of a [`Time`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time at which it ends.
    pub end: f64,
    /// Its length.
    pub length: f64,
    /// Its period, from 0.
    pub period: usize,
    /// Whether it ends in the steady state.
    pub is_steady: bool,
}

impl Time {
    /// The most steps in one run.
    pub const MAX_STEPS: usize = 1_000_000;

    /// `steps` equal steps to the time `end`, with storage 1 and initial pressure 0.
    ///
    /// # Errors
    /// If `end` is not positive, or `steps` is 0 or past [`Time::MAX_STEPS`].
    pub fn new(end: f64, steps: usize) -> Result<Self, DiscretizationError> {
        Self::of_periods(&[Period { length: end, steps, growth: 1.0, is_steady: false }])
    }

    /// As [`Time::new`], for periods that follow each other.
    ///
    /// # Errors
    /// Also if a period is out of range, or has a step that rounding cannot tell from none.
    pub fn of_periods(periods: &[Period]) -> Result<Self, DiscretizationError> {
        let end: f64 = periods.iter().map(|period| period.length).sum();
        let count = periods.iter().fold(0, |count, period| period.steps.saturating_add(count));
        if !(1e-30..=1e30).contains(&end) || !(1..=Self::MAX_STEPS).contains(&count) {
            return Err(DiscretizationError::Steps { end, steps: count });
        }
        let rounded = |t: f64| format!("{t:.14e}").parse().unwrap_or(t);
        let (mut all, mut start) = (Vec::<Step>::with_capacity(count), 0.0);
        for (period, &Period { length, steps, growth, is_steady }) in periods.iter().enumerate() {
            let refuse = |reason| Err(DiscretizationError::Period { period, reason });
            if !(length > 0.0 && steps > 0 && growth > 0.0) {
                return refuse("its length, steps and growth must be positive");
            }
            let grown =
                |n: usize| if growth == 1.0 { n as f64 } else { (n as f64 * growth.ln()).exp_m1() };
            for n in 1..=steps {
                let t = rounded(start + grown(n) / grown(steps) * length);
                let t = if all.len() + 1 == count { end } else { t };
                if t.partial_cmp(&all.last().map_or(0.0, |step| step.end))
                    != Some(Ordering::Greater)
                {
                    return refuse(
                        "a step is too short beside the time before it; lower the growth",
                    );
                }
                let length = (grown(n) - grown(n - 1)) / grown(steps) * length;
                all.push(Step { end: t, length, period, is_steady });
            }
            start += length;
        }
        Ok(Self {
            steps: all.into(),
            is_even: matches!(periods, [Period { growth: 1.0, is_steady: false, .. }]),
            storage: 1.0.into(),
            specific_yield: 0.0.into(),
            converts: None,
            initial: 0.0.into(),
            starts_steady: false,
            conditions: None,
            changes_by_period: false,
        })
    }

    /// Sets what a unit area releases as a water table falls by 1, beside the storage.
    pub fn specific_yield(self, specific_yield: impl Into<Function>) -> Self {
        Self { specific_yield: specific_yield.into(), ..self }
    }

    /// Lets the storage follow a water table in the cells of an aquifer where this is not 0, in
    /// place of those whose flow does.
    pub fn converts(self, cells: impl Into<Function>) -> Self {
        Self { converts: Some(cells.into()), ..self }
    }

    /// Starts from the steady state under the conditions at time 0. Only the cells that have none
    /// take the initial pressure.
    pub fn steady_start(self) -> Self {
        Self { starts_steady: true, is_even: false, ..self }
    }

    /// Says that the [conditions](Self::conditions) change only from one period to the next.
    pub fn by_period(self) -> Self {
        Self { changes_by_period: true, ..self }
    }

    /// Whether it is one period of equal steps from the initial pressure.
    pub fn is_even(&self) -> bool {
        self.is_even && self.converts.is_none()
    }

    /// The steps. A [steady start](Self::steady_start) is a first one of length 0.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        let start = Step { end: 0.0, length: 0.0, period: 0, is_steady: true };
        self.starts_steady.then_some(start).into_iter().chain(self.steps.iter().copied())
    }

    /// The step that ends at `t` or first after it; the last one beyond the end.
    pub fn step_at(&self, t: f64) -> Step {
        if let Some(start) = self.steps().next().filter(|_| t <= 0.0) {
            return start;
        }
        let before = self.steps.partition_point(|step| step.end < t * (1.0 - 1e-12));
        self.steps[before.min(self.steps.len() - 1)]
    }

    /// Whether two steps have the same equations, but for their lengths.
    pub fn are_alike(&self, first: Step, second: Step) -> bool {
        let is_constant = self.changes_by_period && first.period == second.period;
        first.is_steady == second.is_steady && (self.conditions.is_none() || is_constant)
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
    /// values and the cells of their features may change with `t`, but not the kinds of the sides,
    /// where the wells are, the number of features or the aquifer.
    pub fn conditions(
        self,
        conditions: impl Fn(f64) -> Conditions + Send + Sync + 'static,
    ) -> Self {
        Self { conditions: Some(Arc::new(conditions)), ..self }
    }

    /// The time after the last step.
    pub fn end(&self) -> f64 {
        self.steps[self.steps.len() - 1].end
    }

    /// The time after each step. All but the end are rounded to 15 digits, so that conditions which
    /// switch at a round time, such as `t <= 3300`, do so in the step that ends there.
    pub fn instants(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        let steps = Arc::clone(&self.steps);
        (0..steps.len()).map(move |n| steps[n].end)
    }

    /// The [instants](Self::instants) of a history: the end, and every one, second, third or so on
    /// before it, so that there are at most 200.
    pub fn recorded(&self) -> Vec<f64> {
        let stride = self.steps.len().div_ceil(MOST_RECORDED);
        self.instants().skip((self.steps.len() - 1) % stride).step_by(stride).collect()
    }

    /// The conditions at time `t`, if they change.
    pub fn conditions_at(&self, t: f64) -> Option<Conditions> {
        self.conditions.as_ref().map(|conditions| conditions(t))
    }

    /// `S V / Δt` of [even](Self::is_even) steps in each cell that has a pressure, and 0 in the others.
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
            capacity[cell] =
                value * scheme.k.volume(grid, cell) * self.steps.len() as f64 / self.end();
        }
        Ok(capacity)
    }

    /// What the cells that have a pressure store, for [`Newton`](crate::Newton).
    ///
    /// # Errors
    /// If the storage is negative, or the specific yield is no share.
    pub fn storage_on(&self, scheme: &Discretization) -> Result<Storage, DiscretizationError> {
        let (grid, shape) = (&scheme.grid, scheme.grid.shape());
        let (mut elastic, mut pores) = (Field::zeros(shape), vec![None; shape.len()]);
        for (index, cell) in
            shape.cells().enumerate().filter(|&(_, cell)| scheme.has_pressure(cell))
        {
            let (centre, volume) = (grid.centre(cell), scheme.k.volume(grid, cell));
            let value = self.storage.at(centre);
            if value != 0.0 && !Permeability::RANGE.contains(&value) {
                return Err(DiscretizationError::Storage { shape, cell, value });
            }
            elastic[cell] = value * volume;
            let Some(layers) = &scheme.layers else { continue };
            if self.converts.as_ref().map_or(layers.is_unconfined[index], |of| of.at(centre) != 0.0)
            {
                let value = self.specific_yield.at(centre);
                if !(0.0..=1.0).contains(&value) {
                    return Err(DiscretizationError::SpecificYield { shape, cell, value });
                }
                pores[index] = Some(value * volume);
            }
        }
        let layers = scheme.layers.clone().filter(|_| pores.iter().any(Option::is_some));
        Ok(Storage { elastic, drainable: layers.map(|layers| (layers, pores)) })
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
        summary.field("end", &self.end()).field("steps", &self.steps.len()).finish_non_exhaustive()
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
        if let Some(part) = conditions.iterated_part() {
            return Err(DiscretizationError::Unsupported {
                method: "one operator for all steps",
                part,
            });
        }
        let (old, new) = (&self.loads, Loads::new(&self.grid, &mut self.k, conditions, false)?);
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

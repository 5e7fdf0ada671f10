//! The description of a problem.

use std::sync::Arc;

use crate::Error;
use crate::choice::Choice;
use crate::erased::AnyModel;
use crate::fv::{
    Aquifer, Averages, Conditions, Discretization, Faces, Order, Permeability, Scheme, Term, Time,
    Weighting,
};
use crate::grid::{Axis, Field, Grid};
use crate::sampling::{FieldModel, Law};

/// Steady flow, `−∇·(k∇u) = f`, where `k` may carry a random factor. Cloning is cheap.
///
/// It starts with `k = 1`, harmonic faces and a unit pressure drop along x. Everything that it
/// computes runs on rayon's current pool.
#[derive(Debug, Clone)]
#[must_use]
pub struct Darcy {
    pub(crate) grid: Grid,
    pub(crate) permeability: Permeability,
    pub(crate) conditions: Conditions,
    pub(crate) choice: Choice,
    pub(crate) own_scheme: Option<Arc<dyn Scheme>>,
    pub(crate) random: Option<(Arc<dyn AnyModel>, Law)>,
    /// The deviation of the logarithm of each multiplier: on a term, or else on the permeability.
    pub(crate) multipliers: Vec<(Option<Term>, f64)>,
    pub(crate) time: Option<Time>,
    pub(crate) is_averaged: bool,
    pub(crate) is_merged: bool,
    pub(crate) memory_limit: Option<usize>,
}

impl Darcy {
    /// The problem on `grid`, which is level 0 of a multilevel method.
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            permeability: 1.0.into(),
            conditions: Conditions::unit_drop(Axis::X),
            choice: Choice::default(),
            own_scheme: None,
            random: None,
            multipliers: Vec::new(),
            time: None,
            is_averaged: false,
            is_merged: false,
            memory_limit: None,
        }
    }

    /// Sets the known part of the permeability.
    pub fn permeability(self, permeability: impl Into<Permeability>) -> Self {
        Self { permeability: permeability.into(), ..self }
    }

    /// Multiplies the permeability by the factor that `law` makes of `field`.
    pub fn random(self, field: impl FieldModel, law: Law) -> Self {
        Self { random: Some((Arc::new(field), law)), ..self }
    }

    /// Multiplies the conductances or the rates of a well or feature by `exp(z)` in each sample,
    /// where `z` is normal with this variance. With `None`, it multiplies the permeability.
    ///
    /// # Panics
    /// If the variance is negative or not finite.
    pub fn uncertain(mut self, term: impl Into<Option<Term>>, variance: f64) -> Self {
        assert!((0.0..f64::INFINITY).contains(&variance), "the variance is {variance}");
        self.multipliers.extend((variance > 0.0).then(|| (term.into(), variance.sqrt())));
        self
    }

    /// Makes each sample of a [`sampler`](Self::sampler) or of [`members`](Self::members) run
    /// through these steps. Finer levels keep them as they are.
    pub fn in_time(self, time: Time) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Gives a water table [upstream](Weighting::Upstream) weighting, as samples always do.
    pub fn upstream(mut self) -> Self {
        if let Some(aquifer) = self.conditions.aquifer().cloned() {
            self.conditions = self.conditions.in_aquifer(aquifer.weighting(Weighting::Upstream));
        }
        self
    }

    /// Sets the sides, the source, the wells, the features and the aquifer.
    pub fn conditions(self, conditions: Conditions) -> Self {
        Self { conditions, ..self }
    }

    /// Sets how faces take their permeability.
    pub fn faces(self, faces: Faces) -> Self {
        Self { choice: Choice { faces: Some(faces), ..self.choice }, own_scheme: None, ..self }
    }

    /// Uses a two-point scheme of your own in place of the [faces](Self::faces).
    pub fn scheme(self, scheme: impl Scheme + 'static) -> Self {
        Self { own_scheme: Some(Arc::new(scheme)), ..self.faces(Faces::Harmonic) }
    }

    /// Gives the cells that the edge of a zone or a source cuts their [`Averages`], in place of the
    /// values at their centres, in steady solves and in samples. An edge then counts where it lies
    /// on every grid, so that a multilevel method needs far fewer levels.
    pub fn averaged(self) -> Self {
        Self { is_averaged: true, ..self }
    }

    /// Sets the bytes that all threads of a [`sampler`](Self::sampler) may use; 8 GB by default.
    /// It limits how many samples run at a time, and a run ends short of a level that does not fit.
    /// Once it is set, a single solve that would pass it is refused too.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// The grid of level 0.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The aquifer of its conditions, if they have one.
    pub fn aquifer(&self) -> Option<&Aquifer> {
        self.conditions.aquifer()
    }

    /// The same problem with its cells halved `levels` times, or as often as leaves at most
    /// `most_cells` of them.
    ///
    /// # Errors
    /// If that grid cannot be built.
    pub fn refined(&self, levels: usize, most_cells: usize) -> Result<Self, Error> {
        let mut grid = self.grid.clone();
        for _ in 0..levels {
            if grid.shape().len() << grid.shape().dimension() > most_cells {
                break;
            }
            grid = grid.refined()?;
        }
        Ok(Self { grid, ..self.clone() })
    }

    pub(crate) fn multiplies_terms(&self) -> bool {
        self.multipliers.iter().any(|(term, _)| term.is_some())
    }

    /// Whether its samples are solved by Newton's method.
    pub(crate) fn is_iterated(&self) -> bool {
        self.conditions.iterated_part().is_some() || self.time.is_some() || self.multiplies_terms()
    }

    /// The factor where the random field is 0.
    pub(crate) fn median(&self, scheme: &Discretization) -> Result<Field, Error> {
        let Some((_, law)) = &self.random else {
            return Ok(Field::constant(scheme.factor_shape(), 1.0));
        };
        let mut median = Field::zeros(scheme.factor_shape());
        law.apply(&mut median, 1.0)?;
        Ok(median)
    }

    pub(crate) fn grid_at(&self, level: usize) -> Result<Grid, Error> {
        Ok((0..level).try_fold(self.grid.clone(), |grid, _| grid.refined())?)
    }

    pub(crate) fn averages(&self, level: usize) -> Result<Averages, Error> {
        Ok(Averages::new(&self.grid_at(level)?, &self.permeability, &self.conditions))
    }

    /// The problem on the grid of a level, with that level's order, and with these averages in
    /// place of its formulas.
    pub(crate) fn on_level(
        &self,
        level: usize,
        averages: Option<&Averages>,
    ) -> Result<Self, Error> {
        let choice = Choice {
            faces: Some(self.choice.faces()),
            order: self.choice.order_on(level),
            from_level: 0,
            ..self.choice
        };
        let problem =
            Self { grid: self.grid_at(level)?, choice, is_averaged: false, ..self.clone() };
        Ok(averages.iter().fold(problem, |problem, of| {
            problem.permeability(of.permeability.clone()).conditions(of.conditions.clone())
        }))
    }

    /// The scheme on the problem's own grid.
    pub(crate) fn discretize(&self) -> Result<Discretization, Error> {
        let averages = self.is_averaged.then(|| self.averages(0)).transpose()?;
        self.discretize_level(0, averages.as_ref())
    }

    /// Averages may upset what the centre values respect, such as the balance of a closed region.
    /// That level then keeps the centre values.
    pub(crate) fn discretize_level(
        &self,
        level: usize,
        averages: Option<&Averages>,
    ) -> Result<Discretization, Error> {
        let with = |averages| {
            let problem = self.on_level(level, averages)?;
            problem.discretize_at(&problem.grid, problem.choice.order)
        };
        match averages.filter(|averages| averages.cut > 0) {
            Some(averages) => with(Some(averages)).or_else(|_| with(None)),
            None => with(None),
        }
    }

    pub(crate) fn discretize_at(&self, grid: &Grid, order: Order) -> Result<Discretization, Error> {
        let (k, faces) = (&self.permeability, self.choice.faces());
        Ok(self.with_own_scheme(Discretization::with_order(
            grid,
            k,
            &self.conditions,
            faces,
            order,
        )?))
    }

    pub(crate) fn with_own_scheme(&self, scheme: Discretization) -> Discretization {
        self.own_scheme.iter().cloned().fold(scheme, Discretization::with_scheme)
    }
}

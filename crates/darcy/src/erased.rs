//! Field models and functionals behind pointers.
//!
//! Their traits are generic over the number type, so each is compiled here for the two types that
//! samples use, and a pointer is followed once for each field.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use crate::fv::{Discretization, DiscretizationError, Functional, Nature, Probe, System};
use crate::grid::{Grid, Pack, Point};
use crate::multigrid::SolverNumber;
use crate::sampling::{
    Draw, FieldModel, FieldPlan, Gaussian, Memory, RandomField, Report, Request, SamplingError,
};

/// A number type that holds samples: one, or a pack of them.
pub(crate) trait Lanes: SolverNumber {
    fn draw(plan: &dyn AnyPlan, draw: Draw<Self>);
    fn read(gauge: &dyn Gauge, scheme: &Discretization, system: &System<Self>) -> Self;
}

impl Lanes for f64 {
    fn draw(plan: &dyn AnyPlan, draw: Draw<Self>) {
        plan.draw_single(draw);
    }

    fn read(gauge: &dyn Gauge, scheme: &Discretization, system: &System) -> Self {
        gauge.read_single(scheme, system)
    }
}

impl Lanes for Pack<f64> {
    fn draw(plan: &dyn AnyPlan, draw: Draw<Self>) {
        plan.draw_packed(draw);
    }

    fn read(gauge: &dyn Gauge, scheme: &Discretization, system: &System<Self>) -> Self {
        gauge.read_packed(scheme, system)
    }
}

pub(crate) trait AnyModel: Debug + Send + Sync {
    fn drawer(&self, request: &Request) -> Result<Drawer, SamplingError>;
    fn bytes(&self, request: &Request) -> Result<Memory, SamplingError>;
    fn covariance(&self, lag: Point) -> Option<f64>;
    fn random_field(&self) -> Option<&RandomField>;
    fn can_merge(&self) -> bool;
    fn prior(&self, grid: &Grid) -> Result<Gaussian, SamplingError>;

    fn is_constant(&self) -> bool {
        self.random_field().is_some_and(RandomField::is_deterministic)
    }
}

/// A model's plan for one request.
pub(crate) struct Drawer {
    pub plan: Box<dyn AnyPlan>,
    pub scratch_len: usize,
    pub report: Report,
}

pub(crate) trait AnyPlan: Send + Sync {
    fn draw_single(&self, draw: Draw<f64>);
    fn draw_packed(&self, draw: Draw<Pack<f64>>);
}

impl<M: FieldModel> AnyModel for M {
    fn drawer(&self, request: &Request) -> Result<Drawer, SamplingError> {
        let plan = self.plan(request)?;
        let guess = || Report::of_model(10.0 * request.fine.shape().len() as f64);
        let report = plan.report().cloned().unwrap_or_else(guess);
        Ok(Drawer { scratch_len: plan.scratch_len(), report, plan: Box::new(plan) })
    }

    fn bytes(&self, request: &Request) -> Result<Memory, SamplingError> {
        self.memory_for(request)
    }

    fn covariance(&self, lag: Point) -> Option<f64> {
        self.covariance_at(lag)
    }

    fn random_field(&self) -> Option<&RandomField> {
        self.as_random_field()
    }

    fn can_merge(&self) -> bool {
        FieldModel::can_merge(self)
    }

    fn prior(&self, grid: &Grid) -> Result<Gaussian, SamplingError> {
        self.gaussian(grid)
    }
}

impl<P: FieldPlan> AnyPlan for P {
    fn draw_single(&self, draw: Draw<f64>) {
        self.draw(draw);
    }

    fn draw_packed(&self, draw: Draw<Pack<f64>>) {
        self.draw(draw);
    }
}

impl Debug for Drawer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.report.fmt(f)
    }
}

pub(crate) trait AnyFunctional: Debug + Send + Sync {
    fn gauge(
        self: Arc<Self>,
        scheme: &Discretization,
    ) -> Result<Box<dyn Gauge>, DiscretizationError>;
}

/// A functional with its probe for one grid.
pub(crate) trait Gauge: Send + Sync {
    fn nature(&self, scheme: &Discretization) -> Nature;
    /// That of a built-in quantity.
    fn probe(&self) -> Option<&Probe>;
    fn read_single(&self, scheme: &Discretization, system: &System) -> f64;
    fn read_packed(&self, scheme: &Discretization, system: &System<Pack<f64>>) -> Pack<f64>;
}

impl<F: Functional> AnyFunctional for F {
    fn gauge(
        self: Arc<Self>,
        scheme: &Discretization,
    ) -> Result<Box<dyn Gauge>, DiscretizationError> {
        let probe = self.probe(scheme)?;
        Ok(Box::new((self, probe)))
    }
}

impl<F: Functional> Gauge for (Arc<F>, F::Probe) {
    fn nature(&self, scheme: &Discretization) -> Nature {
        self.0.nature(&self.1, scheme)
    }

    fn probe(&self) -> Option<&Probe> {
        (&self.1 as &dyn Any).downcast_ref()
    }

    fn read_single(&self, scheme: &Discretization, system: &System) -> f64 {
        F::measure(&self.1, scheme, system)
    }

    fn read_packed(&self, scheme: &Discretization, system: &System<Pack<f64>>) -> Pack<f64> {
        F::measure(&self.1, scheme, system)
    }
}

//! The description of a stochastic Galerkin problem.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use permea_fv_discretization::{Conditions, Function, Permeability, Time};
use permea_grid::{Axis, Grid};

use crate::{Basis, ChaosError, Factor, Relaxation};

/// How the coupled system is solved.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Conjugate gradients without a matrix. The preconditioner sweeps up and down the degrees,
    /// and applies multigrid for the mean permeability to each term.
    #[default]
    Hierarchical,
    /// The coupled multigrid method of Le Maître et al., on one thread.
    Relaxation(Relaxation),
}

type Varying = Arc<dyn Fn(f64) -> Conditions + Send + Sync>;

/// `S ∂u/∂t − ∇·(k λ(ξ) ∇u) = f`, projected on a basis. Cloning is cheap.
///
/// It starts steady, with `k = λ = 1` and a unit pressure drop along x. Faces are arithmetic, which
/// makes the equations linear in `λ`. It runs on rayon's current pool, and the result does not
/// depend on the number of threads.
#[derive(Clone)]
#[must_use]
pub struct Problem {
    pub(crate) grid: Grid,
    pub(crate) basis: Basis,
    pub(crate) factor: Option<Factor>,
    pub(crate) permeability: Permeability,
    pub(crate) conditions: Conditions,
    pub(crate) random_conditions: BTreeMap<usize, Varying>,
    pub(crate) time: Option<Time>,
    pub(crate) random_initial: BTreeMap<usize, Function>,
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) memory_limit: usize,
}

impl Problem {
    /// The problem on `grid`, for a pressure in `basis`.
    pub fn new(grid: Grid, basis: Basis) -> Self {
        Self {
            grid,
            basis,
            factor: None,
            permeability: 1.0.into(),
            conditions: Conditions::unit_drop(Axis::X),
            random_conditions: BTreeMap::new(),
            time: None,
            random_initial: BTreeMap::new(),
            method: Method::default(),
            tolerance: None,
            memory_limit: 8_000_000_000,
        }
    }

    /// Sets the random factor `λ`. Its variables are the first ones of the basis.
    pub fn factor(self, factor: Factor) -> Self {
        Self { factor: Some(factor), ..self }
    }

    /// Sets the known part `k` of the permeability.
    pub fn permeability(self, permeability: impl Into<Permeability>) -> Self {
        Self { permeability: permeability.into(), ..self }
    }

    /// Sets the sides, the source and the wells, or their mean if they are random.
    pub fn conditions(self, conditions: Conditions) -> Self {
        Self { conditions, ..self }
    }

    /// Adds `ψ_term(ξ)` times the values of `conditions(t)` to the sides, the source and the wells.
    /// They must be of the same kinds as the mean's. A steady problem takes them at `t = 0`.
    pub fn random_conditions(
        mut self,
        term: usize,
        conditions: impl Fn(f64) -> Conditions + Send + Sync + 'static,
    ) -> Self {
        self.random_conditions.insert(term, Arc::new(conditions));
        self
    }

    /// Makes the problem unsteady. It is solved by the implicit Euler method.
    pub fn time(self, time: Time) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Adds `ψ_term(ξ) · pressure` to the initial pressure.
    pub fn random_initial(mut self, term: usize, pressure: impl Into<Function>) -> Self {
        self.random_initial.insert(term, pressure.into());
        self
    }

    /// Sets the solver.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets by how much each solve must reduce the true residual: the largest 2-norm among its
    /// terms, in [classical polynomials](crate::Family::norm) (eq. 28 of the paper). By default that is
    /// 1e-10, or as far as rounding allows.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the most bytes that the solve may take; 8 GB by default.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// The basis of the pressure.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// The time after each step, or 0 alone for a steady problem.
    pub(crate) fn instants(&self) -> impl Iterator<Item = f64> {
        self.time.iter().flat_map(Time::instants).chain(self.time.is_none().then_some(0.0))
    }

    /// Whether the parts fit each other.
    pub(crate) fn check(&self, factor: &Factor) -> Result<(), ChaosError> {
        let (shape, terms) = (self.grid.shape(), self.basis.len());
        let mut random = self.random_conditions.keys().chain(self.random_initial.keys());
        let reason = if factor.shape != shape {
            "the random factor belongs to another grid"
        } else if !random.all(|term| (1..terms).contains(term)) {
            "random conditions and initial values must belong to terms of the basis, from 1 on"
        } else if self.time.is_none() && !self.random_initial.is_empty() {
            "a steady problem has no initial pressure"
        } else if self.time.as_ref().is_some_and(|time| !time.is_even()) {
            "chaos takes equal steps from an initial pressure: no periods, growth or steady start"
        } else if self.tolerance.is_some_and(|tolerance| !(tolerance > 0.0 && tolerance < 1.0)) {
            "the tolerance must lie between 0 and 1"
        } else {
            return Ok(());
        };
        Err(ChaosError::Unsuitable(reason))
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = f.debug_struct("Problem");
        summary.field("cells", &self.grid.shape()).field("basis", &self.basis);
        summary.field("factor", &self.factor).field("time", &self.time).finish_non_exhaustive()
    }
}

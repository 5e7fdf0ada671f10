//! What fourth order, faces on point values and nested levels add to a [`Darcy`] problem.

mod caution;
mod ladder;
mod solver;

use crate::fv::{Discretization, Faces, Order};
use crate::grid::{Axis, Grid};
use crate::sampling::{FieldSampler, RandomField, vertex_grid};
use crate::{Darcy, Error};
pub use caution::Caution;
pub(crate) use ladder::Ladder;
pub(crate) use solver::{Relay, SchemeSolver};

/// How the levels of a problem are discretised and sampled.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Scheme {
    pub faces: Option<Faces>,
    pub order: Order,
    pub from_level: usize,
    pub is_nested: bool,
}

impl Darcy {
    /// Sets the order of accuracy. [`Order::Fourth`] has Simpson faces by default, and pays only for
    /// smooth fields: see [`Darcy::cautions`].
    ///
    /// ```
    /// use permea::fv::{Function, Order, Quantity};
    /// use permea::grid::{Grid, Side};
    /// use permea::multigrid::Stopping;
    ///
    /// let problem = permea::Darcy::new(Grid::uniform(&[16, 16], &[1.0, 1.0])?)
    ///     .permeability(Function::new(|[x, y, _]| (y - x).exp()))
    ///     .order(Order::Fourth);
    /// let outflow = problem.solve(&Stopping::default())?.value(Quantity::Outflow(Side::East))?;
    /// assert!((outflow - 1.0).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn order(mut self, order: Order) -> Self {
        self.scheme.order = order;
        self
    }

    /// Uses the [order](Darcy::order) only from this level on, and second order with the same faces
    /// below it. This *hybrid* suits a level 0 that is too coarse for fourth order.
    pub fn order_from_level(mut self, level: usize) -> Self {
        self.scheme.from_level = level;
        self
    }

    /// Makes each sample of a level yield all coarser levels too, by full multigrid on one
    /// realisation. Estimators then count it on each of them (FMG-MLMC).
    pub fn nested(mut self) -> Self {
        self.scheme.is_nested = true;
        self
    }

    /// The scheme on the problem's grid, or on that grid halved some times.
    pub(crate) fn discretize(&self, grid: &Grid) -> Result<Discretization, Error> {
        let level = (grid.shape().count(Axis::X) / self.grid.shape().count(Axis::X)).ilog2();
        self.discretize_at(grid, self.scheme.order_on(level as usize))
    }

    /// Refuses at once a hybrid whose finer levels could not be discretised.
    pub(crate) fn check_hybrid(&self) -> Result<(), Error> {
        let mut grid = self.grid.clone();
        let is_narrow = |grid: &Grid| grid.shape().axes().any(|axis| grid.shape().count(axis) < 8);
        for _ in 0..self.scheme.switch_level() {
            if is_narrow(&grid) && grid.shape().dimension() < 3 {
                grid = grid.refined()?;
            } else {
                break;
            }
        }
        if self.scheme.switch_level() > 0 {
            self.discretize_at(&grid, self.scheme.order)?;
        }
        Ok(())
    }

    fn discretize_at(&self, grid: &Grid, order: Order) -> Result<Discretization, Error> {
        let (k, faces) = (&self.permeability, self.scheme.faces());
        Ok(Discretization::with_order(grid, k, &self.conditions, faces, order)?)
    }
}

impl Scheme {
    pub fn faces(self) -> Faces {
        let default = if self.order == Order::Second { Faces::default() } else { Faces::Simpson };
        self.faces.unwrap_or(default)
    }

    pub fn switch_level(self) -> usize {
        if self.order == Order::Second { 0 } else { self.from_level }
    }

    pub fn order_on(self, level: usize) -> Order {
        if level < self.from_level { Order::Second } else { self.order }
    }

    /// Whether fields are drawn at the vertices of the finest grid, which hold the points of all
    /// coarser ones.
    pub fn draws_vertices(self, coupled: bool) -> bool {
        self.faces().takes_point_values() || self.is_nested && coupled
    }

    /// The coarsest level that a sample of `level` solves.
    pub fn coarsest(self, level: usize, coupled: bool) -> usize {
        if self.is_nested && coupled { 0 } else { level - usize::from(coupled) }
    }

    /// Bytes per cell and lane beyond those of harmonic faces: three fields on the vertices, and at
    /// fourth order the fluxes and the directions of GCR.
    pub fn extra_bytes(self, axes: usize) -> f64 {
        let fields = if self.draws_vertices(true) { 40.0 * f64::from(1 << axes) } else { 0.0 };
        fields + if self.order == Order::Second { 0.0 } else { 350.0 }
    }
}

/// A sampler on the vertices of `grid`.
pub(crate) fn vertex_sampler(field: &RandomField, grid: &Grid) -> Result<FieldSampler, Error> {
    // Each grid has modes of its own, so a level would have one law in each of its roles.
    if field.truncation().is_some() && !field.is_deterministic() {
        return Err(Error::TruncatedAtVertices);
    } else if !grid.is_even() {
        return Err(Error::UnevenAtVertices);
    }
    Ok(field.sampler(&vertex_grid(grid)?)?)
}

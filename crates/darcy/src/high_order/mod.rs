//! What fourth order, faces on point values and nested levels add to a [`Darcy`] problem.

mod caution;
mod ladder;

use crate::fv::Order;
use crate::grid::Grid;
use crate::{Darcy, Error};
pub use caution::Caution;
pub(crate) use ladder::Ladder;

impl Darcy {
    /// Sets the order of accuracy. [`Order::Fourth`] has Simpson faces by default, and pays only for
    /// smooth fields: see [`Darcy::cautions`].
    ///
    /// ```
    /// use permea_darcy::fv::{Function, Order, Quantity};
    /// use permea_darcy::grid::{Grid, Side};
    /// use permea_darcy::multigrid::Stopping;
    ///
    /// let problem = permea_darcy::Darcy::new(Grid::uniform(&[16, 16], &[1.0, 1.0])?)
    ///     .permeability(Function::new(|[x, y, _]| (y - x).exp()))
    ///     .order(Order::Fourth);
    /// let outflow = problem.solve(&Stopping::default())?.value(Quantity::Outflow(Side::East))?;
    /// assert!((outflow - 1.0).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn order(mut self, order: Order) -> Self {
        self.choice.order = order;
        self
    }

    /// Uses the [order](Darcy::order) only from this level on, and second order with the same faces
    /// below it. This *hybrid* suits a level 0 that is too coarse for fourth order.
    pub fn order_from_level(mut self, level: usize) -> Self {
        self.choice.from_level = level;
        self
    }

    /// Makes each sample of a level yield all coarser levels too, by full multigrid on one
    /// realisation. Estimators then count it on each of them (FMG-MLMC).
    pub fn nested(mut self) -> Self {
        self.choice.is_nested = true;
        self
    }

    /// Refuses at once a hybrid whose finer levels could not be discretised.
    pub(crate) fn check_hybrid(&self) -> Result<(), Error> {
        let mut grid = self.grid.clone();
        let is_narrow = |grid: &Grid| grid.shape().axes().any(|axis| grid.shape().count(axis) < 8);
        for _ in 0..self.choice.switch_level() {
            if is_narrow(&grid) && grid.shape().dimension() < 3 {
                grid = grid.refined()?;
            } else {
                break;
            }
        }
        if self.choice.switch_level() > 0 {
            self.discretize_at(&grid, self.choice.order)?;
        }
        Ok(())
    }
}

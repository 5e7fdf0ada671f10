//! The solver's iterations, as Fourier analysis predicts them.

use super::LevelSampler;
use crate::lfa::{Method, Smoother, Window, accelerated, cycles_needed};
use crate::{Darcy, Error};

/// Finer grids take the forecast of the last one within this many cells. Their windows are no
/// rougher, so it errs on the slow side.
const MOST_CELLS: usize = 1 << 17;
const FIELDS: usize = 8;
const WINDOWS_PER_FIELD: usize = 4;

/// What local Fourier analysis expects of the solves on one level.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The mean two-grid factor of the red-black (2,2) cycle over windows of sampled fields.
    pub factor: f64,
    /// The iterations of conjugate gradients around that cycle, unless it diverges.
    pub iterations: Option<usize>,
}

impl LevelSampler {
    /// Predicts the solver's iterations on a level, without solving. It gives `None`
    /// on a line of cells, which is solved directly, or where all windows hold inactive cells.
    ///
    /// # Errors
    /// If the level's fields cannot be drawn.
    pub fn forecast(&self, level: usize) -> Result<Option<Forecast>, Error> {
        let mut grid = self.problem.grid.clone();
        for _ in 0..level {
            if grid.shape().len() << grid.shape().dimension() <= MOST_CELLS {
                grid = grid.refined()?;
            }
        }
        let is_line = grid.shape().counts().iter().filter(|&&count| count > 1).count() < 2;
        let mut windows = Vec::new();
        for field in (Darcy { grid, ..self.problem.clone() }).realisations(0)?.take(FIELDS) {
            windows.extend(Window::patches(&field?, WINDOWS_PER_FIELD).unwrap_or_default());
        }
        let cycle = Method::default().smoother(Smoother::RedBlack).sweeps(2, 2).reverse_after(true);
        let Some(factors) = cycle.distribution(&windows, 2).ok().filter(|_| !is_line) else {
            return Ok(None);
        };
        let factor = factors.mean();
        let iterations = cycles_needed(accelerated(factor), self.accuracy.error_reduction());
        Ok(Some(Forecast { factor, iterations: iterations.ok().flatten() }))
    }
}

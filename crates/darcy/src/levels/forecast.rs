//! The solver's iterations, as Fourier analysis predicts them.

use super::LevelSampler;
use crate::Error;
use crate::fv::{Faces, Order};
use crate::lfa::{Method, Smoother, Window, accelerated, cycles_needed};
use crate::multigrid::{Method::Banded, Stopping};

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
    /// Predicts the solver's iterations on a level. It gives `None` at fourth order, on a grid so
    /// narrow that it is solved by elimination, or where every window holds inactive cells.
    ///
    /// # Errors
    /// If the level's fields cannot be drawn.
    pub fn forecast(&self, level: usize) -> Result<Option<Forecast>, Error> {
        if self.problem.choice.order_on(level) != Order::Second {
            return Ok(None);
        }
        let problem = self.problem.refined(level, MOST_CELLS)?.faces(Faces::Harmonic);
        let (mut windows, mut last) = (Vec::new(), None);
        for field in problem.realisations(0)?.take(FIELDS) {
            let field = last.insert(field?);
            windows.extend(Window::patches(field, WINDOWS_PER_FIELD).unwrap_or_default());
        }
        let sample = problem.permeability(last.expect("the series is endless"));
        let trial = sample.solve(&Stopping::default().max_iterations(1))?;
        if trial.report().attempts.first().is_some_and(|first| first.method == Banded) {
            return Ok(None);
        }
        let first_residual = trial.report().history.first().copied().unwrap_or(1.0);
        let cycle = Method::default().smoother(Smoother::RedBlack).sweeps(2, 2).symmetric(true);
        let Some(factors) = cycle.distribution(&windows, 2).ok() else {
            return Ok(None);
        };
        let factor = factors.mean();
        let accuracy = self.goal.accuracy.as_ref().expect("levels have an accuracy");
        let iterations =
            cycles_needed(accelerated(factor), accuracy.error_reduction(first_residual));
        Ok(Some(Forecast { factor, iterations: iterations.ok().flatten() }))
    }
}

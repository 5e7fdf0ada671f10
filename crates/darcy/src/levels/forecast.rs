//! The solver's iterations, as Fourier analysis predicts them.

use std::sync::atomic::Ordering::Relaxed;

use super::LevelSampler;
use crate::Error;
use crate::fv::{Faces, Order};
use crate::lfa::{Method, Smoother, Window, accelerated, cycles_needed};
use crate::multigrid::{Method::CellCentred, Stopping};

/// Finer grids take the forecast of the last one within this many cells. Their windows are no
/// rougher.
const MOST_CELLS: usize = 1 << 17;
/// The solver halves an axis only if its faces have this share of the strongest axis's strength.
const STRONG: f64 = 0.45;
const FIELDS: usize = 8;
const WINDOWS_PER_FIELD: usize = 4;

/// What local Fourier analysis expects of the solves on one level.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The mean two-grid factor of the red-black (2,2) cycle over windows of sampled fields.
    pub factor: f64,
    /// The iterations of conjugate gradients around that cycle, unless it diverges. It is an
    /// estimate from two grids and a few windows, and no bound.
    pub iterations: Option<usize>,
}

impl LevelSampler {
    /// Predicts the solver's iterations on a level, if the cycle that is analysed is the one that
    /// runs. So it gives `None` on merged cells, at fourth order, where the solver takes another method or halves
    /// only some axes, and where every window holds inactive cells.
    ///
    /// # Errors
    /// If the level's fields cannot be drawn.
    pub fn forecast(&self, level: usize) -> Result<Option<Forecast>, Error> {
        let took_other = self
            .levels
            .get(level)
            .and_then(|of| of.built())
            .is_some_and(|of| of.other_solves.load(Relaxed) > 0);
        let Some(level) = level.checked_sub(self.own_level()) else { return Ok(None) };
        if took_other
            || self.problem.is_iterated()
            || self.problem.choice.order_on(level) != Order::Second
        {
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
        let strengths = trial.scheme.grid().shape().axes().map(|axis| {
            let faces = trial.system.operator().faces(axis).values();
            let logs = faces.iter().filter(|&&t| t > 0.0).map(|t| t.ln());
            (logs.clone().sum::<f64>() / logs.count().max(1) as f64).exp()
        });
        let (weakest, strongest) =
            (strengths.clone().fold(f64::MAX, f64::min), strengths.fold(0.0, f64::max));
        let method = trial.report().attempts.first().map(|first| first.method);
        if method.is_some_and(|method| method != CellCentred) || weakest < STRONG * strongest {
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

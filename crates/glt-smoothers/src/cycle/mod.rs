//! The V-cycle on a line of cells, put together from the public parts of `permea-multigrid`.

mod level;
mod pairs;

use permea_grid::Stencil;
use permea_multigrid::{Coarsening, Cycle, Multigrid};

use crate::error::positive;
use crate::{Blend, Blended, Explicit, Implicit, RungeKutta, SmootherError, Steps, WMethod};
use level::AnySmoother;
pub use level::LineSmoother;
pub use pairs::{PairTransfer, Pairs};

/// What [`LineCycle::build`] returns.
pub type LineMultigrid = Multigrid<Stencil, Pairs, LineSmoother, LineSmoother>;

/// A recipe for a V-cycle on a 1-D [`Stencil`], with cells joined in [`Pairs`].
///
/// By default it smooths once before and once after the correction, and coarsens to two cells.
/// The coarsest level gets one smoothing step and no solve. That suits a time step, whose coarse
/// operators tend to the identity; for others, see [`LineCycle::solve_coarsest`].
#[derive(Debug, Clone, PartialEq)]
pub struct LineCycle {
    smoothing: Smoothing,
    sweeps: (usize, usize),
    grids: usize,
    solves_coarsest: bool,
}

#[derive(Debug, Clone, PartialEq)]
enum Smoothing {
    Uniform { schemes: Vec<RungeKutta>, ratio: f64 },
    Local(RungeKutta),
    Implicit { scheme: WMethod, ratio: f64 },
    Blended { pre: Blend, post: Blend },
}

impl LineCycle {
    /// One scheme on all levels, with `τ = 2ˡ c/ratio` on level `l` (§6.2.2). The finest level is
    /// level 0, and `ratio` is its `Δt/Δx`.
    pub fn runge_kutta(scheme: RungeKutta, ratio: f64) -> Self {
        Self::per_level(vec![scheme], ratio)
    }

    /// As [`LineCycle::runge_kutta`], with a scheme for each level from the finest down, such as
    /// those of [`Minimax::per_level`](crate::Minimax::per_level). The last serves the rest.
    pub fn per_level(schemes: Vec<RungeKutta>, ratio: f64) -> Self {
        Self::with(Smoothing::Uniform { schemes, ratio })
    }

    /// One scheme with [`Steps::Local`] on all levels.
    pub fn local(scheme: RungeKutta) -> Self {
        Self::with(Smoothing::Local(scheme))
    }

    /// A W-method with the steps of [`LineCycle::runge_kutta`].
    pub fn implicit(scheme: WMethod, ratio: f64) -> Self {
        Self::with(Smoothing::Implicit { scheme, ratio })
    }

    /// One blend before the coarse correction and another after it.
    pub fn blended(pre: Blend, post: Blend) -> Self {
        Self::with(Smoothing::Blended { pre, post })
    }

    /// A V(1,1) cycle of ten stages a side for implicit upwind steps, whatever their speeds.
    ///
    /// The weights are those of `Training::upwind().optimize(10, 10)`, to four decimals: see
    /// [`Training`](crate::Training).
    pub fn upwind() -> Self {
        let pre = [0.1085, 0.1447, 0.0763, 0.071, 0.019, -0.1615, 0.1293, 0.1332, 0.0566, 0.2049];
        let post =
            [-0.0163, -0.0295, -0.0213, 0.1306, 0.0778, 0.2011, 0.1702, 0.1909, 0.2296, 0.0964];
        Self::blended(Blend { weights: pre.into() }, Blend { weights: post.into() })
    }

    fn with(smoothing: Smoothing) -> Self {
        Self { smoothing, sweeps: (1, 1), grids: usize::MAX, solves_coarsest: false }
    }

    /// Takes `pre` smoothing steps before the correction and `post` after it.
    #[must_use]
    pub fn sweeps(self, pre: usize, post: usize) -> Self {
        Self { sweeps: (pre, post), ..self }
    }

    /// Uses at most this many grids. With one, a cycle is a single smoothing step.
    #[must_use]
    pub fn grids(self, grids: usize) -> Self {
        Self { grids, ..self }
    }

    /// Solves the coarsest level directly. This pays once the flow crosses much of the domain in
    /// one time step. Also limit the [`grids`](LineCycle::grids) then, so that the coarsest still
    /// resolves the speed.
    #[must_use]
    pub fn solve_coarsest(self) -> Self {
        Self { solves_coarsest: true, ..self }
    }

    /// How often the smoothers apply the matrix on one level in one cycle.
    pub fn work(&self) -> usize {
        let (pre, post) = match &self.smoothing {
            Smoothing::Uniform { schemes, .. } => {
                let stages = schemes.iter().map(RungeKutta::stages).max().unwrap_or(0);
                (stages, stages)
            }
            Smoothing::Local(scheme)
            | Smoothing::Implicit { scheme: WMethod { explicit: scheme, .. }, .. } => {
                (scheme.stages(), scheme.stages())
            }
            Smoothing::Blended { pre, post } => (pre.weights().len(), post.weights().len()),
        };
        self.sweeps.0 * pre + self.sweeps.1 * post
    }

    /// Sets the cycle up for `a`.
    ///
    /// # Errors
    /// If `a` is not one-dimensional, the ratio is not positive, there are no grids or no
    /// schemes, or a matrix that is solved directly cannot be factorised.
    pub fn build(&self, a: Stencil) -> Result<LineMultigrid, SmootherError> {
        if self.grids == 0 {
            return Err(SmootherError::Empty("grid"));
        }
        // `Multigrid::new` cannot pass a smoother's error on, so the smoothers are made first.
        let (mut pairs, mut level, mut smoothers) =
            (Pairs::grids(self.grids), a.clone(), Vec::new());
        while let Some((_, coarse)) = pairs.coarsen(&level)? {
            smoothers.push(self.smoother(&level, smoothers.len())?);
            level = coarse;
        }
        let coarsest = if self.solves_coarsest {
            // One implicit Euler step to the steady state.
            let steady = WMethod::new(RungeKutta::new(1e50, &[])?, 1.0)?;
            LineSmoother { pre: Box::new(Implicit::new(&level, steady, 1.0)?), post: None }
        } else {
            self.smoother(&level, smoothers.len())?
        };
        let mut smoothers = smoothers.into_iter();
        let smoother = |_: &Stencil| smoothers.next().expect("the levels are the same as before");
        let cycle = Cycle::v(self.sweeps.0, self.sweeps.1);
        Ok(Multigrid::new(a, Pairs::grids(self.grids), smoother, |_| Ok(coarsest), cycle)?)
    }

    fn smoother(&self, a: &Stencil, level: usize) -> Result<LineSmoother, SmootherError> {
        let scale = |&ratio| positive("the ratio Δt/Δx", ratio).map(|r| (level as f64).exp2() / r);
        let mut after: Option<AnySmoother> = None;
        let pre: AnySmoother = match &self.smoothing {
            Smoothing::Uniform { schemes, ratio } => {
                let scheme = schemes.get(level).or(schemes.last());
                let scheme = scheme.ok_or(SmootherError::Empty("scheme"))?.clone();
                Box::new(Explicit::new(a, scheme, Steps::Uniform(scale(ratio)?)))
            }
            Smoothing::Local(scheme) => Box::new(Explicit::new(a, scheme.clone(), Steps::Local)),
            Smoothing::Implicit { scheme, ratio } => {
                Box::new(Implicit::new(a, scheme.clone(), scale(ratio)?)?)
            }
            Smoothing::Blended { pre, post } => {
                after = Some(Box::new(Blended::new(a, post)));
                Box::new(Blended::new(a, pre))
            }
        };
        Ok(LineSmoother { pre, post: after })
    }
}

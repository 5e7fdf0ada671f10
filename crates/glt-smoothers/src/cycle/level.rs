//! One level's smoothers, which may differ before and after the coarse correction.

use std::fmt;

use permea_grid::{Operator, Stencil};
use permea_multigrid::{CoarseSolver, CycleStep, MultigridError, Smoother, Sweep, Visit};

use super::PairTransfer;

pub(super) type AnySmoother = Box<dyn Smoother<Stencil>>;

/// The smoothers of one level of a [`LineMultigrid`](crate::LineMultigrid). On the coarsest
/// level, one step of the first stands in for a solve (§8.2).
pub struct LineSmoother {
    pub(super) pre: AnySmoother,
    /// Absent if `pre` serves in both places.
    pub(super) post: Option<AnySmoother>,
}

impl fmt::Debug for LineSmoother {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LineSmoother").finish_non_exhaustive()
    }
}

impl CycleStep<Stencil, PairTransfer> for LineSmoother {
    fn refill_step(&mut self, a: &Stencil) {
        self.post.iter_mut().chain([&mut self.pre]).for_each(|smoother| smoother.refill(a));
    }

    fn scratch_len(&self, a: &Stencil) -> usize {
        a.unknowns()
    }

    fn smooth_and_restrict(
        &mut self,
        visit: Visit<'_, Stencil, PairTransfer>,
        from_zero: bool,
        coarse_f: &mut [f64],
    ) {
        self.pre.smooth_and_restrict(visit, from_zero, coarse_f);
    }

    fn correct_and_smooth(
        &mut self,
        visit: Visit<'_, Stencil, PairTransfer>,
        sweep: Sweep,
        coarse_u: &[f64],
    ) {
        self.post.as_mut().unwrap_or(&mut self.pre).correct_and_smooth(visit, sweep, coarse_u);
    }
}

impl CoarseSolver<Stencil> for LineSmoother {
    fn refill(&mut self, a: &Stencil) -> Result<(), MultigridError> {
        self.pre.refill(a);
        Ok(())
    }

    fn solve(&mut self, a: &Stencil, f: &[f64], u: &mut [f64]) {
        u.fill(0.0);
        self.improve(a, f, u);
    }

    fn improve(&mut self, a: &Stencil, f: &[f64], u: &mut [f64]) {
        self.pre.relax(a, f, u, Sweep::Forward);
    }
}

//! Defect correction, plain or accelerated.

use permea_grid::{Buffer, FaceOperator, Number, simd};

use super::gcr::{Apply, Search, silence};
use crate::monitor::{Monitors, Rules};
use crate::vectors::{add_multiple, backward_error, norm};
use crate::{Preconditioner, Report, Stopping};

/// Solves `A u = f`, where `A` need not be symmetric, by corrections `M⁻¹(f − A u)` from a cycle for
/// an operator of lower order. Each lane stops on its own, and does not depend on the others.
///
/// ```
/// use permea_multigrid::{DefectCorrection, Stopping};
///
/// // Corrections by the diagonal alone diverge on this matrix, but GCR needs only two.
/// let a = &mut |u: &[f64], out: &mut [f64]| out.copy_from_slice(&[u[0] + 3.0 * u[1], u[1] - u[0]]);
/// let m = &mut |r: &[f64], z: &mut [f64]| z.copy_from_slice(r);
/// let (f, stopping) = ([4.0, 0.0], Stopping::residual(1e-12));
/// assert!(!DefectCorrection::plain(2).solve(a, m, &f, &mut [0.0; 2], &stopping)[0].converged());
/// assert_eq!(DefectCorrection::gcr(2).solve(a, m, &f, &mut [0.0; 2], &stopping)[0].iterations, 2);
/// ```
#[derive(Debug, Clone)]
pub struct DefectCorrection<T: Number = f64> {
    method: Method<T>,
    is_accommodative: bool,
    r: Buffer<T>,
    pub(crate) reports: Vec<Report>,
}

#[derive(Debug, Clone)]
enum Method<T: Number> {
    Plain { correction: Buffer<T> },
    Gcr(Search<T>),
}

impl<T: Number<Real = f64>> DefectCorrection<T> {
    /// Repeats `u ← u + M⁻¹(f − A u)`. This converges only if `M⁻¹A` is close to the identity.
    pub fn plain(unknowns: usize) -> Self {
        Self::new(unknowns, Method::Plain { correction: Buffer::zeros(unknowns) })
    }

    /// Combines the corrections so as to minimise `‖f − A u‖₂`: the generalised conjugate residual
    /// method, whose iterates are those of flexible GMRES. `M` may differ from call to call.
    ///
    /// It restarts after 80 iterations, or as few as 12 on large grids, and takes two vectors for
    /// each iteration up to that.
    pub fn gcr(unknowns: usize) -> Self {
        Self::new(unknowns, Method::Gcr(Search::new()))
    }

    fn new(unknowns: usize, method: Method<T>) -> Self {
        let reports = vec![Report::default(); T::LANES];
        Self { method, is_accommodative: false, r: Buffer::zeros(unknowns), reports }
    }

    /// Measures residuals against that of the guess, in place of `‖f‖`. On each level of
    /// [`FullMultigrid`](crate::FullMultigrid), that gives Brandt's accommodative algorithm; a
    /// tolerance of `2^−(order + dimension)` is usual.
    #[must_use]
    pub fn accommodative(self) -> Self {
        Self { is_accommodative: true, ..self }
    }

    /// Solves from the guess in `u`, where `a(u, out)` sets `out ← A u`, and reports on each lane.
    ///
    /// The last residual of a report is the true one. There is no energy, so the tolerance of
    /// [`Stopping::energy`] is applied to the residual. At the rounding floor, GCR ends as stalled.
    ///
    /// # Panics
    /// If `f` or `u` has another number of unknowns.
    pub fn solve(
        &mut self,
        a: &mut dyn FnMut(&[T], &mut [T]),
        preconditioner: &mut dyn Preconditioner<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
    ) -> &[Report] {
        self.reports.iter_mut().for_each(Report::clear);
        self.resume((a, None), preconditioner, f, u, &|_| Some(stopping.on_residual()));
        &self.reports
    }

    /// Iterates in the lanes that have a rule, and adds to their reports. If there is a `b`, then
    /// `|B|` stands in for `|A|` in the backward error.
    pub(crate) fn resume(
        &mut self,
        (a, b): (Apply<'_, T>, Option<&FaceOperator<T>>),
        preconditioner: &mut dyn Preconditioner<T>,
        f: &[T],
        u: &mut [T],
        rules: Rules<'_>,
    ) {
        let Self { method, r, reports, is_accommodative } = self;
        assert!(f.len() == r.len() && u.len() == r.len(), "the vectors do not fit the solver");
        let mut monitors = Monitors::new(rules, if *is_accommodative { T::ZERO } else { norm(f) });
        loop {
            a(u, r);
            T::flatten_mut(r).iter_mut().zip(T::flatten(f)).for_each(|(r, f)| *r = f - *r);
            let error = || b.map_or(T::splat(f64::INFINITY), |b| backward_error(b, f, u, |i| r[i]));
            if monitors.stop_at(reports, norm(r), error) {
                return;
            }
            silence(r, &monitors.active());
            match method {
                Method::Plain { correction } => {
                    preconditioner.precondition(r, correction);
                    simd::vectorised!(add_multiple(u, T::splat(1.0), correction));
                }
                Method::Gcr(search) => {
                    search.run(a, preconditioner, (r, u), &mut monitors, reports)
                }
            }
        }
    }
}

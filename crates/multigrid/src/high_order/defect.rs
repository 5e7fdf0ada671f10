//! Defect correction, plain or accelerated.

use permea_grid::{Buffer, Number, Pack};

use super::directions::{Directions, add_multiple};
use crate::monitor::BLOW_UP;
use crate::stopping::Goal;
use crate::vectors::norm;
use crate::{Outcome, Preconditioner, Report, Stopping};

/// The directions that GCR keeps: as many as fit in this many bytes, within these bounds.
const DIRECTION_BYTES: usize = 1 << 27;
const LEAST_DIRECTIONS: usize = 12;
const MOST_DIRECTIONS: usize = 80;
/// Beyond this reduction, a residual that is updated has drifted from the true one.
const DEEPEST_SEARCH: f64 = 1e-13;
/// A whole search that leaves more than this share of the residual has stalled.
const LEAST_GAIN: f64 = 0.9;

/// Something for each lane of the widest number type.
pub(super) type Lanes<X> = [X; Pack::<f64>::LANES];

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
    pub(super) r: Buffer<T>,
    pub(super) reports: Vec<Report>,
}

#[derive(Debug, Clone)]
enum Method<T: Number> {
    Plain { correction: Buffer<T> },
    Gcr { directions: Directions<T>, memory: usize },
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
        let fitting = DIRECTION_BYTES / (2 * unknowns.max(1) * size_of::<T>());
        let memory = fitting.clamp(LEAST_DIRECTIONS, MOST_DIRECTIONS);
        Self::new(unknowns, Method::Gcr { directions: Directions::new(), memory })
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
        self.resume(a, preconditioner, f, u, stopping, std::array::from_fn(|lane| lane < T::LANES));
        &self.reports
    }

    /// Iterates in the `active` lanes, and adds to their reports.
    pub(super) fn resume(
        &mut self,
        a: &mut dyn FnMut(&[T], &mut [T]),
        preconditioner: &mut dyn Preconditioner<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
        mut active: Lanes<bool>,
    ) {
        let Self { method, r, reports, .. } = self;
        assert!(f.len() == r.len() && u.len() == r.len(), "the vectors do not fit the solver");
        let (Goal::Residual(tolerance) | Goal::Energy { relative: tolerance, .. }) = stopping.goal;
        let first = residual(a, f, u, r);
        let size = if self.is_accommodative { first } else { norm(f) };
        let scale = size.zip_map(first, |size, first| if size > 0.0 { size } else { first });
        let relative = |norm: T| norm * scale.recip_or_zero();

        let (first, mut before) = (relative(first), T::splat(f64::INFINITY));
        let mut now = first;
        loop {
            for (lane, report) in reports.iter_mut().enumerate() {
                if !active[lane] {
                    continue;
                }
                let [first, before, now] = [first, before, now].map(|value| value.lanes()[lane]);
                let outcome = match now {
                    _ if !now.is_finite() || now > BLOW_UP * first => Some(Outcome::Diverged),
                    _ if now <= tolerance => Some(Outcome::Converged),
                    _ if report.iterations >= stopping.max_iterations => {
                        Some(Outcome::IterationLimit)
                    }
                    _ => (now > LEAST_GAIN * before).then_some(Outcome::Stalled),
                };
                report.history.push(now);
                (report.residual, report.backward_error) = (now, None);
                (report.outcome, active[lane]) = (outcome.unwrap_or_default(), outcome.is_none());
            }
            if !active.contains(&true) {
                return;
            }

            silence(r, active);
            match method {
                Method::Plain { correction } => {
                    preconditioner.precondition(r, correction);
                    add_multiple(u, T::splat(1.0), correction);
                    reports
                        .iter_mut()
                        .zip(active)
                        .for_each(|(r, on)| r.iterations += usize::from(on));
                }
                Method::Gcr { directions, memory } => {
                    let mut searching = active;
                    for left in (0..*memory).rev() {
                        directions.extend(a, preconditioner, r);
                        let (estimate, were_searching) = (relative(norm(r)), searching);
                        let lanes = reports.iter_mut().enumerate();
                        for (lane, report) in lanes.filter(|&(lane, _)| were_searching[lane]) {
                            let target = tolerance.max(DEEPEST_SEARCH * now.lanes()[lane]);
                            report.iterations += 1;
                            searching[lane] = estimate.lanes()[lane] > target
                                && left > 0
                                && report.iterations < stopping.max_iterations;
                            report
                                .history
                                .extend(searching[lane].then_some(estimate.lanes()[lane]));
                        }
                        if !searching.contains(&true) {
                            break;
                        } else if searching != were_searching {
                            silence(r, searching);
                        }
                    }
                    directions.settle(u);
                    before = now;
                }
            }
            now = relative(residual(a, f, u, r));
        }
    }
}

/// Sets `r ← f − A u`, and returns its norm.
fn residual<T: Number<Real = f64>>(
    a: &mut dyn FnMut(&[T], &mut [T]),
    f: &[T],
    u: &[T],
    r: &mut [T],
) -> T {
    a(u, r);
    T::flatten_mut(r).iter_mut().zip(T::flatten(f)).for_each(|(r, f)| *r = f - *r);
    norm(r)
}

/// Zeroes the residual in the lanes that have stopped, so that they get no correction.
fn silence<T: Number<Real = f64>>(r: &mut [T], active: Lanes<bool>) {
    if active[..T::LANES].contains(&false) {
        let mask = T::from_fn(|lane| f64::from_bits(if active[lane] { u64::MAX } else { 0 }));
        let keep = |r: f64, mask: f64| f64::from_bits(r.to_bits() & mask.to_bits());
        r.iter_mut().for_each(|r| *r = r.zip_map(mask, keep));
    }
}

//! The damping and sweep count that reduce the error most for the work.

use crate::error::{check_between, check_count};
use crate::{LfaError, Method, Window, limits};

/// A search for the damping and the number of sweeps that suit some windows.
///
/// Work is counted in residual evaluations. A sweep costs 1 for a point smoother, 1.5 for each
/// direction of lines and 2 for ILU. Coarser grids multiply every candidate's work alike.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Tuner {
    method: Method,
    most_sweeps: usize,
    overhead: f64,
}

/// The best damping for one number of sweeps.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// The method with these settings.
    pub method: Method,
    /// Sweeps before and after the correction.
    pub sweeps: [usize; 2],
    /// The damping, to within 0.003.
    pub damping: f64,
    /// The mean factor of the windows.
    pub factor: f64,
    /// The work of a cycle on the finest grid.
    pub work: f64,
    /// `factor^(1/work)`: the reduction per unit of work.
    pub factor_per_work: f64,
}

/// The outcome of a [`Tuner`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The candidate with the smallest factor per unit of work.
    pub best: Candidate,
    /// The candidates for 1, 2, … sweeps in all.
    pub candidates: Vec<Candidate>,
}

impl Tuner {
    /// Varies the damping and the sweeps of `method`, and keeps its other settings.
    pub fn new(method: Method) -> Self {
        Self { method, most_sweeps: 6, overhead: 2.0 }
    }

    /// The largest number of sweeps in a cycle to try; 6 by default.
    pub fn most_sweeps(self, most_sweeps: usize) -> Self {
        Self { most_sweeps, ..self }
    }

    /// The work of a cycle besides its sweeps; by default 2, for the residual and the transfers.
    pub fn overhead(self, overhead: f64) -> Self {
        Self { overhead, ..self }
    }

    /// Minimises the mean factor of `windows` for each number of sweeps, at the cost of 20
    /// analyses of each window per number.
    ///
    /// # Errors
    /// If a setting is out of range or no candidate converges, and as [`Method::distribution`].
    pub fn tune(&self, windows: &[Window], frequencies: usize) -> Result<Tuning, LfaError> {
        check_count("the number of sweeps", self.most_sweeps, 1, limits::SWEEPS)?;
        check_between("the overhead", self.overhead, 0.0, f64::INFINITY)?;
        let dimension = windows.first().ok_or(LfaError::NoWindows)?.shape().dimension();
        let mut candidates = Vec::new();
        for total in 1..=self.most_sweeps {
            let sweeps = [total.div_ceil(2), total / 2];
            let with = |damping| self.method.sweeps(sweeps[0], sweeps[1]).damping(damping);
            let (damping, factor) =
                minimise(&|damping| Ok(with(damping).distribution(windows, frequencies)?.mean()))?;
            let work = total as f64 * self.method.smoother.work(dimension) + self.overhead;
            let (method, factor_per_work) = (with(damping), factor.powf(1.0 / work));
            candidates.push(Candidate { method, sweeps, damping, factor, work, factor_per_work });
        }
        let convergent = candidates.iter().copied().filter(|candidate| candidate.factor < 1.0);
        let best = convergent.min_by(|a, b| a.factor_per_work.total_cmp(&b.factor_per_work));
        Ok(Tuning { best: best.ok_or(LfaError::NothingConverges(self.most_sweeps))?, candidates })
    }
}

/// The place and value of the minimum on (0, 2): a scan, then golden sections around its best.
fn minimise(f: &dyn Fn(f64) -> Result<f64, LfaError>) -> Result<(f64, f64), LfaError> {
    const STEP: f64 = 0.2;
    let mut best = (1.0, f64::INFINITY);
    for x in (1..10).map(|i| f64::from(i) * STEP) {
        let value = f(x)?;
        best = if value < best.1 { (x, value) } else { best };
    }
    let section = (3.0 - 5_f64.sqrt()) / 2.0;
    let (mut near, mut far) = (best.0 - STEP, best.0 + STEP);
    for _ in 0..11 {
        if (near - best.0).abs() > (far - best.0).abs() {
            std::mem::swap(&mut near, &mut far);
        }
        let x = best.0 + section * (far - best.0);
        match f(x)? {
            value if value < best.1 => (near, best) = (best.0, (x, value)),
            _ => far = x,
        }
    }
    Ok(best)
}

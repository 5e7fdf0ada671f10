//! Exhaustive search over evenly spaced parameters.

use num_complex::Complex64;

use crate::error::{self, at_most, positive};
use crate::{Amplifier, Band, Optimum, RungeKutta, SmootherError, SymbolRange, WMethod};

/// The search of §8.3: every `c` up to a limit and every `α` in `[0, 1]`, at an even spacing.
///
/// A candidate is dropped at the first sample where it loses to the best so far, so most cost one
/// evaluation. Their number still grows as a power of the stages: prefer
/// [`Minimax`](crate::Minimax).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    stages: usize,
    spacing: f64,
    max_c: f64,
}

impl Lattice {
    /// The most candidates in one search.
    pub const MAX_CANDIDATES: usize = 1_000_000_000;

    /// For schemes of this many stages, with spacing 0.005 and `c ≤ 2`.
    pub fn new(stages: usize) -> Self {
        Self { stages, spacing: 0.005, max_c: 2.0 }
    }

    /// Sets the distance between candidates.
    #[must_use]
    pub fn spacing(self, spacing: f64) -> Self {
        Self { spacing, ..self }
    }

    /// Sets the largest `c`.
    #[must_use]
    pub fn max_c(self, max_c: f64) -> Self {
        Self { max_c, ..self }
    }

    /// The explicit scheme with the smallest amplification over the high-frequency samples.
    ///
    /// # Errors
    /// If there are no stages or over 32, the spacing or the largest `c` is not positive, or the
    /// lattice has no candidates or more than [`Lattice::MAX_CANDIDATES`].
    pub fn optimize(&self, range: &SymbolRange) -> Result<Optimum, SmootherError> {
        let scheme = self.blank(1.0)?;
        self.search(range, positive("the largest c", self.max_c)?, scheme, |scheme| {
            (&mut scheme.c, &mut scheme.alphas)
        })
    }

    /// The same for a W-method (7.21), with `c` fixed and `η` in `(0, 1]`. For huge `c`, every
    /// root of `P(−1/η)` is optimal, and rounding picks among them.
    ///
    /// # Errors
    /// As [`Lattice::optimize`], or if `c` is not positive.
    pub fn optimize_implicit(
        &self,
        range: &SymbolRange,
        c: f64,
    ) -> Result<Optimum<WMethod>, SmootherError> {
        let scheme = WMethod::new(self.blank(positive("the step c", c)?)?, 1.0)?;
        self.search(range, 1.0, scheme, |scheme| (&mut scheme.eta, &mut scheme.explicit.alphas))
    }

    fn blank(&self, c: f64) -> Result<RungeKutta, SmootherError> {
        error::stages(self.stages, 32)?;
        RungeKutta::new(c, &vec![0.0; self.stages - 1])
    }

    /// Varies the `parameters` of `scheme`: one in `(0, largest]`, and the stage coefficients.
    fn search<S: Amplifier + Clone>(
        &self,
        range: &SymbolRange,
        largest: f64,
        mut scheme: S,
        parameters: impl Fn(&mut S) -> (&mut f64, &mut Vec<f64>),
    ) -> Result<Optimum<S>, SmootherError> {
        // Dividing by the density gives 0.105 exactly, where multiplying by 0.005 does not.
        let density = 1.0 / positive("the spacing", self.spacing)?;
        let [steps, alpha_steps] = [largest, 1.0].map(|end| (end * density + 1e-9) as usize);
        if steps == 0 {
            return Err(SmootherError::Empty("lattice point"));
        }
        let combinations = alpha_steps.saturating_add(1).saturating_pow(self.stages as u32 - 1);
        at_most("lattice points", combinations.saturating_mul(steps), Self::MAX_CANDIDATES)?;

        let mut samples: Vec<Complex64> = range.points(Band::High).collect();
        let (mut best, mut lowest) = (None, f64::INFINITY);
        // A rough pass first, so that the full one seldom meets a new record.
        for stride in [16, 1] {
            for combination in (0..combinations).step_by(stride) {
                let mut digits = combination;
                for alpha in parameters(&mut scheme).1 {
                    *alpha = (digits % (alpha_steps + 1)) as f64 / density;
                    digits /= alpha_steps + 1;
                }
                for step in (1..=steps).rev().step_by(stride) {
                    *parameters(&mut scheme).0 = step as f64 / density;
                    if let Some(height) = height_below(&scheme, &mut samples, lowest) {
                        (best, lowest) = (Some(scheme.clone()), height);
                    }
                }
            }
        }
        let best = best.ok_or(SmootherError::Empty("lattice point with a finite amplification"))?;
        Ok(Optimum::measure(best, range))
    }
}

/// The largest `|P|²` over the samples, if it is below `ceiling`. A sample that refutes one
/// candidate moves to the front, as it is likely to refute the next.
fn height_below(scheme: &impl Amplifier, samples: &mut [Complex64], ceiling: f64) -> Option<f64> {
    let mut highest = 0.0;
    for index in 0..samples.len() {
        let height = scheme.amplify(samples[index]).norm_sqr();
        if height >= ceiling || height.is_nan() {
            samples[..=index].rotate_right(1);
            return None;
        }
        highest = height.max(highest);
    }
    Some(highest)
}

//! Optimisation of the whole cycle, by running it.

use permea_grid::{Operator, Stencil};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::descent::minimize;
use super::dot;
use crate::{Blend, LineCycle, Sequence, SmootherError, error};

/// Fits the weights of [`LineCycle::blended`] to sample operators.
///
/// The objective is the error that a few V-cycles leave of a random one, in the geometric mean
/// over the operators. It sees what Fourier analysis of one or two grids cannot: inexact coarse
/// solves, varying coefficients, and the different jobs of the two smoothers. The optimum is local.
#[derive(Debug, Clone)]
pub struct Training {
    operators: Vec<Stencil>,
    cycles: usize,
    iterations: usize,
    seed: u64,
}

/// The outcome of a [`Training`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trained {
    /// The smoother before the coarse correction.
    pub pre: Blend,
    /// The smoother after it.
    pub post: Blend,
    /// The mean reduction of the error per cycle on the training operators. At 1 or above, no
    /// convergent cycle was found.
    pub factor: f64,
}

impl Trained {
    /// The V(1,1) cycle with these smoothers.
    pub fn cycle(&self) -> LineCycle {
        LineCycle::blended(self.pre.clone(), self.post.clone())
    }
}

impl Training {
    /// The most stages in one smoother.
    pub const MAX_STAGES: usize = 64;

    /// On these 1-D operators, over 8 cycles, with 60 steps of BFGS and seed 0.
    pub fn new(operators: Vec<Stencil>) -> Self {
        Self { operators, cycles: 8, iterations: 60, seed: 0 }
    }

    /// On three implicit upwind steps with 1024 periodic cells, `Δt/Δx = 256`, and the speeds 2,
    /// `exp(cos 2πx)` and `0.5 + 3x` on `[0, 1]`.
    pub fn upwind() -> Self {
        let speeds: [fn(f64) -> f64; 3] =
            [|_| 2.0, |x| (std::f64::consts::TAU * x).cos().exp(), |x| 0.5 + 3.0 * x];
        let step = |speed| {
            let flux = Sequence::circulant(&[(-1, -256.0), (0, 256.0)]) * Sequence::diagonal(speed);
            (Sequence::identity() + flux).matrix(1024).expect("the speeds are finite")
        };
        Self::new(speeds.map(step).into())
    }

    /// Sets the number of cycles in the objective.
    #[must_use]
    pub fn cycles(self, cycles: usize) -> Self {
        Self { cycles, ..self }
    }

    /// Sets the largest number of BFGS steps.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Sets the seed of the initial errors.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Trains smoothers of `pre` and `post` stages, starting from the plain mean of the iterates.
    ///
    /// # Errors
    /// If there are no operators, cycles or stages, there are more than [`Training::MAX_STAGES`],
    /// or an operator is not one-dimensional.
    pub fn optimize(&self, pre: usize, post: usize) -> Result<Trained, SmootherError> {
        error::stages(pre, Self::MAX_STAGES)?;
        error::stages(post, Self::MAX_STAGES)?;
        let trained = |x: &[f64]| -> Result<Trained, SmootherError> {
            let (pre, post) = (Blend::new(&x[..pre])?, Blend::new(&x[pre..])?);
            let factor = self.factor(&LineCycle::blended(pre.clone(), post.clone()))?;
            Ok(Trained { pre, post, factor })
        };
        let start = [pre, post].map(|stages| vec![1.0 / (stages + 1) as f64; stages]).concat();
        trained(&start)?;
        let mut objective = |x: &[f64]| trained(x).map_or(f64::NAN, |trained| trained.factor.ln());
        trained(&minimize(&mut objective, start, self.iterations))
    }

    /// The objective for any cycle: its mean reduction of the error per cycle.
    ///
    /// # Errors
    /// If there are no operators or cycles, or `cycle` cannot be built.
    pub fn factor(&self, cycle: &LineCycle) -> Result<f64, SmootherError> {
        if self.operators.is_empty() || self.cycles == 0 {
            return Err(SmootherError::Empty(if self.cycles == 0 { "cycle" } else { "operator" }));
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let mut log_reduction = 0.0;
        for a in &self.operators {
            // With a zero right-hand side the iterate is the error, and has no rounding floor.
            let zero = vec![0.0; a.unknowns()];
            let mut error: Vec<f64> = random_walk(&mut rng).take(zero.len()).collect();
            normalize(&mut error);
            let mut multigrid = cycle.build(a.clone())?;
            for _ in 0..self.cycles {
                multigrid.cycle(&zero, &mut error);
                log_reduction += normalize(&mut error).ln();
            }
        }
        let factor = (log_reduction / (self.operators.len() * self.cycles) as f64).exp();
        Ok(if factor.is_nan() { f64::INFINITY } else { factor })
    }
}

/// Like the error of a real first guess, a walk is mostly smooth. White noise would flatter the
/// first cycle.
fn random_walk(rng: &mut ChaCha8Rng) -> impl Iterator<Item = f64> {
    let mut position = 0.0;
    std::iter::repeat_with(move || {
        position += rng.random::<f64>() - 0.5;
        position
    })
}

/// Scales `vector` to unit length, and returns the length that it had.
fn normalize(vector: &mut [f64]) -> f64 {
    let length = dot(vector, vector).sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|value| *value /= length);
    }
    length
}

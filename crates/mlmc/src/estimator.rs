//! The options of a run.

/// A bound on the root-mean-square error of a mean.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// In the units of the quantity.
    Absolute(f64),
    /// As a share of the size of the mean.
    Relative(f64),
}

impl Tolerance {
    /// The bound in the units of a quantity with this mean.
    pub fn about(self, mean: f64) -> f64 {
        match self {
            Self::Absolute(rmse) => rmse,
            Self::Relative(share) => share * mean.abs(),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Goal {
    Samples(Vec<u64>),
    Shared(Tolerance),
    Each(Vec<Option<Tolerance>>),
}

/// The multilevel estimator Σₗ mean(Qₗ − Qₗ₋₁) of E\[Q\], with Q₋₁ = 0, or plain Monte Carlo.
///
/// If the sampler [is nested](crate::Sampler::is_nested), each mean is taken over the samples of its own
/// level and of all finer ones, and the standard error includes the covariances that this creates.
/// Sample counts, given or reported, are always those drawn on the level itself.
///
/// It runs on the current rayon pool, and gives the same bits on any number of threads.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Estimator {
    pub(crate) goal: Goal,
    pub(crate) seed: u64,
    pub(crate) plain: Option<usize>,
    /// The model's level in an automatic run.
    pub(crate) automatic: Option<usize>,
    pub(crate) is_refining: bool,
    pub(crate) pilot: Option<u64>,
    pub(crate) max_levels: usize,
    pub(crate) max_work: Option<f64>,
    pub(crate) scramblings: Option<usize>,
    pub(crate) distributions: bool,
}

impl Estimator {
    /// Takes exactly these numbers of samples, from level 0 upwards.
    /// A deterministic sampler is asked for only one on each level.
    pub fn fixed(samples: impl Into<Vec<u64>>) -> Self {
        Self::new(Goal::Samples(samples.into()))
    }

    /// Chooses levels and samples so that every quantity meets `tolerance`.
    pub fn adaptive(tolerance: Tolerance) -> Self {
        Self::new(Goal::Shared(tolerance))
    }

    /// Chooses levels and samples so that each quantity meets its own tolerance. One that has
    /// none is estimated from the samples that the others need.
    pub fn adaptive_each(tolerances: impl IntoIterator<Item = Option<Tolerance>>) -> Self {
        Self::new(Goal::Each(tolerances.into_iter().collect()))
    }

    fn new(goal: Goal) -> Self {
        Self {
            goal,
            seed: 0,
            plain: None,
            automatic: None,
            is_refining: false,
            pilot: None,
            max_levels: usize::MAX,
            max_work: None,
            scramblings: None,
            distributions: false,
        }
    }

    /// Sets the seed, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses plain Monte Carlo on `level`, with one sample count or with tolerances. This estimates
    /// the mean on that level, so tolerances leave out the discretisation bias.
    pub fn plain(self, level: usize) -> Self {
        Self { plain: Some(level), automatic: None, ..self }
    }

    /// Estimates the mean on `level`, the model's, with the help of those coarser levels that pay.
    ///
    /// A pilot measures the correlations and the counted work of the levels. It settles which to
    /// keep, their [`Weight`](crate::Weight)s, and whether the first takes Sobol points; see
    /// [`Choice`](crate::Choice). If no level pays, the run is plain Monte Carlo. It needs a tolerance,
    /// which bounds the sampling error alone unless the run is [`refining`](Self::refining).
    pub fn automatic(self, level: usize) -> Self {
        Self { automatic: Some(level), plain: None, ..self }
    }

    /// Lets an [automatic](Self::automatic) run add levels beyond the model's, until their bias is
    /// within the tolerance too.
    pub fn refining(self) -> Self {
        Self { is_refining: true, ..self }
    }

    /// Sets the samples with which each level of an adaptive run begins. By default they are 32,
    /// 16 and 8 on the first three levels and 4 on the others, rounded up to whole batches. In an
    /// automatic run, it sets those with which the pilot begins, which are 12 by default.
    pub fn pilot(self, samples: u64) -> Self {
        Self { pilot: Some(samples), ..self }
    }

    /// Uses at most this many levels, level 0 included. The default is all that the sampler has.
    pub fn max_levels(self, max_levels: usize) -> Self {
        Self { max_levels, ..self }
    }

    /// Gives up a tolerance as soon as it is seen to need more work than this, in the sampler's
    /// unit. The default is the work of 10¹¹ samples on the first level.
    pub fn max_work(self, work: f64) -> Self {
        Self { max_work: Some(work), ..self }
    }

    /// Uses quasi-Monte Carlo with 16 [`scramblings`](Self::scramblings).
    pub fn quasi(self) -> Self {
        self.scramblings(16)
    }

    /// Takes the sampler's [leading inputs](crate::Sampler::dimensions) from this many independent
    /// scramblings of a Sobol sequence on each level. The spread of their means gives the standard
    /// error. An adaptive run keeps the points of each at a power of two; so should fixed counts.
    pub fn scramblings(self, scramblings: usize) -> Self {
        Self { scramblings: Some(scramblings), ..self }
    }

    /// Also estimates each quantity's [`Distribution`](crate::Distribution), which changes no
    /// other result. The state grows by 8 kB for each quantity and level.
    pub fn distributions(self) -> Self {
        Self { distributions: true, ..self }
    }
}

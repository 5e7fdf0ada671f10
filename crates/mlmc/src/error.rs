use std::convert::Infallible;

use crate::{MAX_DIMENSIONS, MAX_SAMPLES, MAX_SCRAMBLINGS, MAX_VALUE};

/// Why an estimator gave no result. `E` is the sampler's own error.
///
/// Levels, samples and quantities count from 0. An unmet tolerance is not an error, but an
/// [`Outcome`](crate::Outcome).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum EstimateError<E> {
    /// The sampler could not set up a level.
    #[error("level {level} could not be set up: {cause}")]
    Setup { level: usize, cause: E },
    /// The sampler could not compute a sample.
    #[error("sample {sample} of level {level} failed: {cause}")]
    Sample { level: usize, sample: u64, cause: E },
    /// A value, or its bound on the solver error, is NaN or beyond [`MAX_VALUE`].
    #[error(
        "sample {sample} of level {level} gave {value:e} for quantity {quantity}; \
         values must be finite and at most {MAX_VALUE:e} in size"
    )]
    Value { level: usize, sample: u64, quantity: usize, value: f64 },
    /// An entry of a sample's vector is NaN or beyond [`MAX_VALUE`].
    #[error(
        "sample {sample} of level {level} gave {value:e} for entry {entry} of its vector; \
         values must be finite and at most {MAX_VALUE:e} in size"
    )]
    VectorValue { level: usize, sample: u64, entry: usize, value: f64 },
    /// The sampler reported work that is not a positive number.
    #[error("the sampler counted {work} units of work on level {level}; it must be positive")]
    Work { level: usize, work: f64 },
    /// The sampler has no quantities, no levels, or batches of no samples.
    #[error("the sampler must offer at least one quantity, one level and one sample per batch")]
    EmptySampler,
    /// A tolerance or a limit is not a positive number.
    #[error("{name} is {value}; it must be a positive number")]
    NotPositive { name: &'static str, value: f64 },
    /// The list of tolerances does not match the quantities.
    #[error("there are {given} tolerances for {quantities} quantities; give one for each")]
    ToleranceCount { given: usize, quantities: usize },
    /// No quantity has a tolerance, or the list of sample counts is empty.
    #[error("there is nothing to aim for; give a tolerance or a number of samples")]
    NoGoal,
    /// An automatic run was given sample counts.
    #[error("an automatic run chooses its own levels and samples; give it a tolerance")]
    NoTolerance,
    /// A number of samples is zero or beyond [`MAX_SAMPLES`].
    #[error("{samples} samples were asked for on a level; give between 1 and {MAX_SAMPLES:e}")]
    SampleCount { samples: u64 },
    /// More levels were asked for than may be used.
    #[error("{wanted} levels were asked for, but at most {available} can be used")]
    TooManyLevels { wanted: usize, available: usize },
    /// The state belongs to another run.
    #[error("the saved state cannot be continued, because of a change in {difference}")]
    ForeignState { difference: &'static str },
    /// The sampler refuses the very first level, so there are no results to end with.
    #[error("a single sample of level {level} needs more memory than there is")]
    Memory { level: usize },
    /// The number of scramblings is below 2 or beyond [`MAX_SCRAMBLINGS`].
    #[error("{scramblings} scramblings were asked for; give between 2 and {MAX_SCRAMBLINGS}")]
    Scramblings { scramblings: usize },
    /// Quasi-Monte Carlo was asked of a sampler with too many [`dimensions`](crate::Sampler).
    #[error(
        "level {level} has {dimensions} dimensions; Sobol points have at most {MAX_DIMENSIONS}"
    )]
    Dimensions { level: usize, dimensions: usize },
    /// Another rank of an MPI job failed, or the ranks do not agree on the problem.
    #[error("{message}")]
    Job { message: String },
}

/// A fault in the options or the state, found before the sampler is called.
pub(crate) type Refusal = EstimateError<Infallible>;

impl Refusal {
    /// The same error, in the type of any sampler's.
    pub(crate) fn widen<E>(self) -> EstimateError<E> {
        use EstimateError::*;
        match self {
            Value { level, sample, quantity, value } => Value { level, sample, quantity, value },
            VectorValue { level, sample, entry, value } => {
                VectorValue { level, sample, entry, value }
            }
            Work { level, work } => Work { level, work },
            EmptySampler => EmptySampler,
            NotPositive { name, value } => NotPositive { name, value },
            ToleranceCount { given, quantities } => ToleranceCount { given, quantities },
            NoGoal => NoGoal,
            NoTolerance => NoTolerance,
            SampleCount { samples } => SampleCount { samples },
            TooManyLevels { wanted, available } => TooManyLevels { wanted, available },
            ForeignState { difference } => ForeignState { difference },
            Memory { level } => Memory { level },
            Scramblings { scramblings } => Scramblings { scramblings },
            Dimensions { level, dimensions } => Dimensions { level, dimensions },
            Job { message } => Job { message },
        }
    }
}

/// Why a posterior could not be sampled. `E` is the model's own error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InferenceError<E> {
    /// An option or a size makes no sense.
    #[error("{0}")]
    Options(String),
    /// An observation is not a number, or has no positive error.
    #[error(
        "observation {index} is {value} with a standard deviation of {std}; it needs a finite \
         value and a positive deviation"
    )]
    Observation {
        /// Its place in the list, from 0.
        index: usize,
        /// Its value.
        value: f64,
        /// Its standard deviation.
        std: f64,
    },
    /// The model failed where no proposal could be rejected instead.
    #[error("{cause} ({place})")]
    Model {
        /// What was being computed.
        place: &'static str,
        /// The model's error.
        cause: E,
    },
    /// The model gave NaN or an infinity there, and no error.
    #[error("the model gave a value that is not finite ({place})")]
    NotFinite {
        /// What was being computed.
        place: &'static str,
    },
    /// The observations are so much sharper than the prior that rounding would spoil the chains.
    #[error(
        "the errors of the observations are {ratio:.1e} times smaller than their spread under the \
         prior, which is too sharp to sample; give larger errors"
    )]
    TooSharp {
        /// The spread of the best measured combination of observations, over its error.
        ratio: f64,
    },
    /// The state belongs to another run.
    #[error("the saved chains were run with {0}")]
    Mismatch(&'static str),
    /// The progress callback asked to stop before there was an estimate. The state can go on.
    #[error("the run was stopped while its chains were warming up, so there is no estimate yet")]
    Stopped,
    /// Another rank failed.
    #[error("{0}")]
    Job(String),
}

/// Fails unless a step of the model has succeeded and left only finite `values`.
pub(crate) fn require<E>(
    step: Result<(), E>,
    values: &[f64],
    place: &'static str,
) -> Result<(), InferenceError<E>> {
    step.map_err(|cause| InferenceError::Model { place, cause })?;
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(InferenceError::NotFinite { place }),
    }
}

/// Which lanes a step of the model has failed in, by the convention of `Model::simulate`.
pub(crate) fn failed_lanes<E>(step: &Result<(), E>, values: &[f64], lanes: usize) -> Vec<bool> {
    let mut failed = vec![false; lanes];
    for (index, _) in values.iter().enumerate().filter(|(_, value)| !value.is_finite()) {
        failed[index % lanes] = true;
    }
    if step.is_err() && !failed.contains(&true) { vec![true; lanes] } else { failed }
}

//! The processes that share a run.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::InferenceError;

/// The processes that share the chains of a run: `()` for this one alone, or `mlmc::Cluster` with
/// the `mpi` feature.
pub trait Ranks {
    /// This process's rank, from 0, and the number of ranks.
    fn place(&self) -> (usize, usize);

    /// Gives every rank the messages of all, in the order of the ranks.
    fn share(&mut self, message: Vec<u8>) -> Vec<Vec<u8>>;
}

impl Ranks for () {
    fn place(&self) -> (usize, usize) {
        (0, 1)
    }

    fn share(&mut self, message: Vec<u8>) -> Vec<Vec<u8>> {
        vec![message]
    }
}

#[cfg(feature = "mpi")]
impl Ranks for permea_mlmc::Cluster {
    fn place(&self) -> (usize, usize) {
        (self.rank(), self.ranks())
    }

    fn share(&mut self, message: Vec<u8>) -> Vec<Vec<u8>> {
        Self::share(self, &message)
    }
}

/// The result of a step on every rank. If it has failed on any, it fails on all.
pub(crate) fn gather<T: Serialize + DeserializeOwned, E: std::fmt::Display>(
    ranks: &mut dyn Ranks,
    step: Result<T, InferenceError<E>>,
) -> Result<Vec<T>, InferenceError<E>> {
    if ranks.place().1 == 1 {
        return Ok(vec![step?]);
    }
    let message = postcard::to_allocvec(&step.as_ref().map_err(|error| error.to_string()));
    let messages = ranks.share(message.expect("a vector has room"));
    step?;
    let read = |(rank, bytes): (usize, Vec<u8>)| {
        let step: Result<T, String> =
            postcard::from_bytes(&bytes).expect("all ranks must run the same program");
        step.map_err(|message| InferenceError::Job(format!("{message} (on rank {rank})")))
    };
    messages.into_iter().enumerate().map(read).collect()
}

/// This rank's share of `count` tasks. The shares follow each other in the order of the ranks.
pub(crate) fn share_of(ranks: &dyn Ranks, count: usize) -> std::ops::Range<usize> {
    let (rank, size) = ranks.place();
    (count * rank).div_ceil(size)..(count * (rank + 1)).div_ceil(size)
}

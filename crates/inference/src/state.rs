//! All that a run has learnt.

use serde::{Deserialize, Serialize};

use crate::chains::Chains;
use crate::dense::lane;

/// The first bytes of a saved state.
const MAGIC: &[u8] = b"permea-inference\n";
const VERSION: u8 = 1;

/// The chains of a run. The default is a run that has not begun.
///
/// A state that was saved at any moment continues to the bits of an unbroken run. It holds a few
/// vectors of parameters for each chain, and every draw of every quantity.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct State(pub(crate) Content);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub identity: Identity,
    /// The point that the model is linearised about.
    pub mode: Vec<f64>,
    /// The draws from the prior of each observation, and then of each quantity.
    pub prior: Vec<Vec<f64>>,
    pub groups: Vec<Chains>,
    /// The proposals that each chain has made, with those of the warm-up.
    pub transitions: usize,
    /// For each quantity and last the misfit: the first draw of every chain, the second, and so on.
    pub traces: Vec<Vec<f64>>,
}

/// What a run must share with the one that it continues.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub seed: u64,
    pub is_laplace: bool,
    pub chains: usize,
    pub warm_up: usize,
    pub prior_samples: usize,
    /// The lanes, the parameters, the quantities and the length of the vector.
    pub sizes: [usize; 4],
    /// The value and the deviation of each.
    pub observations: Vec<[f64; 2]>,
}

impl Identity {
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let differences = [
            (self.seed != other.seed, "another seed"),
            (self.is_laplace != other.is_laplace, "another method"),
            (self.sizes != other.sizes, "another model"),
            (self.observations != other.observations, "other observations"),
            (self.chains != other.chains, "another number of chains"),
            (self.warm_up != other.warm_up, "another warm-up"),
            (self.prior_samples != other.prior_samples, "another number of draws from the prior"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }
}

/// Why bytes are not a [`State`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// They do not begin like one.
    #[error("this is not the saved state of a posterior's chains")]
    Unrecognised,
    /// They are in this later version of the format.
    #[error("the saved chains have format version {0}, but this program reads version {VERSION}")]
    Version(u8),
    /// They were cut short or changed.
    #[error("the saved chains are damaged")]
    Damaged,
}

impl State {
    /// Whether the chains have been started.
    pub fn has_begun(&self) -> bool {
        !self.0.groups.is_empty()
    }

    /// The proposals that each chain has made, with those of the warm-up.
    pub fn proposals(&self) -> usize {
        self.0.transitions
    }

    /// The draws that each chain has made since its warm-up.
    pub fn draws_per_chain(&self) -> usize {
        self.0.transitions.saturating_sub(self.0.identity.warm_up)
    }

    /// The parameters at which each chain stands. After the warm-up, each is a draw.
    pub fn positions(&self) -> impl Iterator<Item = Vec<f64>> {
        let lanes = self.0.identity.sizes[0];
        let of = move |group: &Chains, l: usize| lane(&group.z, l, lanes).collect();
        self.0.groups.iter().flat_map(move |group| (0..lanes).map(move |l| of(group, l)))
    }

    /// A signature, the version, the state in the postcard format, and a CRC-32 of them all.
    pub fn to_bytes(&self) -> Vec<u8> {
        let head = [MAGIC, &[VERSION]].concat();
        let mut bytes = postcard::to_extend(&self.0, head).expect("a vector has room");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are something else, are damaged, or have a later format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, StateError> {
        if !(bytes.starts_with(MAGIC) || MAGIC.starts_with(bytes)) {
            return Err(StateError::Unrecognised);
        }
        let (content, sum) = bytes.split_last_chunk().ok_or(StateError::Damaged)?;
        let is_intact = crc32fast::hash(content).to_le_bytes() == *sum;
        match content.strip_prefix(MAGIC).filter(|_| is_intact) {
            Some([VERSION, body @ ..]) => {
                postcard::from_bytes(body).map(Self).or(Err(StateError::Damaged))
            }
            Some(&[version, ..]) => Err(StateError::Version(version)),
            _ => Err(StateError::Damaged),
        }
    }
}

use serde::{Deserialize, Serialize};

use crate::sums::{Method, Scale, Term};

/// The first bytes of a saved state.
const MAGIC: &[u8] = b"permea-mlmc\n";
const VERSION: u8 = 1;

/// All that a run has learnt, in a size that does not grow with the samples.
///
/// The default is a run that has not begun. A state that was saved at any moment continues to the
/// bits of an unbroken run, and none of its batches is computed again.
/// [`to_bytes`](Self::to_bytes) is compact and detects damage; any serde format that keeps every
/// bit of an `f64` serves too.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    version: Version,
    pub(crate) seed: u64,
    pub(crate) method: Method,
    /// The scale of each quantity's histograms, once the survey has fixed them.
    pub(crate) scales: Vec<Scale>,
    /// The terms of the telescoping sum, coarsest first.
    pub(crate) terms: Vec<Term>,
}

/// The effort spent on one level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The level of the fine values.
    pub level: usize,
    /// The number of samples drawn on this level.
    pub samples: u64,
    /// The work per sample, fine and coarse together.
    pub cost: f64,
}

impl Level {
    pub(crate) fn of(term: &Term) -> Self {
        Self { level: term.layout.level, samples: term.samples, cost: term.cost() }
    }
}

/// Why bytes are not a [`State`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// They do not begin like one.
    #[error("this is not the saved state of an estimator")]
    Unrecognised,
    /// They are in this later version of the format.
    #[error("the saved state has format version {0}, but this program reads version {VERSION}")]
    Version(u8),
    /// They were cut short or changed.
    #[error("the saved state is damaged")]
    Damaged,
}

impl State {
    /// The work of all the samples so far.
    pub fn work(&self) -> f64 {
        self.terms.iter().fold(0.0, |sum, term| sum + term.work)
    }

    /// The levels that have been begun, with the samples so far.
    pub fn levels(&self) -> Vec<Level> {
        self.terms.iter().map(Level::of).collect()
    }

    /// The samples that each of [`levels`](Self::levels) will have when this round ends.
    pub fn targets(&self) -> Vec<u64> {
        self.terms.iter().map(|term| term.target).collect()
    }

    /// A signature, the state in the postcard format with its version first, and a CRC-32 of both.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = postcard::to_extend(self, MAGIC.to_vec()).expect("a vector has room");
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
            Some(body @ [VERSION, ..]) => postcard::from_bytes(body).or(Err(StateError::Damaged)),
            Some(&[version, ..]) => Err(StateError::Version(version)),
            _ => Err(StateError::Damaged),
        }
    }

    /// Whether the first samples are still being kept, to choose the scales from.
    pub(crate) fn is_surveying(&self) -> bool {
        self.method.has_histograms && self.scales.is_empty()
    }
}

/// Is written as [`VERSION`], and cannot be read from any other number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "u8", try_from = "u8")]
struct Version;

impl From<Version> for u8 {
    fn from(_: Version) -> u8 {
        VERSION
    }
}

impl TryFrom<u8> for Version {
    type Error = StateError;

    fn try_from(version: u8) -> Result<Self, StateError> {
        if version == VERSION { Ok(Self) } else { Err(StateError::Version(version)) }
    }
}

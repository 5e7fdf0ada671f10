mod format;

use serde::Serialize;

use crate::Choice;
use crate::choice::Stage;
use crate::sums::{Method, Scale, Term};

/// The first bytes of a saved state.
const MAGIC: &[u8] = b"permea-mlmc\n";
/// The latest version of the format.
const VERSION: u8 = 2;
/// Sets the streams of an automatic run's pilot apart from those of the samples that count.
const PILOT_SEED: u64 = 0x9e37_79b9_7f4a_7c15;

/// All that a run has learnt, in a size that does not grow with the samples.
///
/// The default is a run that has not begun. A state that was saved at any moment continues to the
/// bits of an unbroken run, and none of its batches is computed again.
/// [`to_bytes`](Self::to_bytes) is compact and detects damage; any serde format that keeps every
/// bit of an `f64` serves too.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub(crate) seed: u64,
    pub(crate) method: Method,
    /// The scale of each quantity's histograms, once the survey has fixed them.
    pub(crate) scales: Vec<Scale>,
    /// The terms of the telescoping sum, coarsest first.
    pub(crate) terms: Vec<Term>,
    /// Present in an automatic run.
    pub(crate) stage: Option<Stage>,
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
    #[error("the saved state has format version {0}, but this program reads up to {VERSION}")]
    Version(u8),
    /// They were cut short or changed.
    #[error("the saved state is damaged")]
    Damaged,
}

impl State {
    /// The work of all the samples so far.
    pub fn work(&self) -> f64 {
        self.terms.iter().fold(self.discarded_work(), |sum, term| sum + term.work)
    }

    /// What the pilot of an automatic run has chosen, once it has.
    pub fn choice(&self) -> Option<&Choice> {
        if let Some(Stage::Chosen(choice)) = &self.stage { Some(choice) } else { None }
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
            Some(body @ [1..=VERSION, ..]) => {
                postcard::from_bytes(body).or(Err(StateError::Damaged))
            }
            Some(&[version, ..]) => Err(StateError::Version(version)),
            _ => Err(StateError::Damaged),
        }
    }

    /// How many terms have samples, up to the first that has none.
    pub(crate) fn sampled_terms(&self) -> usize {
        self.terms.iter().take_while(|term| term.samples > 0).count()
    }

    /// The work of a finished pilot.
    pub(crate) fn discarded_work(&self) -> f64 {
        self.choice().map_or(0.0, |choice| choice.pilot_work)
    }

    /// The seed of the present terms' random numbers.
    pub(crate) fn stream_seed(&self) -> u64 {
        if self.stage == Some(Stage::Pilot) { self.seed ^ PILOT_SEED } else { self.seed }
    }

    /// Whether the first samples are still being kept, to choose the scales from.
    pub(crate) fn is_surveying(&self) -> bool {
        self.method.has_histograms && self.scales.is_empty()
    }
}

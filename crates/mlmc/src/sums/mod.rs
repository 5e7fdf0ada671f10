//! What is kept of the samples: sums of a fixed size, into which batches merge in their order.

mod histogram;
mod ladder;
mod moments;
mod scale;
mod summary;
mod term;
mod vector;

pub(crate) use histogram::Histogram;
pub(crate) use ladder::Ladder;
pub(crate) use moments::Moments;
pub(crate) use scale::{NODES, Scale};
pub(crate) use summary::{Method, Summary, Tally};
pub(crate) use term::Term;
pub(crate) use vector::VectorMoments;

//! How a front end follows a run.

use crate::results::Results;

/// Is told how a [`Study`](crate::Study) goes, and may stop it. `()` ignores everything.
///
/// In an MPI job, only the leader's is called.
pub trait Observer: Send {
    /// The share of the work that is done, from 0 to 1. It is called often, from any thread.
    fn progress(&mut self, _share: f64) {}

    /// A warning, as soon as it is known. The results hold it too.
    fn warn(&mut self, _warning: &str) {}

    /// Advice on the run itself, which says nothing about its results.
    fn advise(&mut self, _advice: &str) {}

    /// Whether sampling should stop, with the estimate so far. It is asked several times a second.
    fn is_interrupted(&mut self) -> bool {
        false
    }

    /// The results, also if they then turn out not to have been saved.
    fn finish(&mut self, _results: &Results) {}
}

impl Observer for () {}

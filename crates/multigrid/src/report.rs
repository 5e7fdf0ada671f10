//! What a solve has to say for itself.

use std::fmt;

/// How a solve went.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped.
    pub outcome: Outcome,
    /// Iterations, summed over all attempts.
    pub iterations: usize,
    /// The true relative residual `‖f − A u‖₂ / ‖f‖₂` at the end.
    pub residual: f64,
    /// `max |f − A u| / (|A||u| + |f|)` over the rows, where the rounding floor was in question.
    pub backward_error: Option<f64>,
    /// Under [`Stopping::energy`](crate::Stopping::energy), the estimated relative excess.
    pub energy_error: Option<f64>,
    /// The relative residual at the start of each attempt and after each iteration.
    pub history: Vec<f64>,
    /// The methods that [`Solver`](crate::Solver) tried, in order. Other solves leave it empty.
    pub attempts: Vec<Attempt>,
    /// After [`Outcome::MemoryLimit`], a limit below which the solve is sure to end so.
    pub bytes_needed: Option<usize>,
}

impl Report {
    /// Whether the goal was met.
    pub fn converged(&self) -> bool {
        matches!(self.outcome, Outcome::Converged | Outcome::RoundingFloor)
    }

    /// Takes in the next solve of a series, such as steps in time. Iterations add up, the largest
    /// residual and the first failure stay, and the history is the latest.
    pub fn append(&mut self, next: Self) {
        if self.history.is_empty() || self.converged() && next.outcome != Outcome::Converged {
            (self.outcome, self.backward_error) = (next.outcome, next.backward_error);
            self.bytes_needed = next.bytes_needed;
        }
        self.iterations += next.iterations;
        (self.residual, self.history) = (self.residual.max(next.residual), next.history);
        for attempt in next.attempts {
            match self.attempts.iter_mut().find(|earlier| earlier.method == attempt.method) {
                Some(earlier) => earlier.iterations += attempt.iterations,
                None => self.attempts.push(attempt),
            }
        }
    }

    /// Records that a method would have taken the solver to this many bytes.
    pub(crate) fn refuse(&mut self, needed: usize) {
        (self.outcome, self.bytes_needed) = (Outcome::MemoryLimit, Some(needed));
    }

    /// Whether another method could do better.
    pub(crate) fn wants_stronger(&self) -> bool {
        matches!(self.outcome, Outcome::Stalled | Outcome::Diverged)
    }

    /// Credits `method` with the iterations that no attempt has yet.
    pub(crate) fn add_attempt(&mut self, method: Method) {
        self.attempts.pop_if(|last| last.method == method);
        let earlier: usize = self.attempts.iter().map(|attempt| attempt.iterations).sum();
        self.attempts.push(Attempt { method, iterations: self.iterations - earlier });
    }

    /// Starts afresh, but keeps the storage.
    pub(crate) fn clear(&mut self) {
        self.history.clear();
        self.attempts.clear();
        (self.iterations, self.bytes_needed) = (0, None);
    }
}

/// Why an iteration stopped.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The goal was met.
    Converged,
    /// The backward error is at most 1e-14, and the stopping rule accepts that.
    RoundingFloor,
    /// The backward error is at most 1e-14, yet the residual is above the tolerance.
    Unreachable,
    /// The residual stopped falling, or fell too slowly to go on.
    Stalled,
    /// The residual grew, or is not finite.
    Diverged,
    /// The iterations ran out.
    #[default]
    IterationLimit,
    /// The method that was due would pass the [memory limit](crate::Solver::memory_limit). If it
    /// was the first, the residual is given as infinite.
    MemoryLimit,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::RoundingFloor => "converged to the rounding floor",
            Self::Unreachable => "the tolerance is below what rounding allows",
            Self::Stalled => "the residual stopped falling",
            Self::Diverged => "the iteration diverged",
            Self::IterationLimit => "the iterations ran out",
            Self::MemoryLimit => "these coefficients need a method that does not fit in memory",
        })
    }
}

/// One method's share in a solve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The preconditioner of conjugate gradients.
    pub method: Method,
    /// The iterations spent with it.
    pub iterations: usize,
}

/// A preconditioner that [`Solver`](crate::Solver) can choose, in the order of escalation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The cell-centred red-black W-cycle with up to two sweeps a side, in single precision.
    CellCentred,
    /// Banded elimination, for lines and thin strips.
    Banded,
    /// The black-box W(2,2) cycle in single precision, coarsened along x and y and smoothed by
    /// columns along z.
    BlackBox,
    /// The same on stretched plane grids, coarsened along x and smoothed by lines along y.
    BlackBoxByLines,
    /// The V(1,1) cycle of classical algebraic multigrid, in double precision.
    Algebraic,
    /// A sparse direct factorisation.
    Direct,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::CellCentred => "cell-centred multigrid",
            Self::Banded => "banded elimination",
            Self::BlackBox => "black-box multigrid",
            Self::BlackBoxByLines => "semi-coarsened black-box multigrid",
            Self::Algebraic => "algebraic multigrid",
            Self::Direct => "sparse direct solve",
        })
    }
}

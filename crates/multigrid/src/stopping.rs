//! When an iteration has done enough.

use permea_grid::{Number, Pack};

/// The goal of a solve, and how long to try.
///
/// The default asks for a relative residual of 1e-10. Rounding can put that out of reach where
/// coefficients jump by many decades, so the default also accepts a componentwise backward error
/// of 1e-14 once the residual has stopped falling.
///
/// Behind a barrier, the whole flow can be smaller than such a residual. Under the default,
/// [`Solver`](crate::Solver) therefore goes on until the residual is also below 1e-5 of all that
/// flows in and out, or has reached the rounding floor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stopping {
    pub(crate) goal: Goal,
    pub(crate) accepts_floor: bool,
    /// Whether the residual must also be small beside the flow.
    pub(crate) needs_balance: bool,
    pub(crate) max_iterations: usize,
    /// Give up as soon as the rate so far predicts more iterations than this.
    pub(crate) budget: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Residual(f64),
    Energy { relative: f64, offset: Pack<f64> },
}

impl Default for Stopping {
    fn default() -> Self {
        Self { needs_balance: true, ..Self::residual(1e-10).or_rounding_floor() }
    }
}

impl Stopping {
    /// `‖f − A u‖₂ ≤ tolerance ‖f‖₂`, on the true residual. If `f` is zero, the first residual
    /// stands in for it.
    pub fn residual(tolerance: f64) -> Self {
        Self {
            goal: Goal::Residual(tolerance),
            accepts_floor: false,
            needs_balance: false,
            max_iterations: 500,
            budget: None,
        }
    }

    /// The energy `J(u) = uᵀA u − 2 fᵀu + offset` is within `relative |J|` of its minimum, as
    /// estimated from the steps of conjugate gradients, or the rounding floor is reached.
    ///
    /// The excess of `J` is the square of the error's `A`-norm, so this takes about half the
    /// iterations of the same relative residual. Each lane has its own `offset`.
    pub fn energy<T: Number<Real = f64>>(relative: f64, offset: T) -> Self {
        let offset = Pack::from_fn(|lane| offset.lanes()[lane % T::LANES]);
        Self { goal: Goal::Energy { relative, offset }, needs_balance: false, ..Self::default() }
    }

    /// Also accepts `|f − A u| ≤ 1e-14 (|A||u| + |f|)` in every row, once the residual has
    /// stopped falling.
    #[must_use]
    pub fn or_rounding_floor(self) -> Self {
        Self { accepts_floor: true, ..self }
    }

    /// Stops after this many iterations, in place of 500.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The relative residual or energy that it asks for.
    pub fn tolerance(&self) -> f64 {
        let (Goal::Residual(tolerance) | Goal::Energy { relative: tolerance, .. }) = self.goal;
        tolerance
    }

    /// Gives up early on a method that is heading for more than `budget` iterations.
    pub(crate) fn within(self, budget: usize) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// For coefficients that jump. A preconditioner may then be all but blind to some error, which
    /// shows in the steps only after the rest has gone, so an energy goal is six digits stricter.
    pub(crate) fn wary(mut self) -> Self {
        if let Goal::Energy { relative, .. } = &mut self.goal {
            *relative = relative.min((1e-6 * *relative).max(1e-14));
        }
        self
    }

    /// For a method without an energy, which applies the same tolerance to the residual.
    pub(crate) fn on_residual(self) -> Self {
        Self { goal: Goal::Residual(self.tolerance()), ..self }
    }

    /// The rule for one lane, to be solved on its own.
    pub(crate) fn lane(mut self, lane: usize) -> Self {
        if let Goal::Energy { offset, .. } = &mut self.goal {
            *offset = Pack::splat(offset.lanes()[lane]);
        }
        self
    }
}

//! The three advection problems of §8.1, and the counting of cycles on them.

use std::f64::consts::TAU;
use std::fmt;

use anyhow::Result;
use permea::fv::UpwindStep;
use permea::glt::{LineCycle, Sequence, SmootherError, SymbolRange, UpwindSymbol};
use permea::grid::Grid;

pub const CELLS: usize = 8192;
pub const TIME_STEP: f64 = 3.0 / 32.0;
/// `Δt/Δx` on the finest grid.
pub const RATIO: f64 = 384.0;

/// A speed on `[0, 2]`.
#[derive(Clone, Copy)]
pub struct Problem {
    pub name: &'static str,
    pub speed: fn(f64) -> f64,
    pub extremes: (f64, f64),
}

pub const PROBLEMS: [Problem; 3] = [
    Problem { name: "sine", speed: |x| 1.0 + 0.7 * (TAU * x).sin(), extremes: (0.3, 1.7) },
    Problem { name: "monotone", speed: |x| 1.0 + x * x, extremes: (1.0, 5.0) },
    Problem { name: "concave", speed: |x| 1.0 + 8.0 * x - 4.0 * x * x, extremes: (1.0, 5.0) },
];

impl Problem {
    pub fn step(&self, cells: usize, time_step: f64) -> Result<UpwindStep> {
        Ok(UpwindStep::new(&Grid::uniform(&[cells], &[2.0])?, self.speed, time_step)?)
    }

    pub fn speeds(&self) -> Sequence {
        let speed = self.speed;
        Sequence::diagonal(move |x| speed(2.0 * x))
    }

    /// The matrices `B` of (2.12).
    pub fn upwind(&self) -> Sequence {
        Sequence::circulant(&[(-1, -1.0), (0, 1.0)]) * self.speeds()
    }

    /// The range of the symbol of `A/r`, from the coefficient itself.
    pub fn range(&self) -> Result<SymbolRange> {
        Ok(SymbolRange::new((1.0 / RATIO) * Sequence::identity() + self.upwind())?)
    }

    /// The errors of `cycle` on the published grid, from the step function (8.2).
    pub fn history(&self, cycle: &LineCycle) -> Result<History> {
        let f: Vec<f64> = (0..CELLS).map(|i| if i < CELLS / 2 { 5.0 } else { 1.0 }).collect();
        History::new(cycle, &self.step(CELLS, TIME_STEP)?, &f, |_| 1e-12)
    }
}

/// The range of the symbol for speeds between two extremes.
pub fn reduced_range((min, max): (f64, f64)) -> Result<SymbolRange, SmootherError> {
    Ok(UpwindSymbol::new(min, max, RATIO)?.range())
}

/// The Euclidean error against a direct solve, from `u = f` and after each cycle.
pub struct History {
    pub errors: Vec<f64>,
    goal: f64,
}

impl History {
    /// Cycles up to 1000 times, until divergence or the `goal` that is set from the first error.
    pub fn new(
        cycle: &LineCycle,
        step: &UpwindStep,
        f: &[f64],
        goal: fn(f64) -> f64,
    ) -> Result<Self> {
        let (exact, mut u) = (step.solve(f), f.to_vec());
        let error =
            |u: &[f64]| u.iter().zip(&exact).map(|(u, v)| (u - v).powi(2)).sum::<f64>().sqrt();
        let mut multigrid = cycle.build(step.matrix())?;
        let mut history = Self { errors: vec![error(&u)], goal: goal(error(&u)) };
        // A transient may be large, so only hopeless growth ends the run early.
        let undecided = history.goal.next_up()..1e30;
        while history.errors.len() <= 1000 && undecided.contains(&history.last()) {
            multigrid.cycle(f, &mut u);
            history.errors.push(error(&u));
        }
        Ok(history)
    }

    pub fn cycles(&self) -> Option<usize> {
        self.cycles_to(self.goal)
    }

    pub fn cycles_to(&self, tolerance: f64) -> Option<usize> {
        self.errors.iter().position(|&error| error <= tolerance)
    }

    /// The cycles as a number to compare; infinite if the goal was missed.
    pub fn count(&self) -> f64 {
        self.cycles().map_or(f64::INFINITY, |cycles| cycles as f64)
    }

    /// Whether the error ended a thousand times larger than it began.
    pub fn diverged(&self) -> bool {
        self.last().is_nan() || self.last() > 1e3 * self.errors[0]
    }

    fn last(&self) -> f64 {
        self.errors[self.errors.len() - 1]
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.cycles() {
            Some(cycles) => write!(f, "{cycles}"),
            None if self.diverged() => write!(f, "diverges"),
            None => write!(f, "error {:.0e} after 1000", self.last()),
        }
    }
}

//! The instructions of a formula.

pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
/// The place of `t` among them.
pub const TIME: usize = 3;

#[derive(Debug, Clone, Copy)]
pub enum Step {
    Number(f64),
    /// By its place in [`VARIABLES`].
    Variable(usize),
    Unary(fn(f64) -> f64, Course),
    Binary(fn(f64, f64) -> f64, Course),
}

/// How an operation runs between the extremes of its operands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Course {
    /// Continuously, and one way on each side of 0.
    Smooth,
    /// It turns, or has a pole, at multiples of π/2.
    Periodic,
    /// One way, in steps.
    Steps,
}

//! The choice of a smoother's parameters.

mod basis;
mod descent;
mod lattice;
mod lookup;
mod minimax;
mod simplex;
mod training;
mod two_grid;

pub use lattice::Lattice;
pub use lookup::LookupTable;
pub use minimax::Minimax;
pub use training::{Trained, Training};
pub use two_grid::TwoGrid;

use crate::{Amplifier, Band, RungeKutta, SymbolRange};

/// The best scheme that a search found for a symbol.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Optimum<S = RungeKutta> {
    /// The parameters.
    pub scheme: S,
    /// The smoothing factor: the largest `|P|` over the high frequencies.
    pub amplification: f64,
    /// The largest `|P|` over all frequencies. Above 1, smooth errors grow at every step.
    pub overall_amplification: f64,
    /// A smoothing factor that no scheme of this many stages can beat under the same constraints,
    /// if the search proves one.
    pub lower_bound: Option<f64>,
}

impl<S: Amplifier> Optimum<S> {
    fn measure(scheme: S, range: &SymbolRange) -> Self {
        let amplification = range.amplification(&scheme, Band::High);
        let overall_amplification = range.amplification(&scheme, Band::Low).max(amplification);
        Self { scheme, amplification, overall_amplification, lower_bound: None }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `y ← y + factor · x`.
fn add_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

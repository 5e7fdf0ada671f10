use serde::{Deserialize, Serialize};

/// The nodes of a histogram lie at the places 0, 1, …, `NODES` − 1.
pub(crate) const NODES: usize = 513;
const MIDDLE: f64 = (NODES / 2) as f64;
/// The nodes to one standard deviation, near the centre.
pub(super) const NODES_PER_SPREAD: f64 = 16.0;
/// Beyond this many deviations the nodes thin out, so that the last lies 310 from the centre.
const LINEAR_SPREADS: f64 = 3.0;

/// An increasing map from values to places, under which a quantity's law is roughly normal.
///
/// It is fitted to the first few samples. A poor fit costs resolution, and biases nothing.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scale {
    /// Values of one sign are taken in logarithms, down to this size.
    floor: Option<f64>,
    centre: f64,
    spread: f64,
}

impl Scale {
    /// For at least one value.
    pub fn fitted(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len() - 1;
        let smallest = sorted[0].max(-sorted[last]);
        let floor = (smallest > 1e-80).then_some(smallest / 16.0);
        let at = |rank: usize| straighten(sorted[rank], floor);
        // Both are near one standard deviation for some dozens of normal values.
        let spreads = [(at(last - last / 4) - at(last / 4)) / 1.35, (at(last) - at(0)) / 4.0];
        let spread = spreads.into_iter().find(|&spread| spread > 0.0).unwrap_or(0.01);
        Self { floor, centre: at(last / 2), spread }
    }

    /// The place of a value. Those far outside the nodes share one.
    pub fn place(&self, value: f64) -> f64 {
        let spreads = (straighten(value, self.floor) - self.centre) / self.spread;
        let offset = NODES_PER_SPREAD * LINEAR_SPREADS * asinh(spreads / LINEAR_SPREADS);
        MIDDLE + offset.clamp(-2.0 * MIDDLE, 2.0 * MIDDLE)
    }

    /// The value at a place.
    pub fn value(&self, place: f64) -> f64 {
        let spreads =
            LINEAR_SPREADS * ((place - MIDDLE) / NODES_PER_SPREAD / LINEAR_SPREADS).sinh();
        let straight = self.centre + self.spread * spreads;
        self.floor.map_or(straight, |floor| floor * straight.sinh())
    }
}

fn straighten(value: f64, floor: Option<f64>) -> f64 {
    floor.map_or(value, |floor| asinh(value / floor))
}

/// Quicker than the library's, whose relative accuracy near zero is of no use here.
fn asinh(x: f64) -> f64 {
    (x.abs() + (x * x + 1.0).sqrt()).ln().copysign(x)
}

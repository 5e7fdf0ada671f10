use serde::{Deserialize, Serialize};

use super::scale::{NODES, NODES_PER_SPREAD};

/// The half-width of the ramp for a level's first sample, in standard deviations.
const FIRST_RAMP: f64 = 0.8;

/// One level's term of the distribution function, at each node.
///
/// The first level counts its samples exactly. A correction would be 1(fine ≤ x) − 1(coarse ≤ x),
/// which is nearly always zero and far too noisy for the few samples of a fine level. So there
/// the step becomes a ramp, whose width for sample n is ∝ n^(−1/4). That blurs only the
/// correction, by a share ∝ width², which stays below its noise and falls faster.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Histogram {
    /// On the first level, the samples between the node before and this one. On the others, the
    /// sums of the corrections.
    pub sums: Vec<f64>,
    /// The sums of the squared corrections.
    pub squares: Vec<f64>,
}

impl Histogram {
    pub fn empty() -> Self {
        Self { sums: vec![0.0; NODES], squares: vec![0.0; NODES] }
    }

    /// Takes in samples of the first level.
    pub fn count(&mut self, places: impl Iterator<Item = f64>) {
        for place in places {
            if let Some(sum) = self.sums.get_mut(place.ceil() as usize) {
                *sum += 1.0;
            }
        }
    }

    /// Takes in consecutive samples of a correction.
    pub fn correct(&mut self, first_sample: u64, fine: &[f64], coarse: &[f64]) {
        for (n, (&fine, &coarse)) in (first_sample + 1..).zip(fine.iter().zip(coarse)) {
            let width = (FIRST_RAMP * NODES_PER_SPREAD / (n as f64).sqrt().sqrt()).max(0.5);
            let slope = 0.5 / width;
            let start = (fine.min(coarse) - width).ceil() as usize;
            let end = (fine.max(coarse) + width).ceil() as usize;
            for node in start..end.min(NODES) {
                let ramp = |place: f64| (slope * (node as f64 - place)).clamp(-0.5, 0.5);
                let correction = ramp(fine) - ramp(coarse);
                self.sums[node] += correction;
                self.squares[node] += correction * correction;
            }
        }
    }

    pub fn is_whole(&self) -> bool {
        self.sums.len() == NODES && self.squares.len() == NODES
    }
}

use serde::{Deserialize, Serialize};

use super::{Ladder, Moments, Scale, VectorMoments};
use crate::Batch;

/// Which sums a run keeps besides the tallies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Method {
    pub is_recycled: bool,
    /// Zero for random points.
    pub scramblings: usize,
    pub has_histograms: bool,
}

/// The statistics of one quantity on one level.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Of fine − coarse, or of the fine values if there are no coarse ones.
    pub correction: Moments,
    pub fine: Moments,
    pub coarse: Moments,
    /// Of fine + coarse, which the error bar of the variance needs.
    pub pair: Moments,
    /// The sum over the samples of their bounds.
    pub solver_error: f64,
}

impl Tally {
    pub fn merge(&mut self, other: &Self) {
        self.correction.merge(&other.correction);
        self.fine.merge(&other.fine);
        self.coarse.merge(&other.coarse);
        self.pair.merge(&other.pair);
        self.solver_error += other.solver_error;
    }
}

/// What a worker makes of one batch. Lists go by quantity, and are empty if the method has no use
/// for them.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub work: f64,
    pub tallies: Vec<Tally>,
    pub ladders: Vec<Ladder>,
    /// The correction of each sample, to be added to its scrambling.
    pub corrections: Vec<f64>,
    /// The places on the scale of the fine and then the coarse values. In the survey, the values.
    pub places: Vec<f64>,
    pub vectors: [VectorMoments; 2],
}

impl Summary {
    pub fn of(
        batch: &Batch,
        work: f64,
        method: Method,
        scales: &[Scale],
        scratch: &mut Vec<f64>,
    ) -> Self {
        let vectors = [0, 1].map(|i| VectorMoments::of(&batch.vectors[i], batch.samples()));
        let mut summary = Self { work, vectors, ..Self::default() };
        summary.tallies.reserve_exact(batch.layout.quantities);
        for (quantity, bound) in batch.solver_errors.iter().enumerate() {
            let fine = batch.row(0, quantity);
            let coarse = if batch.is_coupled() { batch.row(1, quantity) } else { &[] };
            let (moments, solver_error) = (Moments::of(fine), bound * fine.len() as f64);
            let mut tally =
                Tally { correction: moments, fine: moments, solver_error, ..Tally::default() };
            if batch.is_coupled() {
                let mut combined = |sign: f64| {
                    scratch.clear();
                    scratch.extend(fine.iter().zip(coarse).map(|(f, c)| f + sign * c));
                    Moments::of(scratch)
                };
                tally.coarse = Moments::of(coarse);
                tally.pair = combined(1.0);
                tally.correction = combined(-1.0);
            }
            summary.tallies.push(tally);
            if method.scramblings > 0 {
                summary.corrections.extend(if batch.is_coupled() { &scratch[..] } else { fine });
            }
            if method.has_histograms {
                let place = |&x: &f64| scales.get(quantity).map_or(x, |scale| scale.place(x));
                summary.places.extend(fine.iter().chain(coarse).map(place));
            }
            if method.is_recycled {
                summary.ladders.push(Ladder::of(batch, quantity, scratch));
            }
        }
        summary
    }
}

use crate::sums::{Term, VectorMoments};

/// The means and variances of the sampler's [vectors](crate::Sampler::vector_len) on each level.
///
/// Each level's vector may have its own length, so that coarse samples stay cheap. Only the caller
/// knows how their entries correspond, and says so to [`combine`](Self::combine).
#[derive(Debug, Clone, PartialEq)]
pub struct Vectors {
    /// The level, the sign in the telescoping sum, and the moments.
    parts: Vec<(usize, f64, VectorMoments)>,
}

/// The multilevel estimates for each entry of a vector.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct VectorEstimate {
    /// The means.
    pub mean: Vec<f64>,
    /// The standard deviations. One whose variance noise has made negative is zero.
    pub std: Vec<f64>,
}

impl Vectors {
    /// The telescoping sums of the means and of the variances.
    ///
    /// `transfer(level, values)` must map a vector of that level linearly to one of a common
    /// length, by interpolation for instance. The results are unbiased for the transferred mean
    /// and variance of the finest level; a more accurate transfer makes them less noisy.
    ///
    /// # Panics
    /// If the transferred vectors differ in length.
    pub fn combine(&self, mut transfer: impl FnMut(usize, &[f64]) -> Vec<f64>) -> VectorEstimate {
        let mut telescope = |statistic: fn(&VectorMoments) -> Vec<f64>| {
            let terms = self.parts.iter().map(|(level, sign, moments)| {
                transfer(*level, &statistic(moments)).into_iter().map(|x| sign * x).collect()
            });
            let add = |mut sum: Vec<f64>, term: Vec<f64>| {
                assert_eq!(sum.len(), term.len(), "the transferred vectors differ in length");
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
                sum
            };
            terms.reduce(add).unwrap_or_default()
        };
        let mean = telescope(|moments| moments.means().to_vec());
        let variances = telescope(VectorMoments::variances);
        VectorEstimate { mean, std: variances.iter().map(|v| v.max(0.0).sqrt()).collect() }
    }

    pub(crate) fn of(terms: &[Term]) -> Option<Self> {
        let mut parts = Vec::new();
        let mut below = None;
        for Term { layout, vectors: [fine, coarse], .. } in terms {
            parts.push((layout.level, 1.0, fine.clone()));
            parts.extend(below.replace(layout.level).map(|level| (level, -1.0, coarse.clone())));
        }
        parts.retain(|(.., moments)| !moments.means().is_empty());
        (!parts.is_empty()).then_some(Self { parts })
    }
}

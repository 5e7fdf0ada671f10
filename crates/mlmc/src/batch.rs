use std::ops::RangeInclusive;

use rand::Rng;
use serde::{Deserialize, Serialize};
use spec_math::cephes64::ndtri;

use crate::Weight;

/// The largest magnitude of a sampled value. Sums of fourth powers stay finite below it.
pub const MAX_VALUE: f64 = 1e70;

/// Why a batch has no values, in a form that can be sent to another rank.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Fault<E> {
    Setup { cause: E },
    Sample { sample: u64, cause: E },
    Value { sample: u64, quantity: usize, value: f64 },
    VectorValue { sample: u64, entry: usize, value: f64 },
    Work { work: f64 },
}

/// The shape of one level's batches.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub level: usize,
    /// How many coarser levels a sample yields too.
    pub depth: usize,
    pub quantities: usize,
    pub batch_size: usize,
    /// The lengths of the fine and the coarse vector.
    pub vector_lens: [usize; 2],
    pub dimensions: usize,
}

impl Layout {
    pub fn is_coupled(&self) -> bool {
        self.depth > 0
    }
}

/// Consecutive samples of one level, for a [`Sampler`](crate::Sampler) to fill.
///
/// Values start as NaN, so one that is left out is an error. Methods panic if they are given a
/// quantity, a sample or a level that the batch does not have. Samples count from 0 in each batch.
#[derive(Debug, Clone)]
pub struct Batch {
    pub(crate) layout: Layout,
    /// The levels from one row of values to the next.
    pub(crate) stride: usize,
    pub(crate) is_quasi: bool,
    first_sample: u64,
    samples: usize,
    /// Indexed by levels below the fine one, quantity and sample.
    values: Vec<f64>,
    /// The fine and the coarse vectors, and the points; each indexed by sample and entry.
    pub(crate) vectors: [Vec<f64>; 2],
    pub(crate) points: Vec<f64>,
    pub(crate) solver_errors: Vec<f64>,
}

impl Batch {
    /// An unfilled batch. Estimators make their own; this one is for calling a sampler directly.
    /// It has no vectors, points or further levels; [`for_sampler`](Self::for_sampler) has.
    pub fn new(level: usize, coupled: bool, samples: usize, quantities: usize) -> Self {
        let (depth, batch_size) = (usize::from(coupled), samples);
        let layout =
            Layout { level, depth, quantities, batch_size, vector_lens: [0; 2], dimensions: 0 };
        let mut batch = Self::empty(layout);
        batch.reset(0, samples);
        batch
    }

    /// The level of the fine values.
    pub fn level(&self) -> usize {
        self.layout.level
    }

    /// The levels whose values are wanted: all up to [`level`](Self::level) in a coupled batch of
    /// a [nested](crate::Sampler::is_nested) sampler, and otherwise one or two. A sampler that
    /// [skips levels](crate::Sampler::skips_levels) asks for the [`ladder`](Self::ladder) instead.
    pub fn levels(&self) -> RangeInclusive<usize> {
        self.level().saturating_sub(self.layout.depth)..=self.level()
    }

    /// The levels whose values are wanted, from the finest down. The second is the coarse one.
    pub fn ladder(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        let (level, stride) = (self.level(), self.stride);
        (0..self.layout.depth.min(level) + 1).map(move |below| level - below * stride)
    }

    /// Whether the [`uniforms`](Self::uniforms) are Sobol points. If they are not, they are no better
    /// than the generator's numbers, which a sampler may take in their place if that is cheaper.
    pub fn is_quasi(&self) -> bool {
        self.is_quasi
    }

    /// Whether coarse values are wanted. They are not on level 0, nor in plain Monte Carlo.
    pub fn is_coupled(&self) -> bool {
        self.layout.is_coupled()
    }

    /// The number of samples to compute: the batch size, or fewer to meet a count.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The index of the first sample among all those of its level.
    pub fn first_sample(&self) -> u64 {
        self.first_sample
    }

    /// The values of `quantity` on this level, one for each sample.
    pub fn fine(&mut self, quantity: usize) -> &mut [f64] {
        self.row_mut(0, quantity)
    }

    /// The values of `quantity` on the next coarser level, from the same random inputs.
    pub fn coarse(&mut self, quantity: usize) -> &mut [f64] {
        self.row_mut(1, quantity)
    }

    /// The values of `quantity` on a level of the [`ladder`](Self::ladder), from the same random inputs.
    pub fn values(&mut self, level: usize, quantity: usize) -> &mut [f64] {
        let below = self.level().wrapping_sub(level);
        assert!(below.is_multiple_of(self.stride), "this batch has no values on that level");
        self.row_mut(below / self.stride, quantity)
    }

    /// One sample's vector on this level, of length [`vector_len`](crate::Sampler::vector_len).
    pub fn fine_vector(&mut self, sample: usize) -> &mut [f64] {
        let len = self.layout.vector_lens[0];
        &mut self.vectors[0][sample * len..][..len]
    }

    /// One sample's vector on the next coarser level. It is empty if the batch is not coupled.
    pub fn coarse_vector(&mut self, sample: usize) -> &mut [f64] {
        let len = self.layout.vector_lens[1];
        &mut self.vectors[1][sample * len..][..len]
    }

    /// One sample's [leading inputs](crate::Sampler::dimensions): independent, and uniform on (0, 1).
    pub fn uniforms(&self, sample: usize) -> &[f64] {
        &self.points[sample * self.layout.dimensions..][..self.layout.dimensions]
    }

    /// The same inputs as [`uniforms`](Self::uniforms), mapped to standard normal ones.
    pub fn normals(&self, sample: usize) -> impl ExactSizeIterator<Item = f64> {
        self.uniforms(sample).iter().map(|&uniform| ndtri(uniform))
    }

    /// Adds to the bound on the error that inexact solves leave in the batch's mean of
    /// fine − coarse. The bound starts at zero and is counted in the bias.
    pub fn add_solver_error(&mut self, quantity: usize, bound: f64) {
        self.solver_errors[quantity] += bound.abs();
    }

    pub(crate) fn empty(layout: Layout) -> Self {
        Self {
            layout,
            stride: 1,
            is_quasi: false,
            first_sample: 0,
            samples: 0,
            values: Vec::new(),
            vectors: Default::default(),
            points: Vec::new(),
            solver_errors: vec![0.0; layout.quantities],
        }
    }

    pub(crate) fn reset(&mut self, first_sample: u64, samples: usize) {
        (self.first_sample, self.samples) = (first_sample, samples);
        let Layout { depth, quantities, vector_lens, dimensions, .. } = self.layout;
        let [fine, coarse] = &mut self.vectors;
        let outputs = [(&mut self.values, (depth + 1) * quantities)].into_iter();
        for (output, len) in outputs.chain([fine, coarse].into_iter().zip(vector_lens)) {
            output.clear();
            output.resize(samples * len, f64::NAN);
        }
        self.points.resize(samples * dimensions, 0.5);
        self.solver_errors.fill(0.0);
    }

    pub(crate) fn draw_points(&mut self, generator: &mut impl Rng) {
        self.points.fill_with(|| to_unit(generator.next_u64()));
    }

    /// Applies the weights of each quantity's fine and coarse values.
    pub(crate) fn weigh(&mut self, weights: &[[Weight; 2]]) {
        for (quantity, pair) in weights.iter().enumerate() {
            for (below, weight) in pair.iter().enumerate().take(self.layout.depth + 1) {
                self.row_mut(below, quantity).iter_mut().for_each(|x| *x = weight.of(*x));
            }
            self.solver_errors[quantity] *= pair[0].slope.abs().max(pair[1].slope.abs());
        }
    }

    /// The values that lie `below` rows under the fine ones.
    pub(crate) fn row(&self, below: usize, quantity: usize) -> &[f64] {
        &self.values[self.row_start(below, quantity)..][..self.samples]
    }

    pub(crate) fn row_mut(&mut self, below: usize, quantity: usize) -> &mut [f64] {
        let start = self.row_start(below, quantity);
        &mut self.values[start..][..self.samples]
    }

    fn row_start(&self, below: usize, quantity: usize) -> usize {
        assert!(below <= self.layout.depth, "this batch has no values on that level");
        assert!(quantity < self.layout.quantities, "there is no quantity {quantity}");
        (below * self.layout.quantities + quantity) * self.samples
    }

    /// Finds the first sample with a value that statistics cannot take.
    pub(crate) fn check<E>(&self) -> Result<(), Fault<E>> {
        let sample = |offset: usize| self.first_sample + offset as u64;
        let values = bad(&self.values).map(|(i, x)| (i % self.samples, i / self.samples, x));
        let first = values.min_by_key(|&(offset, row, _)| (offset, row));
        let bound = || bad(&self.solver_errors).map(|(row, bound)| (0, row, bound)).next();
        if let Some((offset, row, value)) = first.or_else(bound) {
            let quantity = row % self.layout.quantities;
            return Err(Fault::Value { sample: sample(offset), quantity, value });
        }
        for (vectors, len) in self.vectors.iter().zip(self.layout.vector_lens) {
            if let Some((i, value)) = bad(vectors).next() {
                return Err(Fault::VectorValue { sample: sample(i / len), entry: i % len, value });
            }
        }
        Ok(())
    }
}

/// The values that are NaN or too large, with their places.
fn bad(values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let is_bad = |value: f64| value.is_nan() | (value.abs() > MAX_VALUE);
    // No early exit, so that the usual case is vectorised.
    let has_any = values.iter().fold(false, |any, &value| any | is_bad(value));
    let suspects = if has_any { values } else { &[] };
    suspects.iter().copied().enumerate().filter(move |&(_, value)| is_bad(value))
}

/// The midpoint of the one of 2⁵² equal parts of (0, 1) that the leading bits pick.
pub(crate) fn to_unit(bits: u64) -> f64 {
    ((bits >> 12) as f64 + 0.5) * f64::EPSILON
}

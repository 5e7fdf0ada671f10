use crate::EstimateError;
use crate::moments::Moments;
use crate::state::Tally;

/// The largest magnitude of a sampled value. Sums of fourth powers stay finite below it.
pub const MAX_VALUE: f64 = 1e70;

/// Consecutive samples of one level, for a [`Sampler`](crate::Sampler) to fill.
///
/// Values start as NaN, so one that is left out is an error. Methods that take a quantity panic if
/// the sampler has no such quantity.
#[derive(Debug, Clone)]
pub struct Batch {
    level: usize,
    coupled: bool,
    first_sample: u64,
    samples: usize,
    /// One row of `samples` values for each quantity; likewise `coarse`.
    fine: Vec<f64>,
    coarse: Vec<f64>,
    solver_errors: Vec<f64>,
}

impl Batch {
    /// An unfilled batch. Estimators make their own; this one is for calling a sampler directly.
    pub fn new(level: usize, coupled: bool, samples: usize, quantities: usize) -> Self {
        let (fine, coarse, solver_errors) = (Vec::new(), Vec::new(), vec![0.0; quantities]);
        let mut batch =
            Self { level, coupled, first_sample: 0, samples, fine, coarse, solver_errors };
        batch.reset(0, samples);
        batch
    }

    /// The level of the fine values.
    pub fn level(&self) -> usize {
        self.level
    }

    /// Whether coarse values are wanted. They are not on level 0, nor in plain Monte Carlo.
    pub fn is_coupled(&self) -> bool {
        self.coupled
    }

    /// The number of samples to compute: the batch size, or fewer to meet a fixed count.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The index of the first sample among all those of its level.
    pub fn first_sample(&self) -> u64 {
        self.first_sample
    }

    /// The values of `quantity` on this level, one for each sample.
    pub fn fine(&mut self, quantity: usize) -> &mut [f64] {
        &mut self.fine[quantity * self.samples..][..self.samples]
    }

    /// The values of `quantity` on the next coarser level, from the same random inputs.
    ///
    /// # Panics
    /// If the batch is not coupled.
    pub fn coarse(&mut self, quantity: usize) -> &mut [f64] {
        assert!(self.coupled, "this batch has no coarse values");
        &mut self.coarse[quantity * self.samples..][..self.samples]
    }

    /// Adds to the bound on the error that inexact solves leave in the batch's mean of
    /// fine − coarse. The bound starts at zero and is counted in the bias.
    pub fn add_solver_error(&mut self, quantity: usize, bound: f64) {
        self.solver_errors[quantity] += bound.abs();
    }

    pub(crate) fn reset(&mut self, first_sample: u64, samples: usize) {
        (self.first_sample, self.samples) = (first_sample, samples);
        let values = samples * self.solver_errors.len();
        self.fine.clear();
        self.fine.resize(values, f64::NAN);
        self.coarse.clear();
        self.coarse.resize(if self.coupled { values } else { 0 }, f64::NAN);
        self.solver_errors.fill(0.0);
    }

    /// Finds the first sample with a value that statistics cannot take.
    pub(crate) fn check<E>(&self) -> Result<(), EstimateError<E>> {
        let is_bad = |value: f64| value.is_nan() | (value.abs() > MAX_VALUE);
        // No early exit, so that the usual case is vectorised.
        let any_bad = |values: &[f64]| values.iter().fold(false, |any, &value| any | is_bad(value));
        if !(any_bad(&self.fine) || any_bad(&self.coarse) || any_bad(&self.solver_errors)) {
            return Ok(());
        }
        let values = self.fine.iter().enumerate().chain(self.coarse.iter().enumerate());
        let values = values.map(|(i, &value)| (i % self.samples, i / self.samples, value));
        let bounds = self.solver_errors.iter().enumerate().map(|(q, &bound)| (0, q, bound));
        let (offset, quantity, value) = values
            .filter(|bad| is_bad(bad.2))
            .min_by_key(|bad| (bad.0, bad.1))
            .or_else(|| bounds.clone().find(|bad| is_bad(bad.2)))
            .expect("a bad value was just seen");
        let sample = self.first_sample + offset as u64;
        Err(EstimateError::Value { level: self.level, sample, quantity, value })
    }

    /// The statistics of one quantity. Overwrites its fine values with the corrections.
    pub(crate) fn tally(&mut self, quantity: usize) -> Tally {
        let row = quantity * self.samples..(quantity + 1) * self.samples;
        let solver_error = self.solver_errors[quantity] * self.samples as f64;
        let values = &mut self.fine[row.clone()];
        let fine = Moments::of(values);
        if !self.coupled {
            return Tally { correction: fine, fine, coarse: Moments::default(), solver_error };
        }
        let coarse = &self.coarse[row];
        values.iter_mut().zip(coarse).for_each(|(fine, coarse)| *fine -= coarse);
        Tally { correction: Moments::of(values), fine, coarse: Moments::of(coarse), solver_error }
    }
}

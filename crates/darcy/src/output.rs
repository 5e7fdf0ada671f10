//! What a sampler yields.

use std::sync::Arc;

use crate::Error;
use crate::erased::{AnyFunctional, Gauge};
use crate::fv::{Discretization, Functional, Nature, Quantity};
use crate::mlmc::Tolerance;

/// A [`Quantity`] or its logarithm, with the accuracy to which its mean is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Output {
    pub(crate) quantity: Quantity,
    pub(crate) is_log: bool,
    pub(crate) tolerance: Option<Tolerance>,
    time: Option<f64>,
}

impl Output {
    /// The natural logarithm of a quantity in each sample.
    pub fn log(quantity: Quantity) -> Self {
        Self { is_log: true, ..quantity.into() }
    }

    /// Lets the solver stop where its error is negligible beside this tolerance. Without one, it
    /// works as for a relative tolerance of 1e-4.
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Samples that run [in time](crate::Darcy::in_time) yield it after the step that holds this
    /// time, and not after the last.
    pub fn at_time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }
}

impl From<Quantity> for Output {
    fn from(quantity: Quantity) -> Self {
        Self { quantity, is_log: false, tolerance: None, time: None }
    }
}

/// As an [`Output`], for any [`Functional`]. Outputs and quantities convert to it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Measure {
    functional: Arc<dyn AnyFunctional>,
    pub(crate) is_log: bool,
    pub(crate) tolerance: Option<Tolerance>,
    pub(crate) time: Option<f64>,
}

impl Measure {
    /// The value of a functional in each sample.
    pub fn of(functional: impl Functional) -> Self {
        Self { functional: Arc::new(functional), is_log: false, tolerance: None, time: None }
    }

    /// Takes the natural logarithm in each sample.
    pub fn log(self) -> Self {
        Self { is_log: true, ..self }
    }

    /// See [`Output::tolerance`].
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// See [`Output::at_time`].
    pub fn at_time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    pub(crate) fn all(measures: impl IntoIterator<Item = impl Into<Self>>) -> Vec<Self> {
        measures.into_iter().map(Into::into).collect()
    }

    /// It is numbered `output` in errors.
    pub(crate) fn gauge(
        &self,
        output: usize,
        scheme: &Discretization,
    ) -> Result<Box<dyn Gauge>, Error> {
        Arc::clone(&self.functional).gauge(scheme).map_err(|cause| Error::Output { output, cause })
    }

    /// What is reported for this value of the functional.
    pub(crate) fn transform(&self, output: usize, value: f64) -> Result<f64, Error> {
        match self.is_log {
            false => Ok(value),
            true if value > 0.0 => Ok(value.ln()),
            true => Err(Error::Logarithm { output, value }),
        }
    }

    /// Its error per relative error of a solution with this range of pressures, in which the
    /// functional has this value.
    pub(crate) fn scale(&self, nature: Nature, value: f64, pressure_range: f64) -> f64 {
        let range = if nature.follows_pressure { pressure_range } else { 0.0 };
        let scale = if nature.ignores_size { range } else { range.max(value.abs()) };
        if self.is_log { scale / value.abs() } else { scale }
    }

    fn of_output(Output { quantity, is_log, tolerance, time }: Output) -> Self {
        Self { is_log, tolerance, time, ..Self::of(quantity) }
    }
}

impl<O: Into<Output>> From<O> for Measure {
    fn from(output: O) -> Self {
        Self::of_output(output.into())
    }
}

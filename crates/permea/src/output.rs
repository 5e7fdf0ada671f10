//! What a sampler yields.

use crate::Error;
use crate::fv::{Discretization, Probe, Quantity};
use crate::mlmc::Tolerance;

/// A [`Quantity`] or its logarithm, with the accuracy to which its mean is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Output {
    pub(crate) quantity: Quantity,
    pub(crate) is_log: bool,
    pub(crate) tolerance: Option<Tolerance>,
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

    /// The probe for its quantity. It is numbered `output` in errors.
    pub(crate) fn probe(&self, output: usize, scheme: &Discretization) -> Result<Probe, Error> {
        scheme.probe(self.quantity).map_err(|cause| Error::Output { output, cause })
    }

    /// The output, numbered `output` in errors, for this value of its quantity.
    pub(crate) fn transform(&self, output: usize, value: f64) -> Result<f64, Error> {
        match self.is_log {
            false => Ok(value),
            true if value > 0.0 => Ok(value.ln()),
            true => Err(Error::Logarithm { output, value }),
        }
    }
}

impl From<Quantity> for Output {
    fn from(quantity: Quantity) -> Self {
        Self { quantity, is_log: false, tolerance: None }
    }
}

//! From an error of the computation to the entry that caused it.

use permea_darcy::fv::DiscretizationError;
use permea_darcy::inference::InferenceError;
use permea_darcy::mlmc::EstimateError;

use super::entry::Entry;
use super::{Problem, uncertain};
use crate::error::Error;

impl Problem {
    pub(crate) fn method_error(&self, fault: impl std::fmt::Display) -> Error {
        self.table("method").error(fault)
    }

    /// An error of the computation, at the place in the file that caused it.
    pub(crate) fn explain(&self, error: permea_darcy::Error) -> Error {
        self.explain_as(&error, &error)
    }

    pub(crate) fn explain_inference(&self, error: InferenceError<permea_darcy::Error>) -> Error {
        match &error {
            InferenceError::Model { cause, .. } => self.explain_as(cause, &error),
            InferenceError::Job(message) => Error::Job(message.clone()),
            InferenceError::TooSharp { .. } => self.table("observations").error(error),
            _ => self.method_error(error),
        }
    }

    /// The outputs past the quantities are the observations.
    fn explain_as(&self, cause: &permea_darcy::Error, fault: impl std::fmt::Display) -> Error {
        use permea_darcy::Error::{Logarithm, NotSmooth, Output};
        let (Output { output, .. } | Logarithm { output, .. } | NotSmooth { output }) = cause
        else {
            return self.blame(cause).error(fault);
        };
        let Some(observed) =
            output.checked_sub(self.quantities.len()).and_then(|n| self.observations.get(n))
        else {
            return self.blame(cause).error(fault);
        };
        match self
            .quantities
            .iter()
            .position(|of| of.name == observed.name && observed.row.is_none())
        {
            Some(quantity) => self.nth("quantities", quantity).error(fault),
            None => self.table("observations").error(format_args!("{}: {fault}", observed.label())),
        }
    }

    pub(crate) fn explain_estimate(&self, error: EstimateError<permea_darcy::Error>) -> Error {
        let entry = match &error {
            EstimateError::Setup { cause, .. } | EstimateError::Sample { cause, .. } => {
                self.blame(cause)
            }
            EstimateError::Value { quantity, .. } => self.nth("quantities", *quantity),
            _ => self.table("method"),
        };
        entry.error(error)
    }

    fn blame(&self, error: &permea_darcy::Error) -> &Entry {
        use DiscretizationError as Scheme;
        use permea_darcy::Error as Any;
        match error {
            Any::Output { output, .. }
            | Any::Expansion { output, .. }
            | Any::NotSmooth { output }
            | Any::Logarithm { output, .. } => self.nth("quantities", *output),
            Any::Sampling(_)
            | Any::NotPositive(_)
            | Any::TruncatedAtVertices
            | Any::UnevenAtVertices => uncertain::cause(&self.root).unwrap_or(&self.root),
            Any::Member(_) => self.table("permeability"),
            Any::Chaos(_) => self.table("method"),
            Any::Discretization(
                Scheme::Storage { .. } | Scheme::SpecificYield { .. } | Scheme::Unsteady(_),
            ) => self.table("time"),
            Any::Discretization(Scheme::Feature { feature, .. }) => self.nth("features", *feature),
            Any::Discretization(Scheme::FixedTwice { .. }) => self.table("features"),
            Any::Discretization(Scheme::Layer { .. }) | Any::Dry { .. } => self.table("aquifer"),
            Any::Grid(_) | Any::Memory { .. } => self.table("domain"),
            Any::Discretization(Scheme::Well { well, .. } | Scheme::WideWell { well, .. }) => {
                self.nth("wells", *well)
            }
            Any::Discretization(Scheme::FourthOrder(_) | Scheme::TooFewCells { .. }) => {
                self.table("scheme")
            }
            Any::Discretization(
                Scheme::Permeability { .. }
                | Scheme::PointPermeability { .. }
                | Scheme::NoActiveCell,
            ) => self.table("permeability"),
            _ => &self.root,
        }
    }

    fn table(&self, key: &str) -> &Entry {
        self.root.get(key).unwrap_or(&self.root)
    }

    fn nth(&self, key: &str, number: usize) -> &Entry {
        let entry = self.root.get(key).and_then(|table| table.named().ok()?.get(number));
        entry.map_or(&self.root, |(_, entry)| entry)
    }
}

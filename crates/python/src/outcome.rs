//! What a job ends with.

use std::fmt::Display;

use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods};
use permea_study::darcy::grid::{Field, Shape};
use pyo3::prelude::*;
use serde::Serialize;

pyo3::import_exception!(permea._errors, InputError);

/// Why a job has no outcome. Any error of the libraries converts to it.
pub struct Refusal(pub String);

impl<E: Display> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl From<Refusal> for PyErr {
    fn from(Refusal(message): Refusal) -> Self {
        InputError::new_err(message)
    }
}

/// Values in C order.
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    /// The counts of cells in NumPy's order, with x last.
    pub fn axes(shape: Shape) -> Vec<usize> {
        shape.counts()[..shape.dimension()].iter().rev().copied().collect()
    }
}

impl From<&Field> for Array {
    fn from(field: &Field) -> Self {
        Self { shape: Self::axes(field.shape()), values: field.values().into() }
    }
}

/// What the command would have printed and written.
#[pyclass(module = "permea._native")]
#[derive(Default)]
pub struct Outcome {
    #[pyo3(get)]
    pub json: String,
    #[pyo3(get)]
    pub text: String,
    #[pyo3(get)]
    pub page: String,
    /// Why the results, which are complete, could not be saved.
    #[pyo3(get)]
    pub unsaved: Option<String>,
    pub arrays: Vec<(String, Array)>,
}

impl Outcome {
    pub fn of(results: &(impl Serialize + Display)) -> Result<Self, Refusal> {
        Ok(Self {
            json: serde_json::to_string(results)?,
            text: results.to_string(),
            ..Self::default()
        })
    }
}

type Named<'py> = (String, Bound<'py, PyArrayDyn<f64>>);

#[pymethods]
impl Outcome {
    /// Moves the arrays to NumPy, without a copy.
    fn take_arrays<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<Named<'py>>> {
        let moved = |(name, array): (String, Array)| {
            Ok((name, array.values.into_pyarray(py).reshape(array.shape)?))
        };
        self.arrays.drain(..).map(moved).collect()
    }
}

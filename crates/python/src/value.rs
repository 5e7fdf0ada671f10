//! Problems from Python, whose `_entries` module has already reduced them to a few plain types.

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use permea_study::Value;
use permea_study::darcy::grid::{Field, Shape};
use permea_study::front::Source;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};

use crate::outcome::{InputError, Refusal};

/// A dictionary of tables or of columns, or else a path.
pub fn source(object: &Bound<PyAny>) -> PyResult<Source> {
    match object.cast::<PyDict>() {
        Ok(tables) => entries(tables).map(Source::Tables),
        Err(_) => object.extract().map(Source::File),
    }
}

fn entries(table: &Bound<PyDict>) -> PyResult<Vec<(String, Value)>> {
    table.iter().map(|(key, item)| Ok((key.extract()?, value(&item)?))).collect()
}

fn value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if object.is_instance_of::<PyFloat>() {
        Value::Float(object.extract()?)
    } else if object.is_instance_of::<PyBool>() {
        Value::Flag(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        object.extract().map(Value::Integer).or_else(|_| object.extract().map(Value::Float))?
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if let Ok(items) = object.cast::<PyList>() {
        Value::List(items.iter().map(|item| value(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(table) = object.cast::<PyDict>() {
        Value::Table(entries(table)?)
    } else {
        field(object.cast()?)?.into()
    })
}

fn field(array: &Bound<PyArrayDyn<f64>>) -> PyResult<Field> {
    if !array.is_c_contiguous() {
        return Err(InputError::new_err("the array must be in C order"));
    }
    let counts: Vec<_> = array.shape().iter().rev().copied().collect();
    let values = array.try_readonly()?;
    let field = Field::from_values(Shape::new(&counts).map_err(Refusal::from)?, values.as_slice()?);
    Ok(field.map_err(Refusal::from)?)
}

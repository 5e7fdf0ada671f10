//! Writing NumPy arrays, whole or one realisation at a time.

use std::io::{self, Write};

use permea_grid::Shape;

use super::Variable;
use crate::AtomicFile;
use crate::formats::npy::write_header;

pub(super) fn write(out: &mut AtomicFile, variable: &Variable) -> io::Result<()> {
    let width = variable.components.len();
    let mut lengths = lengths(variable.components[0].shape());
    lengths.extend(variable.is_vector.then_some(width));
    write_header(out, &lengths)?;
    variable.interleaved(width).try_for_each(|value| out.write_all(&value.to_le_bytes()))
}

pub(super) fn lengths(shape: Shape) -> Vec<usize> {
    shape.axes().rev().map(|axis| shape.count(axis)).collect()
}

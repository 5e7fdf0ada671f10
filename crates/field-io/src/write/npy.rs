//! Writing NumPy arrays, whole or one realisation at a time.

use std::io::{self, Write};
use std::path::Path;

use permea_grid::{Field, Shape};

use super::Variable;
use crate::error::{Error, Locate};
use crate::formats::npy::write_header;
use crate::{AtomicFile, ErrorKind};

pub(super) fn write(out: &mut AtomicFile, variable: &Variable) -> io::Result<()> {
    let width = variable.components.len();
    let mut lengths = lengths(variable.components[0].shape());
    lengths.extend(variable.is_vector.then_some(width));
    write_header(out, &lengths)?;
    variable.interleaved(width).try_for_each(|value| out.write_all(&value.to_le_bytes()))
}

fn lengths(shape: Shape) -> Vec<usize> {
    shape.axes().rev().map(|axis| shape.count(axis)).collect()
}

/// Writes realisations as they are made, to a `.npy` array indexed `[N, y, x]` or `[N, z, y, x]`.
/// The file appears on [`StackWriter::finish`].
#[derive(Debug)]
pub struct StackWriter {
    file: AtomicFile,
    shape: Shape,
    remaining: usize,
}

impl StackWriter {
    /// Starts a stack of `count` fields.
    ///
    /// # Errors
    /// If the extension is not `.npy`, or the file cannot be created.
    pub fn create(path: impl AsRef<Path>, shape: Shape, count: usize) -> Result<Self, Error> {
        let path = path.as_ref();
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("npy")) {
            let kind = ErrorKind::Unwritable("a stack of fields is written as .npy");
            return Err(Error::from(kind).in_file(path));
        }
        let mut file = AtomicFile::create(path)?;
        let lengths = [vec![count], lengths(shape)].concat();
        write_header(&mut file, &lengths).map_err(Error::from).in_file(path)?;
        Ok(Self { file, shape, remaining: count })
    }

    /// Appends a field.
    ///
    /// # Errors
    /// If the disk is full.
    ///
    /// # Panics
    /// If the field has another shape, or the stack is complete.
    pub fn push(&mut self, field: &Field) -> Result<(), Error> {
        assert_eq!(field.shape(), self.shape, "shape of a realisation");
        assert!(self.remaining > 0, "more realisations than announced");
        let written = field.values().iter().try_for_each(|k| self.file.write_all(&k.to_le_bytes()));
        written.map_err(Error::from).in_file(self.file.path())?;
        self.remaining -= 1;
        Ok(())
    }

    /// Gives the file its name.
    ///
    /// # Errors
    /// If the disk is full.
    ///
    /// # Panics
    /// If fewer fields were written than announced.
    pub fn finish(self) -> Result<(), Error> {
        assert_eq!(self.remaining, 0, "fewer realisations than announced");
        self.file.commit()
    }
}

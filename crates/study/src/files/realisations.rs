//! The members of a user's own ensemble.

use permea_darcy::fv::Permeability;
use permea_darcy::grid::Shape;
use permea_field_io::{FieldFile, ReadOptions, Stack};

use super::digest::Digest;
use super::field::{Input, permeability_of};
use crate::error::{Error, Result};

pub enum Realisations {
    Stack(Box<Stack>),
    /// Not empty.
    List(Vec<Input>, ReadOptions),
}

impl Realisations {
    pub fn count(&self) -> usize {
        match self {
            Self::Stack(stack) => stack.realisations(),
            Self::List(inputs, _) => inputs.len(),
        }
    }

    pub fn file(&self, index: usize) -> Result<FieldFile> {
        match self {
            Self::Stack(stack) => Ok(stack.member(index)?),
            Self::List(inputs, options) => inputs[index].read(options),
        }
    }

    pub fn permeability(&self, index: usize, like: Shape) -> Result<Permeability> {
        let file = self.file(index)?;
        if file.shape() != like {
            let fault = format!("realisation {index} has {} cells, not {like}", file.shape());
            return Err(Error::unfit("realisations".as_ref(), fault));
        }
        Ok(permeability_of(file))
    }

    /// A checksum of them all, so that a checkpoint can tell when one has changed.
    pub fn digest(&self) -> Result<u32> {
        let mut digest = Digest::default();
        for index in 0..self.count() {
            let fields = self.file(index)?.into_fields();
            digest.add(fields.iter().flat_map(|field| field.values()).copied());
        }
        Ok(digest.finish())
    }
}

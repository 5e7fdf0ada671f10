//! The members of a user's own ensemble.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use permea_darcy::fv::Permeability;
use permea_darcy::grid::{Axis, Shape};
use permea_field_io::{FieldFile, ReadOptions, Stack};

use super::digest::Digest;
use super::field::{Input, permeability_of};
use crate::error::{Error, Result};

/// So many notes on later members are passed on.
const MOST_NOTES: usize = 8;

pub struct Realisations {
    members: Members,
    /// What was assumed in reading the members so far, and the first to which each note applies.
    notes: Mutex<BTreeMap<String, usize>>,
}

pub enum Members {
    Stack(Box<Stack>),
    /// Not empty.
    List(Vec<Input>, ReadOptions),
}

impl Realisations {
    pub fn new(members: Members) -> Self {
        Self { members, notes: Mutex::default() }
    }

    pub fn count(&self) -> usize {
        match &self.members {
            Members::Stack(stack) => stack.realisations(),
            Members::List(inputs, _) => inputs.len(),
        }
    }

    pub fn file(&self, index: usize) -> Result<FieldFile> {
        let file = match &self.members {
            Members::Stack(stack) => stack.member(index)?,
            Members::List(inputs, options) => inputs[index].read(options)?,
        };
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        for note in file.notes() {
            let first = notes.entry(note.clone()).or_insert(index);
            *first = index.min(*first);
        }
        Ok(file)
    }

    /// The notes on the members that have been read, but for those that the first has too.
    pub fn later_notes(&self) -> Vec<String> {
        let notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        let mut later: Vec<_> = notes.iter().filter(|(_, index)| **index > 0).collect();
        later.sort_by_key(|(_, index)| **index);
        let left = later.len().saturating_sub(MOST_NOTES);
        let rest = (left > 0).then(|| format!("later realisations have {left} more notes"));
        let shown = later.iter().take(MOST_NOTES);
        shown.map(|(note, index)| format!("realisation {index}: {note}")).chain(rest).collect()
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
            let file = self.file(index)?;
            let geometry = Axis::ALL
                .into_iter()
                .filter_map(|axis| file.face_factors(axis))
                .chain(file.thicknesses());
            digest.add(geometry.flat_map(|field| field.values()).copied());
            let fields = file.into_fields();
            digest.add(fields.iter().flat_map(|field| field.values()).copied());
        }
        Ok(digest.finish())
    }
}

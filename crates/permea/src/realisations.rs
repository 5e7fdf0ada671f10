//! Permeability fields for their own sake.

use std::sync::Arc;

use crate::grid::{Axis, Field};
use crate::mlmc::generator;
use crate::sampling::{FieldSampler, Law, Report, Scratch};
use crate::{Darcy, Error};

/// An endless series of independent permeability fields, along x if the axes differ.
#[derive(Debug)]
pub struct Realisations {
    base: Arc<Field>,
    random: Option<(FieldSampler, Scratch, Law)>,
    seed: u64,
    pairs: u64,
    spare: Option<Field>,
}

impl Realisations {
    pub(crate) fn new(problem: &Darcy, seed: u64) -> Result<Self, Error> {
        let mut random = None;
        if let Some((field, law)) = &problem.random {
            let sampler = field.sampler(&problem.grid)?;
            let scratch = sampler.scratch();
            random = Some((sampler, scratch, *law));
        }
        let base = problem.permeability.field(&problem.grid, Axis::X)?;
        Ok(Self { base, random, seed, pairs: 0, spare: None })
    }

    /// How the random factor is drawn, if there is one.
    pub fn report(&self) -> Option<&Report> {
        self.random.as_ref().map(|(sampler, ..)| sampler.report())
    }
}

impl Iterator for Realisations {
    type Item = Result<Field, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Some((sampler, scratch, law)) = &mut self.random else {
            return Some(Ok(Field::clone(&self.base)));
        };
        let mut field = self.spare.take().unwrap_or_else(|| {
            let mut pair = [(); 2].map(|()| Field::zeros(self.base.shape()));
            sampler.sample_into(&mut pair, &mut generator(self.seed, 0, self.pairs), scratch);
            let [first, second] = pair;
            (self.pairs, self.spare) = (self.pairs + 1, Some(second));
            first
        });
        Some(law.apply(&mut field, &*self.base).map(|()| field).map_err(Error::from))
    }
}

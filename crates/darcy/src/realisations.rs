//! Permeability fields for their own sake.

use std::sync::Arc;

use crate::erased::Drawer;
use crate::grid::{Axis, Buffer, Field};
use crate::mlmc::generator;
use crate::sampling::{Draw, Law, Report, Request};
use crate::{Darcy, Error};

/// An endless series of independent permeability fields, along x if the axes differ.
#[derive(Debug)]
pub struct Realisations {
    base: Arc<Field>,
    random: Option<(Drawer, Buffer<f64>, Law)>,
    seed: u64,
    pairs: u64,
    spare: Option<Field>,
}

impl Darcy {
    /// Independent draws of the permeability on the problem's grid.
    ///
    /// # Errors
    /// If the permeability or the random field does not fit the grid.
    pub fn realisations(&self, seed: u64) -> Result<Realisations, Error> {
        let mut random = None;
        if let Some((model, law)) = &self.random {
            let drawer = model.drawer(&Request::single(&self.grid))?;
            let scratch = Buffer::zeros(drawer.scratch_len);
            random = Some((drawer, scratch, *law));
        }
        let base = self.permeability.field(&self.grid, Axis::X)?;
        Ok(Realisations { base, random, seed, pairs: 0, spare: None })
    }
}

impl Realisations {
    /// How the random factor is drawn, if there is one.
    pub fn report(&self) -> Option<&Report> {
        self.random.as_ref().map(|(drawer, ..)| &drawer.report)
    }
}

impl Iterator for Realisations {
    type Item = Result<Field, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Some((drawer, scratch, law)) = &mut self.random else {
            return Some(Ok(Field::clone(&self.base)));
        };
        let mut field = self.spare.take().unwrap_or_else(|| {
            let mut pair = [(); 2].map(|()| Field::zeros(self.base.shape()));
            let mut generator = generator(self.seed, 0, self.pairs);
            let mut draw = Draw::new(&mut pair, &mut [], &mut generator);
            draw.scratch = scratch;
            drawer.plan.draw_single(draw);
            let [first, second] = pair;
            (self.pairs, self.spare) = (self.pairs + 1, Some(second));
            first
        });
        Some(law.apply(&mut field, &*self.base).map(|()| field).map_err(Error::from))
    }
}

//! Permeability fields for their own sake.

use std::sync::Arc;

use rand_distr::StandardNormal;

use crate::erased::Drawer;
use crate::grid::{Axis, Buffer, Field};
use crate::mlmc::rand::RngExt;
use crate::mlmc::{Generator, generator};
use crate::sampling::{Draw, Law, Report, Request};
use crate::{Darcy, Error};

/// An endless series of independent permeability fields, along x if the axes differ.
#[derive(Debug)]
pub struct Realisations {
    base: Arc<Field>,
    random: Option<(Drawer, Buffer<f64>, Law)>,
    /// The deviation of the logarithm of the multiplier on the whole field.
    deviation: f64,
    /// Its generator, which is that of a level that no field uses.
    multipliers: Generator,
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
        let own = self.multipliers.iter().filter(|(term, _)| term.is_none());
        let (deviation, multipliers) =
            (own.fold(0.0, |sum, of| of.1.hypot(sum)), generator(seed, 1, 0));
        Ok(Realisations { base, random, deviation, multipliers, seed, pairs: 0, spare: None })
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
        let multiplier = (self.deviation * self.multipliers.sample::<f64, _>(StandardNormal)).exp();
        let base = self.base.map(|k| k * multiplier);
        let Some((drawer, scratch, law)) = &mut self.random else { return Some(Ok(base)) };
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
        Some(law.apply(&mut field, &base).map(|()| field).map_err(Error::from))
    }
}

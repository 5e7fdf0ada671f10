//! Seeded models that mix everything that both programs have.
//!
//! Each has a water level in mind, a few metres below its ground. Its boundaries lie near that
//! level, and its stresses are scaled to move the heads by some metres, as in a real model.

mod rock;
mod stresses;

use std::ops::Range;

use permea::mlmc::generator;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::model::{Model, Period, Place, Time};

/// The model of a seed.
pub fn model(seed: u64) -> Model {
    let mut dice = Dice(generator(seed, 0, 0));
    let mut site = rock::site(&mut dice);
    if dice.chance(0.5) {
        site.model.time = Some(time(&mut dice, &site));
    }
    stresses::add(&mut dice, &mut site);
    site.model
}

/// A model in the making.
struct Site {
    model: Model,
    /// The water level that each column is meant to have.
    level: Vec<f64>,
    /// Typical of all layers together.
    transmissivity: f64,
    /// The longer side.
    length: f64,
}

impl Site {
    fn level(&self, [_, row, column]: Place) -> f64 {
        self.level[self.model.index([0, row, column])]
    }

    /// The active cells of a column that reach well below its level. MODFLOW refuses a boundary
    /// below the bottom of its cell.
    fn wet(&self, row: usize, column: usize) -> impl Iterator<Item = Place> {
        let is_wet =
            |&place: &Place| self.model.bottoms[self.model.index(place)] < self.level(place) - 4.0;
        self.model.stack(row, column).filter(is_wet)
    }
}

fn time(dice: &mut Dice, site: &Site) -> Time {
    let Site { model, transmissivity, length, .. } = site;
    let mut converts = model.has_water_table.clone();
    if dice.chance(0.15) {
        let is_first_only = dice.chance(0.7);
        converts = model.places().map(|[layer, ..]| layer == 0 && is_first_only).collect();
    }
    let (storage, drained) = (dice.magnitude(1e-6..1e-3), dice.between(0.03..0.25));
    // The time in which a change crosses the model.
    let capacity = if converts.contains(&true) { drained } else { 50.0 * storage };
    let crossing = capacity * length * length / transmissivity;

    let period = |dice: &mut Dice| Period {
        length: crossing * dice.magnitude(1e-3..0.3),
        steps: dice.count(1..7),
        growth: if dice.chance(0.5) { dice.between(1.05..1.8) } else { 1.0 },
        is_steady: dice.chance(0.08),
    };
    let mut periods = Vec::from_iter((0..dice.count(1..5)).map(|_| period(dice)));
    let has_steady_period = dice.chance(0.6);
    if has_steady_period {
        periods.insert(0, Period { steps: 1, is_steady: true, ..period(dice) });
    }
    Time {
        periods,
        starts_steady: has_steady_period && dice.chance(0.4),
        specific_storage: dice.scattered(storage, model.k.len()),
        specific_yield: dice.scattered(drained, model.k.len()),
        converts,
    }
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn count(&mut self, range: Range<usize>) -> usize {
        self.0.random_range(range)
    }

    fn between(&mut self, range: Range<f64>) -> f64 {
        self.0.random_range(range)
    }

    /// Uniform in its logarithm.
    fn magnitude(&mut self, range: Range<f64>) -> f64 {
        self.between(range.start.ln()..range.end.ln()).exp()
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.count(0..items.len())]
    }

    /// Values that are all `typical`, or else each within half of it.
    fn scattered(&mut self, typical: f64, len: usize) -> Vec<f64> {
        let spread = self.pick(&[0.0, 0.5]);
        (0..len).map(|_| typical * (1.0 + spread * self.between(-1.0..1.0))).collect()
    }
}

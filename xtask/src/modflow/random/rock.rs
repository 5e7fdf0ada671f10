//! The grid, layers and permeability of a random model.

use super::super::model::{Model, Place};
use super::super::terrain::Waves;
use super::{Dice, Site};

pub fn site(dice: &mut Dice) -> Site {
    let width = dice.magnitude(10.0..300.0);
    let most = if dice.chance(0.1) { 60 } else { 25 };
    let rows = if dice.chance(0.05) { 1 } else { dice.count(5..most) };
    let (columns, aspect) = (dice.count(6..most), dice.magnitude(0.5..2.0));
    let mut model = Model {
        column_widths: widths(dice, width, columns),
        row_widths: widths(dice, width * aspect, rows),
        origin: dice.pick(&[[0.0, 0.0], [512_300.0, 4_870_250.0], [-1500.0, 250.0]]),
        is_upstream: dice.chance(0.65),
        ..Model::default()
    };
    let length = f64::max(model.column_widths.iter().sum(), model.row_widths.iter().sum());
    let points =
        Vec::from_iter((0..rows * columns).map(|i| model.centre([0, i / columns, i % columns])));
    let surface = |dice: &mut Dice, longest: f64| {
        let waves = Waves::new(&mut dice.0, longest * length);
        Vec::from_iter(points.iter().map(|&point| waves.at(point)))
    };

    let (datum, relief) = (dice.pick(&[0.0, 40.0, 350.0, 1800.0]), dice.between(0.3..3.0));
    let level = Vec::from_iter(surface(dice, 12.0).iter().map(|wave| datum + relief * wave));
    let (depth, hills) = (dice.between(1.0..8.0), surface(dice, 3.0));
    model.top =
        level.iter().zip(hills).map(|(level, hill)| level + depth * (0.3 * hill).exp()).collect();

    // Metres a day, or metres a second.
    let typical = dice.magnitude(0.5..50.0) * dice.pick(&[1.0, 1.0, 1.0 / 86400.0]);
    let (layers, spread) = (dice.pick(&[1, 1, 2, 3, 3, 4, 5]), dice.between(0.0..1.5));
    // Only upstream weighting lets thin upper layers fall dry.
    let thin = if model.is_upstream && dice.chance(0.5) { dice.count(0..layers) } else { 0 };
    let (mut above, mut transmissivity) = (model.top.clone(), 0.0);
    for layer in 0..layers {
        let thickness = match layer.cmp(&thin) {
            std::cmp::Ordering::Less => dice.between(2.0..6.0),
            std::cmp::Ordering::Equal => 2.0 * depth + dice.between(15.0..40.0),
            std::cmp::Ordering::Greater => dice.between(3.0..40.0),
        };
        let unevenness = dice.pick(&[0.0, 0.1, 0.2]);
        for (surface, wave) in above.iter_mut().zip(surface(dice, 3.0)) {
            *surface -= thickness * (unevenness * wave).exp();
        }
        model.bottoms.extend(&above);
        let is_aquitard = layer > thin && dice.chance(0.3);
        let median = typical * dice.magnitude(if is_aquitard { 1e-4..1e-2 } else { 0.3..3.0 });
        model.k.extend(surface(dice, 1.5).iter().map(|wave| median * (spread * wave).exp()));
        transmissivity += if layer < thin { 0.0 } else { median * thickness };
    }
    let mut along = |probability, ratios| {
        let ratio = dice.magnitude(ratios);
        let ratios = dice.scattered(ratio, model.k.len());
        dice.chance(probability).then(|| model.k.iter().zip(ratios).map(|(k, by)| k * by).collect())
    };
    (model.ky, model.kz) = (along(0.3, 0.2..5.0), along(0.7, 0.01..1.0).filter(|_| layers > 1));

    let unconfined = dice.pick(&[0, thin + 1, thin + 1, layers, layers]);
    let confined_from = if dice.chance(0.1) { columns / 2 } else { columns };
    let is_unconfined = |[layer, _, column]: Place| layer < unconfined && column < confined_from;
    model.has_water_table = model.places().map(is_unconfined).collect();

    model.is_active = vec![true; model.k.len()];
    if rows > 1 && dice.chance(0.6) {
        // Outcrops cut through all layers, and a single layer may be missing in places.
        let (outcrops, gaps, gappy) =
            (surface(dice, 3.0), surface(dice, 3.0), dice.count(0..layers + 1));
        let is_missing = |[layer, row, column]: Place| {
            let i = row * columns + column;
            outcrops[i] > 1.0 || (layer == gappy && gaps[i] > 0.7)
        };
        model.is_active = model.places().map(|place| !is_missing(place)).collect();
        keep_largest_region(&mut model);
    }
    model.start = level.repeat(layers);
    Site { model, level, transmissivity, length }
}

/// Even, growing away from one cell, or irregular.
fn widths(dice: &mut Dice, typical: f64, count: usize) -> Vec<f64> {
    if dice.chance(0.6) {
        return dice.scattered(typical, count);
    }
    let (finest, growth) = (dice.count(0..count), dice.between(1.05..1.4));
    (0..count).map(|i| typical * (0.3 * growth.powi(i.abs_diff(finest) as i32)).min(3.0)).collect()
}

/// A modeller removes the islands, which would have no steady head.
fn keep_largest_region(model: &mut Model) {
    let (counts, mut is_left) = (model.counts(), model.is_active.clone());
    let mut largest = Vec::new();
    for start in model.places() {
        let (mut region, mut frontier) = (Vec::new(), vec![start]);
        while let Some(place) = frontier.pop() {
            if !std::mem::take(&mut is_left[model.index(place)]) {
                continue;
            }
            region.push(model.index(place));
            for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut next = place;
                next[axis] = place[axis].saturating_add_signed(step).min(counts[axis] - 1);
                frontier.push(next);
            }
        }
        if region.len() > largest.len() {
            largest = region;
        }
    }
    model.is_active.fill(false);
    largest.into_iter().for_each(|index| model.is_active[index] = true);
}

//! A river valley of three layers, at any resolution.

use std::f64::consts::TAU;

use permea::mlmc::generator;

use super::model::{Feature, Kind, Model, Row};
use super::terrain::Waves;

/// Along x and y, in metres. Times are in days.
const SIZE: [f64; 2] = [6000.0, 5000.0];
/// Sand under a water table, silt, and gravel: the median k, its ratio to kz, and the thickness
/// beneath the river.
const LAYERS: [[f64; 3]; 3] = [[12.0, 5.0, 22.0], [0.2, 10.0, 8.0], [25.0, 5.0, 30.0]];
/// The standard deviation of ln k.
const SPREAD: f64 = 0.7;
const RECHARGE: f64 = 6e-4;
const LAKE_LEVEL: f64 = 50.0;
/// The conductance of each metre of river.
const BED: f64 = 15.0;
/// The x, y and rate of each well in the gravel.
const WELLS: [[f64; 3]; 4] = [
    [1500.0, 3600.0, -1500.0],
    [2600.0, 1300.0, -2000.0],
    [3700.0, 3400.0, -1200.0],
    [4400.0, 1500.0, -1800.0],
];

/// Rain falls on a valley whose `river` winds east into a `lake`, and `wells` pump from its lowest
/// layer. `[120, 100]` columns and rows make 36,000 cells.
pub fn valley([columns, rows]: [usize; 2]) -> Model {
    let [dx, dy] = [SIZE[0] / columns as f64, SIZE[1] / rows as f64];
    let centre =
        |i: usize| [((i % columns) as f64 + 0.5) * dx, SIZE[1] - ((i / columns) as f64 + 0.5) * dy];
    let centres = Vec::from_iter((0..rows * columns).map(centre));
    let row_at = |y: f64| ((SIZE[1] - y) / dy) as usize;
    let rng = &mut generator(0, 0, 0);

    let top = Vec::from_iter(centres.iter().map(|&[x, y]| stage(x) + 2.0 + 25.0 * flank([x, y])));
    let mut surface = Vec::from_iter(centres.iter().map(|&[x, y]| stage(x) + 8.0 * flank([x, y])));
    let (mut bottoms, mut k, mut kz) = (Vec::new(), Vec::new(), Vec::new());
    for [median, anisotropy, thickness] in LAYERS {
        let (relief, rock) = (Waves::new(rng, 6000.0), Waves::new(rng, 2500.0));
        for (level, &point) in surface.iter_mut().zip(&centres) {
            *level -= thickness * (0.12 * relief.at(point)).exp();
            let value = median * (SPREAD * rock.at(point)).exp();
            k.push(value);
            kz.push(value / anisotropy);
        }
        bottoms.extend(&surface);
    }

    let is_lake = |[x, y]: [f64; 2]| (x - SIZE[0]).hypot(y - course(SIZE[0])) < 700.0;
    let lake = (0..rows * columns).filter(|&i| is_lake(centres[i]));
    let lake = lake.map(|i| Row::new([0, i / columns, i % columns], &[LAKE_LEVEL]));
    let river = (0..columns).flat_map(|column| {
        let x = (column as f64 + 0.5) * dx;
        let [west, east] = [x - dx / 2.0, x + dx / 2.0].map(course);
        let reach = row_at(west.max(east))..=row_at(west.min(east));
        let conductance = BED * dx.hypot(east - west) / reach.clone().count() as f64;
        reach.map(move |row| Row::new([0, row, column], &[stage(x), conductance, stage(x) - 1.5]))
    });
    let river = river.filter(|row| !is_lake(centres[row.place[1] * columns + row.place[2]]));
    let wells = WELLS.map(|[x, y, rate]| Row::new([2, row_at(y), (x / dx) as usize], &[rate]));

    Model {
        column_widths: vec![dx; columns],
        row_widths: vec![dy; rows],
        is_active: vec![true; k.len()],
        has_water_table: (0..k.len()).map(|i| i < top.len()).collect(),
        is_upstream: true,
        start: Vec::from_iter(centres.iter().map(|&[x, _]| stage(x) + 2.0)).repeat(LAYERS.len()),
        recharge: [(0, vec![RECHARGE; top.len()])].into(),
        features: vec![
            Feature::lasting("lake", Kind::FixedHead, lake.collect()),
            Feature::lasting("river", Kind::River, river.collect()),
            Feature::lasting("wells", Kind::Rate { throttle: 0.1 }, wells.into()),
        ],
        top,
        bottoms,
        k,
        kz: Some(kz),
        ..Model::default()
    }
}

/// The y of the river.
fn course(x: f64) -> f64 {
    SIZE[1] / 2.0 + 400.0 * (TAU * x / 3500.0).sin()
}

/// The river's level.
fn stage(x: f64) -> f64 {
    LAKE_LEVEL + 0.0015 * (SIZE[0] - x)
}

/// From 0 at the river to about 1 at the valley's rim.
fn flank([x, y]: [f64; 2]) -> f64 {
    (2.0 * (y - course(x)) / SIZE[1]).powi(2)
}

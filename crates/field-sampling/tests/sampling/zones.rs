//! Independent fields in zones, and facies.

use permea_field_sampling::{
    Covariance, Draw, FieldModel, FieldPlan, Law, RandomField, Request, SamplingError, Variables,
    ZoneField, Zones,
};
use permea_grid::{Field, Grid, Pack};

use crate::conditioning::wells;
use crate::statistics::{assert_mean, draw_levels, lag, matern, mean, rng, square};

pub fn lognormal(field: RandomField) -> ZoneField {
    ZoneField::new(field, Law::Lognormal { mean: 0.0 })
}

#[test]
fn zones_are_independent_and_each_has_its_covariance_on_every_grid() {
    let grid = Grid::uniform(&[12, 10], &[1.2, 1.0]).unwrap().with_origin(&[5e5, 6e6]).unwrap();
    let label = |[i, j, _]: [usize; 3]| match (i, j) {
        (3..8, 1..6) if i != j => 7,
        (_, 8..) => 2,
        _ => (i % 2) as u32,
    };
    let covariances = [matern(0.5, 0.3, 2.0), matern(1.5, 0.5, 0.5)];
    let zones = Zones::new(&grid, grid.shape().cells().map(label).collect())
        .unwrap()
        .zone(7, lognormal(RandomField::new(covariances[0].clone()).always_embed()))
        .zone(
            2,
            ZoneField::new(RandomField::new(matern(0.5, 1.0, 0.0)), Law::Lognormal { mean: 3.0 }),
        )
        .elsewhere(lognormal(RandomField::new(covariances[1].clone())));
    let halved = Grid::uniform(&[6, 5], &[1.2, 1.0]).unwrap().with_origin(&[5e5, 6e6]).unwrap();
    let mut driven = Request::coupled(&grid).unwrap();
    driven.leading_modes = Some(7);
    for request in [Request::single(&grid), Request::coupled(&halved).unwrap(), driven] {
        let packs = draw_levels::<Pack<f64>>(&zones, &request, 1600);
        let singles = draw_levels::<f64>(&zones, &request, 1001);
        let grids = || [&request.fine].into_iter().chain(&request.coarse);
        for (samples, on) in packs.iter().zip(grids()).chain(singles.iter().zip(grids())) {
            let centre = |i| on.centre(on.shape().cell(i));
            let zone = |i| label(grid.locate(centre(i)).unwrap()).max(1);
            samples.assert_covariance(|i, j| match (zone(i), zone(j)) {
                (7, 7) => covariances[0].at(lag(centre(i), centre(j))),
                (1, 1) => covariances[1].at(lag(centre(i), centre(j))),
                (2, 2) => 9.0,
                _ => 0.0,
            });
        }
    }
}

#[test]
fn facies_take_their_values_in_their_proportions_and_other_cells_stay_as_they_are() {
    let (grid, values, proportions) = (square(10), [5.0, 0.1, 100.0], [0.6, 0.1, 0.3]);
    let field = RandomField::new(matern(0.5, 0.2, 4.0));
    let zones = Zones::new(&grid, (0..100).map(|i| u32::from(i < 35)).collect()).unwrap();
    let zones = zones.zone(1, ZoneField::facies(field, &values, &proportions).unwrap());
    let samples = &draw_levels::<Pack<f64>>(&zones, &Request::single(&grid), 4000)[0].0;
    assert!(samples[35..].iter().flatten().all(|&z| z == 0.0));
    assert!(samples[..35].iter().flatten().all(|z| values.map(f64::ln).contains(z)));
    for (value, proportion) in values.into_iter().zip(proportions) {
        assert_mean(samples[17].iter().map(|&z| f64::from(z == value.ln())), proportion);
    }
}

#[test]
fn a_zone_honours_its_wells_and_its_law() {
    let grid = square(8);
    let field = RandomField::new(matern(0.5, 0.3, 0.01));
    let conditioned = field.conditioned(wells(&[(grid.centre([5, 6, 0]), 0.2)]));
    let zones = Zones::new(&grid, (0..64).map(|i| i / 32).collect()).unwrap();
    let zones = zones.zone(1, ZoneField::new(conditioned, Law::Linear));
    let coarse = &draw_levels::<f64>(&zones, &Request::coupled(&grid).unwrap(), 4)[1];
    assert!(coarse.0[53].iter().all(|z| (z.exp() - 1.2).abs() < 1e-9));
}

#[test]
fn a_truncated_zone_has_one_law_where_coarse_cells_cut_its_box() {
    let grid = square(8);
    let field = RandomField::new(matern(0.5, 0.1, 1.0)).truncated(2, Variables::Gaussian);
    let zones = Zones::new(&grid, (0..64).map(|i| u32::from(i % 8 < 3)).collect()).unwrap();
    let zones = zones.zone(1, lognormal(field));
    let draw = |request| draw_levels::<Pack<f64>>(&zones, &request, 16_000).swap_remove(0);
    let (alone, paired) =
        (draw(Request::single(&grid)), draw(Request::coupled(&square(4)).unwrap()));
    for i in 0..64 {
        let [a, b] = [&alone, &paired].map(|samples| mean(samples.products(i, i)));
        assert!((a.0 - b.0).abs() <= 5.0 * a.1.hypot(b.1), "{i}: {a:?} {b:?}");
    }
}

#[test]
fn a_zone_for_each_layer_costs_one_field_and_drawing_allocates_nothing() {
    let grid = Grid::uniform(&[40, 30, 6], &[1.0, 1.0, 1.0]).unwrap();
    let field = RandomField::new(matern(0.5, 0.1, 1.0));
    let layers = Zones::new(&grid, (0..7200).map(|i| i / 1200).collect()).unwrap();
    let zones = (0..6).fold(layers, |zones, k| zones.zone(k, lognormal(field.clone())));
    let plan = zones.plan(&Request::single(&grid)).unwrap();
    let report = plan.report().unwrap();
    assert!(report.work < field.sampler(&grid).unwrap().report().work);
    let estimate = zones.memory_for(&Request::single(&grid)).unwrap();
    assert!((report.memory.plan / 2..2 * report.memory.plan).contains(&estimate.plan));

    let (mut fields, mut generator) = ([Field::<Pack<f64>>::zeros(&grid)], rng(0));
    let mut scratch = vec![0.0; plan.scratch_len()];
    let mut draw = Draw::new(&mut fields, &mut [], &mut generator);
    draw.scratch = &mut scratch;
    assert_eq!(allocation_counter::measure(|| plan.draw(draw)).count_total, 0);
}

#[test]
fn bad_zones_are_refused() {
    let (grid, field) = (square(2), RandomField::new(matern(0.5, 0.1, 1.0)));
    assert!(Zones::new(&grid, vec![0; 3]).is_err());
    let zones = Zones::new(&grid, vec![0; 4]).unwrap();
    let wider = Request::single(&Grid::uniform(&[4, 2], &[2.0, 1.0]).unwrap());
    assert!(matches!(zones.plan(&wider), Err(SamplingError::OutsideZones(_))));
    let absent = zones.zone(4, lognormal(field.clone())).plan(&Request::single(&grid));
    assert_eq!(absent.unwrap_err(), SamplingError::EmptyZone(4));
    let cases: [(&[f64], &[f64]); 5] = [
        (&[], &[]),
        (&[1.0, 2.0], &[1.0]),
        (&[1.0, 0.0], &[0.5, 0.5]),
        (&[1.0, 2.0], &[0.5, 0.6]),
        (&[1.0, 2.0], &[1.5, -0.5]),
    ];
    for (values, proportions) in cases {
        assert!(ZoneField::facies(field.clone(), values, proportions).is_err());
    }
}

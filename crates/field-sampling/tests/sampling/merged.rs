//! Levels whose cells are blocks of a grid's cells.

use permea_field_sampling::{
    Covariance, FieldModel, FieldPlan, Kernel, RandomField, Request, SamplingError, Stationary,
    Variables, ZoneField, Zones,
};
use permea_grid::{Grid, Merging, Pack};

use crate::conditioning::wells;
use crate::layers::{aquifer, exponential};
use crate::statistics::{Samples, draw_levels, lag, mean, square};
use crate::zones::lognormal;

fn merged(grid: &Grid, blocks: &[[usize; 3]]) -> Request {
    let mergings: Vec<_> = blocks.iter().map(|&block| Merging::new(grid.shape(), block)).collect();
    Request::merged(grid, &mergings).unwrap()
}

#[test]
fn whole_blocks_have_the_covariance_of_block_means_in_every_request() {
    let turned = exponential(&[0.3, 0.1]).with_angle(30.0).unwrap();
    let cases = [
        (square(48), turned, [2, 2, 1], [4, 6, 1]),
        (square(72), exponential(&[3.0]), [2, 2, 1], [8, 8, 1]),
        (square(72), exponential(&[9.0, 0.05]), [2, 2, 1], [4, 2, 1]),
        (aquifer(40, 32, &[0.1, 0.02]), exponential(&[4.0, 4.0, 0.1]), [2, 2, 1], [4, 4, 2]),
        (aquifer(20, 16, &[0.1; 12]), exponential(&[0.1, 0.1, 2.0]), [2, 1, 2], [4, 4, 4]),
    ];
    for (grid, c, first, second) in cases {
        let mut request = merged(&grid, &[first, second]);
        request.leading_modes = Some(3);
        let levels = draw_levels::<Pack<f64>>(&RandomField::new(c.clone()), &request, 2000);
        for (samples, merging) in levels.iter().zip(&request.mergings) {
            let children = |i| merging.children(merging.coarse().cell(i));
            let volume = |i| children(i).map(|cell| grid.volume(cell)).sum::<f64>();
            samples.assert_covariance(|i, j| {
                let pairs = children(i).flat_map(|a| children(j).map(move |b| (a, b)));
                let term = |(a, b)| {
                    grid.volume(a) * grid.volume(b) * c.at(lag(grid.centre(a), grid.centre(b)))
                };
                pairs.map(term).sum::<f64>() / (volume(i) * volume(j))
            });
        }
    }
}

/// Compares means, variances and squared increments, within five standard errors.
#[track_caller]
fn assert_one_law(a: &Samples, b: &Samples) {
    let cells = a.0.len();
    for i in (0..cells).step_by(cells.div_ceil(40)).chain([cells - 1]) {
        let statistics: [fn(f64, f64) -> f64; 3] =
            [|z, _| z, |z, _| z * z, |z, next| (z - next).powi(2)];
        for statistic in statistics {
            let [a, b] = [a, b].map(|of| {
                mean(
                    of.0[i]
                        .iter()
                        .zip(&of.0[(i + 1) % cells])
                        .map(|(&z, &next)| statistic(z, next)),
                )
            });
            assert!((a.0 - b.0).abs() <= 5.0 * a.1.hypot(b.1) + 1e-9, "cell {i}: {a:?}, {b:?}");
        }
    }
}

/// Each level alone against its place in the ladder, and how closely the second follows the first.
fn check_ladder(model: &impl FieldModel, grid: &Grid, blocks: [[usize; 3]; 2]) {
    let request = merged(grid, &[[1; 3], blocks[0], blocks[1]]);
    let ladder = draw_levels::<Pack<f64>>(model, &request, 2400);
    let alone = |request| draw_levels::<f64>(model, &request, 2401).swap_remove(0);
    assert_one_law(&ladder[0], &alone(Request::single(grid)));
    assert_one_law(&ladder[1], &alone(merged(grid, &blocks)));
    assert_one_law(&ladder[2], &alone(merged(grid, &blocks[1..])));

    let left = unexplained_share(&ladder, &request);
    assert!(left < 0.09, "{left} on {} cells of {model:?}", grid.shape());
}

/// The variance of the difference between the first two levels' integrals, over that of the first.
fn unexplained_share(levels: &[Samples], request: &Request) -> f64 {
    let (grid, samples) = (request.base.as_ref().unwrap(), 0..levels[0].0[0].len());
    let integral = |level: usize, sample: usize| {
        let merging = request.mergings[level];
        let value = |cell| levels[level].0[merging.coarse().index(merging.parent(cell))][sample];
        grid.shape().cells().map(|cell| grid.volume(cell) * value(cell)).sum::<f64>()
    };
    let left = mean(samples.clone().map(|sample| integral(0, sample) - integral(1, sample))).1;
    (left / mean(samples.map(|sample| integral(0, sample))).1).powi(2)
}

/// Wells are points, whose values differ from any mean by much more than the levels do.
#[test]
fn coarser_levels_follow_the_values_at_the_wells() {
    let place = |w: f64| [(0.755 * w).fract(), (0.570 * w).fract(), 0.0];
    let data: Vec<_> = (1..=12).map(f64::from).map(|w| (place(w), w.sin())).collect();
    for kernel in [Kernel::Exponential, Kernel::Gaussian] {
        let model = RandomField::new(Stationary::new(kernel, 2.0, &[0.2]).unwrap())
            .conditioned(wells(&data));
        for blocks in [[[1; 3], [2, 2, 1]], [[2, 2, 1], [4, 4, 1]]] {
            let request = merged(&square(48), &blocks);
            let left =
                unexplained_share(&draw_levels::<Pack<f64>>(&model, &request, 320), &request);
            assert!(left < 0.01, "{kernel:?}, {blocks:?}: {left}");
        }
    }
}

#[test]
fn a_level_has_one_law_on_odd_and_uneven_grids_with_wells_terms_zones_and_facies() {
    let widths = (0..21).map(|i| 0.03 + 0.004 * f64::from(i % 7)).collect();
    let uneven = Grid::from_widths(vec![widths, vec![0.05; 19]]).unwrap();
    let cases = [
        (aquifer(23, 13, &[0.1, 0.03, 0.05]), [[2, 2, 1], [4, 4, 2]]),
        (aquifer(13, 11, &[0.05; 5]), [[2, 1, 2], [6, 2, 2]]),
        (uneven, [[2, 2, 1], [8, 4, 1]]),
    ];
    for (grid, blocks) in cases {
        let field = RandomField::new(exponential(&[0.25]));
        let data = wells(&[([0.31, 0.52, 0.0], 1.5), ([0.7, 0.2, 0.0], -1.0)]);
        let conditioned = field.clone().conditioned(data.with_error_variance(0.1).unwrap());
        check_ladder(&conditioned, &grid, blocks);

        let label = |[i, j, _]: [usize; 3]| u32::from(i > 2) + u32::from(i > 2 && i + j > 12);
        let zones = Zones::new(&grid, grid.shape().cells().map(label).collect())
            .unwrap()
            .zone(1, lognormal(field.clone().truncated(5, Variables::Uniform)))
            .zone(2, ZoneField::facies(field, &[1.0, 20.0], &[0.7, 0.3]).unwrap())
            .elsewhere(lognormal(conditioned));
        check_ladder(&zones, &grid, blocks);
    }
}

#[test]
fn coarse_levels_are_drawn_at_coarse_cost() {
    let (grid, model) =
        (aquifer(121, 99, &[0.1, 0.03, 0.05]), RandomField::new(exponential(&[0.1])));
    let work = |b| model.plan(&merged(&grid, &[[b, b, 1]])).unwrap().report().work;
    assert!(work(2) < work(1) / 3.0 && work(8) < work(1) / 40.0);
    let request = merged(&grid, &[[2, 2, 1], [4, 4, 1]]);
    let (estimate, plan) = (model.memory_for(&request).unwrap(), model.plan(&request).unwrap());
    let ratio = estimate.scratch as f64 / (8 * plan.scratch_len()) as f64;
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

#[test]
fn levels_that_do_not_nest_are_refused() {
    let (grid, by) = (square(12), |n, b| Merging::new(square(n).shape(), [b, b, 1]));
    for mergings in [&[][..], &[by(12, 2), by(12, 3)], &[by(8, 2)], &[by(12, 1), by(12, 1)]] {
        assert_eq!(Request::merged(&grid, mergings).unwrap_err(), SamplingError::NotNested);
    }
}

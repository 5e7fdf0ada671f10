//! Layers of any thickness, and ranges that are long along some axes only.

use permea_field_sampling::{
    Covariance, Kernel, Method, RandomField, Request, SamplingError, Stationary,
};
use permea_grid::{Grid, Pack, Shape};

use crate::conditioning::{assert_kriged, wells};
use crate::statistics::{Samples, assert_mean, draw_levels, lag};

pub fn exponential(lengths: &[f64]) -> Stationary {
    Stationary::new(Kernel::Exponential, 2.0, lengths).unwrap()
}

/// A unit square of `nx` by `ny` cells, in layers of these thicknesses.
pub fn aquifer(nx: usize, ny: usize, layers: &[f64]) -> Grid {
    let even = |n| vec![1.0 / n as f64; n];
    Grid::from_widths(vec![even(nx), even(ny), layers.to_vec()]).unwrap()
}

/// Checks covariances and, relative to their exact values, the increments to neighbours.
fn assert_law(samples: &Samples, grid: &Grid, c: &dyn Covariance) {
    let (shape, centre) = (grid.shape(), |i| grid.centre(grid.shape().cell(i)));
    samples.assert_covariance(|i, j| c.at(lag(centre(i), centre(j))));
    for other in shape.axes().map(|axis| shape.stride(axis)).filter(|&i| i < shape.len()) {
        let exact = 2.0 * (c.variance() - c.at(lag(centre(0), centre(other))));
        let pairs = samples.0[0].iter().zip(&samples.0[other]);
        assert_mean(pairs.map(|(a, b)| (a - b).powi(2) / exact), 1.0);
    }
}

#[test]
fn uneven_layers_have_the_covariance_at_their_own_centres_in_both_roles() {
    let grid = aquifer(17, 12, &[0.01, 0.07, 0.003]);
    let turned = exponential(&[0.3, 0.1, 0.05]).with_angle(30.0).unwrap();
    let smooth = Stationary::new(Kernel::Gaussian, 2.0, &[0.2]).unwrap();
    for c in [exponential(&[0.2]), turned, smooth, exponential(&[5.0, 5.0, 0.02])] {
        let model = RandomField::new(c.clone());
        let report = model.coupled_sampler(&grid).unwrap().report().clone();
        assert!(matches!(report.method, Method::Layered { layers: 6, .. }), "{report:?}");
        assert!(report.mapping.is_none() && report.covariance_error <= 1e-10);
        let mut request = Request::coupled(&grid).unwrap();
        request.leading_modes = Some(4);
        let pairs = draw_levels::<Pack<f64>>(&model, &request, 640);
        assert_law(&pairs[0], &request.fine, &c);
        assert_law(&pairs[1], &grid, &c);
        assert_law(&draw_levels::<f64>(&model, &Request::single(&grid), 1001)[0], &grid, &c);
    }
}

#[test]
fn layers_keep_their_law_beside_a_finer_level_that_is_mapped() {
    let layers: Vec<f64> = (0..17).map(|k| 0.02 + 0.01 * f64::from(k % 3)).collect();
    let (grid, c) = (aquifer(5, 4, &layers), exponential(&[0.1, 0.1, 0.03]));
    let request = Request::coupled(&grid).unwrap();
    assert_law(
        &draw_levels::<Pack<f64>>(&RandomField::new(c.clone()), &request, 1600)[1],
        &grid,
        &c,
    );
}

#[test]
fn uneven_layers_honour_wells() {
    let (grid, c) = (aquifer(12, 11, &[0.1, 0.03]), exponential(&[0.3, 0.3, 0.1]));
    let data = [([0.31, 0.52, 0.02], 1.5), (grid.centre([8, 2, 1]), -1.0)];
    let model = RandomField::new(c.clone()).conditioned(wells(&data));
    let levels = Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 800);
    for (samples, grid) in levels.iter().zip([grid.refined().unwrap(), grid]) {
        assert_kriged(samples, &grid, &c, &data, 0.0);
    }
}

#[test]
fn ranges_that_are_long_along_some_axes_are_exact_and_at_most_three_times_the_work() {
    let cases: [(&[usize], &[f64]); 5] = [
        (&[20, 20, 6], &[0.1, 0.1, 20.0]),
        (&[24, 22, 5], &[20.0, 10.0, 0.1]),
        (&[20, 6, 20], &[20.0, 0.1, 10.0]),
        (&[48, 30], &[20.0, 0.05]),
        (&[30, 48], &[0.05, 20.0]),
    ];
    for (counts, lengths) in cases {
        let (grid, c) = (Grid::unit(Shape::new(counts).unwrap()), exponential(lengths));
        let (model, request) = (RandomField::new(c.clone()), Request::coupled(&grid).unwrap());
        let [long, plain] = [model.clone(), RandomField::new(exponential(&[0.1]))]
            .map(|model| model.sampler(&request.fine).unwrap().report().clone());
        assert!(
            long.covariance_error <= 1e-10 && long.work < 3.0 * plain.work,
            "{long:?} {plain:?}"
        );
        let pairs = draw_levels::<f64>(&model, &request, 201);
        assert_law(&pairs[0], &request.fine, &c);
        assert_law(&pairs[1], &grid, &c);
    }
}

#[test]
fn even_cells_keep_a_single_torus_until_it_is_dear() {
    let method = |layers: &[f64], lengths: &[f64]| {
        let sampler = RandomField::new(exponential(lengths)).sampler(&aquifer(20, 40, layers));
        sampler.unwrap().report().method
    };
    assert!(matches!(method(&[0.01; 3], &[0.1, 0.1, 0.005]), Method::Circulant { .. }));
    assert!(matches!(method(&[0.01; 3], &[0.1]), Method::Layered { layers: 3, .. }));
}

#[test]
fn layers_take_another_method_or_are_refused_when_memory_is_short() {
    let (grid, c) = (aquifer(12, 12, &[0.1, 0.03]), exponential(&[0.1]));
    let limited = |bytes| RandomField::new(c.clone()).memory_limit(bytes);
    assert_eq!(limited(1 << 20).sampler(&grid).unwrap().report().method, Method::Cholesky);
    let steered = limited(1 << 18).sampler(&grid).unwrap();
    assert!(steered.report().is_steered_by_memory && steered.report().memory.set_up <= 1 << 18);
    assert_law(&Samples::draw(&steered, &grid, 1600), &grid, &c);
    assert!(matches!(limited(1 << 12).sampler(&grid), Err(SamplingError::TooLarge { .. })));
    let huge = aquifer(12_000, 12_000, &[0.1, 0.03]);
    assert!(matches!(limited(1 << 30).sampler(&huge), Err(SamplingError::TooLarge { .. })));
    assert!(matches!(limited(1 << 30).memory(&huge, false), Err(SamplingError::TooLarge { .. })));
}

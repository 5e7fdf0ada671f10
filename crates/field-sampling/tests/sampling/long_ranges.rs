//! Correlation lengths beyond the domain.

use permea_field_sampling::{Covariance, Kernel, Method, RandomField, SamplingError, Stationary};
use permea_grid::{Grid, Shape};

use crate::conditioning::{OFF_CENTRE, assert_kriged, wells};
use crate::statistics::{Samples, assert_mean, lag, matern, square};

fn gaussian(length: f64) -> Stationary {
    Stationary::new(Kernel::Gaussian, 2.0, &[length]).unwrap()
}

#[test]
fn both_levels_have_the_variance_and_the_increments() {
    let cases: [(&[usize], _); 4] = [
        (&[34, 32], matern(0.5, 5.0, 2.0)),
        (&[34, 32], matern(1.5, 300.0, 2.0)),
        (&[20, 16], gaussian(50.0)),
        (&[6, 6, 5], gaussian(3.0)),
    ];
    for (counts, covariance) in cases {
        let grid = Grid::unit(Shape::new(counts).unwrap());
        let sampler = RandomField::new(covariance.clone()).coupled_sampler(&grid).unwrap();
        assert!(
            sampler.report().covariance_error <= 1e-10
                && sampler.report().method != Method::Cholesky
        );
        for (samples, grid) in
            Samples::draw_pairs(&sampler, &grid, 800).iter().zip([grid.refined().unwrap(), grid])
        {
            let (last, centre) = (grid.shape().len() - 1, |i| grid.centre(grid.shape().cell(i)));
            assert_mean(samples.products(last, last), 2.0);
            for other in [1, 9, last / 2, last] {
                // Relative to their exact value, since increments are tiny beside the variance.
                let exact = 2.0 * (2.0 - covariance.at(lag(centre(0), centre(other))));
                let pairs = samples.0[0].iter().zip(&samples.0[other]);
                assert_mean(pairs.map(|(a, b)| (a - b).powi(2) / exact), 1.0);
            }
        }
    }
}

#[test]
fn wells_are_honoured_at_long_range() {
    let (grid, covariance) =
        (Grid::uniform(&[34, 32], &[1.0, 1.0]).unwrap(), matern(0.5, 4.0, 2.0));
    let model = RandomField::new(covariance.clone()).conditioned(wells(&OFF_CENTRE));
    let levels = Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 800);
    for (samples, grid) in levels.iter().zip([grid.refined().unwrap(), grid]) {
        assert_kriged(samples, &grid, &covariance, &OFF_CENTRE, 0.0);
    }
}

#[test]
fn the_work_does_not_grow_with_the_length() {
    let work =
        |covariance| RandomField::new(covariance).sampler(&square(128)).unwrap().report().work;
    let rough = work(matern(0.5, 0.1, 1.0));
    for length in [1.0, 5.0, 50.0, 1e6] {
        for covariance in [matern(0.5, length, 1.0), matern(2.2, length, 1.0), gaussian(length)] {
            assert!(work(covariance.clone()) < 3.0 * rough, "{covariance:?}");
        }
    }
}

#[test]
fn a_hopeless_torus_is_refused_whatever_the_memory() {
    let model = RandomField::new(gaussian(1e4)).always_embed().memory_limit(usize::MAX);
    assert!(matches!(model.coupled_sampler(&square(64)), Err(SamplingError::Indefinite { .. })));
}

#[test]
fn a_torus_serves_where_the_long_part_would_not_fit() {
    let covariance = Stationary::new(Kernel::Exponential, 1.0, &[0.3]).unwrap();
    let sampler = RandomField::new(covariance).memory_limit(1 << 20).sampler(&square(16)).unwrap();
    assert!(matches!(sampler.report().method, Method::Circulant { long_range_terms: 0, .. }));
    assert!(sampler.report().memory.plan <= 1 << 20);
}

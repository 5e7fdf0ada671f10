//! Variograms and fitted covariances of synthetic wells.

use permea_field_sampling::{
    Covariance, CovarianceFit, Fitted, Kernel, RandomField, SamplingError, Scaling, Stationary,
    Wells,
};
use permea_grid::{Grid, Shape};
use rand::RngExt;

use crate::conditioning::wells;
use crate::statistics::{assert_mean, mean, rng, square};

/// Sets of wells in random cells of fields with mean 3, each measured with this deviation.
fn synthetic(
    grid: &Grid,
    covariance: &Stationary,
    count: usize,
    noise: f64,
) -> impl Iterator<Item = Wells> + use<> {
    let (grid, mut rng) = (grid.clone(), rng(8));
    let sampler = RandomField::new(covariance.clone()).sampler(&grid).unwrap();
    std::iter::repeat_with(move || {
        let z = sampler.sample(&mut rng);
        let measure = |_| {
            let cell = grid.shape().cell(rng.random_range(0..grid.shape().len()));
            let error: f64 = rng.sample(rand_distr::StandardNormal);
            (grid.centre(cell), 3.0 + z[cell] + noise * error)
        };
        wells(&(0..count).map(measure).collect::<Vec<_>>())
    })
}

#[track_caller]
fn assert_within_a_quarter(fits: &[Fitted], estimate: impl Fn(&Fitted) -> f64, exact: f64) {
    let error = mean(fits.iter().map(|fit| (estimate(fit) / exact - 1.0).abs())).0;
    assert!(error < 0.25, "the mean relative error in {exact} is {error}");
}

#[test]
fn the_variogram_of_three_wells_is_as_computed_by_hand() {
    let wells = wells(&[([0.0; 3], 0.0), ([3.0, 0.0, 0.0], 1.0), ([0.0, 4.0, 0.0], 3.0)]);
    let bins = wells.variogram(3, Some(5.0)).unwrap();
    let found: Vec<_> = bins.iter().map(|bin| (bin.pairs, bin.distance)).collect();
    assert_eq!(found, [(1, 3.0), (2, 4.5)]);
    assert!((bins[0].semivariance - 0.5).abs() + (bins[1].semivariance - 3.25).abs() < 1e-14);
}

#[test]
fn the_variogram_estimates_the_variance_less_the_covariance() {
    let covariance = Stationary::new(Kernel::Exponential, 2.0, &[0.3]).unwrap();
    let sets = synthetic(&square(64), &covariance, 100, 0.0).take(200);
    let variograms: Vec<_> = sets.map(|wells| wells.variogram(10, Some(0.5)).unwrap()).collect();
    for bin in [1, 4, 9] {
        let bins = variograms.iter().map(|bins| bins[bin]);
        assert_mean(
            bins.map(|bin| bin.semivariance + covariance.at([bin.distance, 0.0, 0.0])),
            2.0,
        );
    }
}

#[test]
fn variance_and_length_are_recovered_within_a_quarter() {
    let matern = Kernel::Matern { nu: 1.5, scaling: Scaling::SqrtTwoNu };
    for (kernel, length) in [
        (Kernel::Exponential, 0.08),
        (matern, 0.1),
        (Kernel::Spherical, 0.2),
        (Kernel::Gaussian, 0.1),
    ] {
        let covariance = Stationary::new(kernel, 2.0, &[length]).unwrap();
        let sets = synthetic(&square(128), &covariance, 200, 0.0).take(12);
        let fits: Vec<_> =
            sets.map(|wells| CovarianceFit::new(kernel).run(&wells).unwrap()).collect();
        assert_within_a_quarter(&fits, |fit| fit.covariance.variance(), 2.0);
        assert_within_a_quarter(&fits, |fit| fit.covariance.lengths()[0], length);
        assert_mean(fits.iter().map(|fit| fit.mean), 3.0);
        assert!(fits.iter().all(|fit| fit.is_determined));
    }
}

#[test]
fn layers_and_measurement_error_are_recovered() {
    let covariance = Stationary::new(Kernel::Gaussian, 1.0, &[0.3, 0.3, 0.08]).unwrap();
    let sets =
        synthetic(&Grid::unit(Shape::new(&[16, 16, 40]).unwrap()), &covariance, 400, 0.4).take(4);
    let fits: Vec<_> =
        sets.map(|wells| CovarianceFit::new(Kernel::Gaussian).run(&wells).unwrap()).collect();
    assert_within_a_quarter(&fits, |fit| fit.covariance.variance(), 1.0);
    assert_within_a_quarter(&fits, |fit| fit.covariance.lengths()[1], 0.3);
    assert_within_a_quarter(&fits, |fit| fit.covariance.lengths()[2], 0.08);
    assert_within_a_quarter(&fits, |fit| fit.error_variance, 0.16);
}

#[test]
fn hopeless_wells_are_refused_or_flagged() {
    let fit = |count: u32, z: fn(f64) -> f64| {
        let data: Vec<_> = (0..count).map(f64::from).map(|x| ([x, 0.0, 0.0], z(x))).collect();
        CovarianceFit::new(Kernel::Exponential).run(&wells(&data))
    };
    assert!(matches!(fit(4, |x| x), Err(SamplingError::WellCount { given: 4, .. })));
    assert_eq!(fit(9, |_| 1.0), Err(SamplingError::NoVariation));
    assert!(!fit(30, |x| x).unwrap().is_determined);
    assert!(!fit(30, |x| x % 2.0).unwrap().is_determined);
}

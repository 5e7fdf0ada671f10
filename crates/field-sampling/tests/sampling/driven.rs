//! Fields whose leading modes are set by the caller.

use permea_field_sampling::{Covariance, FieldSampler, Kernel, RandomField, Stationary, Variables};
use permea_grid::{Field, Grid, Number, Pack};
use rand::RngExt;

use crate::conditioning::{OFF_CENTRE, assert_kriged, wells};
use crate::statistics::{Samples, lag, matern, mean, rng, square};

/// The fine and the coarse fields in `count` lanes.
fn drive<T: Number<Real = f64>>(
    sampler: &FieldSampler,
    n: usize,
    count: usize,
    uniforms: &[f64],
) -> [Samples; 2] {
    let [mut fine, mut coarse] =
        [2 * n, n].map(|n| vec![Field::<T>::zeros(&square(n)); count / T::LANES]);
    sampler.sample_driven_into(
        &mut fine,
        &mut coarse,
        uniforms,
        &mut rng(6),
        &mut sampler.scratch(),
    );
    [Samples::of(&fine), Samples::of(&coarse)]
}

#[test]
fn uniform_numbers_give_the_exact_law_with_and_without_wells() {
    let smooth = Stationary::new(Kernel::Gaussian, 1.0, &[0.8]).unwrap();
    let cases: [(_, _, &[_]); 4] = [
        (matern(0.5, 0.2, 2.0), 6, &[]),
        (matern(0.5, 0.2, 2.0), 2, &[]),
        (smooth, 6, &[]),
        (matern(1.5, 0.3, 1.0), 7, &OFF_CENTRE),
    ];
    for (covariance, n, data) in cases {
        let model = RandomField::new(covariance.clone()).conditioned(wells(data)).leading_modes(30);
        let sampler = model.coupled_sampler(&square(n)).unwrap();
        // The last lanes are left to the generator.
        let uniforms: Vec<f64> = rng(7).random_iter().take(30 * 5995).collect();
        let levels = drive::<Pack<f64>>(&sampler, n, 6000, &uniforms);
        for (samples, n) in levels.iter().zip([2 * n, n]) {
            assert_kriged(samples, &square(n), &covariance, data, 0.0);
        }
    }
}

#[test]
fn the_first_number_sets_the_average_of_each_level() {
    let covariance = matern(0.5, 0.3, 2.0);
    let sampler = RandomField::new(covariance.clone()).leading_modes(2).coupled_sampler(&square(4));
    let levels = drive::<f64>(&sampler.unwrap(), 4, 2, &[0.975, 0.0, 0.5, 1.0]);
    for (samples, grid) in levels.iter().zip([square(8), square(4)]) {
        let centres = || grid.shape().cells().map(|cell| grid.centre(cell));
        let lags = centres().flat_map(|a| centres().map(move |b| lag(a, b)));
        let deviation = mean(lags.map(|lag| covariance.at(lag))).0.sqrt();
        for (s, quantile) in [1.959_963_984_540_054, 0.0].into_iter().enumerate() {
            let average = mean(samples.0.iter().map(|z| z[s])).0;
            assert!((average - quantile * deviation).abs() < 1e-12, "{average}");
        }
    }
}

#[test]
fn leading_modes_hold_most_of_a_smooth_field_and_keep_its_levels_close() {
    let model = RandomField::new(matern(2.5, 0.3, 1.0)).leading_modes(64);
    let sampler = model.coupled_sampler(&square(16)).unwrap();
    let [fine, _] = drive::<Pack<f64>>(&sampler, 16, 400, &vec![0.5; 64 * 400]);
    let left = mean(fine.0.iter().flatten().map(|z| z * z)).0;
    assert!(left < 0.01, "{left}");

    let uniforms: Vec<f64> = rng(7).random_iter().take(64 * 400).collect();
    let [driven, free] = [&uniforms[..], &[]].map(|uniforms| {
        let [fine, coarse] = drive::<Pack<f64>>(&sampler, 16, 400, uniforms);
        let average =
            |s: usize| [0, 1, 32, 33].map(|i| fine.0[330 + i][s]).iter().sum::<f64>() / 4.0;
        mean((0..400).map(|s| (average(s) - coarse.0[85][s]).powi(2))).0
    });
    assert!(driven < 3.0 * free && driven < 1e-3, "{driven} against {free}");
}

#[test]
fn a_truncated_field_takes_its_variables_from_the_numbers() {
    let (grid, covariance) = (Grid::uniform(&[9], &[1.0]).unwrap(), matern(0.5, 0.3, 1.0));
    let expansion = permea_field_sampling::KarhunenLoeve::new(&grid, &covariance, 2).unwrap();
    let model = RandomField::new(covariance).truncated(2, Variables::Uniform).leading_modes(3);
    let (sampler, mut fields) = (model.sampler(&grid).unwrap(), [Field::<f64>::zeros(&grid)]);
    assert_eq!(sampler.report().leading_modes, 2);
    sampler.sample_driven_into(
        &mut fields,
        &mut [],
        &[0.5, 1.0, 0.1],
        &mut rng(0),
        &mut sampler.scratch(),
    );
    for (found, term) in fields[0].values().iter().zip(expansion.term(1).values()) {
        assert!((found - 3f64.sqrt() * term).abs() < 1e-14);
    }
}

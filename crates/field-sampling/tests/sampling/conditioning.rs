//! Conditioned fields against simple kriging.

use permea_field_sampling::{
    Coupling, Covariance, Irregularity, Kernel, Law, RandomField, SamplingError, Stationary,
    Variables, Wells,
};
use permea_grid::{Field, Grid, Point, Shape};

use crate::statistics::{Samples, assert_mean, both_ways, lag, matern, mean, rng, square};

const LOG: Law = Law::Lognormal { mean: 0.0 };

pub fn wells(data: &[(Point, f64)]) -> Wells {
    Wells::new(data.iter().map(|&(point, z)| (point, z.exp())), LOG)
}

/// The mean at `x` and the covariance of `x` and `y`, by conditioning on one datum at a time.
pub fn kriging(
    c: &dyn Covariance,
    data: &[(Point, f64)],
    noise: f64,
    x: Point,
    y: Point,
) -> [f64; 2] {
    let points: Vec<Point> = data.iter().map(|datum| datum.0).chain([x, y]).collect();
    let row = |&a: &Point| points.iter().map(|&b| c.at(lag(a, b))).collect::<Vec<_>>();
    let (mut means, mut matrix) =
        (vec![0.0; points.len()], points.iter().map(row).collect::<Vec<_>>());
    for (w, datum) in data.iter().enumerate() {
        let (known, surprise) = (matrix[w].clone(), datum.1 - means[w]);
        for (i, row) in matrix.iter_mut().enumerate() {
            let gain = known[i] / (known[w] + noise);
            means[i] += gain * surprise;
            row.iter_mut().zip(&known).for_each(|(entry, known)| *entry -= gain * known);
        }
    }
    [means[data.len()], matrix[data.len()][data.len() + 1]]
}

/// Checks the mean, the variance and one covariance of some two hundred cells.
#[track_caller]
pub fn assert_kriged(
    samples: &Samples,
    grid: &Grid,
    c: &dyn Covariance,
    data: &[(Point, f64)],
    noise: f64,
) {
    let (shape, centre) = (grid.shape(), |i| grid.centre(grid.shape().cell(i)));
    let at_wells = data.iter().map(|datum| shape.index(grid.locate(datum.0).unwrap()));
    let [first_mean, _] = kriging(c, data, noise, centre(0), centre(0));
    for i in (0..shape.len()).step_by(shape.len().div_ceil(200)).chain(at_wells) {
        let [mean, variance] = kriging(c, data, noise, centre(i), centre(i));
        let deviations = || samples.0[i].iter().map(|z| z - mean);
        assert_mean(deviations(), 0.0);
        assert_mean(deviations().map(|d| d * d), variance);
        let products = deviations().zip(&samples.0[0]).map(|(d, first)| d * (first - first_mean));
        assert_mean(products, kriging(c, data, noise, centre(i), centre(0))[1]);
    }
}

/// Three of them share a cell on most grids, and one lies on the boundary.
pub const OFF_CENTRE: [(Point, f64); 5] = [
    ([0.31, 0.42, 0.0], 1.0),
    ([0.315, 0.421, 0.0], 1.02),
    ([0.312, 0.43, 0.0], 0.96),
    ([0.77, 0.13, 0.0], -2.0),
    ([1.0, 0.9, 0.0], 0.5),
];

#[test]
fn each_level_has_the_kriging_law_in_both_roles() {
    let in_space = [([0.31, 0.42, 0.5], 1.0), ([0.31, 0.42, 0.52], 0.7), ([0.9, 0.1, 0.2], -1.0)];
    let turned =
        Stationary::new(Kernel::Exponential, 2.0, &[0.5, 0.1]).unwrap().with_angle(30.0).unwrap();
    let cases: [(&[usize], _, &[_], _); 7] = [
        (&[3, 3], matern(0.5, 0.3, 2.0), &OFF_CENTRE, 0.0),
        (&[15, 14], matern(0.5, 0.3, 2.0), &OFF_CENTRE, 0.0),
        (&[15, 14], matern(2.5, 0.3, 1.0), &OFF_CENTRE, 0.0),
        (&[13, 13], Stationary::new(Kernel::Gaussian, 1.0, &[0.2]).unwrap(), &OFF_CENTRE, 0.0),
        (&[13, 16], turned, &OFF_CENTRE, 0.3),
        (&[7, 4, 5], matern(0.5, 0.3, 1.0), &in_space, 0.0),
        (&[40], matern(1.5, 0.2, 1.0), &[([0.333, 0.0, 0.0], 1.0)], 0.01),
    ];
    for (counts, covariance, data, noise) in cases {
        let grid = Grid::unit(Shape::new(counts).unwrap());
        let wells = wells(data).with_error_variance(noise).unwrap();
        for model in both_ways(RandomField::new(covariance.clone()).conditioned(wells)) {
            let coupled = model.coupled_sampler(&grid).unwrap();
            let [fine, coarse] = Samples::draw_pairs(&coupled, &grid, 4000);
            let alone = Samples::draw(&model.sampler(&grid).unwrap(), &grid, 4000);
            for (samples, grid) in
                [(fine, &grid.refined().unwrap()), (coarse, &grid), (alone, &grid)]
            {
                assert_kriged(&samples, grid, &covariance, data, noise);
            }
        }
    }
}

#[test]
fn wells_on_the_centres_of_either_level_are_met_in_map_coordinates() {
    let grid = Grid::uniform(&[10, 6], &[3e3, 1e3]).unwrap().with_origin(&[7.5e5, 3.2e6]).unwrap();
    let grids = [grid.refined().unwrap(), grid.clone()];
    let cells = [[3, 7, 0], [9, 2, 0]];
    let data = [0, 1].map(|level| (grids[level].centre(cells[level]), 1.5 - level as f64));
    for model in both_ways(RandomField::new(matern(0.5, 400.0, 2.0)).conditioned(wells(&data))) {
        let sampler = model.coupled_sampler(&grid).unwrap();
        let [mut fine, mut coarse] =
            [0, 1].map(|level| vec![Field::<f64>::zeros(&grids[level]); 3]);
        sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng(0), &mut sampler.scratch());
        fine.push(sampler.sample(&mut rng(1)));
        for (level, fields) in [fine, coarse].iter().enumerate() {
            assert!(fields.iter().all(|z| (z[cells[level]] - data[level].1).abs() < 1e-10));
        }
    }
}

/// The mean square of the difference between the two levels' averages over the domain.
fn correction(model: &RandomField, n: usize) -> f64 {
    let sampler = model.coupled_sampler(&square(n)).unwrap();
    let [fine, coarse] = Samples::draw_pairs(&sampler, &square(n), 400);
    let average = |samples: &Samples, s: usize| mean(samples.0.iter().map(|z| z[s])).0;
    mean((0..400).map(|s| (average(&fine, s) - average(&coarse, s)).powi(2))).0
}

#[test]
fn wells_do_not_slow_the_decay_of_corrections() {
    let model = RandomField::new(matern(0.5, 0.3, 1.0)).conditioned(wells(&OFF_CENTRE));
    // The quadrature error of a rough field has variance h³. Wells that moved would give h.
    let (wide, narrow) = (correction(&model, 8), correction(&model, 32));
    assert!(narrow < wide / 30.0, "{wide} then {narrow}");
}

#[test]
fn a_pointwise_pair_is_one_field_at_both_grids_centres() {
    let covariance =
        Stationary::new(Kernel::Exponential, 1.0, &[0.6, 0.2]).unwrap().with_angle(20.0).unwrap();
    let grid = Grid::uniform(&[5, 4], &[1.0, 1.0]).unwrap();
    for model in both_ways(RandomField::new(covariance.clone()).coupling(Coupling::Pointwise)) {
        let [fine, coarse] =
            Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 20_000);
        let centres = |grid: Grid| grid.shape().cells().map(move |cell| grid.centre(cell));
        let points: Vec<Point> =
            centres(grid.refined().unwrap()).chain(centres(grid.clone())).collect();
        Samples([fine.0, coarse.0].concat())
            .assert_covariance(|i, j| covariance.at(lag(points[i], points[j])));
    }
}

#[test]
fn irregular_measurements_are_handled_and_reported() {
    let (here, there) = ([0.25, 0.25, 0.0], [0.75, 0.0, 0.0]);
    let measured = [
        (here, 2.0),
        (there, 1.0),
        ([0.5, f64::NAN, 0.0], 1.0),
        ([0.25, 0.25, f64::NAN], 2.0),
        ([0.5, 0.5, 0.0], -999.0),
        ([1.5, 0.5, 0.0], 1.0),
        ([0.75, -0.0, 0.0], 9.0),
        ([0.5, 0.5, 0.0], f64::INFINITY),
    ];
    let wells = Wells::inside(&square(2), measured, Law::Lognormal { mean: 1.0 });
    assert_eq!(wells.points(), [here, there]);
    assert!((wells.values()[1] - (3f64.ln() - 1.0)).abs() < 1e-15);
    let notes: Vec<_> = wells.notes().iter().map(|note| (note.kind, &note.entries[..])).collect();
    use Irregularity::*;
    let expected: [(_, &[usize]); 5] = [
        (Missing, &[2, 7]),
        (NotPositive, &[4]),
        (Outside, &[5]),
        (Repeated, &[3]),
        (Conflicting, &[6]),
    ];
    assert_eq!(notes, expected);
    assert_eq!(
        wells.notes()[2].to_string(),
        "left out 1 measurement outside the domain (number 6)"
    );
    let sampler = RandomField::new(matern(0.5, 0.3, 1.0)).conditioned(wells).sampler(&square(2));
    assert!((sampler.unwrap().sample(&mut rng(0))[[0; 3]] - (2f64.ln() - 1.0)).abs() < 1e-12);
}

#[test]
fn repeated_noisy_measurements_count_as_separate_data() {
    let data = [([0.3, 0.3, 0.0], 1.0), ([0.3, 0.3, 0.0], 2.0), ([0.3, 0.3, 0.0], 0.5)];
    let (covariance, wells) =
        (matern(0.5, 0.5, 1.0), wells(&data).with_error_variance(0.6).unwrap());
    let sampler = RandomField::new(covariance.clone()).conditioned(wells).sampler(&square(5));
    assert_kriged(
        &Samples::draw(&sampler.unwrap(), &square(5), 8000),
        &square(5),
        &covariance,
        &data,
        0.6,
    );
}

#[test]
fn wells_too_close_for_a_smooth_field_get_a_reported_error() {
    let data = [([0.5, 0.5, 0.0], 1.0), ([0.5 + 1e-12, 0.5, 0.0], 2.0)];
    let model = RandomField::new(matern(2.5, 0.3, 1.0)).conditioned(wells(&data));
    let sampler = model.sampler(&square(5)).unwrap();
    assert!(sampler.report().conditioning.unwrap().added_error_variance > 0.0);
    assert!((sampler.sample(&mut rng(0))[[2, 2, 0]] - 1.5).abs() < 2e-3);
}

#[test]
fn the_reported_misfit_is_that_of_the_samples() {
    let grid = square(20);
    let cell = |w: usize| grid.shape().cell(w * 37 % 400);
    let data: Vec<_> = (0..40).map(|w| (grid.centre(cell(w)), (7.0 * w as f64).sin())).collect();
    let smooth = Stationary::new(Kernel::Gaussian, 1.0, &[1.0]).unwrap();
    for (covariance, least) in [(smooth.clone(), 0.1), (matern(0.5, 1.0, 1.0), 0.0)] {
        let sampler =
            RandomField::new(covariance).conditioned(wells(&data)).sampler(&grid).unwrap();
        let (report, z) = (sampler.report().conditioning.unwrap(), sampler.sample(&mut rng(0)));
        let miss = |w: usize| (z[cell(w)] - data[w].1).abs();
        let largest = (0..40).map(miss).fold(0.0, f64::max);
        // A sample strays from the mean by the added error.
        let within = 5.0 * report.added_error_variance.sqrt() + 1e-12;
        assert!(largest >= least && (report.largest_misfit - largest).abs() < within, "{report:?}");
        let worst = data.iter().position(|datum| datum.0 == report.worst_well).unwrap();
        assert!(largest - miss(worst) < 2.0 * within);
    }
    let noisy =
        RandomField::new(smooth).conditioned(wells(&data).with_error_variance(0.1).unwrap());
    assert!(noisy.sampler(&grid).unwrap().report().conditioning.unwrap().largest_misfit < 1e-10);
}

#[test]
fn impossible_conditioning_is_refused() {
    let model =
        |variance| RandomField::new(matern(0.5, 0.3, variance)).conditioned(wells(&OFF_CENTRE));
    let error = |model: RandomField, n| model.sampler(&square(n)).unwrap_err();
    assert!(error(model(0.0), 4).to_string().contains("positive to honour wells"));
    let truncated = model(1.0).truncated(3, Variables::Gaussian);
    assert_eq!(error(truncated, 4), SamplingError::TruncatedAndConditioned);
    let many = |count| {
        wells(&(0..count).map(|i| ([f64::from(i) * 1e-4, 0.0, 0.0], 0.0)).collect::<Vec<_>>())
    };
    assert!(matches!(
        error(model(1.0).conditioned(many(5001)), 4),
        SamplingError::WellCount { .. }
    ));
    assert!(matches!(
        error(model(1.0).conditioned(many(5000)).memory_limit(100_000_000), 4),
        SamplingError::TooLarge { .. }
    ));
}

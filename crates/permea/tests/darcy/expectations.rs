use permea::fv::Quantity;
use permea::grid::{Axis, Grid, Side};
use permea::mlmc::{Batch, Estimator, Sampler, Tolerance, generator};
use permea::sampling::{Kernel, Law, RandomField, Scaling, Stationary};
use permea::{Darcy, Output};

pub const OUTFLOW: Quantity = Quantity::Outflow(Side::East);

/// The unit box with a lognormal Matérn field of ν = ½.
pub fn rough(cells: &[usize], length: f64, variance: f64) -> Darcy {
    let kernel = Kernel::Matern { nu: 0.5, scaling: Scaling::TwoSqrtNu };
    let field = RandomField::new(Stationary::new(kernel, variance, &[length]).unwrap());
    let grid = Grid::uniform(cells, &vec![1.0; cells.len()]).unwrap();
    Darcy::new(grid).random(field, Law::Lognormal { mean: 0.0 })
}

#[track_caller]
pub fn assert_within_four_errors(value: f64, expected: f64, errors: &[f64]) {
    let error = errors.iter().fold(0.0, |sum: f64, &error| sum.hypot(error));
    assert!((value - expected).abs() <= 4.0 * error, "{value} is not {expected} ± 4 × {error}");
}

/// The references, each with its standard error, come from exact sampling and direct solves.
#[test]
fn outflow_means_and_variances_match_the_references() {
    let cases = [
        ((16, 0.3, 1.0), [1.0522, 0.0008], [0.1996, 0.0009]),
        ((32, 0.3, 1.0), [1.0641, 0.0014], [0.2021, 0.0016]),
        ((16, 0.1, 3.0), [0.8946, 0.0005], [0.0869, 0.0003]),
        ((32, 0.1, 3.0), [0.9376, 0.0010], [0.0902, 0.0006]),
    ];
    for ((n, length, variance), [mean, mean_error], [spread, spread_error]) in cases {
        let sampler = rough(&[n, n], length, variance).sampler([OUTFLOW]).unwrap();
        let report = Estimator::fixed([20_000_000 / (n * n) as u64]).run(&sampler).unwrap();
        let outflow = &report.quantities[0];
        assert_within_four_errors(outflow.mean, mean, &[outflow.standard_error, mean_error]);
        assert_within_four_errors(
            outflow.variance.value,
            spread,
            &[outflow.variance.rmse, spread_error],
        );
    }
}

#[test]
fn a_correction_is_the_difference_of_the_references() {
    let sampler = rough(&[16, 16], 0.1, 3.0).sampler([OUTFLOW]).unwrap();
    let report = Estimator::fixed([16, 4000]).run(&sampler).unwrap();
    let correction = report.quantities[0].levels[1];
    assert_within_four_errors(
        correction.mean,
        0.0441,
        &[(correction.variance / 4000.0).sqrt(), 0.0005],
    );
}

#[test]
fn the_mean_pressure_is_a_half_in_packs_and_alone_and_in_three_dimensions() {
    for (cells, samples) in [(&[5, 6, 3][..], [1001, 101]), (&[70, 66], [99, 21])] {
        let sampler = rough(cells, 0.2, 2.0).sampler([Quantity::MeanPressure]).unwrap();
        let estimate = Estimator::fixed(samples).run(&sampler).unwrap().quantities.remove(0);
        assert_within_four_errors(estimate.mean, 0.5, &[estimate.standard_error]);
        assert!(estimate.levels[1].variance < estimate.levels[0].variance / 10.0);
    }
}

#[test]
fn on_a_line_the_mean_resistance_is_that_of_a_cell() {
    let sampler =
        rough(&[50], 0.2, 1.0).sampler([Quantity::EffectivePermeability(Axis::X)]).unwrap();
    let (mut batch, mut workspace) =
        (Batch::new(0, false, 20_000, 1), sampler.workspace(0, false).unwrap());
    sampler.sample(&mut workspace, &mut generator(1, 0, 0), &mut batch).unwrap();
    let [first, second] =
        [-1, -2].map(|power| batch.fine(0).iter().map(|k| k.powi(power)).sum::<f64>() / 2e4);
    assert_within_four_errors(first, 0.5f64.exp(), &[((second - first * first) / 2e4).sqrt()]);
}

#[test]
fn the_solver_error_is_bounded_and_negligible() {
    let point = [0.3, 0.6, 0.0];
    for quantity in [OUTFLOW, Quantity::Pressure(point), Quantity::Flux(point, Axis::X)] {
        let [loose, tight] = [1e-2, 1e-12].map(|rmse| {
            let output = Output::from(quantity).tolerance(Tolerance::Absolute(rmse));
            let sampler = rough(&[16, 16], 0.1, 3.0).sampler([output]).unwrap();
            Estimator::fixed([320, 64, 16, 16, 2]).run(&sampler).unwrap().quantities.remove(0)
        });
        let error = (loose.mean - tight.mean).abs();
        assert!(error <= loose.solver_error, "{quantity:?}: {error:e} > {:e}", loose.solver_error);
        assert!(loose.solver_error < 1e-2 / 50.0, "{quantity:?}: {:e}", loose.solver_error);
    }
}

#[test]
fn a_sampler_that_has_run_can_still_be_given_leading_modes() {
    let sampler = rough(&[4, 4], 0.3, 1.0).sampler([OUTFLOW]).unwrap();
    assert_eq!(sampler.field_report(0).unwrap().leading_modes, 0);
    assert_eq!(sampler.leading_modes(3).field_report(0).unwrap().leading_modes, 3);
}

//! Products with the covariance matrix, against its entries and against draws.

use permea_field_sampling::{
    Covariance, FieldModel, Gaussian, Law, RandomField, RandomJumps, Request, SamplingError,
    Variables, ZoneField, Zones,
};
use permea_grid::{Grid, Number, Pack};

use crate::conditioning::{kriging, wells};
use crate::layers::{aquifer, exponential};
use crate::statistics::{assert_mean, draw_levels, lag, square};
use crate::zones::lognormal;

fn column(gaussian: &Gaussian, j: usize) -> Vec<f64> {
    let unit: Vec<f64> = (0..gaussian.mean().len()).map(|i| f64::from(i == j)).collect();
    let mut column = vec![f64::NAN; unit.len()];
    gaussian.apply(&unit, &mut column, &mut vec![f64::NAN; gaussian.scratch_len()]);
    column
}

#[test]
fn products_have_the_entries_of_the_covariance_and_of_kriging() {
    let turned = exponential(&[0.5, 0.2, 0.1]).with_angle(20.0).unwrap();
    let cases = [
        (square(9), exponential(&[0.3])),
        (aquifer(6, 5, &[0.1, 0.02, 0.3]), turned.clone()),
        (aquifer(5, 6, &[0.1; 2]), turned.clone()),
        (aquifer(5, 4, &[0.1; 9]), turned),
    ];
    for (grid, c) in cases {
        let centre = |i| grid.centre(grid.shape().cell(i));
        let (data, field) = ([(centre(7), 1.0), (centre(33), -0.5)], RandomField::new(c.clone()));
        let free = field.gaussian(&grid).unwrap();
        let measured = wells(&data).with_error_variance(0.2).unwrap();
        let conditioned = field.conditioned(measured).gaussian(&grid).unwrap();
        for j in [0, 31, grid.shape().len() - 1] {
            for (i, (a, b)) in column(&free, j).into_iter().zip(column(&conditioned, j)).enumerate()
            {
                let [mean, covariance] = kriging(&c, &data, 0.2, centre(i), centre(j));
                assert!((a - c.at(lag(centre(i), centre(j)))).abs() < 1e-12);
                assert!((b - covariance).abs() + (conditioned.mean()[i] - mean).abs() < 1e-12);
            }
        }
    }
}

fn assert_law_of_draws(model: &impl FieldModel, grid: &Grid) {
    let (gaussian, cells) = (model.gaussian(grid).unwrap(), grid.shape().len());
    let samples = &draw_levels::<Pack<f64>>(model, &Request::single(grid), 3200)[0];
    let mean = gaussian.mean();
    (0..cells).step_by(7).for_each(|i| assert_mean(samples.0[i].iter().copied(), mean[i]));
    let columns = [0, cells / 3, cells - 1].map(|j| (j, column(&gaussian, j)));
    let entry = |i, j: usize| columns.iter().find(|(index, _)| *index == i).unwrap().1[j];
    samples.assert_covariance(|i, j| entry(i, j) + mean[i] * mean[j]);
    assert!((entry(0, cells / 3) - entry(cells / 3, 0)).abs() < 1e-12);

    let unit = |i| Pack::from_fn(|lane| f64::from(i == columns[lane % 3].0));
    let (weights, mut products): (Vec<_>, _) =
        ((0..cells).map(unit).collect(), vec![Pack::ZERO; cells]);
    let mut scratch = vec![f64::NAN; gaussian.scratch_len()];
    gaussian.apply(&weights, &mut products, &mut scratch);
    let counted =
        allocation_counter::measure(|| gaussian.apply(&weights, &mut products, &mut scratch));
    assert_eq!(counted.count_total, 0);
    for (i, lane) in (0..cells).flat_map(|i| (0..16).map(move |lane| (i, lane))) {
        assert!((products[i].lanes()[lane] - columns[lane % 3].1[i]).abs() < 1e-12);
    }
}

#[test]
fn draws_have_the_mean_and_the_covariance_that_products_give() {
    let widths = (0..16).map(|i| 0.02 * 1.15_f64.powi(i)).collect();
    let grid = Grid::from_widths(vec![widths, vec![0.1; 10], vec![0.1, 0.03]]).unwrap();
    let field = RandomField::new(exponential(&[0.2]));
    let data = [([0.11, 0.52, 0.02], 1.5), ([0.12, 0.49, 0.1], 1.0), ([0.03, 0.1, 0.0], -2.0)];
    let conditioned = field.clone().conditioned(wells(&data));
    let truncated = field.clone().truncated(6, Variables::Gaussian);
    let zones = Zones::new(&grid, (0..320).map(|i| (i / 16 + i % 16) / 9).collect()).unwrap();
    let zones = zones
        .zone(0, ZoneField::new(conditioned.clone(), Law::Lognormal { mean: 2.0 }))
        .zone(1, lognormal(truncated.clone()))
        .zone(3, lognormal(field.clone()));
    [field, conditioned, truncated].iter().for_each(|field| assert_law_of_draws(field, &grid));
    assert_law_of_draws(&zones, &grid);
}

#[test]
fn what_is_not_gaussian_is_refused() {
    let (grid, field) = (square(4), RandomField::new(exponential(&[0.2])));
    let zones = |field| Zones::new(&grid, vec![0; 16]).unwrap().elsewhere(field).gaussian(&grid);
    for outcome in [
        zones(ZoneField::facies(field.clone(), &[1.0, 2.0], &[0.5, 0.5]).unwrap()),
        zones(ZoneField::new(field.clone(), Law::Linear)),
        field.truncated(3, Variables::Uniform).gaussian(&grid),
        RandomJumps::new(&grid, &[2, 2], 1).unwrap().gaussian(&grid),
    ] {
        assert!(matches!(outcome, Err(SamplingError::NotGaussian(_))));
    }
}

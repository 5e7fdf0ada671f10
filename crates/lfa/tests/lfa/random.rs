//! Many windows: cutting them from a field, their statistics, and tuning.

use permea_grid::Field;
use permea_lfa::{Method, Smoother, Transfer, Tuner, Window, accelerated, cycles_needed};

use crate::{assert_near, shape};

/// Coefficients from 1 to 1000 without a pattern, and different in every cell.
fn rough(counts: &[usize]) -> Field {
    let cells = shape(counts);
    Field::from_fn(cells, |cell| {
        1e3_f64.powf((cells.index(cell).pow(2) as f64 * 2_f64.sqrt()).fract())
    })
}

#[test]
fn patches_fit_fields_of_any_shape() {
    for (field, window, found) in [
        (&[61, 223][..], &[8, 8][..], 10),
        (&[100, 1, 20], &[8, 8], 10),
        (&[5, 9], &[4, 8], 1),
        (&[1, 30], &[8], 3),
        (&[9, 9, 3], &[4, 4, 2], 4),
    ] {
        let windows = Window::patches(&rough(field), 10).unwrap();
        assert_eq!((windows[0].shape(), windows.len()), (shape(window), found), "{field:?}");
    }
}

#[test]
fn patches_are_the_distinct_active_tiles() {
    let mut field = rough(&[33, 24]);
    field[[9, 17, 0]] = 0.0;
    let windows = Window::patches(&field, 100).unwrap();
    assert_eq!(windows.len(), 11);
    for tile in shape(&[4, 3]).cells().filter(|&tile| tile != [1, 2, 0]) {
        let patch = Window::patch(&field, tile.map(|i| 8 * i), shape(&[8, 8])).unwrap();
        assert!(windows.contains(&patch), "{tile:?}");
    }
}

#[test]
fn patches_keep_the_coefficients_of_the_axes_that_remain() {
    let [kx, ky, kz] = [1.0, 0.0, 0.01].map(|k| Field::constant(shape(&[2, 1, 2]), k));
    let stretched = Window::poisson(2).unwrap().with_spacing(&[1.0, 10.0]).unwrap();
    assert_eq!(Window::patches_per_axis(&[&kx, &ky, &kz], 5).unwrap(), [stretched]);
}

#[test]
fn a_distribution_summarises_the_factors_whatever_the_threads() {
    let (windows, method) = (Window::patches(&rough(&[24, 8]), 3).unwrap(), Method::default());
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| method.distribution(&windows, 4).unwrap())
    };
    let distribution = on(1);
    assert_eq!(distribution, on(3));

    let mut each = [0, 1, 2].map(|i| method.factor(&windows[i], 4).unwrap().value());
    assert_eq!(distribution.factors(), each);
    each.sort_by(f64::total_cmp);
    let [a, b, c] = each;
    assert_near(distribution.mean(), (a + b + c) / 3.0, 1e-15);
    let variance = ((a - b).powi(2) + (b - c).powi(2) + (a - c).powi(2)) / 6.0;
    assert_near(distribution.standard_deviation().unwrap(), variance.sqrt(), 1e-15);
    assert_eq!([0.0, 0.5, 1.0].map(|fraction| distribution.quantile(fraction)), each);
    assert_near(distribution.quantile(0.75), (b + c) / 2.0, 1e-15);
    assert_eq!(distribution.divergent(), 0);
    assert_eq!(method.distribution(&windows[..1], 4).unwrap().standard_deviation(), None);
}

#[test]
fn tuning_finds_the_classical_jacobi_damping() {
    let window = Window::vertex_centred(&Field::constant(shape(&[2, 2]), 1.0)).unwrap();
    let method = Method::default().prolongation(Transfer::Bilinear).restriction(Transfer::Bilinear);
    let tuning = Tuner::new(method.smoother(Smoother::Jacobi)).most_sweeps(3).tune(&[window], 17);
    let tuning = tuning.unwrap();
    for (sweeps, candidate) in (1..).zip(&tuning.candidates) {
        assert_near(candidate.damping, 0.8, 0.005);
        assert_near(candidate.factor, 0.6_f64.powi(sweeps), 0.005);
    }
    assert_eq!(tuning.best.sweeps, [2, 1]);
}

#[test]
fn forecasts_follow_their_formulas() {
    let cycles = |factor| cycles_needed(factor, 1e-10).unwrap();
    assert_eq!([0.0, 0.1, 0.2, 1.0].map(cycles), [Some(1), Some(10), Some(15), None]);
    // A spectrum within 1 ± 0.6 has κ = 4, and (√κ − 1)/(√κ + 1) = ⅓.
    assert_near(accelerated(0.6), 1.0 / 3.0, 1e-15);
    assert_eq!(accelerated(1.5), 1.5);
}

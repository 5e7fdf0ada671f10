//! The Karhunen–Loève expansion against reference values and its defining equations.

use permea_field_sampling::{
    Covariance, KarhunenLoeve, Kernel, Method, RandomField, SamplingError, Stationary, Variables,
};
use permea_grid::{Grid, Shape};

use crate::statistics::{Samples, assert_mean, lag, matern, mean, square};

fn exponential(lengths: &[f64]) -> Stationary {
    Stationary::new(Kernel::Exponential, 1.0, lengths).unwrap()
}

#[test]
fn eigenvalues_on_the_square_match_a_dense_solve_pairs_included() {
    let cases = [
        (1.0, [0.6155495, 0.0884249, 0.0884249, 0.0281121, 0.0219016, 0.0187595]),
        (5.0, [0.9023651, 0.0267885, 0.0267885, 0.0062194, 0.0053156, 0.0040533]),
    ];
    for (length, exact) in cases {
        let expansion = KarhunenLoeve::new(&square(32), &exponential(&[length]), 6).unwrap();
        for (found, exact) in expansion.eigenvalues().iter().zip(exact) {
            assert!((found - exact).abs() < 1e-7, "{found} is not {exact}");
        }
    }
}

#[test]
fn ten_terms_on_a_line_keep_93_percent_and_the_sampler_says_so() {
    let grid = Grid::uniform(&[1000], &[1.0]).unwrap();
    let expansion = KarhunenLoeve::new(&grid, &exponential(&[0.3]), 10).unwrap();
    for (found, exact) in expansion.eigenvalues().iter().zip([0.4362, 0.2168, 0.1070]) {
        assert!((found - exact).abs() < 5e-5, "{found} is not {exact}");
    }
    let model = RandomField::new(exponential(&[0.3])).truncated(10, Variables::Gaussian);
    let method = model.sampler(&grid).unwrap().report().method;
    let Method::KarhunenLoeve { variance_kept, .. } = method else { panic!("{method:?}") };
    assert!((variance_kept - 0.930).abs() < 5e-4);
}

#[test]
fn modes_are_orthonormal_eigenvectors_and_none_is_missed() {
    let unit = |counts: &[usize]| Grid::unit(Shape::new(counts).unwrap());
    let gaussian = |length| Stationary::new(Kernel::Gaussian, 2.0, &[length]).unwrap();
    let widths = (0..20).map(|i| 0.01 * 1.2f64.powi(i)).collect();
    let cases = [
        (unit(&[1]), exponential(&[1.0]), 1),
        (Grid::uniform(&[23, 17], &[30.0, 20.0]).unwrap(), matern(1.2, 9.0, 3.0), 25),
        (unit(&[20, 20]), exponential(&[0.5, 0.1]).with_angle(30.0).unwrap(), 12),
        (Grid::from_widths(vec![widths, vec![0.1; 15]]).unwrap(), exponential(&[0.4]), 8),
        // Eigenvalues that repeat six times, twenty times and throughout, and that fall to rounding.
        (unit(&[7, 7, 7]), gaussian(0.5), 20),
        (unit(&[20, 20]), exponential(&[0.3, 1e-9]), 23),
        (unit(&[20, 20]), exponential(&[1e-9]), 5),
        (unit(&[20, 20]), gaussian(5.0), 40),
    ];
    for (grid, covariance, terms) in cases {
        let expansion = KarhunenLoeve::new(&grid, &covariance, terms).unwrap();
        let cells: Vec<_> =
            grid.shape().cells().map(|c| (grid.centre(c), grid.volume(c))).collect();
        let integral = |f: &dyn Fn(usize) -> f64| -> f64 {
            cells.iter().enumerate().map(|(i, (_, volume))| f(i) * volume).sum()
        };
        let all = KarhunenLoeve::new(&grid, &covariance, cells.len()).unwrap();
        assert!((all.variance_kept() - 1.0).abs() < 1e-12);
        let largest = all.eigenvalues()[0];
        for (q, beta) in expansion.eigenvalues().iter().enumerate() {
            assert!((beta - all.eigenvalues()[q]).abs() < 1e-12 * largest, "{covariance:?} {q}");
            let phi = expansion.mode(q);
            for p in 0..=q {
                let inner = integral(&|i| phi[i] * expansion.mode(p)[i]);
                assert!((inner - f64::from(p == q)).abs() < 1e-11, "{covariance:?} {p} {q}");
            }
            for i in (0..cells.len()).step_by(61) {
                let image = integral(&|j| covariance.at(lag(cells[i].0, cells[j].0)) * phi[j]);
                assert!((image - beta * phi[i]).abs() < 1e-8 * largest, "{covariance:?} {q}");
            }
        }
    }
}

#[test]
fn splitting_a_pair_is_a_warning() {
    let split =
        |terms| KarhunenLoeve::new(&square(32), &exponential(&[1.0]), terms).unwrap().split();
    let splitting: Vec<usize> = (1..=10).filter(|&terms| split(terms).is_some()).collect();
    assert_eq!(splitting, [2, 7, 9]);
    assert!(split(7).unwrap().to_string().ends_with("keep 6 or 8 terms"));
}

#[test]
fn many_uneven_cells_report_their_mapping_and_stay_close() {
    let widths = (0..48).map(|i| (1.0 + 0.4 * f64::from(i % 2 * 2 - 1)) / 48.0).collect();
    let grid = Grid::from_widths(vec![widths, vec![1.0 / 48.0; 48]]).unwrap();
    let expansion = KarhunenLoeve::new(&grid, &exponential(&[1.0]), 3).unwrap();
    let shift = expansion.mapping().unwrap().largest_shift[0];
    // No covariance moves by more than twice the shift times its largest slope, which is 1.
    assert!((expansion.eigenvalues()[0] - 0.61543).abs() < 2.0 * shift && shift < 0.006);
}

#[test]
fn a_truncated_field_has_its_own_grids_law_in_both_roles() {
    let covariance = exponential(&[0.5]);
    // Seven terms split a pair, and twenty are more than the coarse cells.
    for (variables, terms, n) in [(Variables::Gaussian, 20, 4), (Variables::Uniform, 7, 10)] {
        let model = RandomField::new(covariance.clone()).truncated(terms, variables);
        let coupled = model.coupled_sampler(&square(n)).unwrap();
        let [fine, coarse] = Samples::draw_pairs(&coupled, &square(n), 8000);
        let alone = Samples::draw(&model.sampler(&square(n)).unwrap(), &square(n), 8000);
        for (samples, n) in [(fine, 2 * n), (coarse, n), (alone, n)] {
            let expansion = KarhunenLoeve::new(&square(n), &covariance, terms.min(n * n)).unwrap();
            let terms: Vec<_> = (0..expansion.terms()).map(|q| expansion.term(q)).collect();
            samples.assert_covariance(|i, j| {
                terms.iter().map(|t| t.values()[i] * t.values()[j]).sum()
            });
            for q in 0..7 {
                let scale = expansion.eigenvalues()[q].sqrt() * (n * n) as f64;
                let xi = |s: usize| -> f64 {
                    samples.0.iter().zip(expansion.mode(q)).map(|(z, phi)| z[s] * phi / scale).sum()
                };
                let kurtosis = if variables == Variables::Uniform { 1.8 } else { 3.0 };
                assert_mean((0..8000).map(|s| xi(s).powi(4)), kurtosis);
            }
        }
    }
}

#[test]
fn truncated_levels_converge_to_each_other_even_across_a_split_pair() {
    for variables in [Variables::Gaussian, Variables::Uniform] {
        let model = RandomField::new(exponential(&[1.0])).truncated(9, variables);
        let [wide, narrow] = [12, 24].map(|n| {
            let coupled = model.coupled_sampler(&square(n)).unwrap();
            let [fine, coarse] = Samples::draw_pairs(&coupled, &square(n), 400);
            let children = [0, 1, 2 * n, 2 * n + 1].map(|i| &fine.0[i + 2 * n / 3 + n * n]);
            let average = |s: usize| children.iter().map(|z| z[s]).sum::<f64>() / 4.0;
            mean((0..400).map(|s| (average(s) - coarse.0[n / 3 + n * n / 4][s]).powi(2))).0
        });
        assert!(wide < 1e-4 && narrow < wide / 8.0, "{variables:?}: {wide} then {narrow}");
    }
}

#[test]
fn impossible_expansions_are_refused() {
    let error = |n, terms| KarhunenLoeve::new(&square(n), &exponential(&[1.0]), terms).unwrap_err();
    for (n, terms) in [(4, 0), (4, 17), (100, usize::MAX)] {
        assert!(matches!(error(n, terms), SamplingError::Parameter { .. }));
    }
    assert!(matches!(error(8192, 100), SamplingError::TooLarge { .. }));
}

//! Problems that have no solution, or are too large.

use permea_field_sampling::Variables;
use permea_fv_discretization::Conditions;
use permea_grid::{Axis, Field};
use permea_pc_galerkin::{Basis, ChaosError, Expansion, Factor, Problem};

use crate::cases::{Shape, assert_close, square};

#[test]
fn an_oversized_basis_is_refused_with_its_terms() {
    let error = Basis::new(Variables::Gaussian, 100, 5).unwrap_err();
    assert!(error.to_string().contains("96,560,646 terms"), "{error}");
    assert!(Basis::new(Variables::Uniform, usize::MAX, 40).is_err());
    assert!(Basis::new(Variables::Uniform, 1, usize::MAX).is_err());

    let basis = Basis::new(Variables::Gaussian, 20, 3).unwrap();
    let error = Problem::new(square(512), basis).solve().unwrap_err();
    assert!(matches!(error, ChaosError::Memory { terms: 1771, .. }), "{error}");
}

/// The limits are where the least eigenvalue of the whole matrix reaches 0, computed independently.
#[test]
fn an_indefinite_system_is_refused_with_advice_that_works() {
    let cases = [
        (Shape::Gaussian, 32, [3, 6], 0.2912, 0.001),
        (Shape::Gaussian, 32, [10, 3], 0.4481, 0.001),
        (Shape::Uniform, 16, [10, 2], 0.652, 0.005),
    ];
    for (shape, cells, [terms, degree], limit, tolerance) in cases {
        let solve = |degree, cov| shape.problem(&square(cells), [terms, degree], 1.0, cov).solve();
        let error = solve(degree, 1.05 * limit).unwrap_err();
        let ChaosError::Indefinite { most_variance, most_degree, .. } = error else {
            panic!("{error}");
        };
        assert_close(most_variance.sqrt(), limit, tolerance);
        assert_eq!(most_degree, Some(degree - 1));
        assert!(solve(degree - 1, 1.05 * limit).unwrap().report().converged());
        let report = solve(degree, most_variance.sqrt()).unwrap().report().clone();
        assert!(report.converged(), "{shape:?}: {} after {}", report.outcome, report.iterations);
    }
}

#[test]
fn given_coefficients_that_turn_negative_are_refused() {
    let (grid, basis) = (square(8), Basis::new(Variables::Gaussian, 1, 2).unwrap());
    let slope = Field::from_fn(&grid, |cell| 2.0 * grid.centre(cell)[0]);
    let fields = [Field::constant(&grid, 1.0), slope, Field::constant(&grid, 0.1)];
    let factor = Factor::of_coefficients(&basis, &fields).unwrap();
    let error = Problem::new(grid, basis.clone()).factor(factor).solve().unwrap_err();
    assert!(matches!(error, ChaosError::NegativeCurvature { degree: 2 }), "{error}");

    let error = Expansion::new(basis, vec![1.0, 0.9, 0.0]).ln().unwrap_err();
    assert!(matches!(error, ChaosError::Logarithm { .. }), "{error}");
}

#[test]
fn parts_that_do_not_fit_are_refused() {
    let problem = || Shape::Gaussian.problem(&square(4), [1, 1], 1.0, 0.1);
    let (field, law) = Shape::Uniform.field(1, 1.0, 0.1);
    let factor = |cells| Factor::of_field(&square(cells), &field, law).unwrap();
    for problem in [
        problem().factor(factor(4)),
        problem().factor(factor(5)),
        problem().random_conditions(1, |_| Conditions::unit_drop(Axis::Y)),
        problem().random_conditions(2, |_| Conditions::unit_drop(Axis::X)),
        problem().random_initial(1, 1.0),
        problem().tolerance(f64::NAN),
    ] {
        assert!(matches!(problem.solve(), Err(ChaosError::Unsuitable(_))), "{problem:?}");
    }
}

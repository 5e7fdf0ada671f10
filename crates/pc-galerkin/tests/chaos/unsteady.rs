//! Steps in time against exact solutions.

use std::f64::consts::PI;

use permea_field_sampling::Variables;
use permea_fv_discretization::{Conditions, Function, Quantity, Time};
use permea_grid::{Field, Grid, Side};
use permea_pc_galerkin::{Basis, Factor, Problem};

use crate::cases::{assert_close, both_methods};

/// With `λ = 1 + 0.3 ξ₀` and `u(0) = (1 + 0.5 ξ₁) cos πx` in a closed domain, `u` is
/// `u(0) exp(−μ λ t / S)`, where `μ` is the grid's eigenvalue for the cosine.
#[test]
fn decay_under_a_random_permeability_is_of_first_order() {
    let grid = Grid::uniform(&[16], &[1.0]).unwrap();
    let rate = (32.0 * (PI / 32.0).sin()).powi(2) * 0.2 / 2.0;
    let moment = |n: f64| {
        let spread = n * rate * 0.3 * 3f64.sqrt();
        (-n * rate).exp() * spread.sinh() / spread * (PI / 32.0).cos().powf(n)
    };
    let exact = [moment(1.0), (1.25 * moment(2.0) - moment(1.0).powi(2)).sqrt()];

    let basis = |variables, degree| Basis::new(Variables::Uniform, variables, degree).unwrap();
    let fields = [1.0, 0.3].map(|value| Field::constant(&grid, value));
    let wave = |size: f64| Function::new(move |[x, ..]| size * (PI * x).cos());
    let problem = Problem::new(grid.clone(), basis(2, 5))
        .factor(Factor::of_coefficients(&basis(1, 1), &fields).unwrap())
        .conditions(Conditions::default())
        .random_initial(2, wave(0.5));
    for method in both_methods() {
        let [coarse, fine] = [20, 40].map(|steps| {
            let time = Time::new(0.2, steps).unwrap().storage(2.0).initial(wave(1.0));
            let solution = problem.clone().time(time).method(method).solve().unwrap();
            assert!(solution.report().converged());
            let found = solution.cell([0; 3]).unwrap();
            [found.mean() - exact[0], found.std() - exact[1]]
        });
        (0..2).for_each(|i| assert_close((coarse[i] / fine[i]).log2(), 1.0, 0.05));
    }
}

/// `u = (3 + ξ) (2 − t)` solves the problem exactly, even after discretisation.
#[test]
fn random_conditions_follow_the_time() {
    let conditions = |size: f64| {
        move |t: f64| Conditions::default().pressure(Side::West, size * (2.0 - t)).source(-size)
    };
    let time = Time::new(1.5, 3).unwrap().initial(6.0).conditions(conditions(3.0));
    let basis = Basis::new(Variables::Gaussian, 1, 2).unwrap();
    let problem = Problem::new(Grid::uniform(&[5, 3], &[1.0, 1.0]).unwrap(), basis)
        .time(time)
        .random_conditions(1, conditions(1.0))
        .random_initial(1, 2.0);
    let mut seen = Vec::new();
    let outcome = problem.solve_with(|t, solution| {
        let mean = solution.quantity(Quantity::MeanPressure)?;
        assert_close(mean.mean(), 3.0 * (2.0 - t), 1e-9);
        assert_close(mean.std(), 2.0 - t, 1e-9);
        seen.push(t);
        Ok::<_, permea_pc_galerkin::ChaosError>(())
    });
    assert!(outcome.unwrap().report().converged());
    assert_eq!(seen, [0.5, 1.0, 1.5]);
}

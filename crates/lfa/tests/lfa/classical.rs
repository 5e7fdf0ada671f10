//! Constant coefficients, against closed forms and the textbook values.

use permea_grid::{Axis, Field};
use permea_lfa::{Coarsening, Cycle, Method, Smoother, Transfer, Window};

use crate::{assert_near, shape};

fn vertex_poisson(counts: &[usize]) -> Window {
    Window::vertex_centred(&Field::constant(shape(counts), 1.0)).unwrap()
}

fn full_weighting(smoother: Smoother) -> Method {
    let method = Method::default().smoother(smoother);
    method.prolongation(Transfer::Bilinear).restriction(Transfer::Bilinear)
}

/// Midpoints stay half a step from the edge of the high frequencies, where most maxima lie, so
/// they read low by up to about `1/N`.
#[test]
fn smoothing_factors_approach_their_closed_forms_from_below() {
    for (dimension, smoother, exact) in [
        (1, Smoother::Jacobi, 0.6),
        (1, Smoother::GaussSeidel, 0.2_f64.sqrt()),
        (2, Smoother::Jacobi, 0.6),
        (2, Smoother::GaussSeidel, 0.5),
        (2, Smoother::RedBlack, 0.25),
        (2, Smoother::Line(Axis::X), 0.2_f64.sqrt()),
        (2, Smoother::Line(Axis::Y), 0.2_f64.sqrt()),
        (2, Smoother::AlternatingLine, 45_f64.powf(-0.5)),
        (2, Smoother::Ilu, 1.0 / (2.0 * 3_f64.sqrt() + 6_f64.sqrt() - 1.0)),
        (3, Smoother::GaussSeidel, (4.0 + 5_f64.sqrt()) / 11.0),
        (3, Smoother::RedBlack, 4.0 / 9.0),
    ] {
        let frequencies = [1024, 128, 24][dimension - 1];
        let (window, method) = (Window::poisson(dimension), Method::default().smoother(smoother));
        let factor = method.smoothing_factor(&window.unwrap(), frequencies).unwrap().value();
        let half_range = 0.5 / frequencies as f64;
        assert_near(factor, exact - half_range, half_range + 1e-12);
    }
}

/// Trottenberg, Oosterlee and Schüller, *Multigrid*, for one to four sweeps.
#[test]
fn vertex_centred_two_grid_factors_match_the_textbook() {
    for (smoother, factors) in [
        (Smoother::Jacobi, [0.600, 0.360, 0.216, 0.137]),
        (Smoother::GaussSeidel, [0.400, 0.193, 0.119, 0.084]),
        (Smoother::RedBlack, [0.250, 0.074, 0.053, 0.041]),
    ] {
        for (sweeps, expected) in (1..).zip(factors) {
            let method = full_weighting(smoother).sweeps(sweeps, 0);
            let factor = method.factor(&vertex_poisson(&[2, 2]), 65).unwrap();
            assert_near(factor.value(), expected, 0.005);
        }
    }
}

#[test]
fn a_third_grid_slows_the_v_cycle_but_not_the_w_cycle() {
    let method = full_weighting(Smoother::RedBlack).grids(3);
    let factor = |cycle| method.cycle(cycle).factor(&vertex_poisson(&[4, 4]), 16).unwrap().value();
    assert_near(factor(Cycle::W), 0.074, 0.002);
    assert_near(factor(Cycle::V), 0.106, 0.002);
}

/// Red-black relaxation with linear transfers is cyclic reduction, if coarse points go first.
#[test]
fn one_dimensional_red_black_multigrid_is_a_direct_solver() {
    for coarsening in [Coarsening::Direct, Coarsening::Galerkin] {
        let method = full_weighting(Smoother::RedBlack).coarsening(coarsening);
        assert!(method.factor(&vertex_poisson(&[12]), 8).unwrap().value() < 1e-12);
    }
}

#[test]
fn only_lines_along_the_strong_axis_and_ilu_survive_stretched_cells() {
    let stretched = Window::poisson(2).unwrap().with_spacing(&[1.0, 10.0]).unwrap();
    let factor = |smoother| {
        let method = Method::default().smoother(smoother).restriction(Transfer::Bilinear);
        method.factor(&stretched, 32).unwrap().value()
    };
    assert!([Smoother::GaussSeidel, Smoother::Line(Axis::Y)].map(factor).iter().all(|&f| f > 0.9));
    let robust = [Smoother::Line(Axis::X), Smoother::AlternatingLine, Smoother::Ilu].map(factor);
    assert!(robust.iter().all(|&f| f < 0.5), "{robust:?}");

    let [kx, ky] = [100.0, 1.0].map(|k| Field::constant(shape(&[2, 2]), k));
    assert_eq!(Window::per_axis(&[&kx, &ky]).unwrap(), stretched);
}

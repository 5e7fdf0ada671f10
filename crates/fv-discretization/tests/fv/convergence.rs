//! Manufactured solutions and exact values.

use std::f64::consts::{PI, TAU};

use permea_fv_discretization::{
    Conditions, Discretization, DiscretizationError, Faces, Function, Permeability, Quantity,
};
use permea_grid::{Axis, Field, Grid, Point, Side};

use crate::direct::{Solved, assert_close};

fn k([x, y, z]: Point) -> f64 {
    (2.0 * x + y - z).sin().exp()
}

fn u([x, y, z]: Point) -> f64 {
    (2.0 * x + 1.0).sin() * (3.0 * y - 1.0).cos() * (1.0 + z * z)
}

/// By a central difference, whose error of 1e-8 is far below the scheme's.
fn derivative(f: impl Fn(Point) -> f64, point: Point, axis: usize) -> f64 {
    let shifted = |by: f64| f(std::array::from_fn(|a| point[a] + if a == axis { by } else { 0.0 }));
    (shifted(1e-4) - shifted(-1e-4)) / 2e-4
}

/// `k ∂u/∂axis` with the permeability `(1 + axis) k`.
fn flow(point: Point, axis: usize) -> f64 {
    (1 + axis) as f64 * k(point) * derivative(u, point, axis)
}

/// Errors in the pressure, and in the point pressures and the flux, on smoothly stretched cells.
fn errors(dimension: usize, cells: usize, faces: Faces) -> [f64; 3] {
    let edge = |i: usize| i as f64 / cells as f64 + 0.05 * (TAU * i as f64 / cells as f64).sin();
    let widths: Vec<f64> = (0..cells).map(|i| edge(i + 1) - edge(i)).collect();
    let grid = Grid::from_widths(vec![widths; dimension]).unwrap();
    let source = move |p| -(0..dimension).map(|a| derivative(|p| flow(p, a), p, a)).sum::<f64>();
    let mut conditions = Conditions::default().source(Function::new(source));
    let mut permeability = Permeability::from(Function::new(k));
    for axis in grid.shape().axes() {
        let ([lower, upper], a) = (axis.sides(), axis.index());
        conditions = conditions.pressure(lower, Function::new(u));
        conditions = conditions.inflow(upper, Function::new(move |p| flow(p, a)));
        permeability = permeability.along(axis, Function::new(move |p| (1 + a) as f64 * k(p)));
    }
    let solved = Solved::of(Discretization::new(&grid, &permeability, &conditions, faces).unwrap());
    let pressure = solved.scheme.pressure(&solved.system);
    let in_cells = grid.shape().cells().map(|cell| pressure[cell] - u(grid.centre(cell)));
    let point = |x: f64| std::array::from_fn(|a| if a < dimension { x } else { 0.0 });
    let at_points =
        [0.0, 0.5, 1.0].map(|x| solved.value(Quantity::Pressure(point(x))) - u(point(x)));
    let flux = solved.value(Quantity::Flux(point(0.5), Axis::X)) + flow(point(0.5), 0);
    let largest = |errors: &mut dyn Iterator<Item = f64>| errors.fold(0.0, |m, e| e.abs().max(m));
    [largest(&mut { in_cells }), largest(&mut at_points.into_iter()), flux.abs()]
}

#[test]
fn errors_are_of_second_order_in_every_dimension() {
    for (dimension, cells) in [(1, 64), (2, 32), (3, 10)] {
        for faces in [Faces::Harmonic, Faces::Arithmetic] {
            let [coarse, fine] = [cells, 2 * cells].map(|n| errors(dimension, n, faces));
            for (coarse, fine) in coarse.into_iter().zip(fine) {
                let order = (coarse / fine).log2();
                assert!((order - 2.0).abs() < 0.25, "{dimension}-D {faces:?}: order {order}");
            }
        }
    }
}

#[test]
fn periodic_and_closed_sides_are_of_second_order() {
    let exact =
        |[x, y, _]: Point| (TAU * x + 1.0).sin() * (PI * y).cos() + y * y * (3.0 - 2.0 * y) - 0.5;
    // The source balances exactly, yet its midpoint rule need not.
    let source =
        |[x, y, _]: Point| 5.0 * PI * PI * (TAU * x + 1.0).sin() * (PI * y).cos() + 12.0 * y - 6.0;
    let conditions = Conditions::default().periodic(Axis::X).source(Function::new(source));
    let [coarse, fine] = [16, 32].map(|n| {
        let grid = Grid::uniform(&[n, n], &[1.0, 1.0]).unwrap();
        let solved = Solved::new(&grid, 1.0, &conditions);
        let pressure = solved.scheme.pressure(&solved.system);
        grid.shape()
            .cells()
            .map(|c| (pressure[c] - exact(grid.centre(c))).abs())
            .fold(0.0, f64::max)
    });
    assert_close((coarse / fine).log2(), 2.0, 0.05);
}

#[test]
fn layers_give_the_harmonic_and_the_arithmetic_mean_in_tiny_units() {
    let grid = Grid::uniform(&[4, 6], &[3.0, 1.0]).unwrap();
    let k = Field::from_fn(&grid, |[i, ..]| if i % 2 == 0 { 1e-15 } else { 1e-13 });
    for (axis, expected) in [(Axis::X, 2e-15 / 1.01), (Axis::Y, 5.05e-14)] {
        let solved = Solved::new(&grid, k.clone(), &Conditions::unit_drop(axis));
        assert_close(solved.value(Quantity::EffectivePermeability(axis)), expected, 1e-12);
    }
}

#[test]
fn a_small_drop_between_large_pressures_keeps_its_digits() {
    let grid = Grid::uniform(&[7, 3], &[2.0, 3.0]).unwrap().with_origin(&[1e6, -5.0]).unwrap();
    let conditions =
        Conditions::default().pressure(Side::West, 1e12).pressure(Side::East, 1e12 + 1.0);
    let solved = Solved::new(&grid, 4.0, &conditions);
    assert_close(solved.value(Quantity::Outflow(Side::West)), 6.0, 1e-13);
    assert_close(solved.value(Quantity::Outflow(Side::East)), -6.0, 1e-13);
    assert_close(solved.value(Quantity::EffectivePermeability(Axis::X)), 4.0, 1e-13);
    assert_close(solved.value(Quantity::MeanPressure), 1e12 + 0.5, 1e-15);
    assert_close(solved.scheme.velocity(&solved.system, Axis::X)[[0, 1, 0]], -2.0, 1e-13);
}

#[test]
fn bad_values_are_errors_that_name_their_place() {
    let grid = Grid::uniform(&[3, 2], &[1.0, 1.0]).unwrap();
    let drop = Conditions::unit_drop(Axis::X);
    let error = |k: Permeability, conditions: &Conditions| {
        Discretization::new(&grid, &k, conditions, Faces::Harmonic).unwrap_err().to_string()
    };
    for bad in [-1.0, f64::NAN, f64::INFINITY, 1e-300] {
        let k = Field::from_fn(&grid, |cell| if cell == [2, 1, 0] { bad } else { 1.0 });
        assert!(error(k.into(), &drop).contains("in cell (x 2, y 1)"));
    }
    let pole = Function::new(|[x, ..]| 1.0 / (x - 0.5));
    assert!(error(1.0.into(), &drop.clone().source(pole)).contains("the source is inf"));
    assert!(error(1.0.into(), &Conditions::unit_drop(Axis::Z)).contains("no z axis"));
    assert!(error(0.0.into(), &drop).contains("0 in every cell"));

    let scheme = Solved::new(&grid, 1.0, &drop).scheme;
    let refusal = |quantity| scheme.probe(quantity).unwrap_err();
    assert_eq!(
        refusal(Quantity::EffectivePermeability(Axis::Y)),
        DiscretizationError::NoDrop(Axis::Y)
    );
    assert!(refusal(Quantity::Pressure([1.5, 0.5, 0.0])).to_string().contains("outside"));
}

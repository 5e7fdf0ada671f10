//! Point and Simpson faces at second order.

use permea_fv_discretization::checks::{self, media};
use permea_fv_discretization::{
    Conditions, Control, Discretization, Faces, Function, Permeability, Quantity, Well,
};
use permea_grid::{Axis, Field, Grid, Side};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::direct::{Solved, assert_close, solve};

#[test]
fn simpson_faces_integrate_cubics_on_uneven_cells_in_three_dimensions() {
    let grid =
        Grid::from_widths(vec![vec![0.2, 0.8], vec![0.7, 0.3], vec![0.1, 0.4, 0.5]]).unwrap();
    let k = Function::new(|[_, y, z]| 1.0 + y * y * y * z * z).into();
    let scheme = Discretization::new(&grid, &k, &Conditions::unit_drop(Axis::X), Faces::Simpson);
    let solved = Solved::of(scheme.unwrap());
    assert_close(solved.value(Quantity::Outflow(Side::East)), 1.0 + 1.0 / 12.0, 1e-12);
    assert_close(solved.value(Quantity::Flux([0.6, 0.5, 0.2], Axis::X)), 1.005, 1e-12);
}

#[test]
fn a_factor_at_the_vertices_acts_as_a_formula_does() {
    let grid = Grid::uniform(&[6, 4], &[1.0, 1.0]).unwrap();
    let k = |[x, y, _]: [f64; 3]| (x * x - 2.0 * x * y).exp();
    let well = Well::new([0.4, 0.6], 1e-3, Control::Pressure(2.0));
    let conditions = Conditions::unit_drop(Axis::X).inflow(Side::North, 0.3).well(well);
    for faces in [Faces::Point, Faces::Simpson] {
        let scheme = |k: Permeability| Discretization::new(&grid, &k, &conditions, faces).unwrap();
        let (given, scheme) = (Solved::of(scheme(Function::new(k).into())), scheme(1.0.into()));
        let at = |[i, j, _]: [usize; 3]| k([i as f64 / 12.0, j as f64 / 8.0, 0.0]);
        let mut system = scheme.system();
        scheme.assemble(&Field::from_fn(scheme.factor_shape(), at), &mut system);
        solve(&scheme, &mut system);
        let sampled = Solved { scheme, system };
        for quantity in [
            Quantity::Outflow(Side::East),
            Quantity::WellRate(0),
            Quantity::Flux([0.77, 0.31, 0.0], Axis::X),
            Quantity::Flux([0.2, 0.95, 0.0], Axis::Y),
        ] {
            assert_close(sampled.value(quantity), given.value(quantity), 1e-11);
        }
    }
}

#[test]
fn inactive_cells_stay_closed() {
    let grid = Grid::uniform(&[5, 5], &[1.0, 1.0]).unwrap();
    let k = Function::new(|[_, y, _]| f64::from((y - 0.5).abs() > 0.05)).into();
    let scheme = Discretization::new(&grid, &k, &Conditions::unit_drop(Axis::X), Faces::Point);
    assert_close(Solved::of(scheme.unwrap()).value(Quantity::Outflow(Side::East)), 0.8, 1e-12);
}

proptest! {
    #![proptest_config(Config {
        cases: 32,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_factor_leaves_the_operator_symmetric_monotone_and_definite((grid, k) in media(4, 3.0)) {
        let mut conditions = Conditions::unit_drop(Axis::X);
        if grid.shape().dimension() > 1 {
            conditions = conditions.periodic(Axis::Y);
        }
        let scheme = Discretization::new(&grid, &k.into(), &conditions, Faces::Simpson)?;
        let factor = |[i, j, k]: [usize; 3]| ((i * i + 3 * j + 7 * k) as f64).sin().exp();
        let mut system = scheme.system();
        scheme.assemble(&Field::from_fn(scheme.factor_shape(), factor), &mut system);
        checks::symmetric(system.operator())?;
        checks::monotone(system.operator())?;
        checks::positive_definite(system.operator())?;
    }
}

#[test]
fn the_flux_along_layers_is_that_of_the_layer_at_the_point() {
    let grid = Grid::uniform(&[2, 4], &[1.0, 1.0]).unwrap();
    let k = Field::from_fn(&grid, |[_, j, _]| [1.0, 100.0, 0.0, 5.0][j]).into();
    for faces in [Faces::Harmonic, Faces::Arithmetic, Faces::Point] {
        let scheme = Discretization::new(&grid, &k, &Conditions::unit_drop(Axis::X), faces);
        let solved = Solved::of(scheme.unwrap());
        let heights = [0.0, 0.2, 0.25, 0.3, 0.45, 0.5, 0.6, 0.99];
        for (y, flux) in heights.into_iter().zip([1.0, 1.0, 50.5, 100.0, 100.0, 100.0, 0.0, 5.0]) {
            let found = solved.value(Quantity::Flux([0.4, y, 0.0], Axis::X));
            assert!((found - flux).abs() < 1e-10, "{faces:?} at y = {y}: {found}");
        }
    }
}

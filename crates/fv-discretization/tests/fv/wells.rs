//! Wells against Thiem's solution.

use std::f64::consts::TAU;

use permea_fv_discretization::{
    Conditions, Control, Discretization, Faces, Function, Permeability, Quantity, Well,
};
use permea_grid::{Axis, Grid, Point, Side};

use crate::direct::{Solved, assert_close};

const RADIUS: f64 = 0.1;
const RATE: f64 = -3.0;

/// Thiem's pressure around a well at the origin, with permeability 2 along x and `ky` along y.
/// An anisotropic medium is isotropic in stretched coordinates, where the bore is an ellipse.
fn thiem(ky: f64) -> impl Fn(Point) -> f64 {
    let stretch = (ky / 2.0).powf(0.25);
    let bore = RADIUS * (stretch + 1.0 / stretch) / 2.0;
    move |[x, y, _]| {
        7.0 - RATE / (TAU * (2.0 * ky).sqrt()) * ((x * stretch).hypot(y / stretch) / bore).ln()
    }
}

fn around_a_well(cells: [usize; 2], ky: f64, control: Control) -> Solved {
    let grid =
        Grid::uniform(&cells, &[200.0, 120.0]).unwrap().with_origin(&[-100.0, -60.0]).unwrap();
    let well = Conditions::default().well(Well::new([0.0, 0.0], RADIUS, control));
    let conditions =
        grid.shape().sides().fold(well, |c, side| c.pressure(side, Function::new(thiem(ky))));
    Solved::new(&grid, Permeability::from(2.0).along(Axis::Y, ky), &conditions)
}

#[test]
fn wells_converge_to_thiems_solution_in_a_cell_on_a_face_and_on_a_corner() {
    for ky in [2.0, 0.5] {
        for odd in [[1, 1], [0, 1], [1, 0], [0, 0]] {
            let errors = [10, 20, 40].map(|n| {
                let cells = odd.map(|odd| n + odd);
                let pumped = around_a_well(cells, ky, Control::Rate(RATE));
                let held = around_a_well(cells, ky, Control::Pressure(7.0));
                let bore = pumped.value(Quantity::WellPressure(0)) / 7.0 - 1.0;
                bore.abs().max((held.value(Quantity::WellRate(0)) / RATE - 1.0).abs())
            });
            let is_second_order = errors[1] < errors[0] / 3.0 && errors[2] < errors[1] / 3.0;
            assert!(is_second_order && errors[2] < 2e-4, "{ky} {odd:?}: {errors:?}");
        }
    }
}

#[test]
fn a_well_in_a_corner_is_a_quarter_well() {
    let grid = Grid::uniform(&[40, 40, 3], &[100.0, 100.0, 2.0]).unwrap();
    let far = || Function::new(thiem(2.0));
    let conditions = Conditions::default().pressure(Side::East, far()).pressure(Side::North, far());
    let well = Well::new([0.0, 0.0], RADIUS, Control::Pressure(7.0));
    let solved = Solved::new(&grid, 2.0, &conditions.well(well));
    assert_close(solved.value(Quantity::WellRate(0)), 2.0 * RATE / 4.0, 1e-4);
}

#[test]
fn two_wells_drive_a_closed_domain() {
    let grid = Grid::uniform(&[9, 9, 4], &[90.0, 90.0, 4.0]).unwrap();
    let conditions = Conditions::default()
        .well(Well::new([15.0, 15.0], RADIUS, Control::Rate(1.0)).open_between(0.0, 1.5))
        .well(Well::new([75.0, 75.0], RADIUS, Control::Rate(-1.0)).open_between(2.5, 4.0));
    let solved = Solved::new(&grid, 1.0, &conditions);
    let [injector, producer] = [0, 1].map(|well| solved.value(Quantity::WellPressure(well)));
    assert!(injector > 0.0);
    assert_close(producer, -injector, 1e-10);
}

#[test]
fn a_well_that_does_not_fit_is_refused() {
    let grid = Grid::uniform(&[10, 10], &[10.0, 10.0]).unwrap();
    let refusal = |position, radius| {
        let conditions =
            Conditions::unit_drop(Axis::X).well(Well::new(position, radius, Control::Rate(1.0)));
        Discretization::new(&grid, &1.0.into(), &conditions, Faces::Harmonic)
            .unwrap_err()
            .to_string()
    };
    assert!(refusal([4.5, 4.5], 0.3).contains("too wide"));
    assert!(refusal([4.5, 10.5], 0.1).contains("outside"));
    assert!(refusal([4.5, 4.5], 0.0).contains("positive radius"));
}

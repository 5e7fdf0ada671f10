//! Travel times against exact ones.

use std::f64::consts::PI;

use permea_fv_discretization::{Conditions, Control, Function, Quantity, Well};
use permea_grid::{Axis, Field, Grid, Side};

use crate::direct::{Solved, assert_close};

const NEVER: f64 = 1e9;

fn time(solved: &Solved, [x, y]: [f64; 2]) -> f64 {
    solved.value(Quantity::TravelTime { from: [x, y, 0.0], porosity: 0.25, max_time: NEVER })
}

#[test]
fn flow_into_a_corner_is_tracked_exactly() {
    // The velocity (x, −y) is linear, so x = x₀ exp(t / porosity).
    let grid = Grid::uniform(&[7, 5], &[1.0, 1.0]).unwrap();
    let solved = Solved::new(
        &grid,
        1.0,
        &Conditions::default().inflow(Side::North, 1.0).inflow(Side::East, -1.0),
    );
    for start in [[0.1, 0.9], [0.5, 0.4], [3.0 / 7.0, 0.0], [1.0, 0.5]] {
        assert_close(time(&solved, start), -0.25 * start[0].ln(), 1e-10);
    }
    assert_eq!(time(&solved, [0.0, 0.5]), NEVER, "it creeps towards the stagnant corner");
}

#[test]
fn a_particle_in_still_water_never_leaves() {
    let grid = Grid::uniform(&[5, 2], &[1.0, 1.0]).unwrap();
    let wall = Field::from_fn(&grid, |[i, ..]| f64::from(i != 2));
    let solved = Solved::new(&grid, wall, &Conditions::unit_drop(Axis::X));
    assert_eq!([0.1, 0.5].map(|x| time(&solved, [x, 0.3])), [NEVER; 2]);
}

#[test]
fn the_time_to_a_well_converges_to_that_of_radial_flow() {
    let thiem = || Function::new(|[x, y, _]| x.hypot(y).ln() / PI);
    let pumped = Conditions::default().well(Well::new([0.0, 0.0], 1e-4, Control::Rate(-2.0)));
    let conditions = Side::ALL[..4].iter().fold(pumped, |c, &side| c.pressure(side, thiem()));
    for n in [20, 21, 80, 81] {
        let grid = Grid::uniform(&[n; 2], &[2.0; 2]).unwrap().with_origin(&[-1.0; 2]).unwrap();
        let exact = 0.25 * PI * (0.36 + 0.09) / 2.0;
        let error = time(&Solved::new(&grid, 1.0, &conditions), [0.6, 0.3]) - exact;
        // The well empties the pores of the four cells around it in this time, which is O(h²).
        let near_the_well = 4.0 * 0.25 * grid.volume([0; 3]) / 2.0;
        assert!(error.abs() < near_the_well, "{n}: {error}");
    }
}

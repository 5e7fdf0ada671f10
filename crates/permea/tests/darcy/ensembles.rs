use permea::fv::{Conditions, Permeability, Quantity};
use permea::grid::{Field, Grid, Side};
use permea::{Darcy, Ensemble};

#[test]
fn maps_pass_over_the_members_in_which_a_cell_is_inactive() {
    let grid = Grid::uniform(&[2, 2], &[1.0, 1.0]).unwrap();
    let member = |k: [f64; 4]| Permeability::from(Field::from_values(&grid, &k).unwrap());
    let heads = Conditions::default().pressure(Side::West, 1e7 + 8.0).pressure(Side::East, 1e7);
    let problem = Darcy::new(grid.clone()).conditions(heads);
    let mut ensemble = Ensemble::new(&problem, [Quantity::Outflow(Side::East)]);

    // The first cell lies 6 and 5 above the outlet in the two members that have it.
    ensemble.add(&[member([1.0, 1.0, 0.0, 0.0])]).unwrap();
    assert!(ensemble.add(&[member([9.0; 4]), member([-1.0; 4])]).is_err());
    let rest = [member([0.0, 1.0, 0.0, 0.0]), member([1.0, 3.0, 0.0, 0.0])];
    let report = ensemble.add(&rest).unwrap();
    let maps = ensemble.pressure_maps(&report).unwrap();
    assert!((maps.mean[[0; 3]] - 1e7 - 5.5).abs() < 1e-8);
    assert!((maps.std[[0; 3]] - 0.5f64.sqrt()).abs() < 1e-8);
    assert!(maps.has_pressure([1, 0, 0]) && !maps.has_pressure([1, 1, 0]));
}

//! Inactive cells, islands and closed domains.

use permea_fv_discretization::{
    Conditions, Discretization, DiscretizationError, Faces, Function, Quantity,
};
use permea_grid::{Axis, Cell, Field, Grid, Side};

use crate::direct::{Solved, assert_close};

fn masked(is_inactive: impl Fn(Cell) -> bool, conditions: &Conditions) -> Solved {
    let grid = Grid::uniform(&[5, 5], &[1.0, 1.0]).unwrap();
    Solved::new(&grid, Field::from_fn(&grid, |cell| f64::from(!is_inactive(cell))), conditions)
}

fn is_ring([i, j, _]: Cell) -> bool {
    i.abs_diff(2).max(j.abs_diff(2)) == 1
}

#[test]
fn inactive_cells_carry_no_flow() {
    let (drop, effective) =
        (Conditions::unit_drop(Axis::X), Quantity::EffectivePermeability(Axis::X));
    let row = masked(|cell| cell[1] == 2, &drop);
    assert_close(row.value(effective), 0.8, 1e-13);
    assert_close(row.value(Quantity::MeanPressure), 0.5, 1e-13);
    assert_close(row.value(Quantity::Pressure([0.25, 0.39, 0.0])), 0.75, 1e-13);
    let inside = row.scheme.probe(Quantity::Pressure([0.25, 0.45, 0.0]));
    assert!(matches!(inside, Err(DiscretizationError::NoPressure { .. })));

    let column = masked(|cell| cell[0] == 2, &drop);
    assert_eq!(column.value(effective), 0.0);
    assert_eq!(column.scheme.pressure(&column.system).line([0, 3, 0]), [1.0, 1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn an_island_is_reported_and_left_out() {
    let solved = masked(is_ring, &Conditions::unit_drop(Axis::X).source(25.0));
    let found = solved.scheme.connectivity();
    assert_eq!((found.inactive_cells, found.islands, found.island_cells), (8, 1, 1));
    assert_eq!(found.first_island, Some([2, 2, 0]));
    assert_close(found.stranded_source, 1.0, 1e-13);
    assert!(!solved.scheme.has_pressure([2, 2, 0]));
    let [west, east] = Axis::X.sides().map(|side| solved.value(Quantity::Outflow(side)));
    assert_close(west + east, 16.0, 1e-12);
}

#[test]
fn a_closed_domain_has_mean_pressure_zero() {
    let grid = Grid::uniform(&[4], &[4.0]).unwrap();
    let ends =
        |right: f64| Function::new(move |[x, ..]| f64::from(x < 1.0) + right * f64::from(x > 3.0));
    let solved = Solved::new(&grid, 1.0, &Conditions::default().source(ends(-1.0)));
    let pressure = solved.scheme.pressure(&solved.system);
    for (&u, expected) in pressure.values().iter().zip([1.5, 0.5, -0.5, -1.5]) {
        assert_close(u, expected, 1e-13);
    }
    let unbalanced = Conditions::default().source(ends(-0.999));
    let refusal = Discretization::new(&grid, &1.0.into(), &unbalanced, Faces::Harmonic);
    assert!(matches!(refusal, Err(DiscretizationError::Unbalanced { .. })));
}

#[test]
fn sources_that_balance_only_as_functions_are_accepted() {
    // u = x⁴/12 − 1/60, whose source −x² leaves through the east side.
    let conditions = Conditions::default().source(Function::new(|[x, ..]| -x * x));
    let grid = Grid::uniform(&[32], &[1.0]).unwrap();
    let solved = Solved::new(&grid, 1.0, &conditions.inflow(Side::East, 1.0 / 3.0));
    assert_close(solved.value(Quantity::Pressure([0.5, 0.0, 0.0])), 1.0 / 192.0 - 1.0 / 60.0, 5e-3);
}

use permea::fv::{Conditions, Control, Permeability, Quantity, Well};
use permea::grid::{Axis, Field, Grid, Side};
use permea::mlmc::Estimator;
use permea::multigrid::Stopping;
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

#[test]
fn members_give_what_their_own_solves_give_whatever_they_share_with_the_first() {
    let grid = Grid::uniform(&[9, 7], &[3.0, 2.0]).unwrap();
    let field = |member: u64| {
        Field::from_fn(&grid, |[i, j, _]| {
            (((3 * i + 5 * j) as u64 * (member + 2)) % 11) as f64 + 0.5
        })
    };
    let member = |n: u64| match n {
        2 => Permeability::from(field(n)).along(Axis::Y, field(7)),
        3 => field(n).map(|k| if k == 0.5 { 0.0 } else { k }).into(),
        _ => field(n).into(),
    };
    let well = Well::new([1.2, 0.7], 0.01, Control::Rate(-2.0));
    let problem = Darcy::new(grid.clone()).conditions(Conditions::unit_drop(Axis::X).well(well));
    let point = [1.15, 0.8, 0.0];
    for quantity in
        [Quantity::WellPressure(0), Quantity::Pressure(point), Quantity::Flux(point, Axis::X)]
    {
        let alone =
            |n| problem.clone().permeability(member(n)).solve(&Stopping::default()).unwrap();
        let exact = (0..5).map(|n| alone(n).value(quantity).unwrap()).sum::<f64>() / 5.0;
        let members = problem.members([quantity], |n| Ok(member(n))).unwrap();
        let report = Estimator::fixed([5]).plain(0).run(&members).unwrap();
        assert!((report.quantities[0].mean - exact).abs() < 1e-8 * exact.abs(), "{quantity:?}");
    }
}

#[test]
fn a_small_spread_keeps_its_digits_in_a_cell_that_some_members_lack() {
    // The first cell lies at 1 − k₂ / (2 + 2k₂) of the drop, which is ¾ ∓ ε/8 for k₂ = 1 ± ε.
    let (grid, drop, epsilon) = (Grid::uniform(&[2, 2], &[1.0, 1.0]).unwrap(), 1e9, 1e-9);
    let heads = Conditions::default().pressure(Side::West, drop).pressure(Side::East, 0.0);
    let problem = Darcy::new(grid.clone()).conditions(heads);
    let members = [[1.0, 1.0 + epsilon], [0.0, 1.0], [1.0, 1.0 - epsilon]]
        .map(|[a, b]| Permeability::from(Field::from_values(&grid, &[a, b, 0.0, 0.0]).unwrap()));
    let mut ensemble = Ensemble::new(&problem, [Quantity::Outflow(Side::East)]);
    let report = ensemble.add(&members).unwrap();
    let std = ensemble.pressure_maps(&report).unwrap().std[[0; 3]];
    assert!((std / (drop * epsilon / 8.0 * 2f64.sqrt()) - 1.0).abs() < 1e-4, "{std}");
}

//! Quantities that a balance fixes have no Sobol indices, and those that vary a little do.

use permea_fv_discretization::{Conditions, Control, Quantity, Time, Well};
use permea_grid::{Field, Grid, Side};
use permea_pc_galerkin::{Expansion, Problem};

use crate::cases::{Shape, assert_close, both_methods, square};

const OUTFLOW: Quantity = Quantity::Outflow(Side::East);

#[track_caller]
fn expand(problem: &Problem, quantity: Quantity) -> Expansion {
    let solution = problem.solve().unwrap();
    assert!(solution.report().converged());
    solution.quantity(quantity).unwrap()
}

#[track_caller]
fn assert_constant(of: &Expansion, value: f64) {
    assert_close(of.mean(), value, 1e-4);
    assert!(of.is_constant(), "the deviation is {:e}", of.std());
    let indices = of.sobol_indices().into_iter().flat_map(|index| [index.first_order, index.total]);
    assert!(indices.chain(of.variance_by_degree()).all(|share| share == 0.0));
}

fn fed() -> Conditions {
    Conditions::default().inflow(Side::West, 1.0).pressure(Side::East, 0.0)
}

#[test]
fn a_given_inflow_fixes_the_outflow() {
    for cells in [&[9][..], &[16, 16], &[50, 7], &[6, 7, 5]] {
        let grid = Grid::uniform(cells, &vec![1.0; cells.len()]).unwrap();
        for (shape, size, cov) in [
            (Shape::Lognormal, [4, 2], 0.6),
            (Shape::Lognormal, [2, 5], 2.0),
            (Shape::Uniform, [3, 1], 0.01),
        ] {
            let problem = shape.problem(&grid, size, 0.5, cov).conditions(fed());
            for problem in [problem.clone().permeability(1e-13), problem.clone().tolerance(1e-6)] {
                let outflow = expand(&problem, OUTFLOW);
                assert_constant(&outflow, 1.0);
                assert_constant(&outflow.ln().unwrap(), 0.0);
                assert!(!expand(&problem, Quantity::MeanPressure).is_constant());
            }
        }
    }
}

#[test]
fn balances_of_wells_and_of_storage_are_constant() {
    let problem = Shape::Lognormal.problem(&square(16), [3, 2], 0.5, 0.5);
    let well = |x, rate| Well::new([x, 0.5], 0.001, Control::Rate(rate));
    let doublet = Conditions::default().well(well(0.1, 100.0)).well(well(0.2, -100.0));
    let doublet = problem.clone().conditions(doublet.pressure(Side::East, 3.0));
    assert_constant(&expand(&doublet, OUTFLOW), 0.0);
    assert!(!expand(&doublet, Quantity::WellPressure(0)).is_constant());

    for method in both_methods() {
        let problem = problem.clone().method(method);
        assert_constant(&expand(&problem.clone().conditions(fed()), OUTFLOW), 1.0);
        let filling = problem.conditions(Conditions::default().inflow(Side::West, 1.0));
        let filling = filling.time(Time::new(2.0, 4).unwrap());
        assert_constant(&expand(&filling, Quantity::MeanPressure), 2.0);
    }
}

#[test]
fn small_variations_keep_their_indices() {
    let grid = square(16);
    let problem = |cov| Shape::Lognormal.problem(&grid, [3, 2], 0.5, cov);
    let barrier = Field::from_fn(&grid, |[i, ..]| if (7..9).contains(&i) { 1e-8 } else { 1.0 });
    let draining = Conditions::default().pressure(Side::East, 0.0);
    let drained = problem(0.1).conditions(draining).time(Time::new(40.0, 20).unwrap().initial(1.0));
    for problem in [problem(1e-7), problem(0.5).permeability(barrier), drained] {
        let outflow = expand(&problem, OUTFLOW);
        assert!(outflow.std() < 1e-6 && !outflow.is_constant(), "{:e}", outflow.std());
        assert_close(outflow.variance_by_degree().iter().sum(), 1.0, 1e-12);
    }
}

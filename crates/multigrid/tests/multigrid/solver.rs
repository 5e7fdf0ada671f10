//! The solver that needs no options.

use permea_grid::{Axis, FaceOperator, Field, GridMatrix, Number, Pack, Side};
use permea_multigrid::{Method, Outcome, Report, Solver, Stopping};
use proptest::prelude::*;

use crate::systems::*;

pub fn solve(a: &FaceOperator, f: &Field, stopping: &Stopping) -> (Field, Report) {
    let mut u = Field::zeros(a.shape());
    let report = Solver::new(a).solve(a, f.values(), u.values_mut(), stopping);
    (u, report)
}

pub fn outflow(a: &FaceOperator, u: &Field) -> f64 {
    a.shape().cells_on(Side::East).map(|cell| a.face(cell, Side::East) * u[cell]).sum()
}

/// Sixteen systems in the lanes of one.
fn pack(systems: &[(FaceOperator, Field)]) -> (FaceOperator<Pack<f64>>, Field<Pack<f64>>) {
    let cells = systems[0].0.shape();
    let mut a = FaceOperator::zeros(cells);
    for axis in cells.axes() {
        let face = |face| Pack::from_fn(|lane| systems[lane].0.faces(axis)[face]);
        *a.faces_mut(axis) = Field::from_fn(cells.faces(axis), face);
    }
    (a, Field::from_fn(cells, |cell| Pack::from_fn(|lane| systems[lane].1[cell])))
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_solution_agrees_with_a_dense_solve(
        counts in prop_oneof![
            prop::collection::vec(1..200_usize, 1),
            prop::collection::vec(1..20_usize, 2),
            prop::collection::vec(1..8_usize, 3),
        ],
        stretch in [-2.0..2.0, -2.0..2.0, -2.0..2.0_f64],
        decades in 0.0..4.0,
        seed: u64,
    ) {
        let (a, f) = pressure_drop(&jumps(shape(&counts), decades, seed), stretch.map(|s| 10f64.powf(s)));
        let (u, report) = solve(&a, &f, &Stopping::default());
        prop_assert!(report.converged(), "{report:?}");
        prop_assert!((report.residual - relative_residual(&a, f.values(), u.values())).abs() < 1e-15);
        // The residual of 1e-10, magnified by the contrast.
        prop_assert!(largest_difference(u.values(), &dense_solve(&a, f.values())) < 1e-6);
    }
}

#[test]
fn awkward_sizes_and_stretched_cells_take_about_as_many_iterations_as_round_ones() {
    let iterations = |counts: &[usize], factors: [f64; 3]| {
        let cells = shape(counts);
        let (a, f) = pressure_drop(&Field::constant(cells, 1.0), factors);
        let (u, report) = solve(&a, &f, &Stopping::default());
        let exact = factors[0] * cells.len() as f64 / (counts[0] * counts[0]) as f64;
        assert!(report.converged() && (outflow(&a, &u) / exact - 1.0).abs() < 1e-7);
        assert_eq!(report.attempts.len(), 1);
        report.iterations
    };
    let (round, cube) = (iterations(&[64, 256], [1.0; 3]), iterations(&[32; 3], [1.0; 3]));
    assert!(round <= 6 && cube <= 8);
    assert!(iterations(&[33, 31, 17], [1.0; 3]) <= cube);
    for counts in [&[61, 223][..], &[129, 129], &[100, 1, 20], &[1, 1], &[5000]] {
        assert!(iterations(counts, [1.0; 3]) <= round + 2, "{counts:?}");
    }
    for factors in [[1e4, 1.0, 1.0], [1.0, 1e4, 1.0], [1.0, 4.0, 100.0]] {
        assert!(iterations(&[90, 70], factors) <= 10, "{factors:?}");
        assert!(iterations(&[30, 30, 30], factors) <= 10, "{factors:?}");
    }
}

#[test]
fn the_units_do_not_matter() {
    let k = jumps(shape(&[50, 40]), 1.0, 1);
    let solve_scaled = |scale: f64| {
        let (a, f) = pressure_drop(&k.map(|k| scale * k), [1.0; 3]);
        solve(&a, &f, &Stopping::default())
    };
    let (reference, expected) = solve_scaled(1.0);
    for scale in [1e-15, 1e-150, 1e150] {
        let (u, report) = solve_scaled(scale);
        assert_eq!(report.attempts, expected.attempts);
        assert!(largest_difference(u.values(), reference.values()) < 1e-10);
    }
}

#[test]
fn an_impossible_tolerance_fails_promptly_with_the_true_residual() {
    let (a, f) = pressure_drop(&jumps(shape(&[64, 64]), 1.0, 1), [1.0; 3]);
    let (u, report) = solve(&a, &f, &Stopping::residual(1e-18));
    assert_eq!(report.outcome, Outcome::Unreachable);
    assert!(report.iterations < 30);
    assert!((report.residual / relative_residual(&a, f.values(), u.values()) - 1.0).abs() < 1e-9);
}

#[test]
fn an_inclusion_of_contrast_1e10_converges_to_the_rounding_floor() {
    let inside = |i: usize| (21..43).contains(&i);
    let k = Field::from_fn(
        shape(&[64, 64]),
        |[i, j, _]| if inside(i) && inside(j) { 1e10 } else { 1.0 },
    );
    let (a, f) = pressure_drop(&k, [1.0; 3]);
    let (u, report) = solve(&a, &f, &Stopping::default());
    assert_eq!(report.outcome, Outcome::RoundingFloor, "{report:?}");
    // By symmetry.
    assert!((u[[32, 32, 0]] - 0.5).abs() < 1e-6);
}

#[test]
fn the_energy_goal_bounds_the_error_of_the_outflow_in_fewer_iterations() {
    let (a, f) = pressure_drop(&jumps(shape(&[64, 64]), 1.5, 1), [1.0; 3]);
    let (exact, tight) = solve(&a, &f, &Stopping::default());
    let offset: f64 = f.values().iter().sum();
    let (u, report) = solve(&a, &f, &Stopping::energy(1e-6, offset));
    let mut au = u.clone();
    permea_grid::Operator::apply(&a, u.values(), au.values_mut());
    let energy: f64 = a.shape().cells().map(|c| u[c] * (au[c] - 2.0 * f[c])).sum::<f64>() + offset;
    let error = energy / outflow(&a, &exact) - 1.0;
    assert!(report.converged() && error > 0.0 && error < report.energy_error.unwrap());
    assert!(report.energy_error.unwrap() <= 1e-6 && 3 * report.iterations <= 2 * tight.iterations);
}

#[test]
fn a_lane_does_not_depend_on_its_neighbours_or_on_earlier_solves() {
    let cells = shape(&[40, 37]);
    let system = |decades, seed| pressure_drop(&jumps(cells, decades, seed), [1.0; 3]);
    let easy: Vec<_> = (0..16).map(|seed| system(1.0, seed)).collect();
    let mut mixed: Vec<_> = (0..16).map(|seed| system(seed as f64, seed)).collect();
    mixed[3] = easy[3].clone();

    let mut solver = Solver::new(&pack(&easy).0);
    let [first, second] = [&mixed, &easy].map(|systems| {
        let ((a, f), mut u) = (pack(systems), Field::zeros(cells));
        solver.refill(&a);
        let reports =
            solver.solve_lanes(&a, f.values(), u.values_mut(), &Stopping::default()).to_vec();
        for (lane, (a, f)) in systems.iter().enumerate() {
            let residual = relative_residual(a, f.values(), u.lane(lane).values());
            assert!(reports[lane].converged(), "{:?}", reports[lane]);
            assert!((reports[lane].residual / residual - 1.0).abs() < 1e-6);
        }
        (u.lane(3), reports)
    });
    assert_eq!(first.0, second.0);
    assert_eq!(first.1[3], second.1[3]);
    assert_eq!(first.1[3].attempts[0].method, Method::CellCentred);
    assert!(first.1[15].attempts.len() > 1, "fifteen decades of noise need a stronger method");
}

#[test]
fn the_number_of_threads_does_not_change_a_bit() {
    let (a, f) = pressure_drop(&jumps(shape(&[400, 330]), 1.0, 1), [1.0; 3]);
    let [one, two, seven] = [1, 2, 7].map(|threads| {
        let mut u = Field::zeros(a.shape());
        let mut solver = Solver::with_threads(&a, threads);
        assert!(solver.solve(&a, f.values(), u.values_mut(), &Stopping::default()).converged());
        u
    });
    assert!(one == two && one == seven);
}

#[test]
#[should_panic(expected = "set up for other sides")]
fn a_refill_cannot_make_a_side_periodic() {
    let (a, _) = pressure_drop(&Field::constant(shape(&[32, 32]), 1.0), [1.0; 3]);
    Solver::new(&a).refill(&a.periodic(Axis::Y));
}

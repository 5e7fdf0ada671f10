//! The automatic solver at the edges: units, tolerances, masks, barriers and rounding.

use permea_grid::{Axis, Field, GridMatrix, Operator, Side};
use permea_multigrid::{Method, Outcome, Solver, Stopping};

use crate::geology::*;
use crate::robustness::{converges, methods};
use crate::solver::{outflow, solve};
use crate::systems::*;

#[test]
fn every_method_is_blind_to_units_and_prompt_at_an_impossible_tolerance() {
    let cells = shape(&[60, 50]);
    for k in [channels(cells, 1).0, jumps(cells, 10.0, 1), jumps(shape(&[60, 20]), 10.0, 1)] {
        let (a, f) = pressure_drop(&k, [1.0; 3]);
        let (_, report) = solve(&a, &f, &Stopping::residual(1e-18));
        assert!(report.outcome == Outcome::Unreachable && report.iterations < 50, "{report:?}");

        let (_, expected) = converges(&(a, f), 25);
        for scale in [1e-15, 1e-120, 1e120] {
            let (_, report) = converges(&pressure_drop(&k, [scale; 3]), 25);
            assert_eq!(report.attempts, expected.attempts);
        }
    }
}

#[test]
fn layers_in_square_metres_give_their_harmonic_and_arithmetic_means() {
    for (axis, expected) in [(0, 2.0 / (1e15 + 1e13)), (1, 5.05e-14)] {
        let k = Field::from_fn(shape(&[64, 64]), |c| if c[axis] < 32 { 1e-15 } else { 1e-13 });
        let system = pressure_drop(&k, [1.0; 3]);
        let (u, report) = converges(&system, 12);
        assert!((outflow(&system.0, &u) / expected - 1.0).abs() < 1e-8);
        assert_eq!(report.attempts, converges(&pressure_drop(&k, [1e15; 3]), 12).1.attempts);
    }
}

#[test]
fn inactive_rows_and_columns_take_their_share_of_the_flow() {
    for n in [5, 45] {
        let flow = |is_dead: &dyn Fn(usize, usize) -> bool| {
            let k = Field::from_fn(shape(&[n, n]), |[i, j, _]| f64::from(!is_dead(i, j)));
            let mut system = pressure_drop(&k, [1.0; 3]);
            pin_floating_parts(&mut system.0);
            let (u, _) = converges(&system, 30);
            (outflow(&system.0, &u), u[[n / 2, n / 2, 0]])
        };
        assert!((flow(&|_, j| j == n / 2).0 - (n - 1) as f64 / n as f64).abs() < 1e-8);
        assert!(flow(&|i, _| i == n / 2).0.abs() < 1e-9);
        let (around, island) = flow(&|i, j| i.abs_diff(n / 2) + j.abs_diff(n / 2) == 1);
        assert!(around > 0.0 && around < 1.0 && island == 0.0);
    }
}

#[test]
fn a_closed_row_of_cells_carries_its_source_to_its_sink() {
    let mut a = darcy(&Field::constant(shape(&[4]), 1.0), [1.0; 3], &[] as &[Side]);
    pin_floating_parts(&mut a);
    let (u, _) =
        converges(&(a.clone(), Field::from_values(a.shape(), &[1.0, 0.0, 0.0, -1.0]).unwrap()), 1);
    assert!(largest_difference(u.map(|u| u + 1.5).values(), &[1.5, 0.5, -0.5, -1.5]) < 1e-14);
}

#[test]
fn an_operator_that_is_not_finite_fails_without_a_panic() {
    for k in [jumps(shape(&[40, 40]), 1.0, 1), channels(shape(&[40, 40]), 1).0] {
        for bad in [f64::NAN, f64::INFINITY] {
            let (mut a, f) = pressure_drop(&k, [1.0; 3]);
            a.faces_mut(Axis::X)[[20, 20, 0]] = bad;
            assert_eq!(solve(&a, &f, &Stopping::default()).1.outcome, Outcome::Diverged);
        }
    }
}

#[test]
fn the_flow_through_a_tight_barrier_is_resolved() {
    for (n, contrast) in [(64, 1e8), (64, 1e12), (301, 1e11)] {
        let k =
            Field::from_fn(shape(&[n, 40]), |c| if c[0] == n / 3 { 1.0 / contrast } else { 1.0 });
        let system = pressure_drop(&k, [1.0; 3]);
        let exact = 40.0 / (contrast + (n - 1) as f64);
        let (u, _) = converges(&system, 60);
        assert!((outflow(&system.0, &u) / exact - 1.0).abs() < 1e-4, "{n} {contrast}");
    }
}

#[test]
fn the_energy_goal_holds_where_clusters_hide_from_the_cycle() {
    for seed in 0..40 {
        let facies = correlated(shape(&[12, 16, 9]), [4.0; 3], seed);
        let (a, f) = pressure_drop(&facies.map(|z| if z > 1.2 { 1e6 } else { 1.0 }), [1.0; 3]);
        let (exact, _) = solve(&a, &f, &Stopping::default());
        // The solver was made for rock without any jump.
        let mut solver = Solver::new(&pressure_drop(&facies.map(|_| 1.0), [1.0; 3]).0);
        solver.refill(&a);
        let goal = Stopping::energy(1e-6, f.values().iter().sum::<f64>());
        let mut u = Field::zeros(a.shape());
        let refilled = solver.solve(&a, f.values(), u.values_mut(), &goal);
        for (u, report) in [solve(&a, &f, &goal), (u, refilled)] {
            let error = Field::from_fn(a.shape(), |cell| u[cell] - exact[cell]);
            let mut product = error.clone();
            a.apply(error.values(), product.values_mut());
            let excess: f64 = a.shape().cells().map(|cell| error[cell] * product[cell]).sum();
            assert!(
                report.converged() && excess < 1e-6 * outflow(&a, &exact),
                "{seed}: {report:?}"
            );
        }
    }
}

#[test]
fn sources_in_tight_rock_reach_the_rounding_floor_without_a_direct_solve() {
    for seed in 0..40 {
        let facies = correlated(shape(&[50, 45]), [3.0; 3], seed);
        let (a, _) = pressure_drop(&facies.map(|z| if z > 0.3 { 1e12 } else { 1.0 }), [1.0; 3]);
        let (_, report) = converges(&(a, Field::constant(facies.shape(), 1.0)), 80);
        assert!(!methods(&report).contains(&Method::Direct), "{seed}: {report:?}");
    }
}

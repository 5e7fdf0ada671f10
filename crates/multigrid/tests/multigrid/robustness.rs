//! The automatic solver on operators that defeat one method or another.

use permea_grid::{Axis, FaceOperator, Field, GridMatrix};
use permea_multigrid::{CoarseSolver, Method, Outcome, Report, Solver, SparseDirect, Stopping};
use proptest::prelude::*;

use crate::geology::*;
use crate::solver::solve;
use crate::systems::*;

pub fn methods(report: &Report) -> Vec<Method> {
    report.attempts.iter().map(|attempt| attempt.method).collect()
}

/// Solves by default, and checks the claim of the report against the residual.
#[track_caller]
pub fn converges((a, f): &(FaceOperator, Field), iterations: usize) -> (Field, Report) {
    let (u, report) = solve(a, f, &Stopping::default());
    assert!(report.converged() && report.iterations <= iterations, "{}: {report:?}", a.shape());
    let residual = relative_residual(a, f.values(), u.values());
    assert!(residual < 1.01e-10 || report.outcome == Outcome::RoundingFloor);
    (u, report)
}

proptest! {
    #![proptest_config(seeded(160))]

    #[test]
    fn the_solution_agrees_with_a_sparse_direct_solve(
        counts in prop_oneof![
            1 => prop::collection::vec(1..3000_usize, 1),
            4 => prop::collection::vec(1..90_usize, 2),
            4 => prop::collection::vec(1..18_usize, 3),
        ],
        stretch in prop_oneof![Just([0.0; 3]), [-1.5..1.5, -1.5..1.5, -1.5..1.5_f64]],
        decades in 0.0..8.0_f64,
        length in 0.1..6.0_f64,
        mask in prop_oneof![Just(-10.0), -2.0..0.5],
        seed: u64,
    ) {
        let cells = shape(&counts);
        let [rock, holes] = [seed, !seed].map(|seed| correlated(cells, [length; 3], seed));
        let k = |cell| f64::from(holes[cell] > mask) * 10f64.powf(decades * rock[cell].tanh() / 2.0);
        let (mut a, f) = pressure_drop(&Field::from_fn(cells, k), stretch.map(|s| 10f64.powf(s)));
        pin_floating_parts(&mut a);

        // The goal lies below the floor, so that no cell hides behind a small residual.
        let (u, report) = solve(&a, &f, &Stopping::residual(1e-17).or_rounding_floor());
        prop_assert!(report.converged() && !methods(&report).contains(&Method::Direct), "{report:?}");
        let mut direct = Field::zeros(cells);
        SparseDirect::new(&a).unwrap().solve(&a, f.values(), direct.values_mut());
        // Cholesky factors lose the digits of the contrast and of the stretch: up to eleven.
        prop_assert!(largest_difference(u.values(), direct.values()) < 1e-5, "{report:?}");
        prop_assert!(cells.cells().all(|cell| k(cell) > 0.0 || u[cell] == 0.0));
        let default = solve(&a, &f, &Stopping::default()).1;
        prop_assert!(default.converged() && default.iterations <= 100, "{default:?}");
    }
}

#[test]
fn rough_lognormal_fields_stay_with_the_cell_centred_method() {
    for counts in [&[64, 64][..], &[256, 256], &[40, 40, 40]] {
        for seed in 0..3 {
            let log_k = correlated(shape(counts), [0.1 * counts[0] as f64; 3], seed);
            let (_, report) =
                converges(&pressure_drop(&log_k.map(|z| (2.0 * z).exp()), [1.0; 3]), 20);
            assert_eq!(methods(&report), [Method::CellCentred]);
        }
    }
}

#[test]
fn channelled_rock_goes_straight_to_black_box_multigrid() {
    let (k, _) = channels(shape(&[61, 220]), 1);
    for (stretch, method) in [(4.0, Method::BlackBox), (1e3, Method::BlackBoxByLines)] {
        assert_eq!(methods(&converges(&pressure_drop(&k, [1.0, stretch, 1.0]), 25).1), [method]);
    }

    // Flat cells, coupled strongly along z in the channels and hardly at all outside them.
    let (k, facies) = channels(shape(&[40, 61, 20]), 1);
    let (mut a, f) = pressure_drop(&k, [1.0, 4.0, 1.0]);
    let vertical = Field::from_fn(k.shape(), |cell| k[cell] * (1e-3 + 0.3 * facies[cell]));
    *a.faces_mut(Axis::Z) = darcy(&vertical, [100.0; 3], &[]).faces(Axis::Z).clone();
    assert_eq!(methods(&converges(&(a, f), 25).1), [Method::BlackBox]);
}

#[test]
fn anisotropy_of_1e_6_converges_along_every_axis() {
    for counts in [&[128, 100][..], &[30, 28, 26]] {
        for spread in [0.0, 1.5] {
            let k = correlated(shape(counts), [5.0; 3], 1).map(|z| (spread * z).exp());
            for (axis, ratio) in (0..counts.len()).flat_map(|axis| [(axis, 1e-6), (axis, 1e6)]) {
                let mut factors = [1.0; 3];
                factors[axis] = ratio;
                converges(&pressure_drop(&k, factors), 70);
            }
        }
    }
}

#[test]
fn random_jumps_over_ten_decades_converge() {
    for counts in [&[150, 150][..], &[28, 28, 28]] {
        let blocks = jumps(shape(counts), 10.0, 1);
        let (_, report) = converges(&pressure_drop(&blocks, [1.0; 3]), 25);
        assert_eq!(methods(&report), [Method::Algebraic]);
        for width in [3, 8] {
            let k = Field::from_fn(shape(counts), |cell| blocks[cell.map(|i| i / width)]);
            converges(&pressure_drop(&k, [1.0; 3]), 70);
        }
    }
}

#[test]
fn the_squares_on_which_the_cell_centred_cycle_diverges_converge() {
    let is_inside = |i: usize| matches!(i % 4, 1 | 2);
    let k = |[i, j, _]: [usize; 3]| if is_inside(i) && is_inside(j) { 1e3 } else { 1.0 };
    let (a, f) = pressure_drop(&Field::from_fn(shape(&[128, 128]), k), [1.0; 3]);
    converges(&(a.clone(), f.clone()), 15);

    let mut ring = a.periodic(Axis::Y);
    for i in 0..128 {
        [0, 128].into_iter().for_each(|j| ring.faces_mut(Axis::Y)[[i, j, 0]] = 1.0);
    }
    converges(&(ring, f), 20);
}

#[test]
fn a_sample_that_defeats_the_first_choice_leaves_no_trace() {
    let cells = shape(&[70, 60]);
    let system = |decades, seed| pressure_drop(&jumps(cells, decades, seed), [1.0; 3]);
    let run = |order: &[(f64, u64)]| {
        let (mut solver, mut last) = (Solver::new(&system(0.0, 0).0), None);
        for (a, f) in order.iter().map(|&(decades, seed)| system(decades, seed)) {
            let mut u = Field::zeros(cells);
            solver.refill(&a);
            let report = solver.solve(&a, f.values(), u.values_mut(), &Stopping::default());
            assert!(report.converged(), "{report:?}");
            last = Some((u, report));
        }
        last.unwrap()
    };
    for sample @ (decades, _) in [(1.0, 1), (5.0, 1), (12.0, 1)] {
        let alone = run(&[sample]);
        assert_eq!(alone.1.attempts.len() > 1, decades > 1.0);
        assert_eq!(alone, run(&[(5.0, 2), (30.0, 2), (decades, 2), sample]));
    }
}

#[test]
fn a_channelled_section_converges_in_every_plane() {
    let (k, _) = channels(shape(&[61, 70]), 1);
    for counts in [[61, 70, 1], [61, 1, 70], [1, 61, 70], [2, 61, 35], [61, 2, 35]] {
        let section = Field::from_values(shape(&counts), k.values()).unwrap();
        // With one cell along x, weak faces there keep the sides from ruling the flow.
        converges(&pressure_drop(&section, [if counts[0] > 2 { 1.0 } else { 1e-4 }, 1.0, 1.0]), 70);
    }
}

//! What the tuned cell-centred method promises beyond the answer.

use permea_grid::simd::InstructionSet;
use permea_grid::{FaceOperator, Field, GridMatrix, Pack};
use permea_multigrid::{
    Banded, CellCentred, Cycle, Method, Multigrid, RedBlack, Solver, SolverNumber, Stopping,
};

use crate::systems::*;

/// A mild pressure drop in each lane, with a sink if the first count is odd.
fn system<T: SolverNumber>(counts: &[usize], seed: u64) -> (FaceOperator<T>, Field<T>) {
    let cells = shape(counts);
    let lane = |lane| pressure_drop(&jumps(cells, 0.5, 16 * seed + lane as u64), [1.0; 3]);
    let lanes: Vec<_> = (0..T::LANES).map(lane).collect();
    let mut a = FaceOperator::zeros(cells);
    for axis in cells.axes() {
        let face = |face| T::from_fn(|lane| lanes[lane].0.faces(axis)[face]);
        *a.faces_mut(axis) = Field::from_fn(cells.faces(axis), face);
    }
    if counts[0] % 2 == 1 {
        *a.sink_mut() = noise(cells, seed).map(|s| T::splat(1e-3 * s));
    }
    (a, Field::from_fn(cells, |cell| T::from_fn(|lane| lanes[lane].1[cell])))
}

/// Solves, and checks that the cell-centred method did all the work.
fn solve<T: SolverNumber>(solver: &mut Solver<T>, a: &FaceOperator<T>, f: &Field<T>, u: &mut [T]) {
    u.fill(T::ZERO);
    for report in solver.solve_lanes(a, f.values(), u, &Stopping::default()) {
        assert!(report.converged(), "{report:?}");
        assert!(report.attempts.iter().map(|attempt| attempt.method).eq([Method::CellCentred]));
    }
}

#[test]
fn every_instruction_set_gives_the_bits_of_the_scalar_kernels() {
    fn check<T: SolverNumber>(counts: &[usize]) {
        let (a, f) = system::<T>(counts, 1);
        let solve_with = |set: InstructionSet| {
            let mut u = Field::zeros(a.shape());
            set.scope(|| solve(&mut Solver::new(&a), &a, &f, u.values_mut()));
            u
        };
        let solutions: Vec<_> = InstructionSet::available().into_iter().map(solve_with).collect();
        assert!(solutions.iter().all(|u| *u == solutions[0]), "{counts:?}");
        for lane in 0..T::LANES {
            let (f, u) = (f.lane(lane), solutions[0].lane(lane));
            assert!(relative_residual(&a.lane(lane), f.values(), u.values()) <= 1e-10);
        }
    }
    for counts in [&[64, 48][..], &[75, 39], &[32, 12, 10], &[19, 11, 13]] {
        check::<f64>(counts);
        check::<Pack<f64>>(counts);
    }
}

#[test]
fn threads_leave_no_trace_in_three_dimensions_or_on_long_lines() {
    for counts in [&[49, 44, 49][..], &[23, 40, 200], &[2100, 49]] {
        let (a, f) = system::<f64>(counts, 1);
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let mut u = Field::zeros(a.shape());
            solve(&mut Solver::with_threads(&a, threads), &a, &f, u.values_mut());
            u
        });
        assert!(one == two && one == three, "{counts:?}");
    }
}

#[test]
fn refilling_and_solving_again_allocates_nothing() {
    fn check<T: SolverNumber>(counts: &[usize]) {
        let [(first, _), (second, f)] = [1, 2].map(|seed| system::<T>(counts, seed));
        let [mut fresh, mut refilled] = [(); 2].map(|()| Field::zeros(first.shape()));
        let mut solver = Solver::new(&second);
        solve(&mut solver, &second, &f, fresh.values_mut());
        solver.refill(&first);
        let allocations = allocation_counter::measure(|| {
            solver.refill(&second);
            solve(&mut solver, &second, &f, refilled.values_mut());
        });
        assert_eq!(allocations.count_total, 0, "{counts:?}");
        assert!(fresh == refilled, "{counts:?}");
    }
    for counts in [&[40, 36][..], &[13, 12, 10]] {
        check::<f64>(counts);
        check::<Pack<f64>>(counts);
    }
}

#[test]
fn a_textbook_hierarchy_is_refilled_and_cycled_without_allocating() {
    let (a, f) = system::<f64>(&[21, 18], 1);
    let mut u = Field::zeros(a.shape());
    let mut multigrid =
        Multigrid::new(a, CellCentred::default(), RedBlack::new, Banded::new, Cycle::f(1, 1))
            .unwrap();
    let allocations = allocation_counter::measure(|| {
        multigrid.refill(|a| a.sink_mut().values_mut().fill(0.5)).unwrap();
        multigrid.cycle(f.values(), u.values_mut());
    });
    assert_eq!(allocations.count_total, 0);
}

//! The bounds on memory against the allocator. It sees buffers below 1 MiB, so grids are small.

use permea_grid::{FaceOperator, Field, GridMatrix, Number, Operator, Pack};
use permea_multigrid::{HighOrderSolver, Method, Outcome, Report, Solver, SolverNumber, Stopping};
use proptest::prelude::*;

use crate::geology::channels;
use crate::robustness::methods;
use crate::systems::*;

type System<T> = (FaceOperator<T>, Field<T>);

fn in_lanes<T: Number>((single, f): &System<f64>) -> System<T> {
    let mut a = FaceOperator::zeros(single.shape());
    single.shape().axes().for_each(|axis| *a.faces_mut(axis) = single.faces(axis).map(T::splat));
    (a, f.map(T::splat))
}

/// The solution, the report of the first lane, and the most bytes in use.
fn measure<T: SolverNumber>(
    (a, f): &System<T>,
    limit: usize,
    is_high_order: bool,
) -> (Field<T>, Report, usize) {
    let (mut u, mut report) = (Field::zeros(a.shape()), Report::default());
    let (f, goal) = (f.values(), &Stopping::default());
    let allocations = allocation_counter::measure(|| {
        report = if is_high_order {
            let mut solver = HighOrderSolver::new(a, 1).memory_limit(limit);
            solver.solve_lanes(&mut |u, out| a.apply(u, out), a, f, u.values_mut(), goal)[0].clone()
        } else {
            Solver::new(a).memory_limit(limit).solve_lanes(a, f, u.values_mut(), goal)[0].clone()
        };
    });
    (u, report, allocations.bytes_max as usize)
}

/// Raises the limit to what each refusal asks for. Every solve must stay within its limit, and the
/// last must be the one without any. Returns its report, its limit and what it took.
fn climb<T: SolverNumber>(system: &System<T>, is_high_order: bool) -> (Report, usize, usize) {
    let memory = if is_high_order { HighOrderSolver::<T>::memory } else { Solver::<T>::memory };
    let mut limit = memory(system.0.shape()).first;
    loop {
        let (u, report, peak) = measure(system, limit, is_high_order);
        assert!(peak <= limit, "{peak} of {limit} bytes: {report:?}");
        assert_eq!(report.outcome == Outcome::MemoryLimit, report.bytes_needed.is_some());
        let Some(needed) = report.bytes_needed else {
            let (free, unlimited, _) = measure(system, usize::MAX, is_high_order);
            assert!(u == free && report == unlimited);
            return (report, limit, peak);
        };
        assert!(needed > limit && !report.converged());
        limit = needed;
    }
}

#[test]
fn each_method_stays_within_the_limit_and_asks_for_little_more() {
    let (plane, block) = (shape(&[70, 64]), shape(&[18, 17, 12]));
    for (k, stretch, method) in [
        (jumps(shape(&[900, 3]), 1.0, 1), 1.0, Method::Banded),
        (jumps(shape(&[200, 20]), 9.0, 1), 1.0, Method::Banded),
        (jumps(plane, 1.0, 1), 1e3, Method::CellCentred),
        (jumps(block, 1.0, 1), 1e3, Method::CellCentred),
        (channels(plane, 1).0, 1.0, Method::BlackBox),
        (channels(block, 1).0, 1.0, Method::BlackBox),
        (channels(plane, 1).0, 1e3, Method::BlackBoxByLines),
        (jumps(plane, 10.0, 1), 1.0, Method::Algebraic),
        (jumps(block, 10.0, 1), 1.0, Method::Algebraic),
        (jumps(plane, 60.0, 1), 1.0, Method::Direct),
    ] {
        let (report, limit, peak) = climb(&pressure_drop(&k, [1.0, stretch, 1.0]), false);
        assert_eq!(methods(&report).last(), Some(&method));
        assert!(method == Method::Direct || limit < 3 * peak, "{method}: {peak} of {limit} bytes");
    }
}

#[test]
fn packs_and_the_solver_of_high_order_stay_within_the_limit() {
    for (counts, decades) in [(&[30, 28][..], 1.0), (&[30, 28], 12.0), (&[9, 8, 7], 12.0)] {
        let system = pressure_drop(&jumps(shape(counts), decades, 1), [1.0; 3]);
        let pack = in_lanes::<Pack<f64>>(&system);
        for (report, ..) in [climb(&pack, false), climb(&pack, true), climb(&system, true)] {
            assert!(report.converged(), "{report:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_bounds_hold_on_any_grid(
        counts in prop_oneof![
            prop::collection::vec(1..80_usize, 1..=2),
            prop::collection::vec(1..20_usize, 3),
            prop::sample::select(vec![vec![1, 40, 90], vec![90, 1, 40], vec![5, 5, 200], vec![300, 9]]),
        ],
        stretch in [-1.0..1.0, -1.0..1.0, -1.0..1.0_f64],
        decades in 0.0..9.0,
        seed: u64,
    ) {
        let k = jumps(shape(&counts), decades, seed);
        let (report, limit, _) = climb(&pressure_drop(&k, stretch.map(|s| 10f64.powf(s))), false);
        prop_assert!(report.converged() && limit <= Solver::<f64>::memory(k.shape()).with_fallback);
    }
}

//! Defect correction, GCR and full multigrid.

use permea_grid::{FaceOperator, Field, Grid, GridMatrix, Number, Operator, Pack, Side};
use permea_multigrid::{
    DefectCorrection, FullMultigrid, HighOrderSolver, Outcome, Report, SolverNumber, Stopping,
};
use proptest::prelude::*;

use crate::systems::{darcy, jumps, largest_difference, noise, seeded, shape};

const OPEN: [Side; 2] = [Side::West, Side::East];

/// `B` plus `drift` times a backward difference, which is not symmetric.
fn drifting<T: Number>(b: &FaceOperator<T>, drift: T) -> impl FnMut(&[T], &mut [T]) {
    move |u, out| {
        b.apply(u, out);
        (1..u.len()).for_each(|i| out[i] += drift * (u[i] - u[i - 1]));
    }
}

fn solve<T: SolverNumber>(
    b: &FaceOperator<T>,
    drift: T,
    exact: &Field,
    stopping: &Stopping,
) -> (Field<T>, Vec<Report>) {
    let (a, [mut f, mut u]) = (&mut drifting(b, drift), [(); 2].map(|()| Field::zeros(b.shape())));
    a(exact.map(T::splat).values(), f.values_mut());
    let mut solver = HighOrderSolver::new(b, 1);
    let reports = solver.solve_lanes(a, b, f.values(), u.values_mut(), stopping).to_vec();
    (u, reports)
}

#[test]
fn an_unsymmetric_system_is_solved_also_past_the_first_attempt() {
    for (counts, drift, attempts) in
        [(&[40, 30][..], 0.05, 1), (&[100], 0.05, 1), (&[40, 30], 4.0, 2)]
    {
        let (b, exact) =
            (darcy(&jumps(shape(counts), 1.0, 1), [1.0; 3], &OPEN), noise(shape(counts), 2));
        let (u, reports) = solve(&b, drift, &exact, &Stopping::residual(1e-12));
        let report = &reports[0];
        assert!(report.converged() && report.attempts.len() == attempts, "{report:?}");
        assert_eq!(report.history.len(), report.iterations + attempts);
        assert!(largest_difference(u.values(), exact.values()) < 1e-8);
    }
}

#[test]
fn an_impossible_tolerance_ends_promptly_at_the_rounding_floor() {
    let cells = shape(&[24, 24]);
    let (b, exact) = (darcy(&jumps(cells, 1.0, 1), [1e-15; 3], &OPEN), noise(cells, 2));
    let impossible = Stopping::residual(1e-19);
    for (stopping, outcome) in [
        (impossible, Outcome::Unreachable),
        (impossible.or_rounding_floor(), Outcome::RoundingFloor),
    ] {
        let report = &solve(&b, 1e-17, &exact, &stopping).1[0];
        assert!(report.outcome == outcome && report.iterations < 60, "{report:?}");
    }
}

#[test]
fn a_lane_does_not_depend_on_the_others() {
    let cells = shape(&[20, 12]);
    let (single, exact) = (darcy(&jumps(cells, 1.0, 1), [1.0; 3], &OPEN), noise(cells, 2));
    let mut b = FaceOperator::<Pack<f64>>::zeros(cells);
    cells.axes().for_each(|axis| *b.faces_mut(axis) = single.faces(axis).map(Pack::splat));
    let among = |other: f64| {
        let drift = Pack::from_fn(|lane| if lane == 3 { 0.2 } else { other * lane as f64 });
        let (u, reports) = solve(&b, drift, &exact, &Stopping::default());
        assert!(reports[3].converged());
        (u.lane(3), reports[3].clone())
    };
    assert_eq!(among(0.0), among(2.0));
    assert_eq!(among(0.0), among(f64::NAN));
}

#[test]
fn plain_corrections_contract_by_the_gap_between_the_operators() {
    let a = &mut |u: &[f64], out: &mut [f64]| out[0] = 1.5 * u[0];
    let m = &mut |r: &[f64], z: &mut [f64]| z[0] = r[0];
    let mut cycles = |mut method: DefectCorrection| {
        method.solve(a, m, &[3.0], &mut [2.125], &Stopping::residual(1.0 / 64.0))[0].iterations
    };
    // The guess has a relative residual of 1/16, and each cycle halves it.
    assert_eq!(cycles(DefectCorrection::plain(1)), 2);
    assert_eq!(cycles(DefectCorrection::plain(1).accommodative()), 6);
}

/// The values that the finest of three levels starts from, if the first holds `u`.
fn interpolated(counts: &[usize], u: impl Fn([f64; 3]) -> f64) -> (Grid, Field) {
    let grid = Grid::unit(shape(counts));
    let coarse = Field::from_fn(&grid, |cell| u(grid.centre(cell)));
    let mut full = FullMultigrid::new(grid.shape(), 3).unwrap();
    let solutions = full.run(|level, u| {
        if level == 0 {
            u.copy_from_slice(coarse.values());
        }
        Ok::<_, ()>(())
    });
    (grid.refined().unwrap().refined().unwrap(), solutions.unwrap()[2].clone())
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn full_multigrid_interpolates_polynomials_of_the_degree_that_the_cells_allow(
        counts in proptest::collection::vec(1..7_usize, 1..=3),
        c in proptest::array::uniform4(-1.0..1.0_f64),
    ) {
        let degree = counts.iter().map(|n| n - 1).fold(3, usize::min) as i32;
        let u = |[x, y, z]: [f64; 3]| (c[0] + c[1] * x + c[2] * y + c[3] * z).powi(degree);
        let (grid, fine) = interpolated(&counts, u);
        let exact = Field::from_fn(&grid, |cell| u(grid.centre(cell)));
        prop_assert!(largest_difference(fine.values(), exact.values()) < 1e-11);
    }
}

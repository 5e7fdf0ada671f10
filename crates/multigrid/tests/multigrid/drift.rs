//! Operators with a drift, against the definition of their flows.

use permea_multigrid::grid::{
    Axis, DriftOperator, FaceOperator, Matrix, Number, Operator, Pack, Shape,
};
use permea_multigrid::{DriftSolver, Method, SolverNumber, Stopping};

/// Rough faces with a drift of up to `strength` times their size, held along the west side.
fn drifting<T: Number<Real = f64>>(shape: Shape, strength: f64) -> DriftOperator<T> {
    let mut a = DriftOperator::new(FaceOperator::zeros(shape), 2);
    let (symmetric, drifts) = a.parts_mut();
    for axis in shape.axes() {
        for face in shape.faces(axis).cells().filter(|face| face[axis.index()] < shape.count(axis))
        {
            let phase = |lane: usize| (7 * face[0] + 13 * face[1] + 5 * face[2] + 3 * lane) as f64;
            let t = T::from_fn(|lane| phase(lane).sin().exp());
            if face[axis.index()] > 0 || axis == Axis::X {
                symmetric.faces_mut(axis)[face] = t;
            }
            if let Some(drift) = drifts.get_mut(axis.index()).filter(|_| face[axis.index()] > 0) {
                drift[face] = t * T::splat(if axis == Axis::X {
                    -strength
                } else {
                    strength * (face[1] as f64 / 9.0).cos()
                });
            }
        }
    }
    a
}

/// `A u`, summed face by face.
fn by_definition(a: &DriftOperator, shape: Shape, u: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; u.len()];
    for (index, cell) in shape.cells().enumerate() {
        for side in shape.sides() {
            let (t, next) = (a.symmetric().face(cell, side), shape.neighbour(cell, side, false));
            let v = next.zip(a.drift(side.axis())).map_or(0.0, |(next, v)| v[next.max(cell)]);
            let there = next.map_or(0.0, |next| u[shape.index(next)]);
            out[index] +=
                t * (u[index] - there) + if side.is_upper() { v } else { -v } * (u[index] + there);
        }
    }
    out
}

fn wave(len: usize, pace: f64) -> Vec<f64> {
    (0..len).map(|i| (pace * i as f64).sin() + 0.3).collect()
}

#[test]
fn products_and_rows_follow_the_flows_and_transpose() {
    let shape = Shape::new(&[5, 4, 3]).unwrap();
    let (mut a, [u, w]) = (drifting::<f64>(shape, 0.8), [1.0, 2.3].map(|pace| wave(60, pace)));
    let (expected, mut found) = (by_definition(&a, shape, &u), vec![0.0; 60]);
    a.apply(&u, &mut found);
    for row in 0..60 {
        assert!((found[row] - expected[row]).abs() < 1e-12);
        assert!(a.row_residual(row, expected[row], &u).abs() < 1e-12);
    }
    a.set_transposed(true);
    a.apply(&w, &mut found);
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    assert!((dot(&found, &u) - dot(&w, &expected)).abs() < 1e-10);
    assert!((0..60).all(|row| a.row_residual(row, found[row], &w).abs() < 1e-12));
}

/// Returns the methods that the first lane took.
fn solve_both_ways<T: SolverNumber>(
    counts: &[usize],
    strength: f64,
    tolerance: f64,
) -> Vec<Method> {
    let shape = Shape::new(counts).unwrap();
    let (mut a, mut methods) = (drifting::<T>(shape, strength), Vec::new());
    let mut solver = DriftSolver::new(&a, 1);
    let f: Vec<T> = wave(shape.len(), 0.7).into_iter().map(T::splat).collect();
    for is_transposed in [false, true] {
        a.set_transposed(is_transposed);
        let (mut u, mut r) = (vec![T::ZERO; f.len()], f.clone());
        let reports = solver.solve_lanes(&a, &f, &mut u, &Stopping::residual(tolerance));
        assert!(reports.iter().all(|report| report.converged()), "{counts:?}: {reports:?}");
        methods.extend(reports[0].attempts.iter().map(|attempt| attempt.method));
        a.residual(&f, &u, &mut r);
        for lane in 0..T::LANES {
            let norm = |x: &[T]| x.iter().map(|x| x.lanes()[lane].powi(2)).sum::<f64>().sqrt();
            assert!(
                norm(&r) <= tolerance * norm(&f),
                "{counts:?}, lane {lane}: {}",
                norm(&r) / norm(&f)
            );
        }
    }
    methods
}

#[test]
fn narrow_grids_are_eliminated() {
    for counts in [&[1][..], &[9], &[7, 30], &[30, 7], &[6, 20, 3]] {
        assert_eq!(solve_both_ways::<Pack<f64>>(counts, 0.3, 1e-8), [Method::Banded; 2]);
    }
}

#[test]
fn a_weak_drift_needs_only_the_cycles_and_a_strong_one_is_still_solved() {
    assert!(!solve_both_ways::<f64>(&[60, 50], 0.01, 1e-8).contains(&Method::Direct));
    assert!(!solve_both_ways::<Pack<f64>>(&[40, 36], 0.01, 1e-8).contains(&Method::Direct));
    solve_both_ways::<f64>(&[40, 30, 3], 0.999, 1e-8);
}

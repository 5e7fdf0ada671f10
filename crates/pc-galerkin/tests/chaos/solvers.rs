//! How the two solvers converge.

use permea_grid::{Field, Grid};
use permea_multigrid::Outcome;
use permea_pc_galerkin::{Method, Problem, Relaxation};

use crate::cases::{Shape, assert_close, square};

#[track_caller]
fn iterations(problem: Problem) -> usize {
    let solution = problem.solve().unwrap();
    assert!(solution.report().converged(), "{}", solution.report().outcome);
    solution.report().iterations
}

#[test]
fn iterations_depend_on_neither_the_grid_nor_the_units() {
    let stretched = Grid::uniform(&[64, 16], &[1.0, 0.0025]).unwrap();
    let odd = Grid::uniform(&[37, 51], &[1.0, 1.0]).unwrap();
    let cube = Grid::uniform(&[12; 3], &[1.0; 3]).unwrap();
    for (grid, k) in
        [(square(16), 1.0), (square(64), 1e-15), (stretched, 1.0), (odd, 1.0), (cube, 1.0)]
    {
        let count = iterations(Shape::Gaussian.problem(&grid, [6, 2], 1.0, 0.1).permeability(k));
        assert!(count <= 8, "{count} iterations on {}", grid.shape());
    }
}

#[test]
fn high_variance_and_high_contrast_converge() {
    let grid = square(32);
    let count = iterations(Shape::Lognormal.problem(&grid, [3, 4], 0.5, 2.5));
    assert!(count <= 40, "{count} iterations");
    let blocks =
        Field::from_fn(&grid, |[i, j, _]| 10f64.powi((i / 3 * 7 + j / 2 * 3) as i32 % 5 * 2));
    let count = iterations(Shape::Lognormal.problem(&grid, [3, 2], 0.5, 0.5).permeability(blocks));
    assert!(count <= 30, "{count} iterations");
}

#[test]
fn an_impossible_tolerance_is_reported_promptly() {
    let problem = Shape::Gaussian.problem(&square(16), [3, 2], 1.0, 0.1).tolerance(1e-18);
    let solution = problem.solve().unwrap();
    assert_eq!(solution.report().outcome, Outcome::Unreachable);
    assert!(solution.report().iterations < 40);
}

#[test]
fn threads_do_not_change_a_bit() {
    let problem = Shape::Lognormal.problem(&square(40), [8, 2], 1.0, 0.5);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| problem.solve().unwrap().std())
    });
    assert_eq!(one, three);
}

#[test]
fn relaxation_has_the_independently_computed_factors() {
    for (levels, cycles, factor, tolerance) in [(5, 6, 0.020, 0.005), (4, 10, 0.119, 0.02)] {
        let method = Method::Relaxation(Relaxation::default().levels(levels));
        let solution =
            Shape::Gaussian.problem(&square(32), [10, 2], 1.0, 0.1).method(method).solve();
        let history = solution.unwrap().report().history.clone();
        assert_eq!(history.len() - 1, cycles);
        assert_close(
            (history[cycles] / history[1]).powf(1.0 / (cycles - 1) as f64),
            factor,
            tolerance,
        );
    }
}

#[test]
fn relaxation_takes_odd_counts_and_by_lines_stretched_cells() {
    let problem = |cells: &[usize], size: &[f64], options| {
        let grid = Grid::uniform(cells, size).unwrap();
        Shape::Gaussian.problem(&grid, [2, 2], 1.0, 0.1).method(Method::Relaxation(options))
    };
    let options = Relaxation::default();
    for cells in [&[33, 31][..], &[21], &[7, 9, 8]] {
        let count = iterations(problem(cells, &vec![1.0; cells.len()], options));
        assert!(count <= 15, "{count} cycles on {cells:?}");
    }
    let stretched =
        |options: Relaxation| problem(&[64, 16], &[1.0, 0.0025], options.inner(2).levels(20));
    assert!(!stretched(options.max_cycles(30)).solve().unwrap().report().converged());
    assert!(iterations(stretched(options.line_coarsening())) <= 12);
}

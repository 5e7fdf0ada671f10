//! The textbook components of the cell-centred method.

use permea_grid::{Axis, FaceOperator, Field, GridMatrix, Operator, Side};
use permea_multigrid::{
    Banded, CellCentred, CoarseSolver, Coarsening, Cycle, GaussSeidel, Jacobi, Multigrid,
    MultigridError, Outcome, Preconditioner, RedBlack, Smoother, SparseDirect, Stopping, Transfer,
    Weights, conjugate_gradients,
};
use proptest::prelude::*;

use crate::systems::*;

type AnySmoother = Box<dyn Smoother<FaceOperator>>;

fn dirichlet(k: &Field) -> FaceOperator {
    darcy(k, [1.0; 3], &Side::ALL)
}

fn periodic_squares(cells: usize) -> FaceOperator {
    let inside = |i: usize| matches!(i % 4, 1 | 2);
    let k = |[i, j, _]: [usize; 3]| if inside(i) && inside(j) { 1e3 } else { 1.0 };
    dirichlet(&Field::from_fn(shape(&[cells; 2]), k))
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn the_coarse_operator_is_half_the_galerkin_product(
        halves in prop::collection::vec(1..5_usize, 1..=3),
        open in prop::sample::subsequence(Side::ALL.to_vec(), 0..=6),
        seed: u64,
    ) {
        let fine = shape(&halves.iter().map(|n| 2 * n).collect::<Vec<_>>());
        let a = darcy(&jumps(fine, 2.0, seed), [1.0, 3.0, 0.2], &open);
        let mut coarsening = CellCentred::default().along_every_axis().down_to(1);
        let (transfer, coarse) = coarsening.coarsen(&a).unwrap().unwrap();

        let u = noise(coarse.shape(), seed);
        let [mut pu, mut apu] = [(); 2].map(|()| vec![0.0; fine.len()]);
        let [mut rapu, mut direct] = [(); 2].map(|()| vec![0.0; coarse.unknowns()]);
        transfer.add_prolonged(u.values(), &mut pu);
        a.apply(&pu, &mut apu);
        transfer.restrict(&apu, &mut rapu);
        coarse.apply(u.values(), &mut direct);
        direct.iter_mut().for_each(|x| *x *= 2.0);
        prop_assert!(largest_difference(&direct, &rapu) < 1e-11);
    }

    #[test]
    fn direct_solvers_agree_with_a_dense_solve(
        counts in prop::collection::vec(1..6_usize, 1..=3),
        wraps: bool,
        seed: u64,
    ) {
        let cells = shape(&counts);
        let mut a = dirichlet(&jumps(cells, 3.0, seed));
        if wraps {
            a.faces_mut(Axis::X).values_mut().fill(0.7);
            a = a.periodic(Axis::X);
        }
        *a.sink_mut() = noise(cells, seed).map(|x| x + 0.1);
        let f = noise(cells, !seed);
        let (expected, mut u) = (dense_solve(&a, f.values()), vec![f64::NAN; cells.len()]);
        Banded::new(&a).unwrap().solve(&a, f.values(), &mut u);
        prop_assert!(largest_difference(&u, &expected) < 1e-11);
        SparseDirect::new(&a).unwrap().solve(&a, f.values(), &mut u);
        prop_assert!(largest_difference(&u, &expected) < 1e-11);
    }

    #[test]
    fn a_symmetric_cycle_is_a_symmetric_operator(
        counts in prop::collection::vec(2..12_usize, 1..=3),
        gamma in 1..4_usize,
        smoother in 0..3,
        seed: u64,
    ) {
        let cells = shape(&counts);
        let smoother = |a: &FaceOperator| -> AnySmoother {
            match smoother {
                0 => Box::new(Jacobi::new(a, 0.8)),
                1 => Box::new(GaussSeidel::new(a)),
                _ => Box::new(RedBlack::new(a)),
            }
        };
        let (a, cycle) = (dirichlet(&jumps(cells, 1.0, seed)), Cycle::gamma(gamma, 2, 2).symmetric());
        let coarsening = CellCentred::default().down_to(2);
        let mut multigrid = Multigrid::new(a, coarsening, smoother, Banded::new, cycle).unwrap();
        let (x, y) = (noise(cells, seed), noise(cells, !seed));
        let [mut mx, mut my] = [(); 2].map(|()| vec![0.0; cells.len()]);
        multigrid.precondition(x.values(), &mut mx);
        multigrid.precondition(y.values(), &mut my);
        prop_assert!((dot(&mx, y.values()) / dot(&my, x.values()) - 1.0).abs() < 1e-11);
    }
}

/// Measured two-grid factors for the vertical jump of Kumar et al. (2019), Table 1.
#[test]
fn two_grid_factors_match_the_published_table() {
    let a = dirichlet(&Field::from_fn(shape(&[64, 64]), |c| if c[0] > 32 { 1e3 } else { 1.0 }));
    for (is_jacobi, restriction, published) in [
        (false, Weights::Constant, [0.42, 0.19, 0.03]),
        (false, Weights::Wesseling, [0.37, 0.16, 0.11]),
        (true, Weights::Constant, [0.65, 0.42, 0.19]),
        (true, Weights::Wesseling, [0.59, 0.35, 0.19]),
    ] {
        for ((pre, post), published) in [(1, 0), (1, 1), (2, 2)].into_iter().zip(published) {
            let coarsening = CellCentred::default().transfers(Weights::Constant, restriction);
            let smoother = |a: &FaceOperator| -> AnySmoother {
                if is_jacobi {
                    Box::new(Jacobi::new(a, 0.8))
                } else {
                    Box::new(GaussSeidel::new(a))
                }
            };
            let (coarsening, cycle) = (coarsening.down_to(32 * 32), Cycle::v(pre, post));
            let mut two_grid =
                Multigrid::new(a.clone(), coarsening, smoother, SparseDirect::new, cycle).unwrap();
            let factor = measured_factor(&a, |f, u| two_grid.cycle(f, u));
            assert!((factor - published).abs() < 0.045, "{factor} against {published}");
        }
    }
}

#[test]
fn wesseling_interpolation_is_exact_on_linear_functions_inside() {
    let a = darcy(&Field::constant(shape(&[8, 6]), 1.0), [1.0; 3], &[]);
    let mut coarsening = CellCentred::default().transfers(Weights::Wesseling, Weights::Constant);
    let (transfer, coarse) = coarsening.coarsen(&a).unwrap().unwrap();
    let linear = |x: f64, y: f64| 3.0 * x - 2.0 * y;
    let at_centre = |[i, j, _]: [usize; 3]| linear(2.0 * i as f64 + 0.5, 2.0 * j as f64 + 0.5);
    let mut fine = Field::zeros(a.shape());
    transfer.add_prolonged(Field::from_fn(coarse.shape(), at_centre).values(), fine.values_mut());
    for [i, j, _] in shape(&[6, 4]).cells() {
        assert!((fine[[i + 1, j + 1, 0]] - linear(i as f64 + 1.0, j as f64 + 1.0)).abs() < 1e-13);
    }

    let odd = dirichlet(&Field::constant(shape(&[7, 6]), 1.0));
    assert!(matches!(coarsening.coarsen(&odd), Err(MultigridError::UnsupportedShape { .. })));
}

#[test]
fn more_coarse_cycles_converge_faster() {
    let a = dirichlet(&Field::constant(shape(&[64, 64]), 1.0));
    let [v, f, w, three] = [Cycle::v(1, 1), Cycle::f(1, 1), Cycle::w(1, 1), Cycle::gamma(3, 1, 1)]
        .map(|cycle| {
            let mut multigrid = Multigrid::new(
                a.clone(),
                CellCentred::default(),
                GaussSeidel::new,
                Banded::new,
                cycle,
            )
            .unwrap();
            measured_factor(&a, |f, u| multigrid.cycle(f, u))
        });
    // Fourier analysis gives 0.200 for two grids.
    assert!(v > 0.25 && [f, w, three].iter().all(|factor| (factor - 0.2).abs() < 0.015));
}

#[test]
fn divergence_is_reported_and_conjugate_gradients_cure_it() {
    let a = periodic_squares(128);
    let f = noise(a.shape(), 1);
    let multigrid = |cycle| {
        Multigrid::new(a.clone(), CellCentred::default(), GaussSeidel::new, Banded::new, cycle)
            .unwrap()
    };
    let (mut u, stopping) = (vec![0.0; a.unknowns()], Stopping::residual(1e-8));
    let report = multigrid(Cycle::w(1, 0)).iterate(f.values(), &mut u, &stopping);
    assert_eq!(report.outcome, Outcome::Diverged);

    u.fill(0.0);
    let preconditioner = &mut multigrid(Cycle::w(1, 1).symmetric());
    let report = conjugate_gradients(&a, preconditioner, f.values(), &mut u, &stopping);
    assert!(report.converged() && relative_residual(&a, f.values(), &u) <= 1e-8, "{report:?}");
}

#[test]
fn a_refilled_hierarchy_equals_a_new_one() {
    let cells = shape(&[21, 18]);
    let [first, second] = [1, 2].map(|seed| dirichlet(&jumps(cells, 2.0, seed)));
    let build = |a: &FaceOperator| {
        let coarsening = CellCentred::default().along_every_axis();
        Multigrid::new(a.clone(), coarsening, RedBlack::new, Banded::new, Cycle::w(1, 1)).unwrap()
    };
    let (mut refilled, f) = (build(&first), noise(cells, 3));
    refilled.refill(|a| a.clone_from(&second)).unwrap();
    let [mut x, mut y] = [(); 2].map(|()| vec![0.0; cells.len()]);
    refilled.precondition(f.values(), &mut x);
    build(&second).precondition(f.values(), &mut y);
    assert_eq!(x, y);
}

#[test]
fn a_band_that_was_read_entry_by_entry_can_be_refilled() {
    let cells = shape(&[5, 4]);
    let [first, second] = [1, 2].map(|seed| dirichlet(&jumps(cells, 2.0, seed)));
    let mut banded = Banded::of_symmetric(&first).unwrap();
    banded.refill(&second).unwrap();
    let (f, mut u) = (noise(cells, 3), vec![0.0; cells.len()]);
    banded.solve(&second, f.values(), &mut u);
    assert!(largest_difference(&u, &dense_solve(&second, f.values())) < 1e-11);
}

#[test]
fn a_singular_or_non_finite_matrix_is_refused_by_the_sparse_solver() {
    let closed = darcy(&Field::constant(shape(&[2]), 1.0), [1.0; 3], &[]);
    let mut broken = dirichlet(&Field::constant(shape(&[4, 4]), 1.0));
    broken.faces_mut(Axis::X)[[2, 2, 0]] = f64::NAN;
    for a in [closed, broken] {
        assert!(matches!(SparseDirect::new(&a), Err(MultigridError::Breakdown { .. })));
    }
}

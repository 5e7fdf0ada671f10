//! Vertex-centred and black-box multigrid.

use permea_grid::{Axis, Field, GridMatrix, Operator, Point, Stencil};
use permea_multigrid::{
    Banded, BlackBox, Coarsening, Cycle, DirichletProblem, GaussSeidel, Multigrid, RedBlack,
    SparseDirect, ToStencil, Transfer, VertexCentred,
};
use proptest::prelude::*;

use crate::systems::*;

fn factor(a: &Stencil, coarsening: impl Coarsening<Stencil>, cycle: Cycle) -> f64 {
    let mut multigrid =
        Multigrid::new(a.clone(), coarsening, GaussSeidel::new, Banded::of_symmetric, cycle)
            .unwrap();
    measured_factor(a, |f, u| multigrid.cycle(f, u))
}

fn laplacian(counts: &[usize]) -> Stencil {
    DirichletProblem::laplacian(shape(counts))
}

/// The rates of Oosterlee, Aspects of Multigrid (2018).
#[test]
fn the_poisson_cycles_converge_at_the_published_rates() {
    let a = laplacian(&[127, 127]);
    for (cycle, published) in [(Cycle::v(1, 1), 0.19), (Cycle::v(2, 1), 0.12)] {
        assert!((factor(&a, VertexCentred::default(), cycle) - published).abs() < 0.01);
    }
}

#[test]
fn every_variant_converges_fast_in_every_dimension() {
    for a in [laplacian(&[255]), laplacian(&[47, 47]), laplacian(&[15, 15, 15])] {
        let standard = VertexCentred::default;
        for coarsening in [standard(), standard().injection(), standard().galerkin()] {
            let factor = factor(&a, coarsening.clone(), Cycle::w(2, 1));
            assert!(factor < 0.25, "{coarsening:?} on {}: {factor}", a.shape());
        }
    }
}

/// The errors of Oosterlee, Aspects of Multigrid (2018), which are printed to two digits.
#[test]
fn full_multigrid_leaves_the_published_errors() {
    let exact = |[x, y, _]: Point| (x * y).exp();
    let source = |point @ [x, y, _]: Point| -(x * x + y * y) * exact(point);
    let cycles = [Cycle::v(0, 1), Cycle::v(1, 1), Cycle::f(0, 1), Cycle::f(1, 1)];
    let table = [(31, [2.6e-5, 4.7e-6, 8.6e-6, 3.2e-6]), (127, [2.7e-6, 3.1e-7, 2.0e-7, 1.9e-7])];
    for (count, row) in table {
        let a = laplacian(&[count, count]);
        let expected = Field::from_fn(a.shape(), |c| exact(DirichletProblem::vertex(a.shape(), c)));
        for (cycle, published) in cycles.into_iter().zip(row) {
            let coarsening = VertexCentred::default();
            let u = Multigrid::new(a.clone(), coarsening, RedBlack::new, SparseDirect::new, cycle)
                .unwrap()
                .full_cycle(&mut DirichletProblem::new(&source, &exact), 1);
            let error = largest_difference(&u, expected.values());
            assert!((error / published - 1.0).abs() < 0.03, "{count} {cycle:?}: {error}");
        }
    }
}

#[test]
fn unsuitable_operators_are_refused() {
    let error = VertexCentred::default().coarsen(&laplacian(&[64, 63])).unwrap_err();
    assert!(error.to_string().contains("odd counts"));
    assert!(BlackBox::default().coarsen(&laplacian(&[63, 63]).periodic(Axis::X)).is_err());
}

#[test]
fn black_box_interpolation_is_bilinear_for_the_laplacian() {
    let a = laplacian(&[15, 15]);
    let (bilinear, _) = VertexCentred::default().coarsen(&a).unwrap().unwrap();
    let (black_box, coarse) = BlackBox::default().coarsen(&a).unwrap().unwrap();
    let [expected, found] = [bilinear, black_box].map(|transfer| {
        let mut fine = vec![0.0; a.unknowns()];
        transfer.add_prolonged(noise(coarse.shape(), 1).values(), &mut fine);
        fine
    });
    assert!(largest_difference(&expected, &found) < 1e-15);
}

#[test]
fn black_box_interpolation_follows_jumps_that_defeat_the_bilinear_one() {
    let is_barrier = |i: usize| i == 20 || i == 41;
    let k = Field::from_fn(shape(&[63, 63]), |[i, ..]| if is_barrier(i) { 1e-5 } else { 1.0 });
    let a = darcy(&k, [1.0; 3], &[permea_grid::Side::West]).to_stencil();
    assert!(factor(&a, BlackBox::default(), Cycle::v(1, 1)) < 0.3);
    assert!(factor(&a, VertexCentred::default().galerkin(), Cycle::v(1, 1)) > 0.8);
}

#[test]
fn semi_coarsening_cures_anisotropy() {
    let a = pressure_drop(&Field::constant(shape(&[40, 64]), 1.0), [1e-6, 1.0, 1.0]).0.to_stencil();
    assert!(factor(&a, BlackBox::default().along(&[Axis::Y]), Cycle::v(1, 1)) < 0.2);
    assert!(factor(&a, BlackBox::default(), Cycle::v(1, 1)) > 0.8);
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_black_box_operator_is_the_galerkin_product_on_every_level(
        counts in prop::collection::vec(1..12_usize, 1..=3),
        axes in prop::sample::subsequence(Axis::ALL.to_vec(), 1..=3),
        seed: u64,
    ) {
        let mut a = pressure_drop(&jumps(shape(&counts), 2.0, seed), [1.0; 3]).0.to_stencil();
        let mut coarsening = BlackBox::default().along(&axes).down_to(1);
        while let Some((transfer, coarse)) = coarsening.coarsen(&a).unwrap() {
            let x = noise(coarse.shape(), seed);
            let [mut px, mut apx] = [(); 2].map(|()| vec![0.0; a.unknowns()]);
            let [mut expected, mut found] = [(); 2].map(|()| vec![0.0; coarse.unknowns()]);
            transfer.add_prolonged(x.values(), &mut px);
            a.apply(&px, &mut apx);
            transfer.restrict(&apx, &mut expected);
            coarse.apply(x.values(), &mut found);
            prop_assert!(largest_difference(&expected, &found) < 1e-11);
            a = coarse;
        }
    }
}

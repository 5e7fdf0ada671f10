//! Identities of the operator algebra, and the quick radius against the whole spectrum.

use permea_grid::{Field, Stencil};
use permea_lfa::faer::c64;
use permea_lfa::{Coarsening, Method, Periodic, Phase, Smoother, Transfer, Window};
use proptest::prelude::*;

use crate::{assert_near, coefficients, radius_by_qr, seeded, shape};

const SHAPES: &[&[usize]] = &[&[6], &[2, 2], &[4, 6], &[2, 4, 2]];

fn phase() -> impl Strategy<Value = Phase> {
    [0.1..3.0, -3.0..3.0, -3.0..3.0]
}

/// The largest entry of the symbol.
fn size(operator: Periodic, phase: Phase) -> f64 {
    let symbol = operator.symbol(phase).unwrap();
    let entries = (0..symbol.ncols()).flat_map(|j| symbol.col_as_slice(j));
    entries.map(|entry| entry.norm()).fold(0.0, f64::max)
}

/// The smoothers that have the axes they need.
fn smoothers(a: &Periodic) -> impl Iterator<Item = Smoother> {
    let lines = if a.rows().dimension() == 2 { 1 } else { 0 };
    let usable = |smoother: &Smoother| smoother.sweep(a, 1.0).is_ok();
    let usable: Vec<_> = Smoother::ALL.iter().copied().filter(usable).collect();
    assert_eq!(usable.len(), if a.rows().dimension() == 1 { 3 } else { 8 - lines });
    usable.into_iter()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_direct_coarse_operator_is_half_the_galerkin_one(k in coefficients(SHAPES), at in phase()) {
        let window = Window::new(&k).unwrap();
        let p = Transfer::Constant.prolongation(&window).unwrap();
        let galerkin = Transfer::Constant.restriction(&window).unwrap() * window.operator() * p;
        prop_assert!(size(0.5 * galerkin - window.coarsened().unwrap().operator(), at) < 1e-14);
    }

    #[test]
    fn the_galerkin_correction_is_a_projection(
        k in coefficients(SHAPES),
        at in phase(),
        transfer in prop::sample::select(Transfer::ALL),
    ) {
        let method = Method::default().sweeps(0, 0).coarsening(Coarsening::Galerkin);
        let method = method.prolongation(transfer).restriction(transfer);
        let correction = method.iteration(&Window::new(&k).unwrap()).unwrap();
        prop_assert!(size(correction.pow(2) - &correction, at) < 1e-8);
        assert_near(correction.radius(at).unwrap(), 1.0, 1e-8);
    }

    #[test]
    fn symbols_of_products_and_adjoints_are_those_of_the_matrices(
        k in coefficients(SHAPES),
        at in phase(),
    ) {
        let window = Window::new(&k).unwrap();
        let left = Smoother::GaussSeidel.sweep(&window.operator(), 1.0).unwrap();
        let right = Transfer::Wesseling.prolongation(&window).unwrap();
        for left in [window.operator(), left] {
            let [a, b, adjoint] =
                [&left, &right, &(&left * &right).adjoint()].map(|x| x.symbol(at).unwrap());
            for (i, j) in (0..a.nrows()).flat_map(|i| (0..b.ncols()).map(move |j| (i, j))) {
                let product: c64 = (0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)]).sum();
                prop_assert!((product - adjoint[(j, i)].conj()).norm() < 1e-13);
            }
        }
    }

    #[test]
    fn inverses_undo_stencils_and_formulas(k in coefficients(SHAPES), at in phase()) {
        let a = Window::new(&k).unwrap().operator();
        let identity = Periodic::identity(k.shape());
        // The last has no diagonal, so its elimination must exchange columns.
        let shift = k.shape().cells().map(|c| (c, [c[0] + 1, c[1], c[2]].map(|i| i as isize), 2.0));
        let shift = Periodic::new(k.shape(), k.shape(), shift.collect());
        for operator in [a.clone(), &identity + a.inverse(), shift] {
            prop_assert!(size(&operator * operator.inverse() - &identity, at) < 1e-7);
        }
        prop_assert!(size(&a * a.pseudo_inverse() - Periodic::without_mean(k.shape()), [0.0; 3]) < 1e-9);
    }

    #[test]
    fn a_backward_sweep_is_the_adjoint_in_energy(k in coefficients(SHAPES), at in phase()) {
        let a = Window::new(&k).unwrap().operator();
        for smoother in smoothers(&a) {
            let (forward, reverse) = (smoother.sweep(&a, 0.9), smoother.backward_sweep(&a, 0.9));
            let gap = size(&a * reverse.unwrap() - forward.unwrap().adjoint() * &a, at);
            prop_assert!(gap < 1e-10, "{smoother}: {gap}");
        }
    }

    #[test]
    fn the_quick_radius_is_that_of_the_whole_spectrum(
        k in coefficients(&[&[12], &[4, 4], &[8, 8], &[4, 4, 4]]),
        at in phase(),
        sweeps in 1..4_usize,
    ) {
        let window = Window::new(&k).unwrap();
        for smoother in smoothers(&window.operator()) {
            let iteration = Method::default().smoother(smoother).sweeps(sweeps, 0).iteration(&window);
            let iteration = iteration.unwrap();
            assert_near(iteration.radius(at).unwrap(), radius_by_qr(&iteration, at), 1e-8);
        }
    }
}

/// Constant coefficients crowd the spectrum most, and a large window takes another path.
#[test]
fn the_quick_radius_survives_clusters_on_large_windows() {
    for side in [8, 16] {
        let window = Window::poisson(2).unwrap().tiled(shape(&[side, side])).unwrap();
        for smoother in [Smoother::Jacobi, Smoother::GaussSeidel, Smoother::RedBlack] {
            let iteration = Method::default().smoother(smoother).iteration(&window).unwrap();
            let at = [0.2, 0.21, 0.0];
            assert_near(iteration.radius(at).unwrap(), radius_by_qr(&iteration, at), 1e-8);
        }
    }
}

#[test]
fn every_prolongation_but_the_constant_one_is_exact_on_linear_functions() {
    let window = Window::poisson(3).unwrap().tiled(shape(&[6, 6, 6])).unwrap();
    let (fine, coarse) = (window.shape(), shape(&[3, 3, 3]));
    let linear = |[x, y, z]: [f64; 3]| 1.0 + 3.0 * x - 2.0 * y + 5.0 * z;
    let values = Field::from_fn(coarse, |cell| linear(cell.map(|i| 2.0 * i as f64 + 0.5)));
    for transfer in [Transfer::Wesseling, Transfer::Bilinear] {
        let p = transfer.prolongation(&window).unwrap().symbol([0.0; 3]).unwrap();
        for cell in shape(&[2, 2, 2]).cells().map(|cell| cell.map(|i| i + 2)) {
            let terms = values.values().iter().enumerate();
            let value: f64 = terms.map(|(j, u)| p[(fine.index(cell), j)].re * u).sum();
            assert_near(value, linear(cell.map(|i| i as f64)), 1e-13);
        }
    }
}

#[test]
fn a_stencil_on_one_cell_has_the_classical_symbol() {
    let stencil = Stencil::constant(shape(&[1]), &[([-1, 0, 0], -1.0), ([0, 0, 0], 1.0)]);
    let symbol = Periodic::from_stencil(&stencil).symbol([0.7, 0.0, 0.0]).unwrap();
    assert!((symbol[(0, 0)] - (1.0 - c64::cis(-0.7))).norm() < 1e-15);
}

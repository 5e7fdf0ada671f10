//! Line and incomplete-factorisation smoothers.

use permea_grid::{Axis, FaceOperator, Field, GridMatrix, Matrix, Operator, Stencil};
use permea_multigrid::{
    Banded, BlackBox, CellCentred, Cycle, Ilu, Lines, Multigrid, Smoother, Sweep, ToStencil,
};
use proptest::prelude::*;

use crate::systems::*;

/// ILU-β with `β = 1` on the dense matrix, applied to `x`.
fn dense_ilu(a: &Stencil, mut x: Vec<f64>) -> Vec<f64> {
    let n = x.len();
    let mut lu = vec![vec![None; n]; n];
    (0..n).for_each(|i| a.visit_row(i, |j, value| lu[i][j] = Some(value)));
    for i in 0..n {
        let mut dropped = 0.0;
        for k in 0..i {
            let Some(factor) = lu[i][k].map(|entry| entry / lu[k][k].unwrap()) else { continue };
            x[i] -= factor * x[k];
            for (j, above) in lu[k].clone().into_iter().enumerate().skip(k + 1) {
                if lu[i][j].is_none() {
                    dropped += (factor * above.unwrap_or(0.0)).abs();
                }
                lu[i][j] = lu[i][j].map(|entry| entry - factor * above.unwrap_or(0.0));
            }
        }
        lu[i][i] = lu[i][i].map(|pivot| pivot + dropped);
    }
    for i in (0..n).rev() {
        let known: f64 = (i + 1..n).map(|j| lu[i][j].unwrap_or(0.0) * x[j]).sum();
        x[i] = (x[i] - known) / lu[i][i].unwrap();
    }
    x
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn ilu_agrees_with_the_dense_algorithm_on_any_stencil(
        counts in prop::collection::vec(1..6_usize, 1..=3),
        offsets in prop::collection::vec([-2..=2_isize, -1..=1, -1..=1], 0..20),
        seed: u64,
    ) {
        let cells = shape(&counts);
        let mut a = Stencil::new(cells);
        for (term, offset) in offsets.into_iter().enumerate() {
            *a.coefficients_mut(offset) = noise(cells, seed ^ term as u64).map(|x| -x);
        }
        a.coefficients_mut([0; 3]).values_mut().fill(20.0);
        let (f, mut u) = (noise(cells, seed), vec![0.0; cells.len()]);
        Ilu::new(&a).relax(&a, f.values(), &mut u, Sweep::Forward);
        prop_assert!(largest_difference(&u, &dense_ilu(&a, f.values().to_vec())) < 1e-15);
    }

    #[test]
    fn faces_and_their_stencil_are_one_operator(
        counts in prop::collection::vec(1..6_usize, 1..=3),
        is_periodic: bool,
        seed: u64,
    ) {
        let cells = shape(&counts);
        let mut a = pressure_drop(&jumps(cells, 1.0, seed), [1.0; 3]).0;
        *a.sink_mut() = noise(cells, seed);
        if is_periodic {
            a.faces_mut(Axis::X).values_mut().fill(2.0);
            a = a.periodic(Axis::X);
        }
        let (u, [mut expected, mut found]) = (noise(cells, 1), [(); 2].map(|()| vec![0.0; cells.len()]));
        a.apply(u.values(), &mut expected);
        a.to_stencil().apply(u.values(), &mut found);
        prop_assert!(largest_difference(&expected, &found) < 1e-13);
    }
}

fn stretched(factors: [f64; 3]) -> FaceOperator {
    darcy(&Field::constant(shape(&[48, 40]), 1.0), factors, &permea_grid::Side::ALL)
}

fn factor<S: Smoother<Stencil>>(factors: [f64; 3], smoother: impl FnMut(&Stencil) -> S) -> f64 {
    let (a, cycle) = (stretched(factors).to_stencil(), Cycle::v(1, 1));
    let mut multigrid =
        Multigrid::new(a.clone(), BlackBox::default(), smoother, Banded::of_symmetric, cycle)
            .unwrap();
    // The power method, since a cycle that is all but exact would soon underflow.
    let (zero, mut error, mut size) = (vec![0.0; a.unknowns()], noise(a.shape(), 1), 1.0);
    for _ in 0..40 {
        error = error.map(|value| value / size);
        multigrid.cycle(&zero, error.values_mut());
        size = largest_difference(error.values(), &zero);
    }
    size
}

#[test]
fn lines_cure_the_anisotropy_that_they_follow_and_alternating_lines_any() {
    let along_x = |a: &Stencil| Lines::along(a, Axis::X);
    assert!(factor([1.0, 1e-2, 1.0], along_x) < 0.1);
    assert!(factor([1e-3, 1.0, 1.0], along_x) > 0.7);
    for factors in [[1.0; 3], [1.0, 1e-2, 1.0], [1e-3, 1.0, 1.0]] {
        assert!(factor(factors, Lines::alternating) < 0.1, "{factors:?}");
    }
}

#[test]
fn ilu_copes_with_anisotropy_along_either_axis() {
    for factors in [[1.0; 3], [1.0, 1e-6, 1.0], [1e-6, 1.0, 1.0], [1.0, 0.1, 1.0], [0.1, 1.0, 1.0]]
    {
        assert!(factor(factors, Ilu::new) < 0.25, "{factors:?}");
    }
}

#[test]
fn both_serve_cell_centred_multigrid_too() {
    let a = stretched([1.0, 0.05, 1.0]);
    type Make = fn(&FaceOperator) -> Box<dyn Smoother<FaceOperator>>;
    let smoothers: [Make; 2] = [|a| Box::new(Ilu::new(a)), |a| Box::new(Lines::alternating(a))];
    for smoother in smoothers {
        let coarsening = CellCentred::default().along_every_axis();
        let mut multigrid =
            Multigrid::new(a.clone(), coarsening, smoother, Banded::new, Cycle::w(1, 1)).unwrap();
        let factor = measured_factor(&a, |f, u| multigrid.cycle(f, u));
        // Two sweeps of point Gauss–Seidel would leave 0.83.
        assert!(factor < 0.5, "{factor}");
    }
}

#[test]
fn a_backward_sweep_of_lines_is_the_transpose_of_a_forward_one() {
    let a = pressure_drop(&jumps(shape(&[5, 4, 3]), 2.0, 1), [1.0; 3]).0;
    let [x, y] = [1, 2].map(|seed| noise(a.shape(), seed));
    let form = |x: &Field, y: &Field, sweep| {
        let mut z = vec![0.0; a.unknowns()];
        Lines::alternating(&a).relax(&a, x.values(), &mut z, sweep);
        z.iter().zip(y.values()).map(|(z, y)| z * y).sum::<f64>()
    };
    assert!((form(&x, &y, Sweep::Forward) / form(&y, &x, Sweep::Backward) - 1.0).abs() < 1e-13);
}

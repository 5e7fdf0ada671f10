//! The prediction against the solver of `permea-multigrid`, with which it shares no code.
//!
//! Jacobi and red-black sweeps commute with shifts of a periodic grid, so for them the two must
//! agree to rounding. A lexicographic sweep starts somewhere, and agrees only in the limit.

use permea_grid::{FaceOperator, Field, GridMatrix, Shape};
use permea_lfa::{Cycle, Method, Periodic, Smoother, Transfer, Window};
use permea_multigrid as real;
use proptest::prelude::*;

use crate::{coefficients, radius_by_qr, seeded};

#[derive(Debug, Clone, Copy)]
struct Settings {
    /// Red-black Gauss–Seidel if there is none.
    jacobi_damping: Option<f64>,
    sweeps: [usize; 2],
    symmetric: bool,
    wesseling: [bool; 2],
    grids: usize,
    visits: usize,
}

fn settings(grids: usize) -> impl Strategy<Value = Settings> {
    let parts = (prop::option::of(0.3..1.0), [1..3_usize, 0..3], any::<(bool, [bool; 2])>(), 1..3);
    parts.prop_map(move |(jacobi_damping, sweeps, (symmetric, wesseling), visits)| Settings {
        jacobi_damping,
        sweeps,
        symmetric,
        wesseling,
        grids,
        visits: visits as usize,
    })
}

fn periodic_operator(k: &Field, torus: Shape) -> FaceOperator {
    let mut a = torus.axes().fold(FaceOperator::zeros(torus), FaceOperator::periodic);
    let counts = k.shape().counts();
    for axis in torus.axes() {
        *a.faces_mut(axis) = Field::from_fn(torus.faces(axis), |above| {
            let mut below = above;
            below[axis.index()] += counts[axis.index()] - 1;
            let [a, b] = [above, below].map(|cell| k[[0, 1, 2].map(|a| cell[a] % counts[a])]);
            2.0 * a * b / (a + b)
        });
    }
    a
}

/// Cycles on every unit error, and takes the radius of the resulting matrix modulo constants.
fn real_radius(a: FaceOperator, settings: Settings) -> f64 {
    let torus = a.shape();
    let weights = [real::Weights::Constant, real::Weights::Wesseling];
    let [p, r] = settings.wesseling.map(|is| weights[usize::from(is)]);
    let coarsest = torus.len() >> (torus.dimension() * (settings.grids - 1));
    let coarsening = real::CellCentred::default().along_every_axis().transfers(p, r);
    let smoother = |a: &FaceOperator| -> Box<dyn real::Smoother<FaceOperator>> {
        match settings.jacobi_damping {
            Some(damping) => Box::new(real::Jacobi::new(a, damping)),
            None => Box::new(real::RedBlack::new(a)),
        }
    };
    let cycle = real::Cycle::gamma(settings.visits, settings.sweeps[0], settings.sweeps[1]);
    let cycle = if settings.symmetric { cycle.symmetric() } else { cycle };
    let mut multigrid =
        real::Multigrid::new(a, coarsening.down_to(coarsest), smoother, real::Banded::new, cycle)
            .unwrap();

    let mut entries = Vec::new();
    for source in torus.cells() {
        let mut error = Field::from_fn(torus, |cell| f64::from(cell == source));
        multigrid.cycle(&vec![0.0; torus.len()], error.values_mut());
        let mean = error.values().iter().sum::<f64>() / torus.len() as f64;
        entries.extend(torus.cells().map(|c| (c, source.map(|i| i as isize), error[c] - mean)));
    }
    radius_by_qr(&Periodic::new(torus, torus, entries), [0.0; 3])
}

fn predicted_radius(k: &Field, torus: Shape, settings: Settings) -> f64 {
    let [p, r] = settings.wesseling.map(|is| Transfer::ALL[usize::from(is)]);
    let method = match settings.jacobi_damping {
        Some(damping) => Method::default().smoother(Smoother::Jacobi).damping(damping),
        None => Method::default().smoother(Smoother::RedBlack),
    };
    let method = method
        .sweeps(settings.sweeps[0], settings.sweeps[1])
        .symmetric(settings.symmetric)
        .prolongation(p)
        .restriction(r)
        .grids(settings.grids)
        .cycle([Cycle::V, Cycle::W][settings.visits - 1]);
    let iteration = method.iteration(&Window::new(k).unwrap()).unwrap();
    iteration.factor_on_torus(torus).unwrap().value()
}

fn check_agreement(k: &Field, repeats: [usize; 3], mut settings: Settings) {
    let window = k.shape();
    let torus = window.axes().fold(window, |torus, axis| {
        torus.with_count(axis, window.count(axis) * repeats[axis.index()])
    });
    // The solver has Wesseling's transfers in two dimensions only.
    settings.wesseling = settings.wesseling.map(|is| is && window.dimension() == 2);
    let real = real_radius(periodic_operator(k, torus), settings);
    crate::assert_near(predicted_radius(k, torus, settings), real, 1e-7 * real.max(1.0));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_two_grid_factor_is_the_radius_of_the_real_iteration(
        k in coefficients(&[&[6], &[2, 2], &[4, 2], &[4, 4], &[2, 6], &[2, 2, 2], &[4, 2, 2]]),
        repeats in [2..4_usize, 1..4, 1..3],
        settings in settings(2),
    ) {
        check_agreement(&k, repeats, settings);
    }

    #[test]
    fn the_three_grid_factor_is_the_radius_of_the_real_iteration(
        k in coefficients(&[&[8], &[4, 4], &[4, 4, 4]]),
        repeats in [2..4_usize, 1..3, 1..2],
        settings in settings(3),
    ) {
        check_agreement(&k, repeats, settings);
    }
}

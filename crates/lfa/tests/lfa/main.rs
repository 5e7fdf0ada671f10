//! Fourier analysis against published factors, classical values and a real multigrid solver.

mod algebra;
mod classical;
mod errors;
mod jumps;
mod random;
mod real_iteration;

use permea_grid::{Field, Shape};
use permea_lfa::{Periodic, Phase};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn shape(counts: &[usize]) -> Shape {
    Shape::new(counts).unwrap()
}

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(4);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Independent coefficients from 10⁻² to 10², on one of the given shapes.
fn coefficients(shapes: &'static [&'static [usize]]) -> impl Strategy<Value = Field> {
    prop::sample::select(shapes).prop_map(shape).prop_flat_map(|cells| {
        prop::collection::vec(-2.0..2.0_f64, cells.len()).prop_map(move |decades| {
            Field::from_fn(cells, |cell| 10_f64.powf(decades[cells.index(cell)]))
        })
    })
}

/// The spectral radius from the whole spectrum.
fn radius_by_qr(operator: &Periodic, phase: Phase) -> f64 {
    operator.eigenvalues(phase).unwrap().iter().map(|value| value.norm()).fold(0.0, f64::max)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

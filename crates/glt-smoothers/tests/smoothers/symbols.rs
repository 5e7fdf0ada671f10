//! Sequences, their symbols and their spectra.

use std::f64::consts::{PI, TAU};

use permea_glt_smoothers::{
    Band, Complex64, RungeKutta, Sequence, Spectrum, Symbol, SymbolRange, UpwindSymbol,
    upwind_eigenvalues,
};
use permea_grid::{Operator, Stencil};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::benchmark::{SPEEDS, distance, step};

fn apply(matrix: &Stencil, u: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; u.len()];
    matrix.apply(u, &mut out);
    out
}

fn upwind(speed: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Sequence {
    Sequence::circulant(&[(-1, -1.0), (0, 1.0)]) * Sequence::diagonal(speed)
}

fn sequences() -> impl Strategy<Value = Sequence> {
    let diagonals = prop::collection::vec((-4isize..5, -1.0..1.0), 1..4);
    (diagonals, any::<bool>(), -1.0..1.0).prop_map(|(diagonals, wraps, slope): (_, _, f64)| {
        let shift = if wraps { Sequence::circulant } else { Sequence::toeplitz };
        Sequence::diagonal(move |x| 1.0 + slope * x) * shift(&diagonals)
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(128) })]

    #[test]
    fn matrices_and_symbols_obey_the_algebra(
        a in sequences(),
        b in sequences(),
        u in prop::collection::vec(-1.0..1.0, 1..12),
    ) {
        let times = |sequence: &Sequence, u: &[f64]| apply(&sequence.matrix(u.len()).unwrap(), u);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let combined = a.clone() * b.clone() - 2.0 * a.clone();
        let (ab, au) = (times(&a, &times(&b, &u)), times(&a, &u));
        let expected: Vec<f64> = ab.iter().zip(&au).map(|(ab, au)| ab - 2.0 * au).collect();
        prop_assert!(distance(&times(&combined, &u), &expected) < 1e-12);
        let transposed = combined.transposed();
        prop_assert!((dot(&times(&transposed, &ab), &u) - dot(&ab, &expected)).abs() < 1e-10);
        let symbol = (a.at(0.3, 1.0) * (b.at(0.3, 1.0) - 2.0)).conj();
        prop_assert!((transposed.at(0.3, 1.0) - symbol).norm() < 1e-12);
    }

    #[test]
    fn the_roots_are_the_eigenvalues_of_a_small_upwind_matrix(
        logarithms in prop::collection::vec(-12i32..12, 1..14),
        spread in 0.0..0.3f64,
    ) {
        // Whole multiples make repeated speeds common, and a wide spread gives real roots.
        let speeds: Vec<f64> = logarithms.iter().map(|&k| (spread * f64::from(k)).exp()).collect();
        let (n, roots) = (speeds.len(), upwind_eigenvalues(&speeds).unwrap());
        let matrix = upwind(move |x| speeds[(x * n as f64).round() as usize - 1]).matrix(n).unwrap();
        let dense = Spectrum::of(&matrix).unwrap().eigenvalues;
        prop_assert_eq!(roots.len(), n);
        for (these, those) in [(&roots, &dense), (&dense, &roots)] {
            for z in these {
                prop_assert!(those.iter().any(|other| (z - other).norm() < 1e-4), "{z} in {roots:?}");
            }
        }
    }
}

#[test]
fn a_toeplitz_matrix_has_its_known_eigenvalues() {
    let laplacian = Sequence::toeplitz(&[(-1, -1.0), (0, 2.0), (1, -1.0)]);
    let spectrum = Spectrum::of(&laplacian.matrix(20).unwrap()).unwrap();
    for (value, k) in spectrum.singular_values.iter().zip((1..=20).rev()) {
        assert!((laplacian.at(0.0, PI * f64::from(k) / 21.0) - value).norm() < 1e-13);
    }
}

#[test]
fn the_upwind_sequence_generates_the_finite_volume_matrix() {
    let sequence = Sequence::identity() + 3.0 * upwind(|x| SPEEDS[1](2.0 * x));
    let u: Vec<f64> = (0..64).map(|i| f64::from(i * i % 7)).collect();
    let expected = apply(&step(SPEEDS[1], 64).matrix(), &u);
    assert!(distance(&apply(&sequence.matrix(64).unwrap(), &u), &expected) < 1e-12);
}

#[test]
fn eigenvalues_follow_the_symbol_of_diffusion_but_not_of_advection() {
    let speed = |x: f64| SPEEDS[0](2.0 * x);
    let difference = Sequence::toeplitz(&[(-1, -1.0), (0, 1.0)]);
    let diffusion = difference.clone().transposed() * Sequence::diagonal(speed) * difference;
    let compare = |sequence: &Sequence| {
        [32, 128].map(|n| Spectrum::of(&sequence.matrix(n).unwrap()).unwrap().compare(sequence))
    };
    let [coarse, fine] = compare(&diffusion);
    assert!(fine.eigenvalues < 0.02 && fine.eigenvalues < coarse.eigenvalues / 3.0, "{fine:?}");
    let [coarse, fine] = compare(&upwind(speed));
    assert!(fine.singular_values < coarse.singular_values / 3.0, "{fine:?}");
    assert!(fine.eigenvalues > 0.1 && fine.eigenvalues > 0.8 * coarse.eigenvalues, "{fine:?}");
}

#[test]
fn the_roots_of_large_upwind_matrices_keep_their_traces() {
    let wide = |x: f64| (4.0 * (TAU * x).sin()).exp();
    let jump = |x: f64| if x < 0.6 { 50.0 } else { 1.0 };
    for speed in SPEEDS.into_iter().chain([wide, jump, |_| 2.0]) {
        let step = step(speed, 600);
        let roots = upwind_eigenvalues(step.speeds()).unwrap();
        for power in 1..=3 {
            let trace: f64 = step.speeds().iter().map(|a| a.powi(power)).sum();
            let sum: Complex64 = roots.iter().map(|root| root.powi(power)).sum();
            assert!((sum / trace - 1.0).norm() < 1e-9, "{sum} against {trace}");
        }
    }
}

#[test]
fn a_coefficient_and_its_range_of_speeds_have_the_same_amplification() {
    let scheme = RungeKutta::new(1.685, &[0.085, 0.245]).unwrap();
    let sine = (1.0 / 384.0) * Sequence::identity() + upwind(|x| SPEEDS[0](2.0 * x + 0.01));
    let full = SymbolRange::with_resolution(sine, 30, 17).unwrap();
    let reduced = UpwindSymbol::new(0.3, 1.7, 384.0).unwrap().range();
    for band in [Band::Low, Band::High] {
        let gap = full.amplification(&scheme, band) - reduced.amplification(&scheme, band);
        assert!(gap.abs() < 1e-10, "{gap}");
    }
}

#[test]
fn a_symbol_without_symmetry_is_searched_at_negative_frequencies() {
    let range = SymbolRange::new(|_, theta: f64| Complex64::from(1.0 - theta / PI)).unwrap();
    let amplification = range.amplification(&RungeKutta::new(1.5, &[]).unwrap(), Band::High);
    assert!((amplification - 2.0).abs() < 1e-14);
    let error = SymbolRange::new(|x: f64, _| Complex64::from(1.0 / x)).unwrap_err();
    assert_eq!(error.to_string(), "the symbol is not finite at x = 0, θ = 0");
}

//! The optimisers against published, exact and independently computed optima.

use permea_glt_smoothers::{
    Amplifier, Band, Complex64, Lattice, LookupTable, Minimax, Optimum, RungeKutta, SmootherError,
    Symbol, SymbolRange, TwoGrid, UpwindSymbol,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::benchmark::RATIO;

/// Speeds; the parameters and factor of Tables 8.4, 8.5 and 8.7; the continuous optimum's factor.
type Case = ((f64, f64), &'static [f64], f64, f64);

const CASES: [Case; 12] = [
    ((0.3, 1.7), &[1.01, 0.265], 0.7397, 0.73836),
    ((1.0, 5.0), &[0.335, 0.27], 0.7187, 0.71521),
    ((0.3, 1.7), &[1.585, 0.105, 0.3], 0.6313, 0.62920),
    ((1.0, 5.0), &[0.525, 0.11, 0.315], 0.6039, 0.60170),
    ((0.0, 2.0), &[0.995, 0.24], 0.9974, 0.99740),
    ((0.0, 5.0), &[0.395, 0.23], 0.9990, 0.99896),
    ((0.0, 2.0), &[1.685, 0.085, 0.245], 0.9956, 0.99557),
    ((0.0, 5.0), &[0.675, 0.085, 0.245], 0.9982, 0.99822),
    ((0.1, 2.0), &[0.95, 0.255], 0.9072, 0.90689),
    ((0.1, 5.0), &[0.39, 0.25], 0.9608, 0.96056),
    ((0.1, 2.0), &[1.545, 0.095, 0.275], 0.8538, 0.85201),
    ((0.1, 5.0), &[0.645, 0.09, 0.265], 0.9360, 0.93473),
];

fn range((min, max): (f64, f64)) -> SymbolRange {
    UpwindSymbol::new(min, max, RATIO).unwrap().range()
}

fn parameters(scheme: &RungeKutta) -> Vec<f64> {
    [&[scheme.c()], scheme.alphas()].concat()
}

fn assert_near(optimum: &Optimum, expected: &[f64]) {
    let found = parameters(&optimum.scheme);
    assert!(found.iter().zip(expected).all(|(x, y)| (x / y - 1.0).abs() < 0.005), "{found:?}");
}

#[test]
fn the_lattice_gives_the_twelve_published_sets() {
    for (speeds, published, factor, _) in CASES {
        let optimum = Lattice::new(published.len()).optimize(&range(speeds)).unwrap();
        assert_eq!(parameters(&optimum.scheme), published);
        assert!((optimum.amplification - factor).abs() < 1e-4, "{optimum:?}");
    }
}

#[test]
fn the_minimax_meets_the_continuous_optima() {
    for (speeds, published, _, factor) in CASES {
        let optimum = Minimax::new(published.len()).optimize(&range(speeds)).unwrap();
        assert!((optimum.amplification - factor).abs() < 1e-5, "{optimum:?}");
    }
    assert_near(&Minimax::new(3).optimize(&range((0.3, 1.7))).unwrap(), &[1.585, 0.1084, 0.3115]);
    let stable = Minimax::new(3).stable().optimize(&range((0.1, 5.0))).unwrap();
    assert_near(&stable, &[0.5937, 0.1106, 0.33]);
    assert!((stable.amplification - 0.94089).abs() < 1e-5 && stable.overall_amplification <= 1.0);
}

/// The bounds, free and stable, are from linear programmes in the monomial coefficients, solved by
/// HiGHS with cuts from 4,604 points on the boundary of each band.
#[test]
fn four_and_five_stages_reach_an_independent_lower_bound() {
    for (speeds, stages, bounds) in [
        ((0.3, 1.7), 4, [0.5236683, 0.5325998]),
        ((0.3, 1.7), 5, [0.4478052, 0.4542664]),
        ((1.0, 5.0), 4, [0.4979673, 0.5012208]),
        ((1.0, 5.0), 5, [0.4194942, 0.4208654]),
        ((0.1, 5.0), 4, [0.8937781, 0.9219084]),
        ((0.1, 5.0), 5, [0.8566837, 0.9033268]),
    ] {
        let methods = [Minimax::new(stages), Minimax::new(stages).stable()];
        for (method, bound) in methods.into_iter().zip(bounds) {
            let excess = method.optimize(&range(speeds)).unwrap().amplification - bound;
            assert!((-1e-7..1e-6).contains(&excess), "{method:?} {speeds:?}: {excess:e}");
        }
    }
}

#[test]
fn a_real_symbol_gives_chebyshev_polynomials() {
    // The high frequencies fill [2, 12].
    let diffusion = |x: f64, theta: f64| Complex64::from((2.0 + 4.0 * x) * (1.0 - theta.cos()));
    let range = SymbolRange::new(diffusion).unwrap();
    for stages in 1..=10 {
        let exact = 1.0 / (stages as f64 * (14.0f64 / 10.0).acosh()).cosh();
        let optimum = Minimax::new(stages).stable().optimize(&range).unwrap();
        assert!((optimum.amplification / exact - 1.0).abs() < 1e-6, "{optimum:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(150) })]

    #[test]
    fn the_minimax_closes_its_gap_and_states_a_true_maximum(
        max in -4.0..4.0f64,
        share in prop_oneof![Just(0.0), Just(1.0), 0.0..1.0],
        courant in -7.0..7.0f64,
        stages in 1..=8usize,
        stable: bool,
    ) {
        let max = 10f64.powf(max);
        let symbol = UpwindSymbol::new(share * max, max, 10f64.powf(courant) / max).unwrap();
        let method = if stable { Minimax::new(stages).stable() } else { Minimax::new(stages) };
        let optimum = method.optimize(&symbol.range()).unwrap();
        prop_assert!(optimum.amplification - optimum.lower_bound.unwrap() < 1e-8, "{optimum:?}");
        for (i, j) in (0..=10).flat_map(|i| (0..=1000).map(move |j| (i, j))) {
            let kappa = symbol.at(f64::from(i) / 10.0, f64::from(j) * std::f64::consts::PI / 1e3);
            let bound = if j >= 500 { optimum.amplification } else { optimum.overall_amplification };
            prop_assert!(optimum.scheme.amplify(kappa).norm() <= bound * (1.0 + 1e-9) + 1e-11);
        }
        prop_assert!(!stable || optimum.overall_amplification <= 1.0 + 1e-12, "{optimum:?}");
    }
}

#[test]
fn the_best_w_method_annihilates_every_mode() {
    let optimum = Lattice::new(2).optimize_implicit(&range((0.3, 1.7)), 1e16).unwrap();
    let at_infinity = Complex64::from(-1.0 / optimum.scheme.eta());
    assert!(optimum.scheme.explicit().stability(at_infinity).norm() < 1e-14);
    assert!(optimum.overall_amplification < 1e-13, "{optimum:?}");
}

#[test]
fn a_lookup_table_serves_the_narrowest_cover() {
    let optimize = |min, max| Minimax::new(2).optimize(&range((min, max)));
    let table = LookupTable::new([(0.1, 5.0), (0.1, 2.0), (0.5, 1.8)], optimize).unwrap();
    let entry = table.covering(0.3, 1.7).unwrap();
    assert_eq!(entry, &optimize(0.1, 2.0).unwrap());
    assert!(range((0.3, 1.7)).amplification(&entry.scheme, Band::High) <= entry.amplification);
    assert_eq!(table.covering(0.0, 1.0), Err(SmootherError::NotCovered { min: 0.0, max: 1.0 }));
}

#[test]
fn two_grid_optimisation_finds_the_known_local_scheme() {
    // Courant numbers from 1/4 to 2048, evenly in their logarithm.
    let symbol = |x: f64, theta: f64| {
        1.0 - Complex64::from_polar(1.0 / (1.0 + (2.0 - 13.0 * x).exp2()), -theta)
    };
    let analysis = TwoGrid::new(&symbol, 10).unwrap();
    let known = analysis.factor(&RungeKutta::new(0.6865, &[0.5957]).unwrap());
    let found = analysis.optimize(2).unwrap();
    assert!((known - 0.0996).abs() < 5e-4, "{known}");
    assert!(analysis.factor(&found) < known + 2e-4, "{found:?} {}", analysis.factor(&found));
}

#[test]
fn bad_input_is_refused_in_plain_words() {
    let symbol = |min, max, ratio| UpwindSymbol::new(min, max, ratio).map(drop);
    let range = range((1.0, 2.0));
    let indefinite = SymbolRange::new(|x: f64, _| Complex64::from(x - 0.3)).unwrap();
    let zero = SymbolRange::new(|_, _| Complex64::ZERO).unwrap();
    for (result, words) in [
        (symbol(-1.0, 2.0, 1.0), "not negative, but one is -1"),
        (symbol(0.0, f64::NAN, 1.0), "one is NaN"),
        (symbol(2.0, 1.0, 1.0), "2 to 1 is reversed"),
        (symbol(1.0, 2.0, 0.0), "Δt/Δx must be positive"),
        (symbol(1.0, 1e308, 1.0), "must be finite"),
        (Minimax::new(0).optimize(&range).map(drop), "at least one stage"),
        (Minimax::new(99).optimize(&range).map(drop), "99 stages are past the limit"),
        (Minimax::new(3).optimize(&indefinite).map(drop), "no 3-stage smoother"),
        (Minimax::new(3).optimize(&zero).map(drop), "no 3-stage smoother"),
        (Lattice::new(0).optimize(&range).map(drop), "at least one stage"),
        (Lattice::new(5).optimize(&range).map(drop), "lattice points are past the limit"),
        (Lattice::new(9).max_c(0.001).optimize(&range).map(drop), "at least one lattice point"),
        (Lattice::new(2).spacing(-0.1).optimize(&range).map(drop), "spacing must be positive"),
        (RungeKutta::new(1.0, &[f64::NAN]).map(drop), "must be finite"),
    ] {
        let message = result.expect_err(words).to_string();
        assert!(message.contains(words), "{message}");
    }
}

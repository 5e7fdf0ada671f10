use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Formula;

fn value(text: &str) -> f64 {
    Formula::parse(text).unwrap().at([3.0, 2.0, 0.5], 10.0)
}

fn fault(text: &str) -> String {
    Formula::parse(text).unwrap_err().to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("-x**2 + 1", -8.0),
        ("2^-y", 0.25),
        ("2^-y*4", 1.0),
        ("2^x^y", 512.0),
        ("8/y/y", 2.0),
        ("1 - x - y", -4.0),
        ("x*-y", -6.0),
        ("1e-3*t + 1E+1 + .5", 10.51),
        ("MAX(x, y) * Cos(PI)", -3.0),
        ("(z < 1) + (x + 1 >= 5)", 1.0),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text), expected, "{text}");
    }
    assert!(value("max(sqrt(-1), 0)").is_nan());
}

#[test]
fn faults_are_placed_and_explained() {
    assert!(fault("2x").contains("character 2"));
    assert!(fault("0,5").contains("decimals take a point"));
    assert!(fault("sin(x").contains("ends where `)`"));
    assert!(fault("sine(x)").contains("`sine` is unknown"));
    assert!(fault("0 < x < 1").contains("do not chain"));
}

#[test]
fn depth_is_limited_and_length_is_not() {
    let nested = |depth| format!("{}x{}", "(1+".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(200)), 203.0);
    for deep in [nested(201), "-".repeat(100_000), "x^".repeat(100_000), "sin(".repeat(100_000)] {
        assert!(fault(&deep).contains("more than 200 deep"));
    }
    assert_eq!(value(&format!("{}0", "1+".repeat(100_000))), 1e5);
}

proptest! {
    #![proptest_config(Config {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_text_gives_a_formula_or_a_placed_fault(
        text in "([-+*/^(),.<= 0-9xeé−]|sin|max|pi|\\PC){0,12}"
    ) {
        match Formula::parse(&text) {
            Ok(formula) => {
                let bracketed = value(&format!("({text})"));
                prop_assert_eq!(formula.at([3.0, 2.0, 0.5], 10.0).to_bits(), bracketed.to_bits());
            }
            Err(fault) => prop_assert!(fault.to_string().starts_with("at character")),
        }
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_enclosure_holds_every_value_in_its_box(
        corner in prop::array::uniform2(-4.0..4.0),
        size in prop::array::uniform2(0.0..3.0),
        shares in prop::array::uniform2(0.0..1.0),
    ) {
        let at = |shares: [f64; 2]| [0, 1, 2].map(|a| corner.get(a).map_or(0.0, |x: &f64| x + shares[a] * size[a]));
        for text in [
            "sin(3*x) * cos(x*y) - y", "1 - 0.99*(abs(x - y) < 0.01)", "(x - 1)^2 + y^3", "x/y", "2^-x",
            "exp(-hypot(x, y))", "floor(x) * sign(y)", "max(cosh(x), min(y, t))", "sqrt(x) + ln(y)",
        ] {
            let formula = Formula::parse(text).unwrap();
            let bounds = super::enclosure::of(&formula.steps, [at([0.0; 2]), at([1.0; 2])], 2.0);
            let value = formula.at(at(shares), 2.0);
            prop_assert!(value.is_nan() || (bounds.low..=bounds.high).contains(&value), "{text}: {value} {bounds:?}");
        }
    }
}

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Problem;
use crate::examples::EXAMPLES;

/// Pieces of syntax to splice in, so that mutants get past the first line.
const PIECES: [&str; 14] = [
    "",
    "-",
    "0",
    "1e999",
    "nan",
    "[",
    "]",
    "\"",
    "=",
    "{}",
    "[]",
    ",",
    "\n",
    "99999999999999999999",
];

proptest! {
    #![proptest_config(Config {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_damaged_file_gives_a_problem_or_an_error_that_names_it(
        example in 0..EXAMPLES.len(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, 0..PIECES.len() + 1, any::<u8>()), 1..4),
    ) {
        let mut bytes = EXAMPLES[example].text.as_bytes().to_vec();
        for (place, removed, piece, byte) in edits {
            let start = place.index(bytes.len());
            let inserted = PIECES.get(piece).map_or(vec![byte], |piece| piece.as_bytes().to_vec());
            bytes.splice(start..bytes.len().min(start + removed), inserted);
        }
        let problem = Problem::parse("mutant.toml", &String::from_utf8_lossy(&bytes), Path::new(""));
        if let Err(error) = problem.and_then(|problem| problem.method()) {
            prop_assert!(error.to_string().starts_with("mutant.toml"), "{error}");
        }
    }
}

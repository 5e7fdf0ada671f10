//! Damaged problem files.

use permea::study::Draft;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn examples() -> Vec<Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/problems")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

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
        mut bytes in prop::sample::select(examples()),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, 0..PIECES.len() + 1, any::<u8>()), 1..4),
    ) {
        for (place, removed, piece, byte) in edits {
            let start = place.index(bytes.len());
            let inserted = PIECES.get(piece).map_or(vec![byte], |piece| piece.as_bytes().to_vec());
            bytes.splice(start..bytes.len().min(start + removed), inserted);
        }
        match Draft::parse("mutant.toml", &String::from_utf8_lossy(&bytes)).and_then(Draft::build) {
            // This reads [method].
            Ok(problem) => _ = problem.takes_samples(),
            Err(error) => prop_assert!(error.to_string().starts_with("mutant.toml"), "{error}"),
        }
    }
}

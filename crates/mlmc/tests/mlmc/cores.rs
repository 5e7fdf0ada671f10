//! The planning functions, and through them the scheduler.

use permea_mlmc::{Load, Overheads, allocate_cores, simulate_round};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn loads() -> impl Strategy<Value = [Load; 3]> {
    prop::array::uniform3(
        (0..200u64, 0.1..10.0).prop_map(|(batches, seconds)| Load { batches, seconds }),
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn greedy_allocation_is_the_best_of_all(loads in loads(), cores in 3..30usize) {
        let time = |shares: &[usize]| {
            loads.iter().zip(shares).map(|(load, &n)| load.seconds_on(n)).fold(0.0, f64::max)
        };
        let all = (1..cores).flat_map(|a| (1..cores - a).map(move |b| [a, b, cores - a - b]));
        let best = all.map(|shares| time(&shares)).fold(f64::MAX, f64::min);
        let shares = allocate_cores(&loads, cores).unwrap();
        prop_assert_eq!((shares.iter().sum::<usize>(), time(&shares)), (cores, best));
        prop_assert_eq!(allocate_cores(&loads, 2), None);
    }

    #[test]
    fn no_rank_idles_while_there_is_a_batch_to_start(loads in loads(), ranks in 1..40usize) {
        let even = loads.iter().map(|load| load.seconds_on(1)).sum::<f64>() / ranks as f64;
        let longest = loads.iter().map(|load| load.seconds).fold(0.0, f64::max);
        let time = simulate_round(&loads, ranks, Overheads::default());
        prop_assert!(even - 1e-9 <= time && time <= even + longest);
    }
}

#[test]
fn short_batches_fill_the_end_of_a_round() {
    let loads =
        [(20_000, 1e-4), (300, 3e-3), (3, 0.5)].map(|(batches, seconds)| Load { batches, seconds });
    let time = |ranks| simulate_round(&loads, ranks, Overheads::default());
    assert!(time(1) / time(2) > 1.99 && time(1) / time(7) > 6.9);
}

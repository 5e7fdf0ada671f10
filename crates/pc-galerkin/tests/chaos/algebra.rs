//! Bases, triple products and what an expansion tells.

use permea_field_sampling::Variables;
use permea_pc_galerkin::{Basis, Expansion, TripleProducts};
use proptest::prelude::*;

use crate::cases::assert_close;
use crate::collocation::quadrature;

#[test]
fn tensors_have_the_independently_counted_entries() {
    let cases = [
        (5, 2, 21, &[81, 261, 636][..]),
        (10, 1, 11, &[31, 31, 131]),
        (10, 2, 66, &[286, 1496, 5621]),
        (10, 3, 286, &[1606, 21956]),
        (20, 2, 231, &[1071, 9891]),
        (25, 2, 351, &[1651, 18551]),
    ];
    for (variables, degree, terms, counts) in cases {
        let basis = |degree| Basis::new(Variables::Gaussian, variables, degree).unwrap();
        assert_eq!(basis(degree).len(), terms);
        for (of_factor, &count) in [1, degree, 2 * degree].into_iter().zip(counts) {
            let triples = TripleProducts::new(&basis(degree), &basis(of_factor)).unwrap();
            assert_eq!(triples.entries().count(), count);
        }
    }
}

#[test]
fn twenty_variables_at_degree_three_have_a_sparse_tensor() {
    let basis = Basis::new(Variables::Gaussian, 20, 3).unwrap();
    let entries = TripleProducts::new(&basis, &basis).unwrap().entries().count();
    assert!(basis.len() == 1771 && entries < 1771usize.pow(3) / 10_000);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn triple_products_are_those_of_quadrature(
        law in prop_oneof![Just(Variables::Gaussian), Just(Variables::Uniform)],
        variables in 1..=2usize,
        degree in 0..=4usize,
        of_factor in 0..=5usize,
    ) {
        let [basis, factor] = [degree, of_factor].map(|d| Basis::new(law, variables, d).unwrap());
        let place = |[k, l, m]: [usize; 3]| (k * factor.len() + l) * basis.len() + m;
        let mut rest = vec![0.0; basis.len().pow(2) * factor.len()];
        for (triple, value) in TripleProducts::new(&basis, &factor).unwrap().entries() {
            rest[place(triple)] += value;
        }
        for (xi, weight) in quadrature(law, variables) {
            let (outer, inner) = (basis.values(&xi), factor.values(&xi));
            let products = outer.iter().flat_map(|k| inner.iter().map(move |l| k * l));
            let products = products.flat_map(|kl| outer.iter().map(move |m| kl * m));
            rest.iter_mut().zip(products).for_each(|(rest, product)| *rest -= weight * product);
        }
        prop_assert!(rest.iter().all(|rest| rest.abs() < 1e-10));
    }
}

#[test]
fn sobol_indices_split_the_variance() {
    // 5 + 2 ξ₀ + ξ₁ + 2 ξ₀ξ₁ + (ξ₁² − 1)/√2 has variance 10.
    let basis = Basis::new(Variables::Gaussian, 2, 2).unwrap();
    let expansion = Expansion::new(basis, vec![5.0, 2.0, 1.0, 0.0, 2.0, 1.0]);
    assert_close(expansion.evaluate(&[0.5, 3.0]), 12.0 + 8.0 / 2f64.sqrt(), 1e-14);
    let found = expansion.sobol_indices().into_iter().flat_map(|i| [i.first_order, i.total]);
    let found = found.chain(expansion.variance_by_degree());
    found.zip([0.4, 0.8, 0.2, 0.6, 0.5, 0.5]).for_each(|(a, b)| assert_close(a, b, 1e-14));
}

#[test]
fn a_lognormal_expansion_has_its_quantiles_and_its_logarithm() {
    // exp(σξ) = exp(σ²/2) Σ σⁿ ψ_n / √n!
    let (sigma, basis) = (0.4f64, Basis::new(Variables::Gaussian, 1, 8).unwrap());
    let term =
        |n| (1..=n).fold((sigma * sigma / 2.0).exp(), |c, i| c * sigma / f64::from(i).sqrt());
    let expansion = Expansion::new(basis, (0..=8).map(term).collect());
    let distribution = expansion.distribution();
    assert_close(distribution.quantile(0.95), (1.644_853_6 * sigma).exp(), 1e-3);
    assert_close(distribution.probability(1.0), 0.5, 1e-4);
    let log = expansion.ln().unwrap();
    assert_close(log.mean(), 0.0, 1e-6);
    assert_close(log.std(), sigma, 1e-6);
}

#[test]
fn quantiles_hold_with_many_variables() {
    // The sum of 100 standard normals has deviation 10. Random points would err by 0.06.
    let basis = Basis::new(Variables::Gaussian, 100, 1).unwrap();
    let distribution = Expansion::new(basis, vec![1.0; 101]).distribution();
    assert_close(distribution.quantile(0.05), 1.0 - 16.448_536, 3.0 * 0.06);
}

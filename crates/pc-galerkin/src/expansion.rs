//! One random number as a polynomial of the variables.

use crate::Basis;
use crate::algebra::dot;

/// `Σ c_k ψ_k(ξ)`: the statistics of a quantity, and a surrogate for it.
#[derive(Debug, Clone)]
pub struct Expansion {
    basis: Basis,
    coefficients: Vec<f64>,
    /// The deviation that the error of the solver could explain.
    pub(crate) noise: f64,
}

/// The shares of the variance that are due to one variable. Both are 0 for a
/// [constant](Expansion::is_constant).
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct SobolIndex {
    /// That of the terms in this variable alone.
    pub first_order: f64,
    /// That of all the terms in which it appears.
    pub total: f64,
}

impl Expansion {
    /// The polynomial with these coefficients.
    ///
    /// # Panics
    /// If there is not one for each term of the basis.
    pub fn new(basis: Basis, coefficients: Vec<f64>) -> Self {
        assert_eq!(coefficients.len(), basis.len(), "one coefficient is needed for each term");
        Self { basis, coefficients, noise: 0.0 }
    }

    /// The basis.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// The coefficient of each term.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The mean, `c_0`.
    pub fn mean(&self) -> f64 {
        self.coefficients[0]
    }

    /// The standard deviation, `√Σ c_k²` over `k ≥ 1`.
    pub fn std(&self) -> f64 {
        dot(&self.coefficients[1..], &self.coefficients[1..]).sqrt()
    }

    /// Whether it varies by no more than the solver's error could explain, as the outflow does
    /// where the inflow is given. It then has no Sobol indices, and no variance to share by degree.
    pub fn is_constant(&self) -> bool {
        self.std() <= self.noise
    }

    /// The value for these values of the variables.
    ///
    /// # Panics
    /// If there is not one for each variable.
    pub fn evaluate(&self, xi: &[f64]) -> f64 {
        dot(&self.coefficients, &self.basis.values(xi))
    }

    /// The Sobol indices of each variable.
    pub fn sobol_indices(&self) -> Vec<SobolIndex> {
        let mut indices = vec![SobolIndex::default(); self.basis.variables()];
        for (term, share) in self.shares() {
            for (q, power) in self.basis.powers(term) {
                indices[q].total += share;
                if power == self.basis.word(term).len() {
                    indices[q].first_order += share;
                }
            }
        }
        indices
    }

    /// The share of the variance in the terms of degree 1, 2 and so on. Unless they fall quickly,
    /// the degree is too low.
    pub fn variance_by_degree(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.basis.degree()];
        self.shares().for_each(|(term, share)| shares[self.basis.word(term).len() - 1] += share);
        shares
    }

    /// Each term from 1 on, with its share of the variance.
    fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let std = if self.is_constant() { f64::INFINITY } else { self.std() };
        self.coefficients.iter().map(move |c| (c / std).powi(2)).enumerate().skip(1)
    }
}

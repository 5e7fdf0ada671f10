//! Products of orthonormal polynomials, up to a total degree.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use permea_field_sampling::Variables;

use crate::polynomials::Family;
use crate::{ChaosError, TripleProducts};

/// The polynomials `ψ_k(ξ) = Π ψ_{α_q}(ξ_q)` with `Σ α_q` at most a degree. Cloning is cheap.
///
/// They are orthonormal: Hermite's for standard normal variables, and Legendre's for variables
/// uniform on `±√3`. Terms are ordered by degree, then by descending powers `α`, so `ψ_0 = 1` and
/// `ψ_{1+q} = ξ_q`.
#[derive(Clone)]
pub struct Basis {
    pub(crate) family: Family,
    variables: usize,
    /// The first term of each degree, and the number of terms.
    starts: Arc<[usize]>,
    /// The variables of each term in ascending order, each as often as its power.
    words: Arc<[Vec<usize>]>,
    /// Each term from 1 on is an earlier one times `ψ_n(ξ_q)`: that term, and `q (degree + 1) + n`.
    products: Arc<[[usize; 2]]>,
}

#[expect(clippy::len_without_is_empty, reason = "a basis is never empty")]
impl Basis {
    /// The most terms in a basis.
    pub const MAX_TERMS: usize = 200_000;
    /// The highest degree.
    pub const MAX_DEGREE: usize = 40;

    /// The `(variables + degree)! / (variables! degree!)` polynomials for variables of this `law`.
    ///
    /// # Errors
    /// If there is no variable, or the degree or the number of terms is past its limit. Nothing
    /// is allocated then.
    pub fn new(law: Variables, variables: usize, degree: usize) -> Result<Self, ChaosError> {
        Self::of_family(Family::of(law)?, variables, degree)
    }

    pub(crate) fn of_family(
        family: Family,
        variables: usize,
        degree: usize,
    ) -> Result<Self, ChaosError> {
        if variables == 0 || degree > Self::MAX_DEGREE {
            return Err(ChaosError::Basis { variables, degree });
        }
        let terms = (1..=degree).fold(1.0, |n, d| n * (variables as f64 + d as f64) / d as f64);
        if terms.max(variables as f64) > Self::MAX_TERMS as f64 {
            return Err(ChaosError::TooManyTerms { variables, degree, terms });
        }
        let (mut words, mut starts) = (vec![Vec::new()], vec![0, 1]);
        let mut products: Vec<[usize; 2]> = Vec::new();
        for lower in 0..degree {
            for term in starts[lower]..starts[lower + 1] {
                for variable in words[term].last().copied().unwrap_or(0)..variables {
                    products.push(match words[term].last() == Some(&variable) {
                        true => [products[term - 1][0], products[term - 1][1] + 1],
                        false => [term, variable * (degree + 1) + 1],
                    });
                    words.push([&words[term][..], &[variable]].concat());
                }
            }
            starts.push(words.len());
        }
        Ok(Self {
            family,
            variables,
            starts: starts.into(),
            words: words.into(),
            products: products.into(),
        })
    }

    /// The number of terms.
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// The number of random variables.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The highest total degree.
    pub fn degree(&self) -> usize {
        self.starts.len() - 2
    }

    /// The variables `q` of a term, each with its power `α_q > 0`.
    ///
    /// # Panics
    /// If there is no such term.
    pub fn powers(&self, term: usize) -> impl Iterator<Item = (usize, usize)> {
        self.words[term].chunk_by(usize::eq).map(|run| (run[0], run.len()))
    }

    /// The value of every polynomial at `ξ`.
    ///
    /// # Panics
    /// If there is not one value for each variable.
    pub fn values(&self, xi: &[f64]) -> Vec<f64> {
        assert_eq!(xi.len(), self.variables, "one value is needed for each variable");
        let width = self.degree() + 1;
        let mut table = Vec::with_capacity(width * xi.len());
        xi.iter().for_each(|&x| table.extend(self.family.values(x).take(width)));
        let mut values = vec![1.0; self.len()];
        for (term, &[earlier, place]) in (1..).zip(self.products.iter()) {
            values[term] = values[earlier] * table[place];
        }
        values
    }

    /// Whether the basis is small enough for [`Expansion::ln`](crate::Expansion::ln), which is worth
    /// asking before a long solve.
    ///
    /// # Errors
    /// If it has more than [`TripleProducts::MAX_ENTRIES`] triple products.
    pub fn check_logarithm(&self) -> Result<(), ChaosError> {
        TripleProducts::count(self, self).map(drop)
    }

    /// The terms of some degrees.
    #[inline]
    pub(crate) fn terms_of(&self, degrees: &Range<usize>) -> Range<usize> {
        self.starts[degrees.start]..self.starts[degrees.end]
    }

    pub(crate) fn word(&self, term: usize) -> &[usize] {
        &self.words[term]
    }

    /// The term with these variables, which are put in order.
    pub(crate) fn term(&self, word: &mut [usize]) -> usize {
        word.sort_unstable();
        let terms = self.terms_of(&(word.len()..word.len() + 1));
        terms.start + self.words[terms].partition_point(|other| other[..] < *word)
    }

    /// The norm of each term, were it a product of the classical `He_n` or `P_n`.
    pub(crate) fn classical_norms(&self) -> Vec<f64> {
        let norm = |term| self.powers(term).map(|(_, power)| self.family.norm(power)).product();
        (0..self.len()).map(norm).collect()
    }
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, variables, .. } = self;
        write!(f, "Basis({family:?}, {variables} variables, degree {})", self.degree())
    }
}

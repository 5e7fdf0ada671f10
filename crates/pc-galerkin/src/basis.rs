//! Products of orthonormal polynomials, up to a total degree.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use permea_field_sampling::Variables;

use crate::{ChaosError, Family, Hermite, Legendre};

/// The polynomials `ψ_k(ξ) = Π ψ_{α_q}(ξ_q)` with `Σ α_q` at most a degree. Cloning is cheap.
///
/// They are orthonormal, and all of one [`Family`]. Terms are ordered by degree, then by descending
/// powers `α`, so `ψ_0 = 1`, and `ψ_{1+q} = ξ_q` for variables of mean 0 and variance 1.
#[derive(Clone)]
pub struct Basis {
    pub(crate) family: Arc<dyn Family>,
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
    pub const MAX_TERMS: usize = crate::error::MAX_TERMS;
    /// The highest degree.
    pub const MAX_DEGREE: usize = crate::family::MAX_DEGREE;

    /// The `(variables + degree)! / (variables! degree!)` polynomials for variables of this `law`:
    /// [`Hermite`]'s or [`Legendre`]'s.
    ///
    /// # Errors
    /// If there is no variable, or the degree or the number of terms is past its limit. Nothing
    /// is allocated then.
    pub fn new(law: Variables, variables: usize, degree: usize) -> Result<Self, ChaosError> {
        match law {
            Variables::Gaussian => Self::of_family(Hermite, variables, degree),
            Variables::Uniform => Self::of_family(Legendre, variables, degree),
            // The enum is another crate's, and may grow.
            _ => Err(ChaosError::Unsuitable("chaos needs Gaussian or uniform variables")),
        }
    }

    /// The same for variables of any law.
    ///
    /// # Errors
    /// As [`Basis::new`], and if the family's numbers are out of range.
    pub fn of_family(
        family: impl Family,
        variables: usize,
        degree: usize,
    ) -> Result<Self, ChaosError> {
        let family: Arc<dyn Family> = Arc::new(family);
        let is_positive = |x: f64| x > 0.0 && x.is_finite();
        if !family.steps().all(|[a, b]| a.is_finite() && is_positive(b))
            || !(0..=Self::MAX_DEGREE).all(|n| is_positive(family.norm(n)))
        {
            let reason = "a polynomial family needs a finite recurrence, with positive b and norms";
            return Err(ChaosError::Unsuitable(reason));
        }
        Self::build(family, variables, degree)
    }

    pub(crate) fn build(
        family: Arc<dyn Family>,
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
        let (starts, words, products) = (starts.into(), words.into(), products.into());
        Ok(Self { family, variables, starts, words, products })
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

    /// Refuses the basis of a factor whose variables are not among these.
    pub(crate) fn check_holds(&self, factor: &Self) -> Result<(), ChaosError> {
        let fits = factor.family.is(&*self.family) && factor.variables <= self.variables;
        let reason =
            "the basis must have all the variables of the random factor, with the same law";
        if fits { Ok(()) } else { Err(ChaosError::Unsuitable(reason)) }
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

    /// The norm of each term, were it a product of classical polynomials.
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

/// The part of a Galerkin matrix that takes the terms of some degrees to those of some others.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
}

impl Block {
    /// All the terms up to a degree.
    pub fn up_to(degree: usize) -> Self {
        Self { inputs: 0..degree + 1, outputs: 0..degree + 1 }
    }
}

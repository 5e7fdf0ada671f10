//! Galerkin products and quotients: `G(λ) x` is the projection of `λ x` on the basis.

mod shifts;
mod triples;

use std::ops::Range;

use permea_grid::Number;

use crate::factor::Kind;
use crate::{Basis, ChaosError, Factor};
pub(crate) use shifts::Shifts;
pub use triples::TripleProducts;

/// The part of `G` that takes the terms of some degrees to those of some others.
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

/// A factor, and the way to multiply by it in a basis.
#[derive(Debug, Clone)]
pub(crate) struct Multiplier {
    pub basis: Basis,
    pub factor: Factor,
    rule: Rule,
}

#[derive(Debug, Clone)]
enum Rule {
    Triples(TripleProducts),
    Shifts(Shifts),
}

impl Multiplier {
    pub fn new(basis: &Basis, factor: &Factor) -> Result<Self, ChaosError> {
        let rule = match factor.kind {
            Kind::Expansion => Rule::Triples(TripleProducts::new(basis, &factor.basis)?),
            Kind::Lognormal => {
                check_variables(basis, &factor.basis)?;
                Rule::Shifts(Shifts::new(basis, factor.basis.variables()))
            }
        };
        Ok(Self { basis: basis.clone(), factor: factor.clone(), rule })
    }

    /// The largest difference between the degrees of two terms that the factor couples.
    pub fn reach(&self) -> usize {
        match self.rule {
            Rule::Triples(_) => self.factor.basis.degree(),
            Rule::Shifts(_) => self.basis.degree(),
        }
    }

    /// The shifts, if the factor is lognormal.
    pub fn shifts(&self) -> Option<&Shifts> {
        if let Rule::Shifts(shifts) = &self.rule { Some(shifts) } else { None }
    }

    /// For each term, the largest `G_kk / λ₀` in a sample of the cells, and at least 1.
    pub fn largest_diagonal(&self) -> Vec<f64> {
        let (cells, mut largest) = (self.factor.shape.len(), vec![1.0; self.basis.len()]);
        // Steps of the golden ratio spread over the grid without falling in with its lines.
        for probe in 0..cells.min(256) {
            let position = (probe as f64 * 0.618_033_988_749_895).fract();
            let lambda = self.factor.at((position * cells as f64) as usize);
            for (k, largest) in largest.iter_mut().enumerate() {
                let ratio = match &self.rule {
                    Rule::Triples(triples) => triples.diagonal(&lambda, k) / lambda[0],
                    Rule::Shifts(shifts) => shifts.diagonal(&lambda[1..], k),
                };
                *largest = ratio.max(*largest);
            }
        }
        largest
    }

    /// `y += G(Σ weight · λ) x` within a block, for one or two `ends`. It overwrites their `λ`,
    /// which are values of the factor, and the scratch, which is as long as `x`.
    #[inline(always)]
    pub fn add<T: Number>(
        &self,
        ends: &mut [(T, &mut [T])],
        x: &[T],
        y: &mut [T],
        block: &Block,
        scratch: &mut [T],
    ) {
        match &self.rule {
            Rule::Triples(triples) => {
                let ((weight, sum), others) = ends.split_first_mut().expect("there is an end");
                for (l, sum) in sum.iter_mut().enumerate() {
                    permea_grid::simd::across_lanes::<T>();
                    *sum *= *weight;
                    if let Some((weight, lambda)) = others.first() {
                        *sum += *weight * lambda[l];
                    }
                }
                triples.multiply(sum, x, y, block);
            }
            Rule::Shifts(shifts) => {
                for (weight, lambda) in ends {
                    lambda[0] *= *weight;
                    shifts.multiply(lambda, x, y, block, scratch);
                }
            }
        }
    }

    /// `y += weight · G(λ) x`, with the factor of one cell.
    pub fn add_at(&self, (cell, weight): (usize, f64), x: &[f64], y: &mut [f64]) {
        let (mut lambda, block) = (self.factor.at(cell), Block::up_to(self.basis.degree()));
        self.add(&mut [(weight, &mut lambda[..])], x, y, &block, &mut vec![0.0; x.len()]);
    }

    /// The quotient of `x` and `Σ weight · λ(cell)`.
    pub fn divide(&self, x: &[f64], divisor: &[(usize, f64)]) -> Result<Vec<f64>, ChaosError> {
        let add = |x: &[f64], y: &mut [f64]| divisor.iter().for_each(|&d| self.add_at(d, x, y));
        quotient(x, &add).ok_or(ChaosError::NegativeCurvature { degree: self.basis.degree() })
    }
}

fn check_variables(basis: &Basis, coefficient: &Basis) -> Result<(), ChaosError> {
    let fits = coefficient.family == basis.family && coefficient.variables() <= basis.variables();
    let reason = "the basis must have all the variables of the random factor, with the same law";
    if fits { Ok(()) } else { Err(ChaosError::Unsuitable(reason)) }
}

/// `G⁻¹ b` by conjugate gradients, where `add(x, y)` adds `G x` to `y`; `None` unless `G` proves
/// to be definite.
pub(crate) fn quotient(b: &[f64], add: &dyn Fn(&[f64], &mut [f64])) -> Option<Vec<f64>> {
    let (mut x, mut r, mut p) = (vec![0.0; b.len()], b.to_vec(), b.to_vec());
    let (mut square, goal) = (dot(b, b), 1e-26 * dot(b, b));
    for _ in 0..10_000 {
        if square <= goal {
            return Some(x);
        }
        let mut q = vec![0.0; b.len()];
        add(&p, &mut q);
        let step = square / Some(dot(&p, &q)).filter(|&curvature| curvature > 0.0)?;
        x.iter_mut().zip(&p).for_each(|(x, p)| *x += step * p);
        r.iter_mut().zip(&q).for_each(|(r, q)| *r -= step * q);
        let before = std::mem::replace(&mut square, dot(&r, &r));
        p.iter_mut().zip(&r).for_each(|(p, r)| *p = r + square / before * *p);
    }
    None
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

//! Galerkin products and quotients: `G(λ) x` is the projection of `λ x` on the basis.

mod shifts;
mod triples;

use permea_grid::Number;
use permea_multigrid::{ConjugateGradients, Outcome, Stopping};

use crate::basis::Block;
use crate::factor::Kind;
use crate::{Basis, ChaosError, Factor};
pub(crate) use shifts::Shifts;
pub use triples::TripleProducts;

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
                basis.check_holds(&factor.basis)?;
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
        let subtract = |x: &[f64], y: &mut [f64]| {
            divisor.iter().for_each(|&(cell, weight)| self.add_at((cell, -weight), x, y));
        };
        let degree = self.basis.degree();
        quotient(x, subtract, 1e-13).ok_or(ChaosError::NegativeCurvature { degree })
    }
}

/// `G⁻¹ b`, where `subtract(x, y)` takes `G x` from `y`; `None` unless `G` proves to be definite.
pub(crate) fn quotient(
    b: &[f64],
    mut subtract: impl FnMut(&[f64], &mut [f64]),
    tolerance: f64,
) -> Option<Vec<f64>> {
    let (mut x, stopping) = (b.to_vec(), Stopping::residual(tolerance).max_iterations(10_000));
    let report =
        ConjugateGradients::new(b.len()).solve(&mut subtract, b, &mut x, &stopping).ok()?;
    // It stalls only where the recurrence has met the goal, and rounding keeps the residual above.
    (report.converged() || report.outcome == Outcome::Stalled).then_some(x)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

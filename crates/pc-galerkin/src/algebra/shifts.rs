//! The product with a lognormal factor, without its expansion.
//!
//! For `λ = λ₀ exp(g·ξ − |g|²/2)`, a change of variables gives
//! `⟨λ x y⟩ = λ₀ ⟨x(ξ + g) y(ξ + g)⟩`. So the Galerkin matrix is `λ₀ Sᵀ S`, where `S` shifts the
//! argument of a polynomial by `g`. That equals the matrix of the expansion to twice the degree,
//! and is plainly definite. `He_n` shifts as `ξⁿ` does, so Horner's rule applies `S` in one step
//! for each unit of degree of each term: 780 steps for 10 variables at degree 3.

use permea_grid::Number;
use permea_grid::simd::{across_lanes, vectorised};

use crate::basis::{Basis, Block};

#[derive(Debug, Clone)]
pub(crate) struct Shifts {
    basis: Basis,
    norms: Vec<f64>,
    /// For each degree, the steps that shift a polynomial of that degree.
    steps: Vec<Vec<Step>>,
}

/// `c[lower] += g[variable] · c[upper]`, on coefficients of the classical polynomials.
#[derive(Debug, Clone, Copy)]
struct Step {
    variable: u32,
    lower: u32,
    upper: u32,
}

impl Shifts {
    /// The shifts along the first `variables` variables.
    pub fn new(basis: &Basis, variables: usize) -> Self {
        let mut passes = Vec::new();
        for upper in (0..basis.len()).rev() {
            for (q, power) in basis.powers(upper).filter(|&(q, _)| q < variables) {
                let mut word = basis.word(upper).to_vec();
                word.remove(word.partition_point(|&other| other < q));
                let lower = basis.term(&mut word) as u32;
                let step = Step { variable: q as u32, lower, upper: upper as u32 };
                passes.extend((0..power).map(|pass| (pass, step)));
            }
        }
        passes.sort_by_key(|&(pass, step)| (step.variable, pass));
        let up_to = |degree| {
            let end = basis.terms_of(&(0..degree + 1)).end as u32;
            passes.iter().map(|&(_, step)| step).filter(|step| step.upper < end).collect()
        };
        let steps = (0..=basis.degree()).map(up_to).collect();
        Self { basis: basis.clone(), norms: basis.classical_norms(), steps }
    }

    /// `(Sᵀ S)_kk`, a product of Laguerre polynomials `L_n(−g²)`.
    pub fn diagonal(&self, g: &[f64], k: usize) -> f64 {
        let laguerre = |(q, n): (usize, usize)| {
            let square = g.get(q).map_or(0.0, |g| g * g);
            (1..=n)
                .rev()
                .fold(1.0, |sum, j| 1.0 + sum * square * (n + 1 - j) as f64 / (j * j) as f64)
        };
        self.basis.powers(k).map(laguerre).product()
    }

    /// `x ← S⁻¹ x`, which shifts by `−g`, or else `x ← S⁻ᵀ x`.
    pub fn undo<T: Number>(&self, lambda: &[T], x: &mut [T], transposed: bool) {
        let (g, steps) = (&lambda[1..], &self.steps[self.basis.degree()]);
        vectorised!({
            for (x, &norm) in x.iter_mut().zip(&self.norms) {
                across_lanes::<T>();
                *x *= T::splat(if transposed { norm } else { norm.recip() });
            }
            for turn in 0..steps.len() {
                across_lanes::<T>();
                let step = steps[if transposed { steps.len() - 1 - turn } else { turn }];
                let (to, from) =
                    if transposed { (step.upper, step.lower) } else { (step.lower, step.upper) };
                x[to as usize] -= g[step.variable as usize] * x[from as usize];
            }
            for (x, &norm) in x.iter_mut().zip(&self.norms) {
                across_lanes::<T>();
                *x *= T::splat(if transposed { norm.recip() } else { norm });
            }
        });
    }

    /// `y += λ₀ Sᵀ S x` within a block, where `lambda` holds `λ₀` and then `g`.
    pub fn multiply<T: Number>(
        &self,
        lambda: &[T],
        x: &[T],
        y: &mut [T],
        block: &Block,
        c: &mut [T],
    ) {
        let [inputs, outputs] = [&block.inputs, &block.outputs].map(|d| self.basis.terms_of(d));
        let (mean, g) = (lambda[0], &lambda[1..]);
        vectorised!({
            c[..inputs.start].fill(T::ZERO);
            c[inputs.end..inputs.end.max(outputs.end)].fill(T::ZERO);
            for m in inputs.clone() {
                across_lanes::<T>();
                c[m] = x[m] * T::splat(self.norms[m].recip());
            }
            for &Step { variable, lower, upper } in &self.steps[block.inputs.end - 1] {
                across_lanes::<T>();
                c[lower as usize] += g[variable as usize] * c[upper as usize];
            }
            for (c, norm) in c.iter_mut().zip(&self.norms).take(inputs.end.min(outputs.end)) {
                across_lanes::<T>();
                *c *= T::splat(norm * norm);
            }
            for &Step { variable, lower, upper } in self.steps[block.outputs.end - 1].iter().rev() {
                across_lanes::<T>();
                c[upper as usize] += g[variable as usize] * c[lower as usize];
            }
            for k in outputs {
                across_lanes::<T>();
                y[k] += mean * c[k] * T::splat(self.norms[k].recip());
            }
        });
    }
}

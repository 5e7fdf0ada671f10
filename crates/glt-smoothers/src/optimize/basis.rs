//! A well-conditioned basis for stability polynomials.

use num_complex::Complex64;

use super::add_multiple;
use crate::RungeKutta;

/// Monomial coefficients past this size leave no digits in a polynomial's values.
const MAX_COEFFICIENT: f64 = 1e13;

/// Real polynomials `φ₁, φ₂, …` with `φₖ(0) = 0`, orthonormal in the mean over a set of points.
/// Arnoldi's recurrence builds and evaluates them, in the variable `w = −κ/scale`.
pub(super) struct Basis {
    scale: f64,
    /// `w φₖ = Σ hⱼ φⱼ₊₁` for `j ≤ k`, with `φ₀ = 1`.
    recurrence: Vec<Vec<f64>>,
    /// The coefficients of `w, w², …` in each polynomial.
    monomials: Vec<Vec<f64>>,
}

impl Basis {
    /// Up to `degree` polynomials; fewer if the points cannot tell more apart.
    pub fn new(points: &[Complex64], degree: usize) -> Self {
        let scale = points.iter().map(|z| z.re.abs().max(z.im.abs())).fold(0.0, f64::max);
        let mean_product = |a: &[Complex64], b: &[Complex64]| {
            a.iter().zip(b).map(|(a, b)| a.re * b.re + a.im * b.im).sum::<f64>() / a.len() as f64
        };
        let mut basis = Self { scale, recurrence: Vec::new(), monomials: Vec::new() };
        let mut columns: Vec<Vec<Complex64>> = Vec::new();
        for k in 0..degree {
            let last = |i: usize| columns.last().map_or(Complex64::ONE, |column| column[i]);
            let mut column: Vec<_> =
                (0..points.len()).map(|i| -points[i] / scale * last(i)).collect();
            let mut monomial =
                basis.monomials.last().map_or(vec![1.0], |m| [&[0.0], &m[..]].concat());
            let mut h = vec![0.0; k];
            // Orthogonalising twice keeps the columns orthogonal to rounding.
            for j in (0..k).chain(0..k) {
                let overlap = mean_product(&column, &columns[j]);
                column.iter_mut().zip(&columns[j]).for_each(|(z, other)| *z -= overlap * other);
                add_multiple(&mut monomial, -overlap, &basis.monomials[j]);
                h[j] += overlap;
            }
            let norm = mean_product(&column, &column).sqrt();
            if !monomial.iter().all(|m| m.abs() < MAX_COEFFICIENT * norm) {
                break;
            }
            h.push(norm);
            basis.recurrence.push(h);
            basis.monomials.push(monomial.iter().map(|m| m / norm).collect());
            columns.push(column.iter().map(|z| z / norm).collect());
        }
        basis
    }

    pub fn len(&self) -> usize {
        self.recurrence.len()
    }

    /// `κ` over the size of the points.
    pub fn scaled(&self, kappa: Complex64) -> Complex64 {
        kappa / self.scale
    }

    /// Every `φₖ` at `kappa`.
    pub fn at(&self, kappa: Complex64) -> Vec<Complex64> {
        let mut values: Vec<Complex64> = Vec::with_capacity(self.len());
        for (k, h) in self.recurrence.iter().enumerate() {
            let known: Complex64 = values.iter().zip(h).map(|(value, h)| value * h).sum();
            let last = values.last().unwrap_or(&Complex64::ONE);
            values.push((-self.scaled(kappa) * last - known) / h[k]);
        }
        values
    }

    /// The scheme with `P = 1 + Σ qₖ φₖ`. Stages beyond the basis get `α = 0`, and do nothing.
    pub fn scheme(&self, q: &[f64], stages: usize) -> RungeKutta {
        let mut p = vec![0.0; stages];
        for (&q, monomial) in q.iter().zip(&self.monomials) {
            add_multiple(&mut p, q, monomial);
        }
        // pₖ₊₁ = pₖ αₛ₋ₖ p₁, so only the coefficients at the end may be zero.
        for k in (1..stages).rev() {
            if p[k - 1] == 0.0 && p[k] != 0.0 {
                p[k - 1] = 1e-17;
            }
        }
        let alpha = |k: usize| if p[k] == 0.0 { 0.0 } else { p[k] / (p[k - 1] * p[0]) };
        RungeKutta { c: p[0] / self.scale, alphas: (1..stages).rev().map(alpha).collect() }
    }
}

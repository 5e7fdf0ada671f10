//! Gauss–Seidel on one stored triangle.

use permea_grid::{Buffer, Operator};

use super::rows::{gather, scatter};
use super::{SparseMatrix, SparseTransfer};
use crate::{CycleStep, Sweep, Transfer, Visit};

/// [`GaussSeidel`](crate::GaussSeidel) for a [`SparseMatrix`] `L + D + Lᵀ`, at about half the cost:
/// each half of a symmetric V(1,1) cycle reads `L` once, the residual included.
#[derive(Debug, Clone)]
pub struct SparseGaussSeidel {
    /// Zero for an empty row.
    inverse_diagonal: Buffer<f64>,
}

impl SparseGaussSeidel {
    /// Sets the smoother up for `a`.
    pub fn new(a: &SparseMatrix) -> Self {
        let mut inverse_diagonal = a.diagonal.clone();
        inverse_diagonal.iter_mut().for_each(|d| *d = if *d > 0.0 { 1.0 / *d } else { 0.0 });
        Self { inverse_diagonal }
    }

    /// `u ← (L + D)⁻¹ f`, which leaves the residual `r = −Lᵀu`.
    fn forward_from_zero(&self, a: &SparseMatrix, f: &[f64], u: &mut [f64], r: &mut [f64]) {
        let rows = a.lower.view().iter().zip(f.iter().zip(&*self.inverse_diagonal));
        let r = &mut r[..u.len()];
        for (row, (entries, (&f, &inverse))) in rows.enumerate() {
            let value = inverse * (f - gather(entries, u));
            (u[row], r[row]) = (value, 0.0);
            scatter(entries, -value, r);
        }
    }

    /// Forward sweeps from any `u`, which leave the residual at the start of `scratch`.
    fn forward(&self, visit: &mut Visit<'_, SparseMatrix, SparseTransfer>, sweeps: usize) {
        let (r, change) = visit.scratch.split_at_mut(visit.u.len());
        let (before, change) = change.split_at_mut(r.len());
        visit.a.residual(visit.f, visit.u, r);
        for _ in 0..sweeps {
            before.copy_from_slice(r);
            self.forward_from_zero(visit.a, before, change, r);
            visit.u.iter_mut().zip(&*change).for_each(|(u, change)| *u += change);
        }
    }

    /// `u ← (D + Lᵀ)⁻¹ (f − L u)`.
    fn backward(&self, a: &SparseMatrix, f: &[f64], u: &mut [f64], scratch: &mut [f64]) {
        let rest = &mut scratch[..u.len()];
        rest.copy_from_slice(f);
        let rows = a.lower.view().iter().zip(&*self.inverse_diagonal);
        for (row, (entries, &inverse)) in rows.enumerate().rev() {
            let value = inverse * (rest[row] - gather(entries, u));
            if inverse != 0.0 {
                u[row] = value;
            }
            scatter(entries, -value, rest);
        }
    }
}

impl CycleStep<SparseMatrix, SparseTransfer> for SparseGaussSeidel {
    fn refill_step(&mut self, a: &SparseMatrix) {
        *self = Self::new(a);
    }

    fn scratch_len(&self, a: &SparseMatrix) -> usize {
        3 * a.unknowns()
    }

    fn smooth_and_restrict(
        &mut self,
        mut visit: Visit<'_, SparseMatrix, SparseTransfer>,
        from_zero: bool,
        coarse_f: &mut [f64],
    ) {
        let sweeps = visit.sweeps;
        if from_zero && sweeps == 1 {
            self.forward_from_zero(visit.a, visit.f, visit.u, visit.scratch);
        } else {
            if from_zero {
                visit.u.fill(0.0);
            }
            self.forward(&mut visit, sweeps);
        }
        visit.transfer.restrict(&visit.scratch[..visit.u.len()], coarse_f);
    }

    fn correct_and_smooth(
        &mut self,
        mut visit: Visit<'_, SparseMatrix, SparseTransfer>,
        sweep: Sweep,
        coarse_u: &[f64],
    ) {
        visit.transfer.add_prolonged(coarse_u, visit.u);
        let sweeps = visit.sweeps;
        match sweep {
            Sweep::Forward => self.forward(&mut visit, sweeps),
            Sweep::Backward => {
                (0..sweeps).for_each(|_| self.backward(visit.a, visit.f, visit.u, visit.scratch));
            }
        }
    }
}

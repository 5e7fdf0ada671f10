//! Conjugate gradients on an operator that is dear to apply, so the residual comes by recurrence.

use permea_grid::{Buffer, Number};
use rayon::prelude::*;

use super::plain::step;
use super::{Descent, Products, Residual, descend};
use crate::vectors::{dot, norm};
use crate::{MultigridError, Report, Stopping};

/// The values in one task. Sums are taken task by task, so threads change no bit.
const TASK: usize = 1 << 14;

/// A symmetric operator `A` that is known only by its action, with its preconditioner.
pub trait MatrixFree {
    /// `r ← r − A u`.
    fn subtract(&mut self, u: &[f64], r: &mut [f64]);

    /// `z ← M⁻¹ r`, which may differ from call to call. `scratch` is as long as `r`.
    fn precondition(&mut self, r: &[f64], z: &mut [f64], _scratch: &mut [f64]) {
        z.copy_from_slice(r);
    }

    /// The norm in which residuals are measured.
    fn norm(&self, r: &[f64]) -> f64 {
        norm(r)
    }

    /// About the norm of `|A||u|`, which sets the rounding floor; zero if it is unknown.
    fn magnitude(&self, _u: &[f64], _scratch: &mut [f64]) -> f64 {
        0.0
    }
}

/// The function is [`MatrixFree::subtract`].
impl<F: FnMut(&[f64], &mut [f64])> MatrixFree for F {
    fn subtract(&mut self, u: &[f64], r: &mut [f64]) {
        self(u, r);
    }
}

/// [`conjugate_gradients`](crate::conjugate_gradients) with one product in each step, on rayon's
/// current pool. Only the true residual ends a solve.
#[derive(Debug, Clone)]
pub struct ConjugateGradients {
    /// `r`, `z`, `p`, `−A z` and `−A p`.
    vectors: [Buffer<f64>; 5],
    /// The length of the last step along `p`, and after a solve that of the error.
    alpha: f64,
}

impl ConjugateGradients {
    /// Makes room for five vectors.
    pub fn new(unknowns: usize) -> Self {
        Self { vectors: [unknowns; 5].map(Buffer::zeros), alpha: 0.0 }
    }

    /// Solves `A u = f` from zero, whatever `u` held.
    ///
    /// # Errors
    /// If a direction of negative energy shows that `A` is indefinite.
    ///
    /// # Panics
    /// If `f` or `u` has another number of unknowns.
    pub fn solve(
        &mut self,
        a: &mut dyn MatrixFree,
        f: &[f64],
        u: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, MultigridError> {
        let [r, _, p, _, ap] = &mut self.vectors;
        assert!(f.len() == r.len() && u.len() == r.len(), "the vectors do not fit the solver");
        [&mut *u, p, ap].into_iter().for_each(|vector| vector.fill(0.0));
        let (size, mut report) = (a.norm(f), [Report::default()]);
        self.alpha = 0.0;
        let mut solve = Solve { state: self, a, f, u, size, pap: None, is_indefinite: false };
        descend(&mut solve, &|_| Some(*stopping), &mut report);
        let [report] = report;
        let is_definite = !solve.is_indefinite;
        if let [.., before, last] = report.history[..] {
            self.alpha *= (last / before).min(1.0);
        }
        is_definite.then_some(report).ok_or(MultigridError::Breakdown { unknowns: f.len() })
    }

    /// A factor and a vector whose product is about as large, entry by entry, as the error that the
    /// last solve left: its last step, shrunk as the residual was by it.
    pub fn remaining_error(&self) -> (f64, &[f64]) {
        (self.alpha.abs(), &self.vectors[2])
    }
}

struct Solve<'a> {
    state: &'a mut ConjugateGradients,
    a: &'a mut dyn MatrixFree,
    f: &'a [f64],
    u: &'a mut [f64],
    /// `‖f‖`.
    size: f64,
    /// `pᵀA p`, from the first step on.
    pap: Option<f64>,
    is_indefinite: bool,
}

impl Descent<f64> for Solve<'_> {
    fn rhs_norm(&self) -> f64 {
        self.size
    }

    fn update_residual(&mut self, _expected: f64) -> Residual<f64> {
        let [r, ..] = &mut self.state.vectors;
        r.copy_from_slice(self.f);
        if self.pap.is_none() {
            return Residual { norm: self.size, energy: 0.0 };
        }
        self.a.subtract(self.u, r);
        let norm = if self.is_indefinite { f64::NAN } else { self.a.norm(r) };
        Residual { norm, energy: -dot(self.u, self.f) - dot(self.u, r) }
    }

    fn estimate(&self) -> Option<f64> {
        self.pap.filter(|_| !self.is_indefinite).map(|_| self.a.norm(&self.state.vectors[0]))
    }

    fn precondition(&mut self) -> Products<f64> {
        let [r, z, p, az, _] = &mut self.state.vectors;
        self.a.precondition(r, z, az);
        az.fill(0.0);
        self.a.subtract(z, az);
        let of_task = |task: usize| {
            let [r, z, p, az] =
                [&*r, z, p, az].map(|v| &v[task * TASK..v.len().min((task + 1) * TASK)]);
            [-dot(az, z), -dot(az, p), dot(r, z), dot(r, p)]
        };
        let shares: Vec<_> = (0..r.len().div_ceil(TASK)).into_par_iter().map(of_task).collect();
        let [zaz, zap, rz, rp]: [f64; 4] =
            [0, 1, 2, 3].map(|i| shares.iter().map(|share| share[i]).sum());
        // The least energy of z + β p, which the loop would take for rounding if it is negative.
        let least = zaz - zap * zap * self.pap.unwrap_or(0.0).recip_or_zero();
        self.is_indefinite = least < -1e-6 * zaz.abs();
        Products { zaz, zap, rz, rp }
    }

    fn advance(&mut self, alpha: f64, beta: f64) {
        let [r, z, p, az, ap] = &mut self.state.vectors;
        let [us, ps, rs, aps] = [&mut *self.u, p, r, ap].map(|v| v.par_chunks_mut(TASK));
        let tasks = (us, ps, z.par_chunks(TASK), rs, aps, az.par_chunks(TASK)).into_par_iter();
        let advance = tasks.map(|(u, p, z, r, ap, az)| {
            step(u, p, z, alpha, beta);
            step(r, ap, az, alpha, beta);
            -dot(p, ap)
        });
        (self.pap, self.state.alpha) = (Some(advance.collect::<Vec<_>>().iter().sum()), alpha);
    }

    fn backward_error(&mut self) -> f64 {
        let [r, z, ..] = &mut self.state.vectors;
        self.a.norm(r) / self.a.magnitude(self.u, z)
    }
}

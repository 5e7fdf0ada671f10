//! The W-smoother, which factorises a shifted copy of the matrix.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use permea_grid::Matrix;
use permea_multigrid::{MultigridError, Smoother, Sweep};

use crate::error::positive;
use crate::{SmootherError, WMethod};

/// One step of a [`WMethod`] per sweep, with `W = I + η τ A` solved by sparse LU factors.
///
/// Factorising `W` costs as much as factorising `A`, so this is a direct solver in the guise of a
/// smoother. If `W` is singular the iterate turns to NaN, and the solve reports divergence.
#[derive(Debug)]
pub struct Implicit {
    scheme: WMethod,
    step: f64,
    /// Absent after a refill with a matrix that cannot be factorised.
    factors: Option<Lu<usize, f64>>,
    start: Vec<f64>,
    slope: Vec<f64>,
}

impl Implicit {
    /// Sets `scheme` up for `a`, with the pseudo-time step `τ = c · scale`.
    ///
    /// # Errors
    /// If the step is not positive, or `W` cannot be factorised.
    pub fn new(
        a: &impl Matrix<Number = f64>,
        scheme: WMethod,
        scale: f64,
    ) -> Result<Self, SmootherError> {
        let unknowns = a.unknowns();
        let step = positive("the pseudo-time step", scheme.explicit().c() * scale)?;
        let factors = factorize(unknowns, &entries(a, scheme.eta() * step));
        let factors = Some(factors.ok_or(MultigridError::Breakdown { unknowns })?);
        Ok(Self { scheme, step, factors, start: vec![0.0; unknowns], slope: vec![0.0; unknowns] })
    }

    /// `slope ← W⁻¹ slope`.
    fn solve(&mut self) {
        let n = self.slope.len();
        match &self.factors {
            Some(lu) => {
                lu.solve_in_place(MatMut::from_column_major_slice_mut(&mut self.slope, n, 1))
            }
            None => self.slope.fill(f64::NAN),
        }
    }
}

/// The entries of `I + shift · A`.
fn entries(a: &impl Matrix<Number = f64>, shift: f64) -> Vec<Triplet<usize, usize, f64>> {
    let mut entries = Vec::new();
    for row in 0..a.unknowns() {
        entries.push(Triplet::new(row, row, 1.0));
        a.visit_row(row, |column, value| entries.push(Triplet::new(row, column, shift * value)));
    }
    entries
}

fn factorize(n: usize, entries: &[Triplet<usize, usize, f64>]) -> Option<Lu<usize, f64>> {
    SparseColMat::try_new_from_triplets(n, n, entries).ok()?.sp_lu().ok()
}

impl<A: Matrix<Number = f64>> Smoother<A> for Implicit {
    fn refill(&mut self, a: &A) {
        self.factors = factorize(a.unknowns(), &entries(a, self.scheme.eta() * self.step));
    }

    fn relax(&mut self, a: &A, f: &[f64], u: &mut [f64], _: Sweep) {
        self.start.copy_from_slice(u);
        for stage in 0..self.scheme.explicit().stages() {
            let alpha = self.scheme.explicit().alphas().get(stage).copied().unwrap_or(1.0);
            a.residual(f, u, &mut self.slope);
            self.solve();
            for (u, (start, slope)) in u.iter_mut().zip(self.start.iter().zip(&self.slope)) {
                *u = start + alpha * self.step * slope;
            }
        }
    }
}

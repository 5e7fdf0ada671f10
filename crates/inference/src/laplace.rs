//! The posterior of the linearised model, worked out in the space of the observations.
//!
//! About a point, the scaled residuals are r(z) ≈ J z − d. With B = C Jᵀ and K = J B, and with the
//! misfit weighted by β, that posterior has the mean B R d and the covariance Γ = C − B R Bᵀ, where
//! R = (K + I/β)⁻¹. Nothing needs C⁻¹ or a root of C.

use faer::{Mat, MatRef, Side};

use crate::crew::{Crew, Result, Worker, residuals};
use crate::dense::{add_product, lane, matrix, product, splat};
use crate::error::require;
use crate::{InferenceError, Model};

/// Rounding leaves an error of about 1e-16 times the largest eigenvalue of K in the log density.
const SHARPEST: f64 = 1e13;

pub(crate) struct Laplace {
    parameters: usize,
    /// Jᵀ and B, with a column for each observation.
    gradients: Vec<f64>,
    gains: Vec<f64>,
    /// K = U Λ Uᵀ, with the largest eigenvalue last.
    eigenvalues: Vec<f64>,
    eigenvectors: Mat<f64>,
    pub data: Vec<f64>,
}

impl Laplace {
    /// Linearises about `z`, with one gradient for each observation.
    pub fn about<M: Model>(crew: &mut Crew<M>, z: &[f64]) -> Result<Self, M> {
        let model = crew.model;
        let (n, m, lanes) = (z.len(), model.observations().len(), model.lanes());
        let (mut gradients, mut gains) = (vec![0.0; n * m], vec![0.0; n * m]);
        let each = m.div_ceil(lanes).div_ceil(crew.size()) * lanes;
        let tasks = gradients.chunks_mut(n * each).zip(gains.chunks_mut(n * each)).enumerate();
        let residuals = crew.map(tasks.collect(), |worker, (task, (gradients, gains))| {
            differentiate(model, worker, z, task * each, gradients, gains)
        })?;

        let mut data: Vec<f64> = residuals[0].iter().map(|r| -r).collect();
        add_product(&mut data, 1.0, matrix(z, 1), matrix(&gradients, n));
        let kernel = product(matrix(&gradients, n).transpose(), matrix(&gains, n));
        require(Ok(()), &kernel, PLACE)?;
        let eigen = matrix(&kernel, m).self_adjoint_eigen(Side::Lower);
        let eigen = eigen.or(Err(InferenceError::NotFinite { place: PLACE }))?;
        let eigenvalues = eigen.S().column_vector().iter().map(|value| value.max(0.0)).collect();
        let eigenvectors = eigen.U().to_owned();
        let laplace = Self { parameters: n, gradients, gains, eigenvalues, eigenvectors, data };
        match laplace.sharpness() {
            sharpness if sharpness > SHARPEST => {
                Err(InferenceError::TooSharp { ratio: sharpness.sqrt() })
            }
            _ => Ok(laplace),
        }
    }

    /// Jᵀ.
    pub fn gradients(&self) -> MatRef<'_, f64> {
        matrix(&self.gradients, self.parameters)
    }

    /// B.
    pub fn gains(&self) -> MatRef<'_, f64> {
        matrix(&self.gains, self.parameters)
    }

    /// The largest factor by which the data raise the precision of any direction, less one.
    pub fn sharpness(&self) -> f64 {
        self.eigenvalues[self.eigenvalues.len() - 1]
    }

    /// The number of directions that the data rather than the prior determine: Σ λ/(1 + λ).
    pub fn informed_directions(&self) -> f64 {
        self.eigenvalues.iter().map(|value| value / (1.0 + value)).sum()
    }

    /// R x in each lane.
    pub fn resolve(&self, weight: f64, x: &[f64]) -> Vec<f64> {
        let (u, lanes) = (self.eigenvectors.as_ref(), x.len() / self.data.len());
        let mut modes = product(matrix(x, lanes), u);
        for (row, value) in modes.chunks_exact_mut(lanes).zip(&self.eigenvalues) {
            row.iter_mut().for_each(|mode| *mode /= value + 1.0 / weight);
        }
        product(matrix(&modes, lanes), u.transpose())
    }

    /// The mean B R d, and R d.
    pub fn mean(&self, weight: f64) -> (Vec<f64>, Vec<f64>) {
        let coefficients = self.resolve(weight, &self.data);
        (product(matrix(&coefficients, 1), self.gains().transpose()), coefficients)
    }
}

const PLACE: &str = "seeking the most probable parameters";

/// Fills the columns of Jᵀ and B from observation `first` on, and returns r(z).
fn differentiate<M: Model>(
    model: &M,
    worker: &mut Worker<M>,
    z: &[f64],
    first: usize,
    gradients: &mut [f64],
    gains: &mut [f64],
) -> Result<Vec<f64>, M> {
    let (observations, n, lanes) = (model.observations(), z.len(), model.lanes());
    let residuals = residuals_at(model, worker, z)?;
    let Worker { workspace, gradient, force, .. } = worker;
    let blocks = gradients.chunks_mut(n * lanes).zip(gains.chunks_mut(n * lanes));
    for (first, (gradients, gains)) in (first..).step_by(lanes).zip(blocks) {
        let mut weights = vec![0.0; observations.len() * lanes];
        for (l, of) in observations[first..].iter().take(lanes).enumerate() {
            weights[(first + l) * lanes + l] = 1.0 / of.std;
        }
        require(model.pull_back(workspace, &weights, gradient), gradient, PLACE)?;
        model.covary(workspace, gradient, force);
        for (columns, source) in [(gradients, &*gradient), (gains, &*force)] {
            for (l, column) in columns.chunks_exact_mut(n).enumerate() {
                column.iter_mut().zip(lane(source, l, lanes)).for_each(|(to, from)| *to = from);
            }
        }
    }
    Ok(residuals)
}

/// Simulates one `z` in every lane, and returns r(z).
pub(crate) fn residuals_at<M: Model>(
    model: &M,
    worker: &mut Worker<M>,
    z: &[f64],
) -> Result<Vec<f64>, M> {
    let mut simulated = vec![0.0; model.observations().len() * model.lanes()];
    splat(&mut worker.z, z, model.lanes());
    require(model.simulate(&mut worker.workspace, &worker.z, &mut simulated), &simulated, PLACE)?;
    Ok(lane(&residuals(model, &simulated), 0, model.lanes()).collect())
}

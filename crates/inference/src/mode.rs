//! The most probable parameters, by Gauss–Newton in the space of the observations.

use crate::Model;
use crate::crew::{Crew, Result};
use crate::dense::{dots, matrix, product};
use crate::laplace::{Laplace, residuals_at};

/// The chains are exact about any point, so a search that is cut short only slows them.
const MAX_ITERATIONS: usize = 50;
const MAX_HALVINGS: i32 = 12;
/// A full step that promises less than this in the log density is not worth its gradients.
const NEGLIGIBLE: f64 = 0.02;

/// An iterate z = C w. Keeping w gives the prior's term ½ zᵀC⁻¹z = ½ w·z without an inverse.
struct Iterate {
    z: Vec<f64>,
    w: Vec<f64>,
}

impl Iterate {
    fn towards(&self, target: &Self, share: f64) -> Self {
        let mix =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect();
        Self { z: mix(&self.z, &target.z), w: mix(&self.w, &target.w) }
    }

    /// ½ w·z + ½ |r(z)|².
    fn objective<M: Model>(&self, crew: &mut Crew<M>) -> Result<f64, M> {
        let model = crew.model;
        let r = crew.map(vec![()], |worker, ()| residuals_at(model, worker, &self.z))?.remove(0);
        Ok(0.5 * (dots(&self.w, &self.z, 1)[0] + dots(&r, &r, 1)[0]))
    }
}

/// The mode, and the linearisation about it. Each step heads for the mean of the latest
/// linearisation, and is halved until the posterior density rises.
pub(crate) fn find<M: Model>(crew: &mut Crew<M>) -> Result<(Vec<f64>, Laplace), M> {
    let zeros = vec![0.0; crew.model.parameters()];
    let mut now = Iterate { z: zeros.clone(), w: zeros };
    let mut objective = now.objective(crew)?;
    for iteration in 0.. {
        let laplace = Laplace::about(crew, &now.z)?;
        let (z, coefficients) = laplace.mean(1.0);
        let w = product(matrix(&coefficients, 1), laplace.gradients().transpose());
        let target = Iterate { z, w };
        // The linearised objective has its least value ½ d·R d there.
        let promise = objective - 0.5 * dots(&laplace.data, &coefficients, 1)[0];
        let tries =
            if promise > NEGLIGIBLE && iteration < MAX_ITERATIONS { MAX_HALVINGS } else { 0 };
        let better = (0..tries).map(|halvings| 0.5_f64.powi(halvings)).find_map(|share| {
            let trial = now.towards(&target, share);
            let value = trial.objective(crew).ok()?;
            (value < objective - 0.1 * share * promise).then_some((trial, value))
        });
        match better {
            Some(better) => (now, objective) = better,
            None => return Ok((now.z, laplace)),
        }
    }
    unreachable!("the last iteration tries no step")
}

//! The system for conjugate gradients, preconditioned by symmetric block Gauss–Seidel over the
//! degrees, with the mean operator standing in for each diagonal block.

mod mean;
mod preconditioner;

use permea_fv_discretization::Discretization;
use permea_grid::{Buffer, Field, Matrix, Number};
use permea_multigrid::{ConjugateGradients, MatrixFree, Report, Stopping};

use crate::ChaosError;
use crate::operator::{Operator, subtract_diagonal};
use crate::tiles::{Lanes, Tiles};
pub(crate) use mean::MeanSolver;
use preconditioner::Preconditioner;

const MAX_ITERATIONS: usize = 2000;

/// `capacity + A`, with its preconditioner.
pub(crate) struct Hierarchical {
    pub a: Operator,
    preconditioner: Preconditioner,
    /// `S V / Δt`, if the problem is unsteady.
    capacity: Option<Buffer<Lanes>>,
    /// That of the mean operator.
    diagonal: Buffer<Lanes>,
    norms: Vec<f64>,
}

impl Hierarchical {
    /// Stronger methods for the mean operator may take `spare` bytes.
    pub fn new(
        scheme: &Discretization,
        a: Operator,
        capacity: Option<&Field>,
        spare: usize,
    ) -> Self {
        let mut system = scheme.system();
        scheme.assemble(&a.multiplier.factor.mean(), &mut system);
        let mut mean = system.operator().clone();
        if let Some(capacity) = capacity {
            let sinks = mean.sink_mut().values_mut().iter_mut();
            sinks.zip(capacity.values()).for_each(|(sink, capacity)| *sink += capacity);
        }
        let tiled = |values: &[f64]| Tiles::of_columns(&[values]).1;
        let diagonal: Vec<f64> = (0..a.tiles.cells).map(|row| mean.diagonal(row)).collect();
        let stored = |row| capacity.map_or(0.0, |capacity| capacity.values()[row]);
        let rows = diagonal.iter().enumerate().filter(|(_, diagonal)| **diagonal > 0.0);
        let flow_share = rows.map(|(row, whole)| 1.0 - stored(row) / whole).fold(0.0, f64::max);
        Self {
            preconditioner: Preconditioner::new(&a, mean, flow_share, spare),
            capacity: capacity.map(|capacity| tiled(capacity.values())),
            diagonal: tiled(&diagonal),
            norms: a.multiplier.basis.classical_norms(),
            a,
        }
    }

    /// The bytes that the solves with the mean operator have lacked. If any, they have given up.
    pub fn shortfall(&self) -> usize {
        self.preconditioner.mean.shortfall
    }

    /// Solves `(capacity + A) u = f`.
    pub fn solve(
        &mut self,
        gradients: &mut ConjugateGradients,
        (f, u): (&[f64], &mut [f64]),
        stopping: &Stopping,
    ) -> Result<Report, ChaosError> {
        self.preconditioner.iterations = 0;
        let report = gradients.solve(self, f, u, &stopping.max_iterations(MAX_ITERATIONS));
        report.or(Err(ChaosError::NegativeCurvature { degree: self.a.multiplier.basis.degree() }))
    }
}

impl MatrixFree for Hierarchical {
    fn subtract(&mut self, u: &[f64], r: &mut [f64]) {
        let (u, r) = (Lanes::blocks(u), Lanes::blocks_mut(r));
        self.a.subtract(u, r);
        if let Some(capacity) = &self.capacity {
            subtract_diagonal(self.a.tiles, capacity, u, r);
        }
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64], defect: &mut [f64]) {
        defect.copy_from_slice(r);
        self.preconditioner.apply(&mut self.a, Lanes::blocks_mut(defect), Lanes::blocks_mut(z));
        if self.shortfall() > 0 {
            // This ends the iteration at once.
            z.fill(f64::NAN);
        }
    }

    fn norm(&self, r: &[f64]) -> f64 {
        self.a.tiles.size(Lanes::blocks(r), &self.norms)
    }

    fn magnitude(&self, u: &[f64], scratch: &mut [f64]) -> f64 {
        scratch.fill(0.0);
        let (u, product) = (Lanes::blocks(u), Lanes::blocks_mut(scratch));
        subtract_diagonal(self.a.tiles, &self.diagonal, u, product);
        self.norm(scratch)
    }
}

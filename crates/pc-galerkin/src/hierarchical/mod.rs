//! Conjugate gradients, preconditioned by symmetric block Gauss–Seidel over the degrees, with the
//! mean operator standing in for each diagonal block.

mod mean;
mod preconditioner;

use permea_fv_discretization::Discretization;
use permea_grid::{Buffer, Field, Matrix, Number};
use permea_multigrid::{Outcome, Report};

use crate::ChaosError;
use crate::operator::{Operator, subtract_diagonal};
use crate::stepping::Goal;
use crate::tiles::{Lanes, Tiles};
use preconditioner::Preconditioner;

const MAX_ITERATIONS: usize = 2000;
/// The residual that rounding leaves, relative to the diagonal times the solution.
const FLOOR: f64 = 1e-14;

pub(crate) struct Hierarchical {
    preconditioner: Preconditioner,
    /// `S V / Δt`, if the problem is unsteady.
    capacity: Option<Buffer<Lanes>>,
    /// That of the mean operator.
    diagonal: Buffer<Lanes>,
    r: Buffer<Lanes>,
    z: Buffer<Lanes>,
    p: Buffer<Lanes>,
    /// `−A p`.
    q: Buffer<Lanes>,
}

impl Hierarchical {
    pub fn new(scheme: &Discretization, a: &Operator, capacity: Option<&Field>) -> Self {
        let mut system = scheme.system();
        scheme.assemble(&a.multiplier.factor.mean(), &mut system);
        let mut mean = system.operator().clone();
        if let Some(capacity) = capacity {
            let sinks = mean.sink_mut().values_mut().iter_mut();
            sinks.zip(capacity.values()).for_each(|(sink, capacity)| *sink += capacity);
        }
        let tiled = |values: &[f64]| {
            let tiles = Tiles::new(values.len(), 1);
            let mut vector = tiles.zeros();
            tiles.set_column(&mut vector, 0, values);
            vector
        };
        let diagonal: Vec<f64> = (0..a.tiles.cells).map(|row| mean.diagonal(row)).collect();
        let stored = |row| capacity.map_or(0.0, |capacity| capacity.values()[row]);
        let rows = diagonal.iter().enumerate().filter(|(_, diagonal)| **diagonal > 0.0);
        let flow_share = rows.map(|(row, whole)| 1.0 - stored(row) / whole).fold(0.0, f64::max);
        let preconditioner = Preconditioner::new(a, mean, flow_share);
        let [r, z, p, q] = std::array::from_fn(|_| a.tiles.zeros());
        let capacity = capacity.map(|capacity| tiled(capacity.values()));
        Self { preconditioner, capacity, diagonal: tiled(&diagonal), r, z, p, q }
    }

    /// Solves `(capacity + A) u = f`, from the zeros in `u`.
    pub fn solve(
        &mut self,
        a: &mut Operator,
        f: &[Lanes],
        u: &mut [Lanes],
        goal: &Goal,
    ) -> Result<Report, ChaosError> {
        let (tiles, mut report) = (a.tiles, Report::default());
        let first = goal.size(&tiles.dots(f, f));
        let relative = |r: &[Lanes]| goal.size(&tiles.dots(r, r)) / first.max(f64::MIN_POSITIVE);
        self.r.copy_from_slice(f);
        report.residual = relative(f);
        report.history.push(report.residual);

        // The recurrence for the residual drifts, so each round ends on the true one.
        let mut before = f64::INFINITY;
        report.outcome = loop {
            if report.residual <= goal.tolerance {
                break Outcome::Converged;
            } else if !report.residual.is_finite() {
                break Outcome::Diverged;
            } else if report.iterations == MAX_ITERATIONS {
                break Outcome::IterationLimit;
            } else if report.residual > before / 2.0 {
                self.z.fill(Lanes::ZERO);
                subtract_diagonal(tiles, &self.diagonal, u, &mut self.z);
                break goal.at_standstill(report.residual <= FLOOR * relative(&self.z));
            }
            before = report.residual;
            let (target, mut curvature) = (goal.tolerance.max(1e-13 * before), f64::INFINITY);
            while report.residual > target && report.iterations < MAX_ITERATIONS {
                self.preconditioner.apply(a, report.iterations, &self.r, &mut self.z);
                curvature = self.advance(a, u, curvature)?;
                report.iterations += 1;
                report.residual = relative(&self.r);
                report.history.push(report.residual);
            }
            self.r.copy_from_slice(f);
            subtract(a, self.capacity.as_deref(), u, &mut self.r);
            report.residual = relative(&self.r);
            report.history[report.iterations] = report.residual;
        };
        Ok(report)
    }

    /// One step towards `z`, given `pᵀA p` of the last one, or infinity to start afresh. Returns its own.
    ///
    /// The preconditioner varies a little, so the direction is made conjugate explicitly.
    fn advance(&mut self, a: &mut Operator, u: &mut [Lanes], last: f64) -> Result<f64, ChaosError> {
        let (Self { capacity, r, z, p, q, .. }, tiles) = (self, a.tiles);
        tiles.combine((tiles.dot(z, q) / last, p), (1.0, z));
        q.fill(Lanes::ZERO);
        subtract(a, capacity.as_deref(), p, q);
        let curvature = -tiles.dot(p, q);
        if curvature < 0.0 {
            return Err(ChaosError::NegativeCurvature { degree: a.multiplier.basis.degree() });
        }
        if curvature == 0.0 {
            return Ok(f64::INFINITY);
        }
        let step = tiles.dot(p, r) / curvature;
        tiles.combine((1.0, u), (step, p));
        tiles.combine((1.0, r), (step, q));
        Ok(curvature)
    }
}

/// `y −= (capacity + A) x`.
fn subtract(a: &mut Operator, capacity: Option<&[Lanes]>, x: &[Lanes], y: &mut [Lanes]) {
    a.subtract(x, y);
    if let Some(capacity) = capacity {
        subtract_diagonal(a.tiles, capacity, x, y);
    }
}

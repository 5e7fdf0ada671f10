//! The experiment of §6.1: cycles to reduce the residual by 10⁻⁶, over many fields.

use anyhow::Result;
use permea::fv::{Conditions, Discretization, Order, System};
use permea::grid::{Axis, FaceOperator, Field, GridMatrix, Operator};
use permea::mlmc::generator;
use permea::multigrid::{
    DefectCorrection, FullMultigrid, HighOrderSolver, Multigrid, Report, Stopping,
};
use permea::sampling::{subsample, vertex_grid};
use rayon::prelude::*;

use super::problems::{LAW, Matern, SECOND, Scheme, square};

const REDUCTION: f64 = 1e-6;
const MOST_CYCLES: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// MG2 or MG4 as published: every level of the cycle has point faces of its own.
    Injected,
    /// The same with coarse faces that average the fine ones.
    Averaged,
    /// GCR around that cycle, with faces of given pressure at 3 k in place of 2 k.
    Accelerated,
    /// The solver that Permea uses.
    Default,
}

/// The solves of all fields from one kind of start. Means leave out those that failed.
pub struct Solves(Vec<Report>);

impl Solves {
    pub fn failures(&self) -> usize {
        self.0.iter().filter(|report| !report.converged()).count()
    }

    /// The mean number of cycles, and its standard error.
    pub fn cycles(&self) -> [f64; 2] {
        self.mean(|report| report.iterations as f64)
    }

    /// The mean of the factor (6.3), and its standard error.
    pub fn factor(&self) -> [f64; 2] {
        self.mean(|report| report.residual.powf(1.0 / report.iterations as f64))
    }

    fn mean(&self, value: fn(&Report) -> f64) -> [f64; 2] {
        let values: Vec<_> = self.0.iter().filter(|report| report.converged()).map(value).collect();
        let n = values.len() as f64;
        let mean = values.iter().sum::<f64>() / n;
        [mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt()]
    }
}

/// Fields of one set on `m × m` cells.
pub struct Experiment {
    m: usize,
    /// The cells a side of the cycle's coarsest grid.
    coarsest: usize,
    fields: Vec<Field>,
}

impl Experiment {
    /// `count` is rounded up to an even number.
    pub fn new(set: Matern, m: usize, count: usize) -> Result<Self> {
        let vertices = vertex_grid(&square(m))?;
        let mut fields = vec![Field::zeros(&vertices); count.next_multiple_of(2)];
        let sampler = set.field()?.sampler(&vertices)?;
        sampler.sample_into(&mut fields, &mut generator(1, m, 0), &mut sampler.scratch());
        fields.iter_mut().try_for_each(|field| LAW.apply(field, 1.0))?;
        Ok(Self { m, coarsest: if set.1 < 0.2 { 32 } else { 16 }, fields })
    }

    /// Solves from zero.
    pub fn cold(&self, scheme: Scheme, method: Method) -> Result<Solves> {
        self.each(|k| self.solve(k, self.m, scheme, method, &mut vec![0.0; self.m * self.m]))
    }

    /// Solves from the interpolated solution of the next coarser grid.
    pub fn full(&self, scheme: Scheme, method: Method) -> Result<Solves> {
        self.each(|k| {
            let mut last = Report::default();
            FullMultigrid::new(square(self.m / 2).shape(), 2)?.run(|level, u| {
                let method = if level == 0 { Method::Default } else { method };
                self.solve(k, self.m / 2 * (level + 1), scheme, method, u).map(|r| last = r)
            })?;
            Ok(last)
        })
    }

    fn each(&self, solve: impl Fn(&Field) -> Result<Report> + Sync) -> Result<Solves> {
        Ok(Solves(self.fields.par_iter().map(&solve).collect::<Result<_>>()?))
    }

    fn solve(
        &self,
        k: &Field,
        m: usize,
        scheme: Scheme,
        method: Method,
        u: &mut [f64],
    ) -> Result<Report> {
        let (discretization, mut system) = assemble(k, m, scheme)?;
        let stopping = Stopping::residual(REDUCTION).max_iterations(MOST_CYCLES);
        let mut iterate = |a: &mut dyn FnMut(&[f64], &mut [f64]), b: &FaceOperator, f: &[f64]| {
            if method == Method::Default {
                return Ok(HighOrderSolver::new(b, 1).solve_lanes(a, b, f, u, &stopping)[0].clone());
            }
            let two_point = |m| assemble(k, m, SECOND).expect("m is coarser").1.operator().clone();
            let inject = |coarse: &mut FaceOperator| {
                if method == Method::Injected {
                    *coarse = two_point(coarse.shape().count(Axis::X));
                }
            };
            let (b, mut outer) = match method {
                Method::Accelerated => (boost_walls(two_point(m)), DefectCorrection::gcr(f.len())),
                _ => (two_point(m), DefectCorrection::plain(f.len())),
            };
            let mut cycle = Multigrid::khalil_wesseling(b, self.coarsest.pow(2), inject)?;
            Ok(outer.solve(a, &mut cycle, f, u, &stopping)[0].clone())
        };
        match scheme.0 {
            Order::Second => discretization
                .solve(&mut system, |b, f, _| iterate(&mut |u, out| b.apply(u, out), b, f)),
            _ => discretization.solve_fourth_order(&mut system, |a, b, f, _| iterate(a, b, f)),
        }
    }
}

fn boost_walls(mut b: FaceOperator) -> FaceOperator {
    let [nx, ny, _] = b.shape().counts();
    for face in (0..ny).flat_map(|j| [[0, j, 0], [nx, j, 0]]) {
        b.faces_mut(Axis::X)[face] *= 1.5;
    }
    b
}

/// The flow cell on `m × m` cells, with its own points of `k`.
fn assemble(k: &Field, m: usize, Scheme(order, faces): Scheme) -> Result<(Discretization, System)> {
    let drop = Conditions::unit_drop(Axis::X);
    let scheme = Discretization::with_order(&square(m), &1.0.into(), &drop, faces, order)?;
    let (mut factor, mut system) = (Field::zeros(scheme.factor_shape()), scheme.system());
    subsample(k, &mut factor);
    scheme.assemble(&factor, &mut system);
    Ok((scheme, system))
}

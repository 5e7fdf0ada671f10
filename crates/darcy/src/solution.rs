//! One solve.

use crate::capacity::Allowance;
use crate::fv::{Discretization, System};
use crate::grid::{Axis, Field};
use crate::multigrid::{Report, Stopping};
use crate::solver::SchemeSolver;
use crate::{Darcy, Error, Measure};

/// The flow for one permeability.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) scheme: Discretization,
    pub(crate) system: System,
    pub(crate) report: Report,
}

impl Darcy {
    /// Solves for the known part of the permeability. See [`Solution::report`] for whether the
    /// solver met `stopping`.
    ///
    /// # Errors
    /// If the problem cannot be discretised, or the solver would pass a
    /// [memory limit](Self::memory_limit).
    pub fn solve(&self, stopping: &Stopping) -> Result<Solution, Error> {
        Allowance::new(self, self.grid.shape(), 0)?;
        Solution::new(self, self.discretize()?, None, stopping)
    }
}

impl Solution {
    pub(crate) fn new(
        problem: &Darcy,
        scheme: Discretization,
        factor: Option<&Field>,
        stopping: &Stopping,
    ) -> Result<Self, Error> {
        let allowance = Allowance::new(problem, scheme.grid().shape(), 0)?;
        let mut system = scheme.system();
        if let Some(factor) = factor {
            scheme.assemble(factor, &mut system);
        }
        let mut solver = SchemeSolver::new(
            &scheme,
            &system,
            rayon::current_num_threads(),
            allowance.for_solver(),
        );
        let report = solver.solve(&scheme, &mut system, None, stopping)[0].clone();
        allowance.check(&report)?;
        Ok(Self { scheme, system, report })
    }

    /// How the solver fared. Unless it [converged](Report::converged), values are provisional.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The scheme, which knows the grid and the cells that take no part in the flow.
    pub fn scheme(&self) -> &Discretization {
        &self.scheme
    }

    /// The value of a quantity, or of its logarithm.
    ///
    /// # Errors
    /// If it is not defined for this problem.
    pub fn value(&self, output: impl Into<Measure>) -> Result<f64, Error> {
        Ok(self.values([output])?[0])
    }

    /// The values of several outputs.
    ///
    /// # Errors
    /// If one is not defined for this problem. The error has its place in the list.
    pub fn values(
        &self,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
    ) -> Result<Vec<f64>, Error> {
        self.measure(&Measure::all(outputs))
    }

    pub(crate) fn converged(self) -> Result<Self, Error> {
        let Report { outcome, residual, .. } = self.report;
        if self.report.converged() { Ok(self) } else { Err(Error::Unsolved { outcome, residual }) }
    }

    pub(crate) fn pressure_range(&self) -> f64 {
        let cells =
            self.scheme.grid().shape().cells().filter(|&cell| self.scheme.has_pressure(cell));
        let pressures = cells.map(|cell| self.scheme.pressure_in(&self.system, cell));
        let (low, high) =
            pressures.fold((f64::MAX, f64::MIN), |(low, high), u| (u.min(low), u.max(high)));
        high - low
    }

    pub(crate) fn measure(&self, measures: &[Measure]) -> Result<Vec<f64>, Error> {
        let value = |(number, measure): (usize, &Measure)| {
            let gauge = measure.gauge(number, &self.scheme)?;
            measure.transform(number, gauge.read_single(&self.scheme, &self.system))
        };
        measures.iter().enumerate().map(value).collect()
    }

    /// The pressure in each cell; 0 in those that have none.
    pub fn pressure(&self) -> Field {
        self.scheme.pressure(&self.system)
    }

    /// The Darcy velocity along `axis` at the cell centres.
    ///
    /// # Panics
    /// If the grid lacks that axis.
    pub fn velocity(&self, axis: Axis) -> Field {
        self.scheme.velocity(&self.system, axis)
    }
}

//! One solve.

use std::sync::Arc;

use crate::budget::Ledger;
use crate::capacity::Allowance;
use crate::fv::{Capture, Discretization, System};
use crate::grid::{Axis, Field};
use crate::multigrid::{Report, Stopping};
use crate::solver::SchemeSolver;
use crate::{Account, Darcy, Error, Measure};

/// The flow for one permeability.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) scheme: Arc<Discretization>,
    pub(crate) system: System,
    pub(crate) report: Report,
    pub(crate) newton_steps: Option<usize>,
    /// In time, the budget of the steps so far.
    pub(crate) ledger: Option<Ledger<f64>>,
}

impl Darcy {
    /// Solves for the known part of the permeability. See [`Solution::report`] for whether the
    /// solver met `stopping`.
    ///
    /// # Errors
    /// If the problem cannot be discretised, the solver would pass a
    /// [memory limit](Self::memory_limit), or a cell falls dry under harmonic weighting.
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
        if scheme.is_iterated() {
            scheme.start(&mut system, None);
        }
        let threads = rayon::current_num_threads();
        let mut solver = SchemeSolver::new(&scheme, &mut system, threads, allowance.for_solver());
        let report = solver.solve(&scheme, &mut system, None, None, stopping)[0].clone();
        allowance.check(&report)?;
        let solution = Self {
            scheme: scheme.into(),
            system,
            report,
            newton_steps: solver.steps(),
            ledger: None,
        };
        solution.check_wet().map(|()| solution)
    }

    pub(crate) fn check_wet(&self) -> Result<(), Error> {
        let (shape, dry) =
            (self.scheme.grid().shape(), self.scheme.first_stranded_cell(&self.system, 0));
        dry.map_or(Ok(()), |cell| Err(Error::Dry { shape, cell }))
    }

    /// The linear systems that Newton's method took, if the scheme is iterated. The report's residual
    /// is then the [imbalance](crate::fv::Convergence::imbalance) that is left.
    pub fn newton_steps(&self) -> Option<usize> {
        self.newton_steps
    }

    /// The water budget, with an account for each of the scheme's [terms](Discretization::terms).
    pub fn budget(&self) -> Vec<Account> {
        let steady = || {
            let mut ledger = Ledger::new(&self.scheme);
            ledger.add(&self.scheme, &self.system, 0.0, 1.0);
            ledger
        };
        self.ledger.clone().unwrap_or_else(steady).accounts(&self.scheme)
    }

    /// 1 in each cell from whose centre a particle is captured, and 0 in the others.
    ///
    /// # Errors
    /// If the flow is not steady, or the capture is not defined for the problem.
    pub fn captured(&self, capture: Capture) -> Result<Field, Error> {
        let (grid, mut map) = (self.scheme.grid(), Field::zeros(self.scheme.grid()));
        self.scheme.capture_into(capture, (&self.system, 0), grid, map.values_mut())?;
        Ok(map)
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
        let failure = || SchemeSolver::<f64>::failure(&self.scheme, &self.report);
        if self.report.converged() { Ok(self) } else { Err(failure()) }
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

//! Statistics over realisations that the user brings.

use std::ops::ControlFlow;

use crate::fv::Permeability;
use crate::mlmc::{Batch, EstimateError, Estimator, Failure, Generator, Report, Sampler, State};
use crate::multigrid::Stopping;
use crate::{Darcy, Error, Output, PressureMaps};

/// The statistics of outputs and of the pressure over equally likely permeability fields.
///
/// Fields are [added](Ensemble::add) a few at a time and then forgotten, so memory does not grow
/// with their number. The result does not depend on how they are grouped.
#[derive(Debug)]
pub struct Ensemble {
    problem: Darcy,
    outputs: Vec<Output>,
    state: State,
    count: u64,
}

impl Ensemble {
    /// An empty ensemble. Each field will take the place of the problem's permeability.
    pub fn new(problem: &Darcy, outputs: impl IntoIterator<Item = impl Into<Output>>) -> Self {
        let outputs = outputs.into_iter().map(Into::into).collect();
        Self { problem: problem.clone(), outputs, state: State::default(), count: 0 }
    }

    /// Solves for these fields in parallel, and reports on all that have been added.
    ///
    /// # Errors
    /// If there is no field yet, or one cannot be solved. The error gives its number from 0.
    pub fn add(&mut self, fields: &[Permeability]) -> Result<Report, EstimateError<Error>> {
        let Self { problem, outputs, state, count } = self;
        let members = Members { problem, outputs, first: *count, fields };
        let estimator = Estimator::fixed([*count + fields.len() as u64]).plain(0).distributions();
        let report = estimator.run_with(&members, state, |_| ControlFlow::Continue(()))?;
        *count += fields.len() as u64;
        Ok(report)
    }

    /// The maps in one of this ensemble's reports. A cell counts as 0 where it has no pressure.
    pub fn pressure_maps(&self, report: &Report) -> Option<PressureMaps> {
        let scheme = Darcy::new(self.problem.grid.clone()).discretize(&self.problem.grid).ok()?;
        Some(PressureMaps::new(report.vectors.as_ref()?, &[&scheme]))
    }
}

/// Serves the samples from `first` on.
struct Members<'a> {
    problem: &'a Darcy,
    outputs: &'a [Output],
    first: u64,
    fields: &'a [Permeability],
}

impl Sampler for Members<'_> {
    type Workspace = ();
    type Error = Error;

    fn quantities(&self) -> usize {
        self.outputs.len()
    }

    fn levels(&self) -> usize {
        1
    }

    fn batch_size(&self, _level: usize) -> usize {
        1
    }

    fn vector_len(&self, _level: usize) -> usize {
        self.problem.grid.shape().len()
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<(), Error> {
        Ok(())
    }

    fn sample(
        &self,
        (): &mut (),
        _: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let field = self.fields[(batch.first_sample() - self.first) as usize].clone();
        let solution = self.problem.clone().permeability(field).solve(&Stopping::default())?;
        let report = solution.report();
        if !report.converged() {
            return Err(
                Error::Unsolved { outcome: report.outcome, residual: report.residual }.into()
            );
        }
        for (number, value) in
            solution.values(self.outputs.iter().copied())?.into_iter().enumerate()
        {
            batch.fine(number)[0] = value;
        }
        batch.fine_vector(0).copy_from_slice(solution.pressure().values());
        Ok((self.vector_len(0) * (1 + report.iterations)) as f64)
    }
}

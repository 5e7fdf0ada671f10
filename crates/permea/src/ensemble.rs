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
    /// If there is no field yet, or one cannot be solved. The error gives its number from 0, and
    /// none of these fields is added.
    pub fn add(&mut self, fields: &[Permeability]) -> Result<Report, EstimateError<Error>> {
        let Self { problem, outputs, state, count } = self;
        let members = Members { problem, outputs, first: *count, fields };
        let estimator = Estimator::fixed([*count + fields.len() as u64]).plain(0).distributions();
        let mut next = state.clone();
        let report = estimator.run_with(&members, &mut next, |_| ControlFlow::Continue(()))?;
        (*state, *count) = (next, *count + fields.len() as u64);
        Ok(report)
    }

    /// The maps in one of this ensemble's reports. Each cell has the statistics of the fields in
    /// which it has a pressure.
    pub fn pressure_maps(&self, report: &Report) -> Option<PressureMaps> {
        let (grid, shape) = (&self.problem.grid, self.problem.grid.shape());
        let all = report.vectors.as_ref()?.combine(|_, values| values.into());
        let (n, datum) = (report.levels.first()?.samples as f64, *all.mean.get(2 * shape.len())?);
        let present = |cell| (n * all.mean[shape.len() + shape.index(cell)]).round();
        let moments = |cell| {
            // Take the zeros of the other fields back out of the sums.
            let (i, m) = (shape.index(cell), present(cell));
            let squares = (n - 1.0) * all.std[i].powi(2) - n * (n / m - 1.0) * all.mean[i].powi(2);
            let std = if m > 1.0 { (squares.max(0.0) / (m - 1.0)).sqrt() } else { 0.0 };
            [datum + all.mean[i] * (n / m), std]
        };
        Some(PressureMaps::from_fn(grid, |cell| (present(cell) > 0.0).then(|| moments(cell))))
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

    /// Each cell's pressure above the datum, then whether it has one, then the datum.
    fn vector_len(&self, _level: usize) -> usize {
        2 * self.problem.grid.shape().len() + 1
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
        let (scheme, pressure) = (solution.scheme(), solution.pressure());
        let (vector, shape) = (batch.fine_vector(0), pressure.shape());
        vector.fill(0.0);
        for (i, cell) in shape.cells().enumerate().filter(|&(_, cell)| scheme.has_pressure(cell)) {
            (vector[i], vector[shape.len() + i]) = (pressure[cell] - scheme.datum(), 1.0);
        }
        vector[2 * shape.len()] = scheme.datum();
        Ok((shape.len() * (1 + report.iterations)) as f64)
    }
}

//! Statistics over realisations that the user brings.

mod members;

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::fv::Permeability;
use crate::mlmc::{EstimateError, Estimator, Report, State};
use crate::{Darcy, Error, Measure, PressureMaps};
use members::First;
pub use members::Members;

/// The statistics of outputs and of the pressure over equally likely permeability fields.
///
/// Fields are [added](Ensemble::add) a few at a time and then forgotten, so memory does not grow
/// with their number. The result does not depend on how they are grouped. Fields that can be read
/// by their number are better served by [`Darcy::members`].
#[derive(Debug)]
pub struct Ensemble {
    problem: Darcy,
    measures: Vec<Measure>,
    first: Option<Arc<First>>,
    state: State,
    count: u64,
}

impl Ensemble {
    /// An empty ensemble. Each field will take the place of the problem's permeability.
    pub fn new(problem: &Darcy, outputs: impl IntoIterator<Item = impl Into<Measure>>) -> Self {
        let (problem, measures) = (problem.clone(), Measure::all(outputs));
        Self { problem, measures, first: None, state: State::default(), count: 0 }
    }

    /// Solves for these fields in parallel, and reports on all that have been added.
    ///
    /// # Errors
    /// If there is no field yet, or one cannot be solved. The error gives its number from 0, and
    /// none of these fields is added.
    pub fn add(&mut self, fields: &[Permeability]) -> Result<Report, EstimateError<Error>> {
        let first = match (&self.first, fields.first()) {
            (Some(first), _) => Arc::clone(first),
            (None, Some(k)) => First::new(&self.problem, self.measures.clone(), k.clone())
                .map_err(|cause| EstimateError::Sample { level: 0, sample: 0, cause })?
                .into(),
            (None, None) => return Err(EstimateError::SampleCount { samples: 0 }),
        };
        let (earlier, count) = (self.count, self.count + fields.len() as u64);
        let read = Box::new(|member| Ok(fields[(member - earlier) as usize].clone()));
        let (members, mut state) = (Members { first, read }, self.state.clone());
        let estimator = Estimator::fixed([count]).plain(0).distributions();
        let report = estimator.run_with(&members, &mut state, |_| ControlFlow::Continue(()))?;
        (self.first, self.state, self.count) = (Some(members.first), state, count);
        Ok(report)
    }

    /// The maps in one of this ensemble's reports. Each cell has the statistics of the fields in
    /// which it has a pressure.
    pub fn pressure_maps(&self, report: &Report) -> Option<PressureMaps> {
        self.first.as_ref()?.pressure_maps(report)
    }
}

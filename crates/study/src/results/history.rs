//! The quantities on the way to the end of an unsteady run.

use permea_darcy::Error;
use permea_darcy::chaos::ChaosError;
use permea_darcy::fv::{DiscretizationError, Time};
use serde::Serialize;

use super::figure::as_object;
use crate::problem::Problem;

#[derive(Serialize)]
pub struct History {
    /// When the results hold.
    pub end: f64,
    pub steps: usize,
    pub times: Vec<f64>,
    #[serde(serialize_with = "as_object")]
    pub quantities: Vec<(String, Vec<Option<Reading>>)>,
    /// The time of the last step so far, and how many of `times` have been recorded.
    #[serde(skip)]
    reached: (f64, usize),
}

/// A quantity at one time.
#[derive(Serialize, Clone, Copy)]
#[serde(untagged)]
pub enum Reading {
    Known { value: f64 },
    Random { mean: f64, std: f64 },
}

impl Reading {
    /// The value or mean, and the standard deviation.
    pub fn parts(self) -> (f64, Option<f64>) {
        match self {
            Self::Known { value } => (value, None),
            Self::Random { mean, std } => (mean, Some(std)),
        }
    }
}

impl History {
    pub fn new(problem: &Problem, time: &Time) -> Self {
        let steps = time.instants().len();
        let quantities =
            problem.quantities.iter().map(|of| (of.name.clone(), Vec::new())).collect();
        Self { end: time.end(), steps, times: time.recorded(), quantities, reached: (0.0, 0) }
    }

    /// From the means and deviations of the first quantities at each recorded time.
    pub fn sampled(problem: &Problem, time: &Time, statistics: &[Vec<Option<[f64; 2]>>]) -> Self {
        let mut history = Self::new(problem, time);
        history.quantities.truncate(statistics.len());
        for ((_, readings), statistics) in history.quantities.iter_mut().zip(statistics) {
            readings.extend(
                statistics.iter().map(|of| of.map(|[mean, std]| Reading::Random { mean, std })),
            );
        }
        history
    }

    /// The share of the time that has passed.
    pub fn progress(&self) -> f64 {
        self.reached.0 / self.end
    }

    /// To be called after each step. A quantity that has no value just then leaves a gap.
    pub fn record(
        &mut self,
        t: f64,
        read: impl Fn(usize) -> Result<Reading, Error>,
    ) -> Result<(), Error> {
        let is_due = self.times.get(self.reached.1) == Some(&t);
        self.reached = (t, self.reached.1 + usize::from(is_due));
        if !is_due {
            return Ok(());
        }
        for (output, (_, readings)) in self.quantities.iter_mut().enumerate() {
            readings.push(match read(output) {
                Ok(reading) => Some(reading),
                Err(
                    Error::Logarithm { .. }
                    | Error::Expansion { cause: ChaosError::Logarithm { .. }, .. }
                    | Error::Output { cause: DiscretizationError::NoDrop(_), .. },
                ) => None,
                // `read` may number the quantity as the only one.
                Err(Error::Output { cause, .. }) => return Err(Error::Output { output, cause }),
                Err(error) => return Err(error),
            });
        }
        Ok(())
    }
}

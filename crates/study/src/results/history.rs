//! The quantities on the way to the end of an unsteady run.

use permea_darcy::Error;
use permea_darcy::chaos::ChaosError;
use permea_darcy::fv::{DiscretizationError, Time};
use serde::Serialize;

use super::figure::as_object;
use crate::problem::Problem;

/// Of more steps than this, only every second, third and so on is recorded.
const MOST_INSTANTS: usize = 200;

#[derive(Serialize)]
pub struct History {
    /// When the results hold.
    pub end: f64,
    pub steps: usize,
    pub times: Vec<f64>,
    #[serde(serialize_with = "as_object")]
    pub quantities: Vec<(String, Vec<Option<Reading>>)>,
    #[serde(skip)]
    taken: usize,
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
        Self { end: time.end(), steps, times: Vec::new(), quantities, taken: 0 }
    }

    /// The share of the steps that have been taken.
    pub fn progress(&self) -> f64 {
        self.taken as f64 / self.steps as f64
    }

    /// To be called after each step. A quantity that has no value just then leaves a gap.
    pub fn record(
        &mut self,
        t: f64,
        read: impl Fn(usize) -> Result<Reading, Error>,
    ) -> Result<(), Error> {
        self.taken += 1;
        if !(self.steps - self.taken).is_multiple_of(self.steps.div_ceil(MOST_INSTANTS)) {
            return Ok(());
        }
        self.times.push(t);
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

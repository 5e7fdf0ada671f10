//! The maps of the quantities that ask for their `sensitivity`.

use permea_darcy::Error;

use crate::error::Result;
use crate::problem::{Problem, Wanted};
use crate::results::Map;

pub fn maps(problem: &Problem, memory: usize) -> Result<Vec<Map>> {
    let map = |(output, wanted): (usize, &Wanted)| {
        let sensitivity = problem.sampled(memory).sensitivity(wanted.output).map_err(|error| {
            problem.explain(match error {
                Error::Output { cause, .. } => Error::Output { output, cause },
                Error::Logarithm { value, .. } => Error::Logarithm { output, value },
                Error::NotSmooth { .. } => Error::NotSmooth { output },
                error => error,
            })
        })?;
        Ok(Map::permeability(&problem.darcy, None)?
            .sensitivity(&wanted.name, sensitivity.by_log_permeability))
    };
    problem
        .quantities
        .iter()
        .enumerate()
        .filter(|(_, wanted)| wanted.has_sensitivity)
        .map(map)
        .collect()
}

//! `[time]`.

use permea_darcy::fv::Time;

use super::conditions::Schedule;
use super::entry::Entry;
use super::reading::Reading;
use crate::error::Result;

const STEPS: usize = 100;

pub fn read(table: &Entry, axes: usize, schedule: Schedule, reading: &mut Reading) -> Result<Time> {
    table.with_keys(&["end", "steps", "step", "storage", "initial"])?;
    let end = table.require("end")?.positive()?;
    let steps = match table.one_of(&["steps", "step"])? {
        Some(("steps", steps)) => steps.count()?,
        Some((_, step)) => steps_of(step, end)?,
        None => STEPS,
    };
    let mut time = Time::new(end, steps).map_err(|fault| table.error(fault))?;
    if let Some(storage) = table.get("storage") {
        time = time.storage(reading.formula(storage, axes)?.function(0.0));
    }
    if let Some(initial) = table.get("initial") {
        time = time.initial(reading.formula_in_time(initial, axes)?.function(0.0));
    }
    Ok(if schedule.changes() { time.conditions(move |t| schedule.at(t)) } else { time })
}

/// The fewest equal steps that are no longer than `step`.
fn steps_of(step: &Entry, end: f64) -> Result<usize> {
    // Rounding in the quotient must not add a step.
    let (steps, most) = ((end / step.positive()? * (1.0 - 1e-12)).ceil(), Time::MAX_STEPS);
    if steps > most as f64 {
        let least = end / most as f64;
        let fault = format!("a run has at most {most} steps, so each must be at least {least:e}");
        return Err(step.error(fault));
    }
    Ok(steps.max(1.0) as usize)
}

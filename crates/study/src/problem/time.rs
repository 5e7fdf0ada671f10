//! `[time]`.

use permea_darcy::fv::{Period, Time};

use super::cells::CellValues;
use super::entry::Entry;
use super::reading::Reading;
use super::site::Activity;
use super::weather;
use crate::error::Result;

const STEPS: usize = 100;
const KEYS: [&str; 9] = [
    "end",
    "steps",
    "step",
    "growth",
    "periods",
    "storage",
    "specific_yield",
    "water_table",
    "initial",
];

/// The steps and the storage, without the conditions.
pub fn read(table: &Entry, active: &Activity, reading: &mut Reading) -> Result<Time> {
    table.with_keys(&KEYS)?;
    let periods = match table.get("periods") {
        None => vec![period(table, "end", STEPS)?],
        Some(periods) => {
            table.forbid(&KEYS[..4], "with `periods`, each period has its own length and steps")?;
            let keys =
                [&["length", "steps", "step", "growth", "steady"], &weather::KEYS[..]].concat();
            periods.list(|table| period(table.with_keys(&keys)?, "length", 1))?
        }
    };
    let mut time = Time::of_periods(&periods).map_err(|fault| table.error(fault))?;
    let (site, is_aquifer) = (active.site, active.site.aquifer.is_some());
    if !is_aquifer {
        table.forbid(&["specific_yield", "water_table"], "this needs an [aquifer]")?;
    } else if table.get("storage").is_none() {
        if table.get("specific_yield").is_none() && periods.iter().any(|period| !period.is_steady) {
            return Err(table
                .error("give the aquifer's `storage` per unit volume, or its `specific_yield`"));
        }
        time = time.storage(0.0);
    }
    let converts = table.get("water_table").is_some();
    match site.aquifer.as_ref().is_some_and(|aquifer| aquifer.has_water_table()) {
        true if !converts && periods.iter().any(|period| !period.is_steady) => {
            _ = table.require("specific_yield")?
        }
        false if !converts => {
            table.forbid(&["specific_yield"], "this needs a `water_table` in [aquifer]")?
        }
        _ => {}
    }
    let mut function =
        |entry| CellValues::read(entry, reading)?.function(&site.grid, |cell| active.has(cell));
    if let Some(storage) = table.get("storage") {
        time = time.storage(function(storage)?);
    }
    if let Some(specific_yield) = table.get("specific_yield") {
        time = time.specific_yield(function(specific_yield)?);
    }
    if let Some(cells) = table.get("water_table") {
        time = time.converts(function(cells)?);
    }
    Ok(match table.get("initial") {
        Some(initial) if initial.choice(&[("steady", ())]).is_err() => time.initial(
            CellValues::read_in_time(initial, reading)?
                .function(&site.grid, |cell| active.has(cell))?,
        ),
        None if !is_aquifer || periods[0].is_steady => time,
        Some(_) | None => time.steady_start(),
    })
}

fn period(table: &Entry, length: &str, usual_steps: usize) -> Result<Period> {
    let length = table.require(length)?.positive()?;
    let steps = match table.one_of(&["steps", "step"])? {
        Some(("steps", steps)) => steps.count()?,
        Some((_, step)) => {
            table.forbid(&["growth"], "growing steps need their number, `steps`")?;
            steps_of(step, length)?
        }
        None => usual_steps,
    };
    let growth = table.optional("growth", Entry::positive)?.unwrap_or(1.0);
    Ok(Period {
        length,
        steps,
        growth,
        is_steady: table.optional("steady", Entry::flag)?.unwrap_or(false),
    })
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

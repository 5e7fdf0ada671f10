//! `[quantities]`.

use std::collections::HashMap;

use permea_darcy::Output;
use permea_darcy::fv::{Condition, Conditions, Quantity};
use permea_darcy::grid::{Axis, Shape, Side};
use permea_darcy::mlmc::Tolerance;

use super::entry::Entry;
use crate::error::Result;

const MOST_QUANTITIES: usize = 10_000;
const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
/// The travel time of a particle that never leaves, unless `max_time` is given.
const NEVER: f64 = 1e30;
pub const TOLERANCES: [&str; 2] = ["rmse", "relative_rmse"];
const COMMON_KEYS: [&str; 6] =
    ["kind", "transform", "rmse", "relative_rmse", "quantiles", "exceeds"];

/// One entry of the table.
pub struct Wanted {
    pub name: String,
    pub output: Output,
    /// The probabilities whose quantiles are wanted, and the values whose exceedance is.
    pub quantiles: Vec<f64>,
    pub thresholds: Vec<f64>,
    /// The output for a particle that never leaves, if the user has not chosen it.
    pub never: Option<f64>,
    /// Its own, in place of the method's.
    pub(super) tolerance: Option<Tolerance>,
}

#[derive(Clone, Copy)]
enum Kind {
    Outflow,
    EffectivePermeability,
    Pressure,
    Flux,
    MeanPressure,
    TravelTime,
    Well(fn(usize) -> Quantity),
}

/// Each with its own keys.
const KINDS: [(&str, (Kind, &[&str])); 8] = [
    ("outflow", (Kind::Outflow, &["side"])),
    ("effective-permeability", (Kind::EffectivePermeability, &["axis"])),
    ("pressure", (Kind::Pressure, &["at"])),
    ("flux", (Kind::Flux, &["at", "axis"])),
    ("mean-pressure", (Kind::MeanPressure, &[])),
    ("travel-time", (Kind::TravelTime, &["from", "porosity", "max_time"])),
    ("well-rate", (Kind::Well(Quantity::WellRate), &["well"])),
    ("well-pressure", (Kind::Well(Quantity::WellPressure), &["well"])),
];

/// The tolerance in the method's table, or in a quantity's.
pub fn tolerance(table: &Entry) -> Result<Option<Tolerance>> {
    Ok(match table.one_of(&TOLERANCES)? {
        Some(("rmse", rmse)) => Some(Tolerance::Absolute(rmse.positive()?)),
        Some((_, share)) => Some(Tolerance::Relative(share.positive()?)),
        None => None,
    })
}

pub fn read(root: &Entry, shape: Shape, conditions: &Conditions) -> Result<Vec<Wanted>> {
    let entries = root.optional("quantities", Entry::named)?.unwrap_or_default();
    if let Some((_, entry)) = entries.get(MOST_QUANTITIES) {
        return Err(entry.error(format_args!("there may be at most {MOST_QUANTITIES} quantities")));
    }
    if entries.is_empty() {
        let output = Quantity::Outflow(Side::East).into();
        let (name, quantiles, thresholds) = ("outflow".into(), QUANTILES.into(), Vec::new());
        return Ok(vec![Wanted {
            name,
            output,
            quantiles,
            thresholds,
            never: None,
            tolerance: None,
        }]);
    }
    let wells = root.optional("wells", Entry::named)?.unwrap_or_default();
    let wells: HashMap<_, _> = wells.iter().map(|(name, _)| name.as_str()).zip(0..).collect();
    let wanted = |(name, table): &(String, Entry)| {
        let quantity = quantity(&wells, table, shape, conditions)?;
        let transforms = [("log", true), ("none", false)];
        let is_log = table.optional("transform", |entry| entry.choice(&transforms))?;
        let output = if is_log == Some(true) { Output::log(quantity) } else { quantity.into() };
        let may_never_leave = matches!(quantity, Quantity::TravelTime { max_time: NEVER, .. });
        Ok(Wanted {
            name: name.clone(),
            output,
            quantiles: table
                .optional("quantiles", |list| list.list(Entry::share))?
                .unwrap_or(QUANTILES.into()),
            thresholds: table
                .optional("exceeds", |list| list.list(Entry::number))?
                .unwrap_or_default(),
            never: may_never_leave.then_some(if is_log == Some(true) { NEVER.ln() } else { NEVER }),
            tolerance: tolerance(table)?,
        })
    };
    entries.iter().map(wanted).collect()
}

fn quantity(
    wells: &HashMap<&str, usize>,
    table: &Entry,
    shape: Shape,
    conditions: &Conditions,
) -> Result<Quantity> {
    if table.get("kind").is_none() {
        table
            .with_keys(&[&COMMON_KEYS[..], &KINDS.map(|(_, (_, keys))| keys).concat()].concat())?;
    }
    let (kind, keys) = table.require("kind")?.choice(&KINDS)?;
    table.with_keys(&[&COMMON_KEYS, keys].concat())?;
    let point = || table.require("at")?.point(shape);
    Ok(match kind {
        Kind::Outflow => {
            Quantity::Outflow(table.optional("side", Entry::side)?.unwrap_or(Side::East))
        }
        Kind::EffectivePermeability => {
            let is_held = |side| matches!(conditions.on(side), Condition::Pressure(_));
            let of_drop = shape.axes().find(|axis| axis.sides().into_iter().all(is_held));
            let axis = table.optional("axis", Entry::axis)?.or(of_drop);
            Quantity::EffectivePermeability(axis.unwrap_or(Axis::X))
        }
        Kind::Pressure => Quantity::Pressure(point()?),
        Kind::Flux => Quantity::Flux(point()?, table.require("axis")?.axis()?),
        Kind::MeanPressure => Quantity::MeanPressure,
        Kind::TravelTime => Quantity::TravelTime {
            from: table.require("from")?.point(shape)?,
            porosity: table.require("porosity")?.positive()?,
            max_time: table.optional("max_time", Entry::positive)?.unwrap_or(NEVER),
        },
        Kind::Well(of_well) => {
            let name = table.require("well")?;
            let loosely = || {
                let mut wells: Vec<_> = wells.iter().map(|(&name, &well)| (name, well)).collect();
                wells.sort_by_key(|&(_, well)| well);
                name.choice(&wells)
            };
            of_well(wells.get(name.text()?).copied().map_or_else(loosely, Ok)?)
        }
    })
}

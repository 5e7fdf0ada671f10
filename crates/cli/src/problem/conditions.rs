//! `[boundary]`, `[source]` and `[wells]`.

use anyhow::Result;
use permea::fv::{Conditions, Control, Well};
use permea::grid::{Axis, Shape, Side};

use super::Reading;
use super::entry::Entry;

pub fn read(root: &Entry, shape: Shape, reading: &mut Reading) -> Result<Conditions> {
    let mut conditions = match root.get("boundary") {
        Some(table) => boundary(table, shape, reading)?,
        None => Conditions::unit_drop(Axis::X),
    };
    if let Some(table) = root.get("source")
        && let Some(source) = table.with_keys(&["formula"])?.get("formula")
    {
        conditions = conditions.source(reading.formula(source, shape.dimension())?.function(0.0));
    }
    for (_, table) in root.optional("wells", Entry::named)?.unwrap_or_default() {
        conditions = conditions.well(well(table, shape)?);
    }
    Ok(conditions)
}

fn boundary(table: &Entry, shape: Shape, reading: &mut Reading) -> Result<Conditions> {
    let names = Side::ALL.map(|side| side.to_string());
    let names = names.each_ref().map(String::as_str);
    table.with_keys(&names)?;
    let lacking = format!("a grid of {shape} cells has no such side");
    table.forbid(&names[2 * shape.dimension()..], lacking)?;

    let is_periodic = |side: Side| match table.get(names[side.index()]) {
        Some(entry) if entry.text().is_ok() => {
            entry.choice(&[("periodic", true), ("closed", false)])
        }
        _ => Ok(false),
    };
    let mut conditions = Conditions::default();
    for side in shape.sides() {
        let Some(entry) = table.get(names[side.index()]) else { continue };
        if is_periodic(side)? {
            if !is_periodic(side.opposite())? {
                return Err(entry.error(format_args!("add {} = \"periodic\" too", side.opposite())));
            }
            conditions = conditions.periodic(side.axis());
        } else if entry.text().is_err() {
            let missing = || {
                entry.error("write { pressure = … }, { inflow = … }, \"closed\" or \"periodic\"")
            };
            entry.named().map_err(|_| missing())?;
            let kinds = ["pressure", "inflow"];
            let (kind, value) = entry.with_keys(&kinds)?.one_of(&kinds)?.ok_or_else(missing)?;
            let value = reading.formula(value, shape.dimension())?.function(0.0);
            conditions = match kind {
                "pressure" => conditions.pressure(side, value),
                _ => conditions.inflow(side, value),
            };
        }
    }
    Ok(conditions)
}

fn well(table: &Entry, shape: Shape) -> Result<Well> {
    table.with_keys(&["at", "radius", "rate", "pressure", "between"])?;
    let at = table.require("at")?.per_axis(2, Entry::number)?;
    let control = match table.one_of(&["rate", "pressure"])? {
        Some(("rate", rate)) => Control::Rate(rate.number()?),
        Some((_, pressure)) => Control::Pressure(pressure.number()?),
        None => return Err(table.error("give a `rate`, negative for pumping, or a `pressure`")),
    };
    let well = Well::new([at[0], at[1]], table.require("radius")?.positive()?, control);
    if shape.dimension() < 3 {
        table.forbid(&["between"], "only a grid with a z axis has layers to choose from")?;
    }
    Ok(match table.optional("between", |between| between.per_axis(2, Entry::number))? {
        Some(z) => well.open_between(z[0].min(z[1]), z[0].max(z[1])),
        None => well,
    })
}

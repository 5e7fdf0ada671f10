//! `[boundary]`, `[source]` and `[wells]`.

use permea_darcy::fv::{Conditions, Control, Well};
use permea_darcy::grid::{Axis, Shape, Side};

use super::entry::Entry;
use super::reading::Reading;
use crate::error::Result;
use crate::formula::{Formula, TIME};

type Setting = Box<dyn Fn(Conditions, &Formula, f64) -> Conditions + Send + Sync>;

/// The conditions at any time.
#[derive(Default)]
pub struct Schedule {
    fixed: Conditions,
    /// Each formula, with the way to add its value at a time.
    formulas: Vec<(Formula, Setting)>,
}

impl Schedule {
    pub fn at(&self, t: f64) -> Conditions {
        let formulas = self.formulas.iter();
        formulas.fold(self.fixed.clone(), |conditions, (formula, set)| set(conditions, formula, t))
    }

    pub fn changes(&self) -> bool {
        self.formulas.iter().any(|(formula, _)| formula.uses(TIME))
    }
}

pub fn read(root: &Entry, shape: Shape, reading: &mut Reading) -> Result<Schedule> {
    let mut schedule = match root.get("boundary") {
        Some(table) => boundary(table, shape, reading)?,
        None => Schedule { fixed: Conditions::unit_drop(Axis::X), formulas: Vec::new() },
    };
    if let Some(table) = root.get("source")
        && let Some(source) = table.with_keys(&["formula"])?.get("formula")
    {
        let set: Setting = Box::new(|conditions, source, t| conditions.source(source.function(t)));
        schedule.formulas.push((reading.formula_in_time(source, shape.dimension())?, set));
    }
    for (_, table) in root.optional("wells", Entry::named)?.unwrap_or_default() {
        schedule.formulas.push(well(table, shape, reading)?);
    }
    Ok(schedule)
}

fn boundary(table: &Entry, shape: Shape, reading: &mut Reading) -> Result<Schedule> {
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
    let mut schedule = Schedule::default();
    for side in shape.sides() {
        let Some(entry) = table.get(names[side.index()]) else { continue };
        if is_periodic(side)? {
            if !is_periodic(side.opposite())? {
                return Err(entry.error(format_args!("add {} = \"periodic\" too", side.opposite())));
            }
            schedule.fixed = schedule.fixed.periodic(side.axis());
        } else if entry.text().is_err() {
            let missing = || {
                entry.error("write { pressure = … }, { inflow = … }, \"closed\" or \"periodic\"")
            };
            entry.named().map_err(|_| missing())?;
            let kinds = ["pressure", "inflow"];
            let (kind, value) = entry.with_keys(&kinds)?.one_of(&kinds)?.ok_or_else(missing)?;
            let set: Setting = Box::new(move |conditions, value, t| match kind {
                "pressure" => conditions.pressure(side, value.function(t)),
                _ => conditions.inflow(side, value.function(t)),
            });
            schedule.formulas.push((reading.formula_in_time(value, shape.dimension())?, set));
        }
    }
    Ok(schedule)
}

fn well(table: &Entry, shape: Shape, reading: &mut Reading) -> Result<(Formula, Setting)> {
    table.with_keys(&["at", "radius", "rate", "pressure", "between"])?;
    let at = table.require("at")?.per_axis(2, Entry::number)?;
    let (control, value): (fn(f64) -> Control, _) = match table.one_of(&["rate", "pressure"])? {
        Some(("rate", rate)) => (Control::Rate, rate),
        Some((_, pressure)) => (Control::Pressure, pressure),
        None => return Err(table.error("give a `rate`, negative for pumping, or a `pressure`")),
    };
    let radius = table.require("radius")?.positive()?;
    if shape.dimension() < 3 {
        table.forbid(&["between"], "only a grid with a z axis has layers to choose from")?;
    }
    let between = table.optional("between", |between| between.per_axis(2, Entry::number))?;
    let set: Setting = Box::new(move |conditions, value, t| {
        let well = Well::new([at[0], at[1]], radius, control(value.at([at[0], at[1], 0.0], t)));
        conditions.well(match &between {
            Some(z) => well.open_between(z[0].min(z[1]), z[0].max(z[1])),
            None => well,
        })
    });
    Ok((reading.formula_in_time(value, 2)?, set))
}

//! `[boundary]`, `[source]` and `[wells]`, and the conditions that they make with the features.

use permea_darcy::fv::{Conditions, Control, Time, Well};
use permea_darcy::grid::{Axis, Side};

use super::cells::CellValues;
use super::entry::Entry;
use super::features::Listed;
use super::reading::Reading;
use super::site::{Activity, Site};
use super::weather::{self, Weather};
use crate::error::Result;
use crate::formula::{Formula, TIME};

type Setting = Box<dyn Fn(Conditions, &Formula, f64) -> Conditions + Send + Sync>;

/// The conditions at any time.
#[derive(Default)]
pub struct Schedule {
    fixed: Conditions,
    /// Each formula, with the way to add its value at a time.
    formulas: Vec<(Formula, Setting)>,
    pub features: Vec<Listed>,
    /// These are features too, after the others.
    pub weather: Vec<Weather>,
}

impl Schedule {
    pub fn at(&self, period: usize, t: f64) -> Conditions {
        let formulas = self.formulas.iter();
        let conditions = formulas
            .fold(self.fixed.clone(), |conditions, (formula, set)| set(conditions, formula, t));
        let features = self.features.iter().map(|feature| feature.in_period(period));
        features
            .chain(self.weather.iter().map(|of| of.at(period, t)))
            .fold(conditions, Conditions::feature)
    }

    /// `time` with these conditions, if they change.
    pub fn run_in(self, time: Time) -> Time {
        let by_step = self.formulas.iter().any(|(formula, _)| formula.uses(TIME))
            || self.weather.iter().any(Weather::changes_by_step);
        if !(by_step
            || self.features.iter().any(Listed::changes)
            || self.weather.iter().any(Weather::changes_by_period))
        {
            return time;
        }
        let steps = time.clone();
        let time = time.conditions(move |t| self.at(steps.step_at(t).period, t));
        if by_step { time } else { time.by_period() }
    }
}

/// Whether the sides are closed unless `[boundary]` opens them.
pub fn is_enclosed(root: &Entry) -> bool {
    root.get("aquifer").or(root.get("features")).is_some()
}

pub fn read(
    root: &Entry,
    active: &Activity,
    features: Vec<Listed>,
    reading: &mut Reading,
) -> Result<Schedule> {
    let site = active.site;
    let mut schedule = match root.get("boundary") {
        Some(table) => boundary(table, site, reading)?,
        None if is_enclosed(root) => Schedule::default(),
        None => Schedule { fixed: Conditions::unit_drop(Axis::X), ..Schedule::default() },
    };
    schedule.fixed = site.aquifer.iter().cloned().fold(schedule.fixed, Conditions::in_aquifer);
    if let Some(table) = root.get("source") {
        match table
            .with_keys(&[&["formula", "file"], &weather::KEYS[..]].concat())?
            .one_of(&["formula", "file"])?
        {
            Some(("formula", source)) => {
                let set: Setting =
                    Box::new(|conditions, source, t| conditions.source(source.function(t)));
                schedule
                    .formulas
                    .push((reading.formula_in_time(source, site.grid.shape().dimension())?, set));
            }
            Some((_, file)) => {
                let source = CellValues::read(file, reading)?
                    .function(&site.grid, |cell| active.has(cell))?;
                schedule.fixed = schedule.fixed.source(source);
            }
            None => {}
        }
    }
    for (_, table) in root.optional("wells", Entry::named)?.unwrap_or_default() {
        schedule.formulas.push(well(table, site, reading)?);
    }
    Ok(Schedule { features, weather: weather::read(root, active, reading)?, ..schedule })
}

fn boundary(table: &Entry, site: &Site, reading: &mut Reading) -> Result<Schedule> {
    let shape = site.grid.shape();
    let names = Side::ALL.map(|side| side.to_string());
    let names = names.each_ref().map(String::as_str);
    table.with_keys(&names)?;
    if site.aquifer.is_some() {
        table.forbid(
            &names[4..],
            "an aquifer is open above and below only to recharge and features",
        )?;
    }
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
            let kinds = ["pressure", "head", "inflow"];
            entry.with_keys(&[&kinds[..], &["leakance"]].concat())?;
            let (kind, value) = entry.one_of(&kinds)?.ok_or_else(missing)?;
            if kind == "inflow" {
                entry.forbid(&["leakance"], "a leaky side has a `head` or `pressure` beyond it")?;
            }
            let leakance = entry.optional("leakance", Entry::positive)?;
            let set: Setting = Box::new(move |conditions, value, t| match (kind, leakance) {
                ("inflow", _) => conditions.inflow(side, value.function(t)),
                (_, Some(leakance)) => conditions.leaky(side, value.function(t), leakance),
                (_, None) => conditions.pressure(side, value.function(t)),
            });
            schedule.formulas.push((reading.formula_in_time(value, shape.dimension())?, set));
        }
    }
    Ok(schedule)
}

fn well(table: &Entry, site: &Site, reading: &mut Reading) -> Result<(Formula, Setting)> {
    table.with_keys(&["at", "radius", "rate", "pressure", "head", "between"])?;
    let at = table.require("at")?.per_axis(2, Entry::number)?;
    let (control, value): (fn(f64) -> Control, _) =
        match table.one_of(&["rate", "pressure", "head"])? {
            Some(("rate", rate)) => (Control::Rate, rate),
            Some((_, pressure)) => (Control::Pressure, pressure),
            None => return Err(table.error("give a `rate`, negative for pumping, or a `pressure`")),
        };
    let radius = table.require("radius")?.positive()?;
    if site.grid.shape().dimension() < 3 {
        table.forbid(&["between"], "only a grid with a z axis has layers to choose from")?;
    }
    let between = table.optional("between", |between| {
        let in_grid =
            |z| site.in_column_of([at[0], at[1], z]).map_err(|fault| between.error(fault));
        between.per_axis(2, Entry::number)?.into_iter().map(in_grid).collect::<Result<Vec<_>>>()
    })?;
    let set: Setting = Box::new(move |conditions, value, t| {
        let well = Well::new([at[0], at[1]], radius, control(value.at([at[0], at[1], 0.0], t)));
        conditions.well(match &between {
            Some(z) => well.open_between(z[0].min(z[1]), z[0].max(z[1])),
            None => well,
        })
    });
    Ok((reading.formula_in_time(value, 2)?, set))
}

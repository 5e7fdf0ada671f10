//! `[quantities]`.

use permea_darcy::Output;
use permea_darcy::fv::{Capture, Condition, Conditions, Quantity, Term, Time};
use permea_darcy::grid::{Axis, Side};
use permea_darcy::inference::Observation;
use permea_darcy::mlmc::Tolerance;

use super::conditions::is_enclosed;
use super::entry::Entry;
use super::observations;
use super::site::Activity;
use super::terms::Terms;
use crate::error::Result;

const MOST_QUANTITIES: usize = 10_000;
const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
/// The travel time of a particle that never leaves, unless `max_time` is given.
const NEVER: f64 = 1e30;
/// With a destination, it is this many times the longest time that is asked about, which keeps the
/// distribution sharp there.
const BEYOND_THRESHOLDS: f64 = 10.0;
pub const TOLERANCES: [&str; 2] = ["rmse", "relative_rmse"];
const COMMON_KEYS: [&str; 11] = [
    "kind",
    "transform",
    "rmse",
    "relative_rmse",
    "quantiles",
    "exceeds",
    "below",
    "time",
    "observed",
    "observed_std",
    "sensitivity",
];

/// One entry of the table.
pub struct Wanted {
    pub name: String,
    pub quantity: Quantity,
    pub output: Output,
    /// When it is taken, unless that is the end.
    pub time: Option<f64>,
    /// The probabilities whose quantiles are wanted, and the values whose exceedance is.
    pub quantiles: Vec<f64>,
    pub thresholds: Vec<f64>,
    /// The values for which the probability of lying below them is wanted.
    pub below: Vec<f64>,
    /// The output for a particle that never leaves, if the user has not chosen it.
    pub never: Option<f64>,
    pub observed: Option<Observation>,
    pub has_sensitivity: bool,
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
    Arrival,
    Exchange,
    Well(fn(usize) -> Quantity),
}

/// Each with its own keys.
const KINDS: [(&str, (Kind, &[&str])); 13] = [
    ("outflow", (Kind::Outflow, &["side"])),
    ("effective-permeability", (Kind::EffectivePermeability, &["axis"])),
    ("pressure", (Kind::Pressure, &["at", "cell", "layer"])),
    ("head", (Kind::Pressure, &["at", "cell", "layer"])),
    ("flux", (Kind::Flux, &["at", "cell", "layer", "axis"])),
    ("mean-pressure", (Kind::MeanPressure, &[])),
    ("mean-head", (Kind::MeanPressure, &[])),
    ("exchange", (Kind::Exchange, &["feature"])),
    ("travel-time", (Kind::TravelTime, &["from", "cell", "layer", "to", "porosity", "max_time"])),
    ("arrival", (Kind::Arrival, &["from", "cell", "layer", "to", "porosity", "within"])),
    ("well-rate", (Kind::Well(Quantity::WellRate), &["well"])),
    ("well-pressure", (Kind::Well(Quantity::WellPressure), &["well"])),
    ("well-head", (Kind::Well(Quantity::WellPressure), &["well"])),
];

/// What the entries may refer to.
pub struct Scene<'a> {
    pub active: &'a Activity<'a>,
    pub conditions: &'a Conditions,
    pub terms: &'a Terms,
    pub time: Option<&'a Time>,
}

impl Scene<'_> {
    /// A time at which a quantity can be taken.
    pub fn within_run(&self, t: f64) -> Result<f64, String> {
        match self.time.map(Time::end) {
            Some(end) if (0.0..=end * (1.0 + 1e-12)).contains(&t) => Ok(t),
            Some(end) => Err(format!("the run lasts from 0 to {end}")),
            None => Err("the problem has no [time]".into()),
        }
    }
}

impl Wanted {
    /// With the usual statistics.
    pub(super) fn new(name: &str, quantity: Quantity) -> Self {
        let quantiles =
            if let Quantity::Arrival(..) = quantity { Vec::new() } else { QUANTILES.into() };
        let (name, output, [thresholds, below]) =
            (name.into(), quantity.into(), Default::default());
        Self {
            name,
            quantity,
            output,
            time: None,
            quantiles,
            thresholds,
            below,
            never: None,
            observed: None,
            has_sensitivity: false,
            tolerance: None,
        }
    }

    /// Whether it is 1 or 0 in each sample, so that its mean is a probability.
    pub fn is_event(&self) -> bool {
        matches!(self.quantity, Quantity::Arrival(..))
    }
}

/// The tolerance in the method's table, or in a quantity's.
pub fn tolerance(table: &Entry) -> Result<Option<Tolerance>> {
    Ok(match table.one_of(&TOLERANCES)? {
        Some(("rmse", rmse)) => Some(Tolerance::Absolute(rmse.positive()?)),
        Some((_, share)) => Some(Tolerance::Relative(share.positive()?)),
        None => None,
    })
}

pub fn read(root: &Entry, scene: &Scene) -> Result<Vec<Wanted>> {
    let entries = root.optional("quantities", Entry::named)?.unwrap_or_default();
    if let Some((_, entry)) = entries.get(MOST_QUANTITIES) {
        return Err(entry.error(format_args!("there may be at most {MOST_QUANTITIES} quantities")));
    }
    match entries {
        [] if is_enclosed(root) => Ok(vec![Wanted::new("mean_head", Quantity::MeanPressure)]),
        [] => Ok(vec![Wanted::new("outflow", Quantity::Outflow(Side::East))]),
        _ => entries.iter().map(|(name, table)| wanted(name, table, scene)).collect(),
    }
}

fn wanted(name: &str, table: &Entry, scene: &Scene) -> Result<Wanted> {
    let numbers =
        |key| table.optional(key, |list| list.list(Entry::number)).map(Option::unwrap_or_default);
    let (thresholds, below) = (numbers("exceeds")?, numbers("below")?);
    let longest = thresholds.iter().chain(&below).copied().reduce(f64::max);
    let usual = Wanted::new(name, quantity(table, scene, longest)?);
    let transforms = [("log", true), ("none", false)];
    let is_log = table.optional("transform", |entry| entry.choice(&transforms))? == Some(true);
    let output = if is_log { Output::log(usual.quantity) } else { usual.output };
    let never = match usual.quantity {
        _ if table.get("max_time").is_some() => None,
        Quantity::TravelTime { max_time, .. } | Quantity::TravelTimeTo { max_time, .. } => {
            Some(max_time)
        }
        _ => None,
    };
    let time = table.optional("time", |entry| {
        scene.within_run(entry.number()?).map_err(|fault| entry.error(fault))
    })?;
    let has_sensitivity = table.optional("sensitivity", Entry::flag)? == Some(true);
    if has_sensitivity && !can_name_a_file(name) {
        return Err(
            table.error("its sensitivity names a file, so use only letters, digits, _ and -")
        );
    }
    Ok(Wanted {
        output: time.map_or(output, |time| output.at_time(time)),
        time,
        quantiles: table
            .optional("quantiles", |list| list.list(Entry::share))?
            .unwrap_or(usual.quantiles),
        thresholds,
        below,
        never: never.map(|never| if is_log { never.ln() } else { never }),
        observed: observations::of_quantity(table)?,
        has_sensitivity,
        tolerance: tolerance(table)?,
        ..usual
    })
}

/// `longest` is the largest value whose probability is asked for.
fn quantity(table: &Entry, scene: &Scene, longest: Option<f64>) -> Result<Quantity> {
    if table.get("kind").is_none() {
        table
            .with_keys(&[&COMMON_KEYS[..], &KINDS.map(|(_, (_, keys))| keys).concat()].concat())?;
    }
    let (kind, keys) = table.require("kind")?.choice(&KINDS)?;
    table.with_keys(&[&COMMON_KEYS, keys].concat())?;
    let (&Scene { active, conditions, terms, .. }, shape) = (scene, scene.active.site.grid.shape());
    // A spill enters an aquifer at its water table.
    let (point, start) = (|| active.point(table, "at", 0.5), || active.point(table, "from", 0.0));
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
        Kind::Exchange => Quantity::Exchange(terms.find(table.require("feature")?, |_| true)?),
        Kind::Arrival => Quantity::Arrival(
            start()?,
            capture(table, terms.find(table.require("to")?, is_outlet)?)?,
        ),
        Kind::TravelTime => {
            let (from, porosity) = (start()?, table.require("porosity")?.positive()?);
            let max_time = table.optional("max_time", Entry::positive)?;
            match table.optional("to", |to| terms.find(to, is_outlet))? {
                None => {
                    Quantity::TravelTime { from, porosity, max_time: max_time.unwrap_or(NEVER) }
                }
                Some(to) => {
                    let beyond = longest.filter(|&t| t > 0.0 && table.get("transform").is_none());
                    let max_time =
                        max_time.or(beyond.map(|t| BEYOND_THRESHOLDS * t)).unwrap_or(NEVER);
                    Quantity::TravelTimeTo { from, to, porosity, max_time }
                }
            }
        }
        Kind::Well(of_well) => {
            match terms.find(table.require("well")?, |term| matches!(term, Term::Well(_)))? {
                Term::Well(well) => of_well(well),
                _ => unreachable!("only wells are allowed"),
            }
        }
    })
}

fn can_name_a_file(name: &str) -> bool {
    name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) && name.len() <= 100
}

fn is_outlet(term: Term) -> bool {
    term != Term::Storage
}

fn capture(table: &Entry, to: Term) -> Result<Capture> {
    let within = table.optional("within", Entry::positive)?.unwrap_or(NEVER);
    match table.require("porosity")?.positive()? {
        porosity @ ..=1.0 => Ok(Capture { to, porosity, within }),
        _ => Err(table.require("porosity")?.error("a porosity is at most 1")),
    }
}

/// `[capture]`: the destinations whose maps are wanted, by name.
pub fn captures(root: &Entry, scene: &Scene) -> Result<Vec<(String, Capture)>> {
    let read = |(name, table): &(String, Entry)| {
        if scene.time.is_some() {
            return Err(table.error("particles follow only a steady flow; leave [time] out"));
        }
        table.with_keys(&["to", "porosity", "within"])?;
        let to = table.get("to").map_or_else(
            || scene.terms.named(name, table, is_outlet),
            |to| scene.terms.find(to, is_outlet),
        )?;
        match can_name_a_file(name) {
            true => Ok((name.clone(), capture(table, to)?)),
            false => Err(table
                .error("this names a file, so use only letters, digits, _ and -, and give `to`")),
        }
    };
    root.optional("capture", Entry::named)?.unwrap_or_default().iter().map(read).collect()
}

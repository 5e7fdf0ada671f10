//! The problem as it was understood, to repeat a run or to recognise it.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use permea_darcy::fv::Quantity;
use permea_darcy::grid::Field;
use serde::{Deserialize, Serialize};
use toml::{Table, Value as Toml};

use super::conditions::is_enclosed;
use super::entry::{Entry, Value};
use super::{Problem, VERSION};

const PATHS: [&str; 5] = ["file", "ky", "kz", "realisations", "mask"];
/// These hold a number, a formula or a path.
const CELL_KEYS: [&str; 10] = [
    "top",
    "bottoms",
    "water_table",
    "recharge",
    "rate",
    "depth",
    "surface",
    "storage",
    "specific_yield",
    "initial",
];
/// These change how many samples are taken or what is said of them, but not the samples.
const GOALS: [&str; 11] = [
    "version",
    "rmse",
    "relative_rmse",
    "samples",
    "max_levels",
    "max_seconds",
    "quantiles",
    "exceeds",
    "below",
    "realisations",
    "sensitivity",
];

/// The tables whose keys are the user's own names.
const NAMED: [&str; 5] = ["quantities", "wells", "features", "uncertain", "capture"];

/// How a resolved problem names a file, or an array in its place.
#[derive(Clone, Copy)]
enum Naming {
    ByPath,
    /// The values count, through the digest, and not where they come from.
    Alike,
}

/// All that decides the samples, by dotted key. Checkpoints hold it, so the entries of a problem
/// file that is valid today must never change: give a new key no default here.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Identity(BTreeMap<String, String>);

impl Identity {
    /// The first entry in which the two differ.
    pub fn difference(&self, other: &Self) -> Option<String> {
        self.0
            .keys()
            .chain(other.0.keys())
            .find(|&key| self.0.get(key) != other.0.get(key))
            .cloned()
    }

    /// With one more entry.
    pub fn with(mut self, key: &str, value: String) -> Self {
        self.0.insert(key.into(), value);
        self
    }

    pub fn without(&self, key: &str) -> Self {
        let mut entries = self.0.clone();
        entries.remove(key);
        Self(entries)
    }

    fn add(&mut self, path: &str, table: &Table) {
        for (key, value) in table {
            let dotted = format!("{path}{key}");
            match value {
                Toml::Table(table) => self.add(&format!("{dotted}."), table),
                _ if GOALS.contains(&key.as_str()) || PATHS.contains(&key.as_str()) => {}
                _ => _ = self.0.insert(dotted, canonical(value)),
            }
        }
    }
}

/// The same text for `1` and `1.0`, and whatever the spaces and letter case.
fn canonical(value: &Toml) -> String {
    match value {
        Toml::Integer(number) => number.to_string(),
        Toml::Float(number) if number.fract() == 0.0 && number.abs() < 9e15 => {
            format!("{number:.0}")
        }
        Toml::Float(number) => format!("{number:e}"),
        Toml::String(text) => text.to_lowercase().replace(' ', ""),
        Toml::Array(items) => {
            format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(","))
        }
        Toml::Table(table) => {
            let entries: BTreeMap<_, _> =
                table.iter().map(|(key, value)| (key, canonical(value))).collect();
            format!("{entries:?}")
        }
        other => other.to_string(),
    }
}

impl Problem {
    /// A problem file with the seed in use, the defaults written out and the paths made absolute.
    pub(crate) fn resolved(&self) -> Table {
        self.resolved_with(Naming::ByPath)
    }

    fn resolved_with(&self, naming: Naming) -> Table {
        let mut root = Table::from_iter([("version".into(), Toml::Integer(VERSION as i64))]);
        if let Toml::Table(given) =
            self.to_toml(&self.root, "", naming, &self.files.iter().collect())
        {
            root.extend(given);
        }
        let given = |table: &str, keys: &[&str]| {
            keys.iter()
                .any(|key| self.root.get(table).is_some_and(|table| table.get(key).is_some()))
        };
        let mut default = |path: &str, value: Toml| {
            let (tables, key) = path.rsplit_once('.').expect("the key is in a table");
            let table = tables.split('.').fold(&mut root, |table, name| {
                let inner = table.entry(name).or_insert_with(|| Table::new().into());
                inner.as_table_mut().expect("the file has been checked")
            });
            table.entry(key).or_insert(value);
        };

        let (grid, has_file) = (self.darcy.grid(), given("permeability", &PATHS));
        let (is_aquifer, is_enclosed) =
            (self.root.get("aquifer").is_some(), is_enclosed(&self.root));
        let axes = if is_aquifer { 2 } else { grid.shape().dimension() };
        default(
            "domain.cells",
            grid.shape().counts()[..axes].iter().map(|&n| n as i64).collect::<Vec<_>>().into(),
        );
        default("domain.origin", grid.origin()[..axes].to_vec().into());
        if !has_file && !is_aquifer && !given("domain", &["spacing"]) {
            default("domain.size", vec![1.0; axes].into());
        }
        if !has_file && !given("permeability", &["formula"]) {
            default("permeability.value", 1.0.into());
        }
        if let Some(random) = super::random::table(&self.root) {
            default("permeability.random.law", "lognormal".into());
            if random.get("values").is_none() {
                default("permeability.random.mean", 0.0.into());
            }
            if random.get("nu").is_some() {
                default("permeability.random.scaling", "sqrt(2nu)".into());
            }
        }
        if self.root.get("boundary").is_none() && !is_enclosed {
            default("boundary.west.pressure", 1.0.into());
            default("boundary.east.pressure", 0.0.into());
        }
        if !given("source", &["file"]) {
            default("source.formula", "0".into());
        }
        default("scheme.order", 2.into());
        if let Some(refines) = super::method::automatic_refinement(&self.root) {
            default("method.kind", "auto".into());
            default("method.refine", refines.into());
        }
        let is_chaos = super::method::is_chaos(&self.root);
        default("scheme.faces", if is_chaos { "arithmetic" } else { self.faces }.into());
        if self.root.get("quantities").is_none_or(|table| table.named().is_ok_and(<[_]>::is_empty))
        {
            if is_enclosed {
                default("quantities.mean_head.kind", "mean-head".into());
            } else {
                default("quantities.outflow.kind", "outflow".into());
                default("quantities.outflow.side", "east".into());
            }
        }
        // It follows the thresholds unless it is given, and those may change when a run is resumed.
        for wanted in &self.quantities {
            if let (Quantity::TravelTimeTo { max_time, .. }, Toml::Table(table)) =
                (wanted.quantity, &mut root["quantities"][&wanted.name])
            {
                table.entry("max_time").or_insert(max_time.into());
            }
        }
        if let Some(Toml::Table(method)) = root.get_mut("method") {
            method.insert("seed".into(), integer(self.seed.into()));
        }
        root
    }

    /// The arrays that stand for files, each with the name that the resolved problem gives it.
    pub(crate) fn arrays(&self) -> Vec<(String, Arc<Field>)> {
        fn gather(entry: &Entry, indices: &str, found: &mut Vec<(String, Arc<Field>)>) {
            match &entry.value {
                Value::Array(values) => found.push((array_name(entry, indices), values.clone())),
                Value::List(items) => {
                    items
                        .iter()
                        .enumerate()
                        .for_each(|(i, item)| gather(item, &format!("{indices}_{i}"), found));
                }
                Value::Table(entries) => {
                    entries.iter().for_each(|(_, of)| gather(of, indices, found))
                }
                Value::Text(_) | Value::Integer(_) | Value::Float(_) | Value::Flag(_) => {}
            }
        }
        let mut found = Vec::new();
        gather(&self.root, "", &mut found);
        found
    }

    pub(crate) fn identity(&self) -> Identity {
        let names: Vec<_> = self.quantities.iter().map(|wanted| wanted.name.as_str()).collect();
        let mut identity = Identity(BTreeMap::from([
            ("the order of the quantities".into(), names.join("\n")),
            ("the values in its files".into(), format!("{:08x}", self.digest)),
        ]));
        identity.add("", &self.resolved_with(Naming::Alike));
        identity
    }

    /// `indices` are the entry's places in the lists that hold it.
    fn to_toml(
        &self,
        entry: &Entry,
        indices: &str,
        naming: Naming,
        files: &HashSet<&PathBuf>,
    ) -> Toml {
        let named =
            |name: String| if let Naming::ByPath = naming { name.into() } else { "a file".into() };
        match &entry.value {
            Value::Text(path) if files.contains(&self.folder.join(path)) && may_be_path(entry) => {
                let path = self.folder.join(path);
                named(std::path::absolute(&path).unwrap_or(path).to_string_lossy().into_owned())
            }
            Value::Text(text) => text.clone().into(),
            Value::Integer(number) => integer(*number),
            Value::Float(number) => (*number).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Array(_) => named(array_name(entry, indices)),
            Value::List(items) => {
                let item = |(i, item)| self.to_toml(item, &format!("{indices}_{i}"), naming, files);
                items.iter().enumerate().map(item).collect::<Vec<_>>().into()
            }
            Value::Table(entries) => {
                let has_names = NAMED
                    .iter()
                    .any(|&key| self.root.get(key).is_some_and(|table| std::ptr::eq(table, entry)));
                let entries = entries.iter().map(|(key, entry)| {
                    let key = if has_names { key.clone() } else { key.to_lowercase() };
                    (key, self.to_toml(entry, indices, naming, files))
                });
                Toml::Table(entries.collect())
            }
        }
    }
}

/// A name or a choice stays what it is, even if a file has the same name.
fn may_be_path(entry: &Entry) -> bool {
    let key = entry.place.key.rsplit('.').next().unwrap_or_default();
    PATHS.iter().chain(&CELL_KEYS).any(|known| known.eq_ignore_ascii_case(key))
}

fn array_name(entry: &Entry, indices: &str) -> String {
    let key = entry.place.key.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("input_{key}{indices}.npy")
}

/// TOML's integers end at 2⁶³ − 1, and so do seeds.
fn integer(number: i128) -> Toml {
    i64::try_from(number).map_or(Toml::Float(number as f64), Toml::Integer)
}

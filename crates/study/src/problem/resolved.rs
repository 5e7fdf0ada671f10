//! The problem as it was understood, to repeat a run or to recognise it.

use std::collections::BTreeMap;
use std::sync::Arc;

use permea_darcy::grid::Field;
use serde::{Deserialize, Serialize};
use toml::{Table, Value as Toml};

use super::entry::{Entry, Value};
use super::{Problem, VERSION};

const PATHS: [&str; 5] = ["file", "ky", "kz", "realisations", "mask"];
/// These change how many samples are taken or what is said of them, but not the samples.
const GOALS: [&str; 9] = [
    "version",
    "rmse",
    "relative_rmse",
    "samples",
    "max_levels",
    "max_seconds",
    "quantiles",
    "exceeds",
    "realisations",
];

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
        other => other.to_string(),
    }
}

impl Problem {
    /// A problem file with the seed in use, the defaults written out and the paths made absolute.
    pub(crate) fn resolved(&self) -> Table {
        let mut root = Table::from_iter([("version".into(), Toml::Integer(VERSION as i64))]);
        if let Toml::Table(given) = self.to_toml("", &self.root, None) {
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
        let axes = grid.shape().dimension();
        default(
            "domain.cells",
            grid.shape().counts()[..axes].iter().map(|&n| n as i64).collect::<Vec<_>>().into(),
        );
        default("domain.origin", grid.origin()[..axes].to_vec().into());
        if !has_file && !given("domain", &["spacing"]) {
            default("domain.size", vec![1.0; axes].into());
        }
        if !has_file && !given("permeability", &["formula"]) {
            default("permeability.value", 1.0.into());
        }
        if let Some(random) = super::random::table(&self.root) {
            default("permeability.random.law", "lognormal".into());
            default("permeability.random.mean", 0.0.into());
            if random.get("nu").is_some() {
                default("permeability.random.scaling", "sqrt(2nu)".into());
            }
        }
        if self.root.get("boundary").is_none() {
            default("boundary.west.pressure", 1.0.into());
            default("boundary.east.pressure", 0.0.into());
        }
        default("source.formula", "0".into());
        default("scheme.order", 2.into());
        let is_chaos = super::method::is_chaos(&self.root);
        default("scheme.faces", if is_chaos { "arithmetic" } else { self.faces }.into());
        if self.root.get("quantities").is_none_or(|table| table.named().is_ok_and(<[_]>::is_empty))
        {
            default("quantities.outflow.kind", "outflow".into());
            default("quantities.outflow.side", "east".into());
        }
        if let Some(Toml::Table(method)) = root.get_mut("method") {
            method.insert("seed".into(), integer(self.seed.into()));
        }
        root
    }

    /// The arrays that stand for files, each with the name that the resolved problem gives it.
    pub(crate) fn arrays(&self) -> Vec<(String, Arc<Field>)> {
        fn gather(entry: &Entry, index: Option<usize>, found: &mut Vec<(String, Arc<Field>)>) {
            match &entry.value {
                Value::Array(values) => found.push((array_name(entry, index), values.clone())),
                Value::List(items) => {
                    items.iter().enumerate().for_each(|(i, item)| gather(item, Some(i), found));
                }
                Value::Table(entries) => entries.iter().for_each(|(_, of)| gather(of, None, found)),
                Value::Text(_) | Value::Integer(_) | Value::Float(_) | Value::Flag(_) => {}
            }
        }
        let mut found = Vec::new();
        gather(&self.root, None, &mut found);
        found
    }

    pub(crate) fn identity(&self) -> Identity {
        let names: Vec<_> = self.quantities.iter().map(|wanted| wanted.name.as_str()).collect();
        let mut identity = Identity(BTreeMap::from([
            ("the order of the quantities".into(), names.join("\n")),
            ("the values in its files".into(), format!("{:08x}", self.digest)),
        ]));
        identity.add("", &self.resolved());
        identity
    }

    /// `key` is the entry's own, and is empty for the root. `index` is its place in a list.
    fn to_toml(&self, key: &str, entry: &Entry, index: Option<usize>) -> Toml {
        match &entry.value {
            Value::Text(path) if PATHS.contains(&key) => {
                let path = self.folder.join(path);
                std::path::absolute(&path).unwrap_or(path).to_string_lossy().into_owned().into()
            }
            Value::Text(text) => text.clone().into(),
            Value::Integer(number) => integer(*number),
            Value::Float(number) => (*number).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Array(_) => array_name(entry, index).into(),
            Value::List(items) => {
                let items = items.iter().enumerate();
                items.map(|(i, item)| self.to_toml(key, item, Some(i))).collect::<Vec<_>>().into()
            }
            Value::Table(entries) => {
                let has_names = ["quantities", "wells"]
                    .iter()
                    .any(|&key| self.root.get(key).is_some_and(|table| std::ptr::eq(table, entry)));
                let entries = entries.iter().map(|(key, entry)| {
                    let key = if has_names { key.clone() } else { key.to_lowercase() };
                    let value = self.to_toml(&key, entry, None);
                    (key, value)
                });
                Toml::Table(entries.collect())
            }
        }
    }
}

fn array_name(entry: &Entry, index: Option<usize>) -> String {
    let key = entry.place.key.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("input_{key}{}.npy", index.map(|index| format!("_{index}")).unwrap_or_default())
}

/// TOML's integers end at 2⁶³ − 1, and so do seeds.
fn integer(number: i128) -> Toml {
    i64::try_from(number).map_or(Toml::Float(number as f64), Toml::Integer)
}

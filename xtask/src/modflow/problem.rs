//! A model as a problem file.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use permea::grid::{Field, Grid, Shape};
use permea::io::{Variable, write};
use serde_json::{Value, json};

use super::model::{Feature, Kind, Model, Place, Row, Time};

impl Model {
    /// Writes `problem.toml`, whose path it returns, and the files that it names. They hold no
    /// quantities and nothing random.
    pub fn write_problem(&self, folder: &Path) -> Result<PathBuf> {
        fs::create_dir_all(folder)?;
        let tables = Files { model: self, folder }.tables()?;
        let path = folder.join("problem.toml");
        fs::write(&path, toml::to_string(&tables)?)?;
        Ok(path)
    }

    /// How many of MODFLOW's first stress periods the problem file leaves out.
    pub fn hidden_periods(&self) -> usize {
        self.time.as_ref().map_or(0, |time| time.starts_steady.into())
    }
}

struct Files<'a> {
    model: &'a Model,
    folder: &'a Path,
}

impl Files<'_> {
    fn tables(&self) -> Result<Value> {
        let model = self.model;
        let dy = Vec::from_iter(model.row_widths.iter().rev().copied());
        let widths = |all: &[f64]| uniform(all).map_or_else(|| json!(all), Value::from);
        let bottoms = model.bottoms.chunks(model.top.len()).enumerate();
        let bottoms = bottoms.map(|(layer, values)| self.data(&format!("bottom{layer}"), values));
        let k =
            model.k.iter().zip(&model.is_active).map(|(&k, &is_active)| f64::from(is_active) * k);
        let mut tables = json!({
            "domain": { "spacing": [widths(&model.column_widths), widths(&dy)], "origin": model.origin },
            "aquifer": {
                "top": self.data("top", &model.top)?,
                "bottoms": bottoms.collect::<Result<Vec<_>>>()?,
                "water_table": self.flags("water_table", &model.has_water_table)?,
                "weighting": if model.is_upstream { "upstream" } else { "harmonic" },
            },
            "permeability": { "file": self.array("k", &k.collect::<Vec<_>>())? },
        });
        for (name, values) in [("ky", &model.ky), ("kz", &model.kz)] {
            if let Some(values) = values {
                tables["permeability"][name] = self.array(name, values)?;
            }
        }
        for (name, value) in self.areal_stresses(0)? {
            tables["source"][name] = value;
        }
        if let Some(source) = &model.source {
            tables["source"]["file"] = self.array("source", source)?;
        }
        if let Some(side) = model.west {
            tables["boundary"]["west"]["head"] = side.head.into();
            if let Some(leakance) = side.leakance {
                tables["boundary"]["west"]["leakance"] = leakance.into();
            }
        }
        for feature in &model.features {
            tables["features"][&feature.name] = self.feature(feature)?;
        }
        if let Some(time) = &model.time {
            tables["time"] = self.time(time)?;
        }
        Ok(tables)
    }

    /// Those that begin in a period.
    fn areal_stresses(&self, period: usize) -> Result<Vec<(&'static str, Value)>> {
        let data = |name: &str, values| self.data(&format!("{name}{period}"), values);
        let mut entries = Vec::new();
        if let Some(rates) = self.model.recharge.get(&period) {
            entries.push(("recharge", data("recharge", rates)?));
        }
        if let Some(loss) = self.model.evapotranspiration.get(&period) {
            let table = json!({
                "rate": data("rate", &loss.rate)?,
                "depth": data("depth", &loss.depth)?,
                "surface": data("surface", &loss.surface)?,
            });
            entries.push(("evapotranspiration", table));
        }
        Ok(entries)
    }

    fn time(&self, time: &Time) -> Result<Value> {
        let mut periods = Vec::new();
        for (index, period) in time.periods.iter().enumerate().skip(self.model.hidden_periods()) {
            let mut table = json!({
                "length": period.length,
                "steps": period.steps,
                "growth": period.growth,
                "steady": period.is_steady,
            });
            if index > 0 {
                self.areal_stresses(index)?
                    .into_iter()
                    .for_each(|(name, value)| table[name] = value);
            }
            periods.push(table);
        }
        let initial = if time.starts_steady {
            "steady".into()
        } else {
            self.data("initial", &self.model.start)?
        };
        let mut table = json!({
            "storage": self.data("storage", &time.specific_storage)?,
            "initial": initial,
            "periods": periods,
        });
        if time
            .converts
            .iter()
            .zip(&self.model.is_active)
            .any(|(&converts, &is_active)| converts && is_active)
        {
            table["specific_yield"] = self.data("specific_yield", &time.specific_yield)?;
        }
        if time.converts != self.model.has_water_table {
            table["water_table"] = self.flags("converts", &time.converts)?;
        }
        Ok(table)
    }

    fn feature(&self, feature: &Feature) -> Result<Value> {
        let is_factor = feature.rows.values().flatten().any(|row| row.values[0] < 0.0);
        let (kind, values) = match feature.kind {
            Kind::FixedHead => ("fixed-head", "head"),
            Kind::River => ("river", "head,conductance,bottom"),
            Kind::Drain => ("drain", "head,conductance"),
            Kind::GeneralHead => ("general-head", "head,conductance"),
            Kind::Rate { .. } => ("rate", "rate"),
            Kind::Recharge => ("recharge", "rate"),
            Kind::Evapotranspiration => ("evapotranspiration", "surface,rate,depth"),
            Kind::Barrier if is_factor => ("barrier", "factor"),
            Kind::Barrier => ("barrier", "characteristic"),
        };
        let [place, across] = match feature.is_on_map {
            true => ["layer,x,y", "layer2,x2,y2,"],
            false => ["layer,row,column", "layer2,row2,column2,"],
        };
        let across = if feature.kind == Kind::Barrier { across } else { "" };
        let changes = feature.rows.keys().any(|&period| period > 0);
        let mut text =
            format!("{place},{across}{values}{}\n", if changes { ",period,until" } else { "" });

        let count = self.model.time.as_ref().map_or(1, |time| time.periods.len());
        let hidden = self.model.hidden_periods();
        let ends = feature.rows.keys().skip(1).chain([&count]);
        for ((&first, rows), &end) in feature.rows.iter().zip(ends) {
            let span = [first.saturating_sub(hidden) + 1, end - hidden].map(|period| period as f64);
            for row in rows {
                let numbers =
                    self.numbers(feature, row).chain(span.into_iter().filter(|_| changes));
                text +=
                    &(Vec::from_iter(numbers.map(|number| number.to_string())).join(",") + "\n");
            }
        }
        let file = format!("{}.csv", feature.name);
        fs::write(self.folder.join(&file), text)?;
        let mut table = json!({ "kind": kind, "file": file });
        if let Kind::Rate { throttle } = feature.kind
            && throttle != 0.1
        {
            table["throttle"] = throttle.into();
        }
        Ok(table)
    }

    /// The places and values of a row.
    fn numbers(&self, feature: &Feature, row: &Row) -> impl Iterator<Item = f64> {
        let locate = |place: Place| {
            let ([layer, row, column], [x, y]) =
                (place.map(|i| i as f64 + 1.0), self.model.centre(place));
            if feature.is_on_map { [layer, x, y] } else { [layer, row, column] }
        };
        let value = |&value: &f64| if feature.kind == Kind::Barrier { value.abs() } else { value };
        [row.place]
            .into_iter()
            .chain(row.across)
            .flat_map(locate)
            .chain(row.values.iter().map(value))
    }

    /// One flag, one for each layer, or a file.
    fn flags(&self, name: &str, flags: &[bool]) -> Result<Value> {
        let layers: Option<Vec<_>> = flags.chunks(self.model.top.len()).map(uniform).collect();
        Ok(match (uniform(flags), layers) {
            (Some(flag), _) => flag.into(),
            (None, Some(layers)) => layers.into(),
            (None, None) => {
                self.array(name, &Vec::from_iter(flags.iter().map(|&flag| flag.into())))?
            }
        })
    }

    /// A number, or a file.
    fn data(&self, name: &str, values: &[f64]) -> Result<Value> {
        uniform(values).map_or_else(|| self.array(name, values), |value| Ok(value.into()))
    }

    fn array(&self, name: &str, values: &[f64]) -> Result<Value> {
        let [_, rows, columns] = self.model.counts();
        let counts = [columns, rows, values.len() / (rows * columns)];
        let shape = Shape::new(&counts[..if counts[2] > 1 { 3 } else { 2 }])?;
        let field = Field::from_fn(shape, |[i, j, layer]| {
            values[self.model.index([layer, rows - 1 - j, i])]
        });
        let file = format!("{name}.npy");
        write(self.folder.join(&file), &Grid::unit(shape), &[Variable::scalar(name, &field)])?;
        Ok(file.into())
    }
}

/// The one value that all have.
fn uniform<T: Copy + PartialEq>(values: &[T]) -> Option<T> {
    values.first().copied().filter(|first| values.iter().all(|value| value == first))
}

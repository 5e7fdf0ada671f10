//! Permea's answers against MODFLOW's, on many models.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use permea::study::{Draft, Results, Study};
use serde_json::Value;

use super::model::{Kind, Model, Place};
use super::program::{Modflow, Outcome};
use super::simulation::Settings;

/// For heads, in metres, and for each term of the budget, as a share of the total flow.
pub const TOLERANCE: f64 = 1e-4;
/// The cells whose heads are compared after every step, and not only the last.
const PROBES: usize = 5;

/// A model with MODFLOW's verdict on it.
pub struct Case {
    pub model: Model,
    /// Holds the simulation in `modflow`, and has room for problem files beside it.
    pub folder: PathBuf,
    pub reference: Result<Outcome, Skip>,
}

/// Why MODFLOW has no answer to compare with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Skip {
    Diverged,
    LostCells,
}

/// The largest of each kind, as [`TOLERANCE`] counts them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Differences {
    pub head: f64,
    pub budget: f64,
}

impl Case {
    pub fn new(modflow: &Modflow, model: Model, folder: PathBuf) -> Result<Self> {
        let reference = match modflow.solve(&model, &folder.join("modflow"), &Settings::TIGHT)? {
            None => Err(Skip::Diverged),
            Some(outcome) if outcome.has_lost_cells() => Err(Skip::LostCells),
            Some(outcome) => Ok(outcome),
        };
        Ok(Self { model, folder, reference })
    }

    /// Solves a problem file of this model, which leaves out MODFLOW's first `hidden` steps.
    /// Permea must succeed even where MODFLOW has no answer.
    pub fn check(&self, problem: &Path, hidden: usize) -> Result<Option<Differences>> {
        let model = &self.model;
        let active = Vec::from_iter(model.places().filter(|&at| model.is_active[model.index(at)]));
        let probes = (0..PROBES).map(|i| active[(2 * i + 1) * active.len() / (2 * PROBES)]);
        let draft = probes.clone().enumerate().fold(Draft::read(problem)?, |draft, (i, place)| {
            draft
                .set(&format!("quantities.probe{i}.kind"), "head")
                .set(&format!("quantities.probe{i}.cell"), place.map(|index| index as i64 + 1))
        });
        let results = Study::new(&draft.build()?).with_maps().run(&mut ())?;
        ensure!(results.converged(), "Permea did not converge");
        let Ok(reference) = &self.reference else { return Ok(None) };

        let json = serde_json::to_value(&results)?;
        let mut head = reference.head_difference(model, &heads(model, &results)?)?;
        if model.time.is_some() {
            for (i, place) in probes.enumerate() {
                let history = history(&json, &format!("probe{i}"))?;
                head = head.max(reference.history_difference(model, place, &history, hidden)?);
            }
        }
        let budget = reference.budget_difference(model, &json["budget"]["terms"])?;
        Ok(Some(Differences { head, budget }))
    }

    /// What a model may have, and whether this one does.
    pub fn traits(&self) -> Vec<(&'static str, bool)> {
        let model = &self.model;
        let has = |kind| model.features.iter().any(|it| it.kind == kind && !it.is_empty());
        let is_unconfined = model.has_water_table.contains(&true);
        let last = self.reference.iter().filter_map(|outcome| outcome.heads.last()).next();
        let is_below = |place: Place, share: f64| {
            let index = model.index(place);
            let level = model.bottoms[index] + share * model.thickness(place);
            model.has_water_table[index] && last.is_some_and(|heads| heads[index] < level)
        };
        let is_throttled = model.features.iter().any(|feature| {
            let Kind::Rate { throttle } = feature.kind else { return false };
            let mut rows = feature.rows.values().last().into_iter().flatten();
            rows.any(|row| row.values[0] < 0.0 && is_below(row.place, throttle))
        });
        let time = model.time.as_ref();
        vec![
            ("several layers", model.counts()[0] > 1),
            ("inactive cells", model.is_active.contains(&false)),
            ("no water table", !is_unconfined),
            ("harmonic weighting", is_unconfined && !model.is_upstream),
            ("upstream weighting", is_unconfined && model.is_upstream),
            ("dry cells", model.places().any(|place| is_below(place, 0.0))),
            ("fixed heads", has(Kind::FixedHead)),
            ("rivers", has(Kind::River)),
            ("drains", has(Kind::Drain)),
            ("general heads", has(Kind::GeneralHead)),
            ("throttled pumps", is_throttled),
            ("barriers", has(Kind::Barrier)),
            ("evapotranspiration", !model.evapotranspiration.is_empty()),
            ("a head on a side", model.west.is_some()),
            ("changing features", model.features.iter().any(|feature| feature.rows.len() > 1)),
            ("specific yield", time.is_some_and(|time| time.converts.contains(&true))),
            ("a steady start", time.is_some_and(|time| time.starts_steady)),
        ]
    }
}

/// Permea's last heads, in MODFLOW's order.
pub fn heads(model: &Model, results: &Results) -> Result<Vec<f64>> {
    let map = results.maps().iter().find(|map| map.name == "pressure");
    Ok(model.values_of(&map.context("the results have no heads")?.values))
}

/// The times and values of a quantity, after the start.
fn history(json: &Value, name: &str) -> Result<Vec<[f64; 2]>> {
    let times = json["time"]["times"].as_array().context("the results have no times")?;
    let entry = |(step, time): (usize, &Value)| {
        Some([time.as_f64()?, json["time"]["quantities"][name][step]["value"].as_f64()?])
    };
    let entries: Option<Vec<_>> = times.iter().enumerate().map(entry).collect();
    Ok(entries
        .context("a history has a gap")?
        .into_iter()
        .filter(|&[time, _]| time > 0.0)
        .collect())
}

impl Outcome {
    /// The largest over all active cells, at the end.
    pub fn head_difference(&self, model: &Model, heads: &[f64]) -> Result<f64> {
        let reference = self.heads.last().context("MODFLOW saved no heads")?;
        let active = (0..heads.len()).filter(|&index| model.is_active[index]);
        largest(active.map(|index| heads[index] - reference[index]))
    }

    fn history_difference(
        &self,
        model: &Model,
        place: Place,
        ours: &[[f64; 2]],
        hidden: usize,
    ) -> Result<f64> {
        let (times, heads) = (&self.times[hidden..], &self.heads[hidden..]);
        ensure!(ours.len() == times.len(), "{} steps, and MODFLOW has {}", ours.len(), times.len());
        let start = self.times[..hidden].last().unwrap_or(&0.0);
        let lag =
            largest(ours.iter().zip(times).map(|([time, _], end)| (start + time) / end - 1.0))?;
        ensure!(lag < 1e-9, "the times of the steps differ by a share of {lag:.1e}");
        largest(ours.iter().zip(heads).map(|([_, head], heads)| head - heads[model.index(place)]))
    }

    /// The largest in any term's inflow or outflow. A term that one side lacks counts as 0.
    fn budget_difference(&self, model: &Model, terms: &Value) -> Result<f64> {
        let mut differences: BTreeMap<_, _> = self.budget.clone();
        for (name, term) in terms.as_object().context("the results have no budget")? {
            // The importer adds a package's type to a name that Permea keeps for itself.
            let name = name.split('_').next().unwrap_or(name);
            for (rate, key) in
                differences.entry(name.into()).or_default().iter_mut().zip(["in", "out"])
            {
                *rate -= term[key].as_f64().with_context(|| format!("{name} has no `{key}`"))?;
            }
        }
        let mut total: f64 = self.budget.values().map(|[inflow, _]| inflow).sum();
        // MODFLOW also counts the water that passes through a fixed-head cell, both in and out.
        for feature in model.features.iter().filter(|feature| feature.kind == Kind::FixedHead) {
            if let Some([inflow, outflow]) = differences.get_mut(&feature.name) {
                let passing = inflow.min(*outflow).max(0.0);
                (*inflow, *outflow, total) =
                    (*inflow - passing, *outflow - passing, total - passing);
            }
        }
        Ok(largest(differences.into_values().flatten())? / total)
    }
}

/// The largest magnitude.
fn largest(mut values: impl Iterator<Item = f64>) -> Result<f64> {
    values.try_fold(0.0, |most: f64, value| {
        ensure!(value.is_finite(), "a result is not a number");
        Ok(most.max(value.abs()))
    })
}

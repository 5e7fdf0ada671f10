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
/// For the heads of cells that fill up under NEWTON. MODFLOW's smoothed saturation is off by up to
/// 5e-7, and the water that this misplaces moves a confined head by up to `5e-7 Sy / Ss`.
pub const FILLED_TOLERANCE: f64 = 2.0 * TOLERANCE;
/// MODFLOW may stop short in a tight layer, and report success. So it has converged only if two
/// settings give the same heads to this.
const SETTLED: f64 = TOLERANCE / 10.0;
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
    /// The same in the cells of [`FILLED_TOLERANCE`], which `head` leaves out.
    pub filled: f64,
    pub budget: f64,
}

impl Case {
    pub fn new(modflow: &Modflow, model: Model, folder: PathBuf) -> Result<Self> {
        let solve = |settings| modflow.solve(&model, &folder.join("modflow"), &settings);
        let reference = match solve(Settings::CONTROL)?.zip(solve(Settings::TIGHT)?) {
            None => Err(Skip::Diverged),
            Some((one, other)) if one.has_lost_cells() || other.has_lost_cells() => {
                Err(Skip::LostCells)
            }
            Some((control, outcome)) => {
                let heads = control.heads.last().context("MODFLOW saved no heads")?;
                let gaps = outcome.head_differences(&model, heads)?;
                if gaps.iter().all(|&gap| gap <= SETTLED) {
                    Ok(outcome)
                } else {
                    Err(Skip::Diverged)
                }
            }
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
        let [mut head, filled] = reference.head_differences(model, &heads(model, &results)?)?;
        if model.time.is_some() {
            for (i, place) in probes.enumerate() {
                let history = history(&json, &format!("probe{i}"))?;
                head = head.max(reference.history_difference(model, place, &history, hidden)?);
            }
        }
        let budget = reference.budget_difference(model, &json["budget"]["terms"])?;
        Ok(Some(Differences { head, filled, budget }))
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
    /// The largest at the end, in the active cells that have not filled up and in those that have.
    pub fn head_differences(&self, model: &Model, heads: &[f64]) -> Result<[f64; 2]> {
        let reference = self.heads.last().context("MODFLOW saved no heads")?;
        let among = |has_filled: bool| {
            let active = model.places().filter(|&place| model.is_active[model.index(place)]);
            largest(active.filter(|&place| self.has_filled(model, place) == has_filled).map(
                |place| {
                    let index = model.index(place);
                    difference(model, place, [heads[index], reference[index]])
                },
            ))
        };
        Ok([among(false)?, among(true)?])
    }

    /// Whether a cell's storage has gone from a water table to confined under NEWTON.
    fn has_filled(&self, model: &Model, place: Place) -> bool {
        let index = model.index(place);
        let top = model.bottoms[index] + model.thickness(place);
        let mut heads = [&model.start].into_iter().chain(&self.heads).map(|heads| heads[index]);
        model.is_upstream
            && model.time.as_ref().is_some_and(|time| time.converts[index])
            && heads.any(|head| head < top)
            && heads.next_back().is_some_and(|head| head > top)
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
        let pairs =
            ours.iter().zip(heads).map(|(&[_, head], heads)| [head, heads[model.index(place)]]);
        largest(pairs.map(|pair| difference(model, place, pair)))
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

/// Between two heads of one cell. If it is dry down to where the active cells end, no equation
/// fixes its head, and all heads below that floor mean the same.
fn difference(model: &Model, [layer, row, column]: Place, heads: [f64; 2]) -> f64 {
    let below = (layer..model.counts()[0]).map(|layer| model.index([layer, row, column]));
    let lowest = below.take_while(|&index| model.is_active[index]).last();
    let floor =
        lowest.filter(|&index| model.has_water_table[index]).map(|index| model.bottoms[index]);
    let [ours, theirs] = heads.map(|head| floor.filter(|&floor| head < floor).unwrap_or(head));
    ours - theirs
}

/// The largest magnitude.
fn largest(mut values: impl Iterator<Item = f64>) -> Result<f64> {
    values.try_fold(0.0, |most: f64, value| {
        ensure!(value.is_finite(), "a result is not a number");
        Ok(most.max(value.abs()))
    })
}

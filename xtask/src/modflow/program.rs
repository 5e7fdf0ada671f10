//! Running MODFLOW 6, and reading what it writes.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};

use super::model::Model;
use super::simulation::{BUDGET, EVAPOTRANSPIRATION, HEADS, Settings};

/// The bytes before each layer of saved heads.
const HEADER_LEN: usize = 52;
/// Linux reports CPU time in hundredths of a second.
const TICKS: f64 = 100.0;

/// The installed program.
pub struct Modflow {
    program: OsString,
    pub version: String,
}

/// The answer of a simulation that converged.
pub struct Outcome {
    /// The end of each step.
    pub times: Vec<f64>,
    /// After each step. A cell that was switched off has -1e30.
    pub heads: Vec<Vec<f64>>,
    /// The rates in and out in the last step, under Permea's names.
    pub budget: BTreeMap<String, [f64; 2]>,
}

impl Modflow {
    /// The program that the variable `MF6` names, or else `mf6` on the path.
    pub fn find() -> Result<Self> {
        let program = match std::env::var_os("MF6") {
            // It is started in other folders.
            Some(path) if Path::new(&path).exists() => std::path::absolute(path)?.into(),
            name => name.unwrap_or_else(|| "mf6".into()),
        };
        let output = Command::new(&program).arg("--version").output().with_context(|| {
            format!(
                "MODFLOW 6 is not installed as {}. Install it, for example by `micromamba create \
                 -p DIR -c conda-forge modflow6`, and put mf6 on the PATH or its path in MF6",
                program.display()
            )
        })?;
        let printed = String::from_utf8_lossy(&output.stdout);
        let version = printed.split_whitespace().nth(1).context("mf6 prints no version")?.into();
        Ok(Self { program, version })
    }

    /// Writes the model into `folder` and runs it, and again with damping if it does not converge.
    /// Gives nothing if that fails too.
    pub fn solve(
        &self,
        model: &Model,
        folder: &Path,
        settings: &Settings,
    ) -> Result<Option<Outcome>> {
        for settings in [*settings, Settings { is_damped: true, ..*settings }] {
            model.write_simulation(folder, &settings)?;
            if self.run(folder)? {
                return Outcome::read(model, folder).map(Some);
            }
        }
        Ok(None)
    }

    /// The CPU seconds that MODFLOW takes for each of these models, from the start of its process
    /// to the end, and their outcomes. No other thread may start processes meanwhile. The clock
    /// has steps of 0.01 s, so short runs need many models.
    pub fn time(
        &self,
        models: &[Model],
        settings: &Settings,
    ) -> Result<(f64, Vec<Option<Outcome>>)> {
        let (folder, start) = (tempfile::tempdir()?, seconds_of_children()?);
        let outcomes = models.iter().map(|model| self.solve(model, folder.path(), settings));
        let outcomes = outcomes.collect::<Result<_>>()?;
        Ok(((seconds_of_children()? - start) / models.len() as f64, outcomes))
    }

    /// Says whether the simulation converged. Any other failure is a fault in its files.
    fn run(&self, folder: &Path) -> Result<bool> {
        let output = Command::new(&self.program).current_dir(folder).output()?;
        let printed = String::from_utf8_lossy(&output.stdout).to_lowercase();
        // An iteration that diverges may also overflow, which kills the process.
        let has_diverged =
            printed.contains("convergence failure") || output.status.code().is_none();
        if !output.status.success() && !has_diverged {
            let report = printed.split_once("error report").map_or(&*printed, |(_, report)| report);
            bail!("MODFLOW refuses {}{report}", folder.display());
        }
        Ok(output.status.success())
    }
}

impl Outcome {
    fn read(model: &Model, folder: &Path) -> Result<Self> {
        let mut table = csv::Reader::from_path(folder.join(BUDGET))?;
        let steps = table.deserialize().collect::<Result<Vec<Vec<f64>>, _>>()?;
        let last = steps.last().context("MODFLOW's budget is empty")?;
        let mut budget = BTreeMap::<_, [f64; 2]>::new();
        // A column is named like RIV(RIVER)_IN.
        for (title, rate) in table.headers()?.iter().zip(last) {
            let [kind, package, direction] = title.split(['(', ')']).collect::<Vec<_>>()[..] else {
                continue;
            };
            let name = match package.to_lowercase() {
                _ if kind.starts_with("STO") => "storage".into(),
                name if name == EVAPOTRANSPIRATION => "evapotranspiration".into(),
                name => name,
            };
            budget.entry(name).or_default()[usize::from(direction == "_OUT")] += rate;
        }

        let bytes = fs::read(folder.join(HEADS))?;
        let layers = bytes.chunks(HEADER_LEN + 8 * model.top.len());
        let values = layers.flat_map(|layer| layer[HEADER_LEN..].as_chunks().0);
        let values = Vec::from_iter(values.map(|bytes| f64::from_le_bytes(*bytes)));
        let heads = values.chunks(model.bottoms.len()).map(Vec::from).collect();
        Ok(Self { times: steps.iter().map(|step| step[0]).collect(), heads, budget })
    }

    /// Whether the standard formulation has dried a cell, and gone on without it.
    pub fn has_lost_cells(&self) -> bool {
        self.heads.iter().flatten().any(|&head| head <= -1e29)
    }
}

/// The user and system time of all child processes that have ended.
fn seconds_of_children() -> Result<f64> {
    let status = fs::read_to_string("/proc/self/stat").context("timing MODFLOW needs Linux")?;
    // They are fields 16 and 17, and the second ends with a bracket.
    let (_, fields) = status.rsplit_once(')').context("/proc/self/stat has no name")?;
    let ticks = fields.split_whitespace().skip(13).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS)
}

//! A release's problem files and output folders, run by today's program.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::Release;
use super::results::{Agreement, compare};
use super::tools::{cargo, stdout};
use crate::workspace;

/// Today's program.
pub struct Permea(PathBuf);

impl Permea {
    pub fn build(target: &Path) -> Result<Self> {
        // With the examples, the dependencies have the features with which the tests built them.
        stdout(cargo(workspace()).args(["build", "--workspace", "--bin=permea", "--examples"]))?;
        Ok(Self(target.join("debug/permea")))
    }

    pub fn run(&self, problem: &Path) -> Result<Value> {
        let printed = stdout(Command::new(&self.0).args(["run", "--json"]).arg(problem))?;
        Ok(serde_json::from_str(&printed)?)
    }

    /// The problem converges, and agrees with the release's result if there is one.
    pub fn runs(&self, problem: &Path, recorded: Option<&Value>) -> Result<()> {
        let result = self.run(problem)?;
        recorded.map_or(Ok(()), |recorded| compare(recorded, &result, Agreement::Errors))
    }

    /// The folder gives its result again, and goes on from its checkpoint to more samples.
    pub fn resumes(&self, folder: &Path) -> Result<()> {
        let stored = read_json(&folder.join("result.json"))?;
        let problem: toml::Table = fs::read_to_string(folder.join("resolved.toml"))?.parse()?;
        compare(&stored, &self.resume(folder, &problem)?, Agreement::Rounding)?;

        let counts = problem.get("method").and_then(|method| method.get("samples")?.as_array());
        let Some(counts) = counts else { return Ok(()) };
        let with_counts = |change: fn(i64) -> i64| {
            let counts = counts.iter().filter_map(toml::Value::as_integer).map(change);
            let mut problem = problem.clone();
            problem["method"]["samples"] = counts.collect::<Vec<_>>().into();
            self.resume(folder, &problem)
        };
        let longer = with_counts(|count| 2 * count)?;
        let samples = |result: &Value| result["levels"][0]["samples"].as_u64();
        ensure!(samples(&longer) > samples(&stored), "it takes no more samples");
        // One seed gives one result, so only this tells a run that goes on from one that restarts.
        let shorter = with_counts(|count| count / 2);
        let has_restarted = shorter.is_ok_and(|shorter| samples(&shorter) < samples(&stored));
        ensure!(!has_restarted, "the samples in the checkpoint are not used");
        Ok(())
    }

    /// The result.json that resuming a copy of the folder leaves.
    fn resume(&self, folder: &Path, problem: &toml::Table) -> Result<Value> {
        let (out, file) = (copy(folder)?, tempfile::Builder::new().suffix(".toml").tempfile()?);
        fs::write(&file, problem.to_string())?;
        let mut command = Command::new(&self.0);
        stdout(command.arg("run").arg(file.path()).args(["--resume", "--out"]).arg(out.path()))?;
        read_json(&out.path().join("result.json"))
    }
}

pub fn problems(release: &Path) -> Result<Vec<PathBuf>> {
    entries(&release.join("crates/cli/problems"))
}

pub fn folders(release: &Path) -> Result<Vec<PathBuf>> {
    let mut folders = entries(&release.join("crates/cli/tests/fixtures"))?;
    folders.retain(|folder| folder.join("checkpoint.bin").exists());
    ensure!(!folders.is_empty(), "the release has no stored checkpoint");
    Ok(folders)
}

/// What the release's own program printed for one of its problems, if that was kept.
pub fn recorded(release: Release, problem: &Path) -> Result<Option<Value>> {
    let folder = workspace().join("xtask/releases").join(release.version);
    folder.exists().then(|| read_json(&folder.join(name(problem) + ".json"))).transpose()
}

pub fn name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

pub fn copy(folder: &Path) -> Result<TempDir> {
    let copy = tempfile::tempdir()?;
    for file in entries(folder)? {
        fs::copy(&file, copy.path().join(file.strip_prefix(folder)?))?;
    }
    Ok(copy)
}

pub fn read_json(path: &Path) -> Result<Value> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(serde_json::from_slice(&bytes)?)
}

/// What a folder holds, in order. There must be something.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    ensure!(!paths.is_empty(), "{} is empty", folder.display());
    paths.sort();
    Ok(paths)
}

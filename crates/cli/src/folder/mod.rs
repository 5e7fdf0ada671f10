//! The folder of `--out`: one run at a time, and nothing lost unasked.

mod checkpoint;
mod tables;

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use permea::io::{self, Variable, write_atomically};
use permea::mlmc::State;
use serde::{Deserialize, Serialize};

use crate::problem::{Identity, Problem};
use crate::report;
use crate::run::Results;

const RESULT: &str = "result.json";
const CHECKPOINT: &str = "checkpoint.bin";
const REPORT: &str = "report.html";
const RESOLVED: &str = "resolved.toml";
const QUANTITIES: &str = "quantities.csv";
const DISTRIBUTIONS: &str = "distributions.csv";
const HISTORY: &str = "history.csv";
const FIELDS: &str = "fields.vtr";
/// Every file that a run may write, the one that marks it as complete first.
const FILES: [&str; 13] = [
    RESULT,
    CHECKPOINT,
    REPORT,
    RESOLVED,
    QUANTITIES,
    DISTRIBUTIONS,
    HISTORY,
    FIELDS,
    "permeability.npy",
    "permeability_sample.npy",
    "pressure.npy",
    "pressure_mean.npy",
    "pressure_std.npy",
];

/// What to do about an earlier run in the folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Earlier {
    Keep,
    Resume,
    Overwrite,
}

pub struct Folder {
    path: PathBuf,
    identity: Identity,
    /// The system releases it when the process ends, however that happens.
    _lock: File,
}

/// The content of `result.json`.
#[derive(Serialize)]
struct Record<'a> {
    #[serde(flatten)]
    results: &'a Results,
    version: &'static str,
    instruction_set: String,
    problem: &'a toml::Table,
    identity: &'a Identity,
}

#[derive(Deserialize)]
struct EarlierRecord {
    identity: Identity,
}

impl Folder {
    /// Locks the folder, and gives the state from which to start.
    pub fn open(path: &Path, problem: &Problem, earlier: Earlier) -> Result<(Self, State)> {
        let name = path.display();
        let unwritable = || format!("cannot write to the folder {name}; choose another --out");
        fs::create_dir_all(path).with_context(unwritable)?;
        let lock = File::create(path.join(".lock")).with_context(unwritable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!("another run is using {name}; wait for it, or choose another --out")
            }
            Err(TryLockError::Error(error)) => return Err(error).with_context(unwritable),
        }
        let folder = Self { path: path.into(), identity: problem.identity(), _lock: lock };
        folder.remove_partial_files().with_context(unwritable)?;
        drop(io::AtomicFile::create(path.join(RESULT))?);

        for file in FILES.into_iter().filter(|&file| file != RESOLVED) {
            crate::field_file::check_distinct(&path.join(file), &problem.files)?;
        }
        let found = FILES.into_iter().find(|file| path.join(file).exists());
        let state = match (found, earlier) {
            (None, _) | (_, Earlier::Overwrite) => State::default(),
            (Some(_), Earlier::Resume) => folder.saved_state()?,
            (Some(file), Earlier::Keep) => bail!(
                "{name} already holds {file}; add --resume to continue that run or --overwrite to \
                 replace it, or choose another --out"
            ),
        };
        Ok((folder, state))
    }

    pub fn save_checkpoint(&self, state: &State) -> Result<()> {
        let saved =
            write_atomically(self.path.join(CHECKPOINT), checkpoint::encode(&self.identity, state));
        saved.context("the checkpoint could not be saved, so the last one stands; make room, then use --resume")
    }

    /// Writes everything but the checkpoint, and removes what an earlier run has left.
    pub fn save_results(
        &self,
        problem: &Problem,
        results: &Results,
        has_checkpoint: bool,
    ) -> Result<()> {
        let resolved = problem.resolved();
        let resolved_text = toml::to_string(&resolved)?;
        let record = Record {
            results,
            version: env!("CARGO_PKG_VERSION"),
            instruction_set: permea::grid::simd::InstructionSet::current().to_string(),
            problem: &resolved,
            identity: &self.identity,
        };
        let texts = [
            (RESULT, Some(serde_json::to_string_pretty(&record)? + "\n")),
            (REPORT, Some(report::page(problem, results, &resolved_text))),
            (QUANTITIES, Some(tables::quantities(results))),
            (DISTRIBUTIONS, tables::distributions(results)),
            (HISTORY, results.time.as_ref().map(tables::history)),
            (RESOLVED, Some(resolved_text)),
        ];
        let mut written: Vec<String> =
            has_checkpoint.then(|| CHECKPOINT.into()).into_iter().collect();
        for (file, text) in texts {
            let Some(text) = text else { continue };
            write_atomically(self.path.join(file), text)?;
            written.push(file.into());
        }
        for map in &results.maps {
            let file = format!("{}.npy", map.name);
            io::write(
                self.path.join(&file),
                &map.grid,
                &[Variable::scalar(map.name, &map.values)],
            )?;
            written.push(file);
        }
        if let Some(last) = results.maps.last() {
            let maps = results.maps.iter().filter(|map| map.grid == last.grid);
            let variables: Vec<_> =
                maps.map(|map| Variable::scalar(map.name, &map.values)).collect();
            io::write(self.path.join(FIELDS), &last.grid, &variables)?;
            written.push(FIELDS.into());
        }
        let stale = FILES.into_iter().filter(|file| !written.iter().any(|name| name == file));
        for path in stale.map(|file| self.path.join(file)).filter(|path| path.exists()) {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }

    /// A run that does not sample leaves no checkpoint, and is simply done again.
    fn saved_state(&self) -> Result<State> {
        let mut path = self.path.join(CHECKPOINT);
        let saved = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                path = self.path.join(RESULT);
                let record =
                    fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
                let record: Option<EarlierRecord> = record;
                record
                    .map(|record| (record.identity, State::default()))
                    .context("it is missing or damaged")
            }
            bytes => bytes.map_err(Into::into).and_then(|bytes| checkpoint::decode(&bytes)),
        };
        let advice = "use --overwrite to start again, or choose another --out";
        let name = path.display();
        let (identity, state) = saved
            .map_err(|error| anyhow::anyhow!("cannot resume from {name}: {error}; {advice}"))?;
        let difference = self.identity.difference(&identity);
        ensure!(
            difference.is_none(),
            "{name} belongs to another problem, which differs in {}; {advice}",
            difference.unwrap_or_default()
        );
        Ok(state)
    }

    /// A process that is killed while it writes leaves these.
    fn remove_partial_files(&self) -> std::io::Result<()> {
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(".partial-") {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }
}

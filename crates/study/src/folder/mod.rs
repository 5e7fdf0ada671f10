//! The output folder: one run at a time, wholly old or wholly new, and nothing lost unasked.

mod checkpoint;
mod names;
mod record;
mod saving;
mod staging;
mod tables;

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use permea_field_io::{AtomicFile, write_atomically};

use crate::error::{Error, Result};
use crate::files::check_distinct;
use crate::problem::{Identity, Method, Problem};
pub use checkpoint::{Snapshot, State};
use record::Recalled;
use staging::Staging;

/// The entry of a checkpoint's identity that sums up all the members of an ensemble.
const MEMBERS: &str = "its realisations";
/// The entry that marks samples with cell averages, which cannot be mixed with others.
const AVERAGES: &str = "its cell averages";

/// What to do about an earlier run in the output folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earlier {
    /// Refuse to run.
    Keep,
    /// Continue it, if it is of the same problem. Tolerances and sample counts may have changed.
    Resume,
    /// Replace it, once the new results are complete.
    Overwrite,
}

pub struct Folder {
    path: PathBuf,
    /// That of the checkpoint.
    identity: Identity,
    /// The file that checkpoints go to.
    checkpoint: &'static str,
    pub warnings: Vec<String>,
    /// The system releases it when the process ends, however that happens.
    _lock: File,
}

impl Folder {
    /// Locks the folder, and gives the state from which to start.
    pub fn open(path: &Path, problem: &Problem, earlier: Earlier) -> Result<(Self, State)> {
        let name = path.display();
        let unwritable = |cause: io::Error| {
            let fault = format!("cannot write to the folder {name}; choose another --out: {cause}");
            Error::unfit(path, fault)
        };
        fs::create_dir_all(path).map_err(unwritable)?;
        let lock = File::options().create(true).append(true).open(path.join(".lock"));
        let lock = lock.map_err(unwritable)?;
        let warnings = lock_warning(path, lock.try_lock())?.into_iter().collect();
        Staging::recover(path).and_then(|()| remove_partial_files(path)).map_err(unwritable)?;
        drop(AtomicFile::create(path.join(names::NEXT_CHECKPOINT))?);
        let outputs = names::usual().filter(|&file| file != names::RESOLVED).map(String::from);
        for file in outputs.chain(names::rasters()) {
            check_distinct(&path.join(file), &problem.files)?;
        }

        let mut identity = problem.identity();
        if let Some(members) = &problem.realisations {
            identity = identity.with(MEMBERS, format!("{:08x}", members.digest()?));
        }
        if matches!(problem.method()?, Method::Sampling(sampling) if sampling.averages) {
            identity = identity.with(AVERAGES, "1".into());
        }
        let checkpoint = names::CHECKPOINT;
        let mut folder = Self { path: path.into(), identity, checkpoint, warnings, _lock: lock };
        let state = match (names::usual().find(|file| path.join(file).exists()), earlier) {
            (None, _) => Some(State::default()),
            (Some(_), Earlier::Overwrite) => None,
            (Some(_), Earlier::Resume) => folder.saved_state(problem)?,
            (Some(file), Earlier::Keep) => {
                let fault = format!(
                    "{name} already holds {file}; add --resume to continue that run or \
                     --overwrite to replace it, or choose another --out"
                );
                return Err(Error::unfit(path, fault));
            }
        };
        if state.is_none() {
            folder.checkpoint = names::NEXT_CHECKPOINT;
        }
        Ok((folder, state.unwrap_or_default()))
    }

    /// Whether the samples of this folder take cell averages.
    pub fn has_averages(&self) -> bool {
        self.identity.difference(&self.identity.without(AVERAGES)).is_some()
    }

    /// Goes on as a checkpoint of the same problem began, or gives the entry in which it differs.
    fn adopt(&mut self, identity: &Identity) -> Option<String> {
        let difference = self.identity.without(AVERAGES).difference(&identity.without(AVERAGES));
        if difference.is_none() {
            self.identity = identity.clone();
        }
        difference
    }

    pub fn save_checkpoint(&self, state: Snapshot) -> Result<()> {
        let bytes = checkpoint::encode(&self.identity, state);
        write_atomically(self.path.join(self.checkpoint), bytes).map_err(|cause| {
            let fault = format!(
                "the checkpoint could not be saved, so the last one stands; make room, then use \
                 --resume: {cause}"
            );
            Error::unfit(&self.path, fault)
        })
    }

    /// The state to go on from. There is none if the earlier run is to be done again.
    fn saved_state(&mut self, problem: &Problem) -> Result<Option<State>> {
        let next = fs::read(self.path.join(names::NEXT_CHECKPOINT)).ok();
        if let Some(Ok((identity, state))) = next.map(|bytes| checkpoint::decode(&bytes))
            && self.adopt(&identity).is_none()
        {
            self.checkpoint = names::NEXT_CHECKPOINT;
            return Ok(Some(state));
        }
        let path = self.path.join(names::CHECKPOINT);
        let saved = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return self.without_state(problem);
            }
            bytes => bytes.map_err(|error| error.to_string()).and_then(|b| checkpoint::decode(&b)),
        };
        let (identity, state) = saved.map_err(|fault| cannot_resume(&path, &fault))?;
        match self.adopt(&identity) {
            None => Ok(Some(state)),
            Some(key)
                if key == MEMBERS
                    && problem.identity().difference(&identity.without(MEMBERS)).is_none() =>
            {
                self.warnings.push("the realisations have changed, so all are solved again".into());
                Ok(None)
            }
            Some(key) => Err(other_problem(&path, &key)),
        }
    }

    /// A run that takes no samples leaves no checkpoint, and is simply done again.
    fn without_state(&mut self, problem: &Problem) -> Result<Option<State>> {
        let path = self.path.join(names::RESULT);
        if !path.exists() {
            return Ok(Some(State::default()));
        }
        let record =
            Recalled::read(&self.path).ok_or_else(|| cannot_resume(&path, "it is damaged"))?;
        if let Some(key) = problem.identity().difference(&record.identity) {
            return Err(other_problem(&path, &key));
        }
        let lost = self.path.join(names::CHECKPOINT);
        match record.files {
            Some(files) if files.contains_key(names::CHECKPOINT) => {
                return Err(cannot_resume(
                    &lost,
                    "it is missing, and the results beside it would be lost",
                ));
            }
            None if problem.takes_samples() => {
                self.warnings
                    .push(format!("there is no {}, so the run starts again", lost.display()));
            }
            _ => {}
        }
        Ok(None)
    }
}

const START_AGAIN: &str = "use --overwrite to start again, or choose another --out";

fn cannot_resume(path: &Path, fault: &str) -> Error {
    Error::unfit(path, format!("cannot resume from {}: {fault}; {START_AGAIN}", path.display()))
}

fn other_problem(path: &Path, key: &str) -> Error {
    let name = path.display();
    let fault = format!("{name} belongs to another problem, which differs in {key}; {START_AGAIN}");
    Error::unfit(path, fault)
}

/// Many file systems of clusters have no locks.
fn lock_warning(path: &Path, locked: Result<(), TryLockError>) -> Result<Option<String>> {
    let name = path.display();
    match locked {
        Ok(()) => Ok(None),
        Err(TryLockError::Error(cause)) => Ok(Some(format!(
            "{name} cannot be locked ({cause}), so see that no other run uses it at the same time"
        ))),
        Err(TryLockError::WouldBlock) => {
            let fault =
                format!("another run is using {name}; wait for it, or choose another --out");
            Err(Error::unfit(path, fault))
        }
    }
}

/// A process that is killed while it writes a checkpoint leaves one, named as `AtomicFile` does.
fn remove_partial_files(folder: &Path) -> io::Result<()> {
    let is_random = |end: &str| end.len() == 6 && end.bytes().all(|c| c.is_ascii_alphanumeric());
    for entry in fs::read_dir(folder)? {
        let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
        if name.to_string_lossy().strip_prefix(".partial-").is_some_and(is_random) && path.is_file()
        {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

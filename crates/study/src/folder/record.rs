//! `result.json`, which also says which files of a folder are the run's own.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{checkpoint, names};
use crate::problem::Identity;
use crate::results::Results;

/// The other files of a run, each with its CRC-32. The checkpoint has none, as it moves on.
pub type Inventory = BTreeMap<String, Option<u32>>;

#[derive(Serialize)]
pub struct Record<'a> {
    #[serde(flatten)]
    pub results: &'a Results,
    pub version: &'static str,
    pub instruction_set: String,
    pub problem: &'a toml::Table,
    pub identity: &'a Identity,
    pub files: &'a Inventory,
}

/// What is needed of an earlier run's record.
#[derive(Deserialize)]
pub struct Recalled {
    pub identity: Identity,
    /// The first release did not list them.
    pub files: Option<Inventory>,
    method: String,
    time: Option<IgnoredAny>,
}

impl Recalled {
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(folder.join(names::RESULT)).ok()?).ok()
    }

    /// The listed files, or else those that such a run always wrote.
    fn inventory(self, folder: &Path) -> Inventory {
        self.files.unwrap_or_else(|| {
            let mut files = vec![names::REPORT, names::RESOLVED, names::QUANTITIES, names::FIELDS];
            files.extend(self.time.map(|_| names::HISTORY));
            match &*self.method {
                "deterministic" => files.extend(names::KNOWN_MAPS),
                _ => files.extend(names::RANDOM_MAPS),
            }
            let heading = start_of(&folder.join(names::DISTRIBUTIONS));
            let is_ours = heading.starts_with(b"quantity,value,probability,low,high\n");
            files.extend(
                (is_ours && self.method != "deterministic").then_some(names::DISTRIBUTIONS),
            );
            files.into_iter().map(|name| (name.into(), None)).collect()
        })
    }
}

/// The files in a folder that an earlier run wrote and nobody has changed since, its record first.
pub fn own_files(folder: &Path) -> Vec<String> {
    let inventory = Recalled::read(folder).map(|record| record.inventory(folder));
    let mut own: Vec<String> = inventory.iter().map(|_| names::RESULT.into()).collect();
    let mut inventory = inventory.unwrap_or_default();
    if checkpoint::is_checkpoint(&start_of(&folder.join(names::CHECKPOINT))) {
        inventory.insert(names::CHECKPOINT.into(), None);
    }
    // A record that has been tampered with must not reach beyond the folder.
    inventory.retain(|name, sum| {
        let (path, is_plain) =
            (folder.join(name), Path::new(name).file_name() == Some(name.as_ref()));
        is_plain
            && name != names::RESULT
            && path.is_file()
            && sum.is_none_or(|sum| checksum(&path).is_ok_and(|now| now == sum))
    });
    own.extend(inventory.into_keys());
    own
}

pub fn checksum(path: &Path) -> io::Result<u32> {
    let (mut file, mut sum) = (BufReader::new(File::open(path)?), crc32fast::Hasher::new());
    loop {
        let read = file.fill_buf().inspect(|bytes| sum.update(bytes))?.len();
        if read == 0 {
            return Ok(sum.finalize());
        }
        file.consume(read);
    }
}

fn start_of(path: &Path) -> Vec<u8> {
    let file = Some(path).filter(|path| path.is_file()).and_then(|path| File::open(path).ok());
    file.and_then(|file| BufReader::new(file).fill_buf().ok().map(Vec::from)).unwrap_or_default()
}

//! The proof that each check can fail: it is given a broken copy, and must name the fault.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;

use super::programs::{Crates, Programs};
use super::stored::{self, Permea};
use super::{Options, Release};
use crate::verdict;

pub fn check(release: Release, target: &Path, permea: &Permea, options: &Options) -> Result<bool> {
    let emptied = Programs::new(release, "emptied", Crates::Emptied, target)?;
    let compilation = emptied.type_check(options.all_features)?;
    let mut passed = true;
    for kind in ["test", "example", "bench", "bin"] {
        let what = format!("public items that a target of kind `{kind}` uses are removed");
        passed &= verdict(compilation.failed_kinds.contains(kind), &what);
    }
    passed &= fails(
        "public items that a doc comment uses are removed",
        "documented.rs",
        compilation.into_result(),
    );

    let damaged = Programs::new(release, "damaged", Crates::Today, target)?;
    flip_a_bit(&damaged.root().join("crates/mlmc/tests/mlmc/state-v1.bin"))?;
    passed &= fails("a state does not open", "Damaged", damaged.continue_states());

    let folder = &stored::folders(damaged.root())?[0];
    let copy = stored::copy(folder)?;
    flip_a_bit(&copy.path().join("checkpoint.bin"))?;
    passed &= fails("a checkpoint does not open", "checkpoint.bin", permea.resumes(copy.path()));

    let (result, problem) = (folder.join("result.json"), folder.join("resolved.toml"));
    for (fault, evidence, changed) in alterations(stored::read_json(&result)?)? {
        fs::write(&result, changed.to_string())?;
        passed &= fails(&format!("{fault} in a folder"), evidence, permea.resumes(folder));
    }
    for (fault, evidence, changed) in alterations(permea.run(&problem)?)? {
        let outcome = permea.runs(&problem, Some(&changed));
        passed &= fails(&format!("{fault} in a problem's result"), evidence, outcome);
    }

    fs::write(&problem, format!("retired = 1\n{}", fs::read_to_string(&problem)?))?;
    Ok(passed & fails("a problem has a key that is gone", "retired", permea.runs(&problem, None)))
}

/// Results that today's program does not give, each with its fault and the words that name it.
fn alterations(result: Value) -> Result<[(&'static str, &'static str, Value); 2]> {
    let (mut with_key, mut shifted) = (result.clone(), result);
    with_key["levels"][0]["retired"] = 1.into();
    let first = shifted["quantities"].as_object_mut().and_then(|all| all.values_mut().next());
    let mean = &mut first.context("there is no quantity")?["mean"];
    *mean = Value::from(2.0 * mean.as_f64().context("there is no mean")?);
    Ok([("a key is gone", "levels[].retired", with_key), ("a mean differs", "but was", shifted)])
}

/// Whether the check has failed, and for the right reason.
fn fails(fault: &str, evidence: &str, outcome: Result<()>) -> bool {
    match outcome.map_err(|error| format!("{error:#}")) {
        Err(error) if error.contains(evidence) => verdict(true, fault),
        Err(error) => verdict(false, &format!("{fault}: `{evidence}` is not named in: {error}")),
        Ok(()) => verdict(false, &format!("{fault}, and the check does not notice")),
    }
}

fn flip_a_bit(path: &Path) -> Result<()> {
    let mut bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    Ok(fs::write(path, bytes)?)
}

//! The sources of a release, which come from git's history.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use super::tools::stdout;

/// A checkout that has this has the whole history.
const FIRST_COMMIT: &str = "0ed4f0b2a3a95bf61cb140720f82ae0cbe1d8a40";

fn git(checkout: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(checkout);
    command
}

/// Why this kind of checkout cannot give `commit`, or `None` if it can.
///
/// # Errors
/// If the whole history lacks it, which no way of checking out explains.
pub fn absence(checkout: &Path, commit: &str) -> Result<Option<String>> {
    if !checkout.join(".git").exists() {
        return Ok(Some("this copy has no .git folder; run the check in a git clone".into()));
    }
    if let Err(error) = stdout(git(checkout).args(["rev-parse", "--git-dir"])) {
        return Ok(Some(format!("git cannot read this checkout: {error:#}")));
    }
    let has = |commit| stdout(git(checkout).args(["cat-file", "-e", commit])).is_ok();
    if has(commit) {
        return Ok(None);
    }
    ensure!(!has(FIRST_COMMIT), "the history is whole, but lacks the released commit {commit}");
    Ok(Some(format!(
        "this checkout's history does not reach {commit}; run `git fetch --unshallow`, or use a \
         full clone"
    )))
}

/// Makes `folder` hold the files of `commit` and no others.
pub fn extract(checkout: &Path, commit: &str, folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    let archive = tempfile::NamedTempFile::new()?;
    stdout(git(checkout).args(["archive", "--format=tar", commit, "-o"]).arg(archive.path()))?;
    stdout(Command::new("tar").arg("-xf").arg(archive.path()).current_dir(folder)).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace;

    #[test]
    fn only_a_checkout_without_the_history_is_excused() {
        let (copy, unknown) = (tempfile::tempdir().unwrap(), "1".repeat(40));
        assert!(absence(copy.path(), FIRST_COMMIT).unwrap().unwrap().contains("no .git"));
        if stdout(git(copy.path()).arg("init")).is_ok() {
            assert!(absence(copy.path(), FIRST_COMMIT).unwrap().unwrap().contains("--unshallow"));
        }
        let is_whole = absence(workspace(), FIRST_COMMIT).unwrap().is_none();
        assert_eq!(absence(workspace(), &unknown).is_err(), is_whole);
    }
}

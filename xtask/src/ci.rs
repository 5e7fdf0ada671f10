//! `cargo xtask ci`.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

pub fn run() -> Result<bool> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../.ci/run");
    let status = Command::new(&script).status();
    Ok(status.with_context(|| format!("cannot start {}", script.display()))?.success())
}

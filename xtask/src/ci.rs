//! `cargo xtask ci`.

use std::process::Command;

use anyhow::{Context, Result};

pub fn run() -> Result<bool> {
    let script = crate::workspace().join(".ci/run");
    let status = Command::new(&script).status();
    Ok(status.with_context(|| format!("cannot start {}", script.display()))?.success())
}

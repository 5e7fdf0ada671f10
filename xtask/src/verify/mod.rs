//! `cargo xtask verify`: studies over many seeds or on large grids.

mod chaos;
mod choice;
mod error_bars;
mod recycling;
mod scaling;
mod sobol;

use anyhow::{Result, bail};

/// A study prints its figures, and says whether they are within bounds. `quick` reduces it.
type Study = fn(quick: bool) -> Result<bool>;

const STUDIES: &[(&str, Study)] = &[
    ("chaos-memory", chaos::memory),
    ("chaos-or-mlmc", chaos::against_sampling),
    ("chaos-speed", chaos::speed),
    ("choice", choice::run),
    ("error-bars", error_bars::over_many_seeds),
    ("modflow", crate::modflow::trial::written),
    ("recycling", recycling::run),
    ("scaling", scaling::study),
    ("sobol", sobol::against_random_points),
];

#[derive(clap::Args)]
pub struct Options {
    /// The study to run; all of them by default.
    study: Option<String>,
    /// Runs reduced versions, as CI does.
    #[arg(long)]
    quick: bool,
}

pub fn run(options: &Options) -> Result<bool> {
    let is_wanted = |name: &str| options.study.as_deref().is_none_or(|study| study == name);
    if !STUDIES.iter().any(|(name, _)| is_wanted(name)) {
        let names: Vec<_> = STUDIES.iter().map(|(name, _)| *name).collect();
        bail!("no such study; choose from {}", names.join(", "));
    }
    let mut all_passed = true;
    for (name, study) in STUDIES.iter().filter(|(name, _)| is_wanted(name)) {
        println!("== {name}");
        let passed = study(options.quick)?;
        println!("{name}: {}\n", if passed { "passed" } else { "FAILED" });
        all_passed &= passed;
    }
    Ok(all_passed)
}

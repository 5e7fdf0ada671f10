//! `cargo xtask verify`: studies over many seeds or on large grids.

mod chaos;
mod choice;
mod error_bars;
mod posterior;
mod recycling;
mod scaling;
mod sobol;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

/// A study prints its figures, and says whether they are within bounds. `quick` reduces it.
type Study = fn(quick: bool) -> Result<bool>;

const STUDIES: &[(&str, Study)] = &[
    ("chaos-memory", chaos::memory),
    ("chaos-or-mlmc", chaos::against_sampling),
    ("chaos-speed", chaos::speed),
    ("choice", choice::run),
    ("error-bars", error_bars::over_many_seeds),
    ("modflow", crate::modflow::trial::written),
    ("posterior", posterior::run),
    ("recycling", recycling::run),
    ("scaling", scaling::study),
    ("sobol", sobol::against_random_points),
];

/// This study needs data, and runs only when it is named.
const REAL_MODELS: &str = "real-models";

#[derive(clap::Args)]
pub struct Options {
    /// The study to run; all of them by default.
    study: Option<String>,
    /// Runs reduced versions, as CI does.
    #[arg(long)]
    quick: bool,
    /// For the study real-models: a folder with spe10-model2/kx.npy and kz.npy.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<bool> {
    if options.study.as_deref() == Some(REAL_MODELS) {
        let data = options.data.as_deref().context("this study needs --data FOLDER")?;
        return error_bars::on_real_models(data, options.quick);
    }
    let is_wanted = |name: &str| options.study.as_deref().is_none_or(|study| study == name);
    if !STUDIES.iter().any(|(name, _)| is_wanted(name)) {
        let names: Vec<_> = STUDIES.iter().map(|(name, _)| *name).chain([REAL_MODELS]).collect();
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

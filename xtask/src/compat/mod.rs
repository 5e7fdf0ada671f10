//! `cargo xtask compat`: what was written against a release, and stored by it, still works.

mod broken;
mod documented;
mod history;
mod programs;
mod results;
mod stored;
mod tools;

use std::path::Path;

use anyhow::{Context, Result};

use crate::{verdict, workspace};
use programs::{Crates, Programs};
use stored::Permea;

/// A version and its commit on each line.
const RELEASES: &str = include_str!("../../releases/commits.txt");

#[derive(clap::Args)]
pub struct Options {
    /// Also checks the code behind features, which needs an MPI library and libclang.
    #[arg(long)]
    all_features: bool,
}

#[derive(Clone, Copy)]
struct Release {
    version: &'static str,
    commit: &'static str,
}

fn releases() -> Result<Vec<Release>> {
    let release = |line: &'static str| {
        let (version, commit) = line
            .split_once(' ')
            .with_context(|| format!("`{line}` in commits.txt needs a version and a commit"))?;
        Ok(Release { version, commit })
    };
    RELEASES.lines().map(release).collect()
}

pub fn run(options: &Options) -> Result<bool> {
    let target = tools::target_folder()?;
    let mut passed = true;
    for release in releases()? {
        println!("== Release {}", release.version);
        if let Some(reason) = history::absence(workspace(), release.commit)? {
            println!("NOT CHECKED: {reason}");
            continue;
        }
        let permea = Permea::build(&target)?;
        passed &= check(release, &target, &permea, options)?;
        println!("== Broken copies of release {}, which must fail", release.version);
        passed &= broken::check(release, &target, &permea, options)?;
    }
    Ok(passed)
}

fn check(release: Release, target: &Path, permea: &Permea, options: &Options) -> Result<bool> {
    let programs = Programs::new(release, "whole", Crates::Today, target)?;
    let compiled = programs.type_check(options.all_features)?.into_result();
    let mut passed = report("its tests, examples, benchmarks and programs compile", compiled);
    passed &= report("its estimator states continue", programs.continue_states());
    for folder in stored::folders(programs.root())? {
        let what = format!("its folder {} opens, resumes and agrees", stored::name(&folder));
        passed &= report(&what, permea.resumes(&folder));
    }
    for problem in stored::problems(programs.root())? {
        let (name, recorded) = (stored::name(&problem), stored::recorded(release, &problem)?);
        let what = if recorded.is_some() { "runs and agrees" } else { "runs; none is recorded" };
        let outcome = permea.runs(&problem, recorded.as_ref());
        passed &= report(&format!("its problem {name} {what}"), outcome);
    }
    Ok(passed)
}

fn report(what: &str, outcome: Result<()>) -> bool {
    match outcome {
        Ok(()) => verdict(true, what),
        Err(error) => verdict(false, &format!("{what}: {error:#}")),
    }
}

//! `cargo xtask reproduce`: published results, recomputed through the public API.
//!
//! Each publication has a folder with a `TARGETS` list, named once in [`SOURCES`]. A target fills
//! in a [`Sheet`], which is printed and saved as CSV and SVG files.

mod plot;
mod sheet;

mod aspects_of_multigrid;
mod glt_smoothers;
mod high_order;
mod random_coefficients;
mod stochastic_multigrid;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::workspace;
use plot::Plot;
use sheet::{Independent, Published, Sheet, Tolerance};

const SOURCES: &[&[Target]] = &[
    // One line for each publication.
    random_coefficients::TARGETS,
    aspects_of_multigrid::TARGETS,
    glt_smoothers::TARGETS,
    high_order::TARGETS,
    stochastic_multigrid::TARGETS,
];

/// One published table, figure or experiment.
struct Target {
    name: &'static str,
    about: &'static str,
    illustrative: bool,
    run: fn(&mut Sheet) -> Result<()>,
}

impl Target {
    /// A target with published numbers to match.
    const fn new(
        name: &'static str,
        about: &'static str,
        run: fn(&mut Sheet) -> Result<()>,
    ) -> Self {
        Self { name, about, illustrative: false, run }
    }

    /// The values stood only in a figure, or are another machine's times. The target states its
    /// parameters in a [note](Sheet::note) and checks the [trend](Sheet::claim) in the text.
    const fn illustrative(self) -> Self {
        Self { illustrative: true, ..self }
    }

    fn description(&self) -> String {
        format!("{}{}", self.about, if self.illustrative { " (illustrative)" } else { "" })
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// The targets to run; all of them by default.
    targets: Vec<String>,
    /// Runs reduced versions, as CI does.
    #[arg(long)]
    quick: bool,
    /// Names the targets without running them.
    #[arg(long)]
    list: bool,
    /// The folder for tables and plots [default: target/reproduce]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<bool> {
    let targets = choose(&options.targets)?;
    let width = targets.iter().map(|target| target.name.len()).max().unwrap_or(0);
    if options.list {
        targets
            .iter()
            .for_each(|target| println!("{:width$}  {}", target.name, target.description()));
        return Ok(true);
    }
    let folder = options.out.clone().unwrap_or_else(|| workspace().join("target/reproduce"));
    std::fs::create_dir_all(&folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;

    let (mut summary, mut all_passed) = (String::new(), true);
    for target in targets {
        println!("== {}: {}", target.name, target.description());
        let mut sheet = Sheet::new(options.quick);
        if let Err(error) = (target.run)(&mut sheet) {
            sheet.claim("the run", "completes", format!("{error:#}"), false);
        }
        println!("{sheet}");
        sheet.save(&folder, target.name)?;
        summary += &format!("{:width$}  {}\n", target.name, sheet.summary());
        all_passed &= sheet.passed();
    }
    println!("{summary}Tables and plots are in {}", folder.display());
    Ok(all_passed)
}

fn all_targets() -> impl Iterator<Item = &'static Target> {
    SOURCES.iter().copied().flatten()
}

fn choose(names: &[String]) -> Result<Vec<&'static Target>> {
    if let Some(unknown) = names.iter().find(|&name| all_targets().all(|t| t.name != name)) {
        let known: Vec<_> = all_targets().map(|target| target.name).collect();
        bail!("there is no target `{unknown}`; choose from {}", known.join(", "));
    }
    Ok(all_targets().filter(|t| names.is_empty() || names.iter().any(|n| n == t.name)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_target_has_its_own_name_and_a_row_in_the_manual() {
        let manual = std::fs::read_to_string(workspace().join("docs/reproduction.md")).unwrap();
        for Target { name, .. } in all_targets() {
            assert_eq!(choose(&[name.to_string()]).unwrap().len(), 1, "{name}");
            assert!(manual.contains(&format!("| `{name}` |")), "{name} has no row");
        }
        assert!(choose(&["table-0".into()]).is_err());
    }
}

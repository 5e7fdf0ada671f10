//! `cargo xtask verify modflow` and `cargo xtask import`: seeded models in both programs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use super::comparison::{Case, Differences, FILLED_TOLERANCE, Skip, TOLERANCE};
use super::{Modflow, freyberg, random};
use crate::verdict;

/// How many models are drawn, and how many of them must have an answer to compare with.
const FULL: [u64; 2] = [500, 400];
const QUICK: [u64; 2] = [70, 55];
/// Imports each simulation named in its arguments into the folder `imported` beside it.
const IMPORT: &str = "
import pathlib, sys, warnings, permea
warnings.simplefilter('ignore', permea.PermeaWarning)
for model in sys.argv[1:]:
    permea.save(permea.from_modflow(model), pathlib.Path(model).with_name('imported'))";

#[derive(clap::Args)]
pub struct Options {
    /// Compares fewer models, as CI does.
    #[arg(long)]
    quick: bool,
    /// A Python that has the `permea` package and FloPy.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Also imports the Freyberg model in this folder, as it is.
    #[arg(long, value_name = "DIR")]
    freyberg: Option<PathBuf>,
}

/// Problem files that are written directly.
pub fn written(quick: bool) -> Result<bool> {
    trial(
        quick,
        |_| Ok(()),
        |case| {
            case.check(
                &case.model.write_problem(&case.folder.join("permea"))?,
                case.model.hidden_periods(),
            )
        },
    )
}

/// Problem files that the importer makes from MODFLOW's.
pub fn imported(options: &Options) -> Result<bool> {
    let import = |cases: &[Case]| {
        let simulations = cases.iter().map(|case| case.folder.join("modflow"));
        options.python(Command::new(&options.python).args(["-c", IMPORT]).args(simulations))
    };
    let passed = trial(options.quick, import, check_imported)?;
    Ok(passed & options.freyberg.as_deref().map_or(Ok(true), |folder| options.freyberg(folder))?)
}

fn check_imported(case: &Case) -> Result<Option<Differences>> {
    case.check(&case.folder.join("imported/problem.toml"), 0)
}

impl Options {
    fn python(&self, command: &mut Command) -> Result<()> {
        let status =
            command.status().with_context(|| format!("cannot start {}", self.python.display()))?;
        ensure!(status.success(), "the importer failed; see --python");
        Ok(())
    }

    fn freyberg(&self, original: &Path) -> Result<bool> {
        let folder = tempfile::tempdir()?;
        let model = freyberg::read(original)?;
        let case = Case::new(&Modflow::find()?, model, folder.path().into())?;
        let mut command = Command::new(&self.python);
        self.python(
            command.args(["-m", "permea.modflow"]).arg(original).arg(case.folder.join("imported")),
        )?;
        let differences =
            check_imported(&case)?.context("MODFLOW does not solve Freyberg's model")?;
        Ok(differences.report("Freyberg's model"))
    }
}

impl Differences {
    fn agree(&self) -> bool {
        self.head <= TOLERANCE && self.filled <= FILLED_TOLERANCE && self.budget <= TOLERANCE
    }

    fn report(&self, what: &str) -> bool {
        let Self { head, filled, budget } = self;
        let line = format!(
            "{what}: heads differ by {head:.1e} m, or {filled:.1e} m in cells that fill up, \
             and budgets by {budget:.1e} of the flow"
        );
        verdict(self.agree(), &line)
    }
}

/// Runs MODFLOW on all the models, then `prepare`, then `check` on each. If any fails, the files
/// are kept.
fn trial(
    quick: bool,
    prepare: impl FnOnce(&[Case]) -> Result<()>,
    check: impl Fn(&Case) -> Result<Option<Differences>> + Sync,
) -> Result<bool> {
    let (modflow, folder) = (Modflow::find()?, tempfile::tempdir()?);
    let [count, least] = if quick { QUICK } else { FULL };
    println!("{count} models against MODFLOW {}, to {TOLERANCE:e}", modflow.version);
    let case =
        |seed: u64| Case::new(&modflow, random::model(seed), folder.path().join(seed.to_string()));
    let cases = (0..count).into_par_iter().map(case).collect::<Result<Vec<_>>>()?;
    prepare(&cases)?;
    let checks: Vec<_> = cases.par_iter().map(&check).collect();

    let (mut worst, mut failures) = (Differences::default(), 0);
    let (mut compared, mut traits) = (0, BTreeMap::<_, usize>::new());
    for (seed, (case, check)) in cases.iter().zip(checks).enumerate() {
        match check {
            Ok(None) => {}
            Ok(Some(differences)) => {
                if !differences.agree() {
                    differences.report(&format!("model {seed}"));
                }
                worst.head = worst.head.max(differences.head);
                worst.filled = worst.filled.max(differences.filled);
                worst.budget = worst.budget.max(differences.budget);
                compared += 1;
                for (name, has) in case.traits() {
                    *traits.entry(name).or_default() += usize::from(has);
                }
            }
            Err(error) => {
                verdict(false, &format!("model {seed}: {error:#}"));
                failures += 1;
            }
        }
    }
    let skipped =
        |why| cases.iter().filter(|case| case.reference.as_ref().err() == Some(&why)).count();
    println!(
        "not compared: {} on which MODFLOW does not converge, and {} in which it switches cells off",
        skipped(Skip::Diverged),
        skipped(Skip::LostCells)
    );
    let counts = Vec::from_iter(traits.iter().map(|(name, count)| format!("{name} {count}")));
    let passed = verdict(failures == 0, &format!("Permea fails on {failures} models"))
        & verdict(compared >= least, &format!("{compared} are compared, and {least} must be"))
        & verdict(
            traits.values().all(|&count| count > 0),
            &format!("they have {}", counts.join(", ")),
        )
        & worst.report("at most");
    if !passed {
        println!("the models are kept in {}", folder.keep().display());
    }
    Ok(passed)
}

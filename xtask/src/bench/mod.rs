//! `cargo xtask bench`: the measurements of docs/performance.md.

mod automatic;
mod clock;
mod hypre;
mod machine;
mod modflow;
mod page;
mod posterior;
mod race;
mod sampling;
mod scaling;
mod systems;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use page::Table;
use race::Race;
use systems::Rock;
pub use systems::read_spe10;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.md");

#[derive(clap::Args)]
pub struct Options {
    /// The cases to run and print. Without any, all are run and the page is rewritten.
    cases: Vec<Case>,
    /// A folder with spe10-model2/kx.npy and kz.npy, and freyberg. Without it their cases are left
    /// out.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Case {
    /// A rough field on 1024² cells, against hypre.
    Square,
    /// A rough field on 96³ cells, against hypre.
    Cube,
    /// Monte Carlo samples on 64² cells, against hypre.
    #[value(name = "sample-64")]
    Sample64,
    /// Monte Carlo samples on 256² cells, against hypre.
    #[value(name = "sample-256")]
    Sample256,
    /// The 85 layers of SPE10, against hypre.
    Spe10Layers,
    /// The whole SPE10 model, against hypre.
    Spe10,
    /// Monte Carlo samples of Freyberg's model, against MODFLOW 6.
    Freyberg,
    /// A valley of 200,000 cells under a water table, against MODFLOW 6.
    Valley,
    /// The automatic method on parts of SPE10, against plain Monte Carlo.
    AutoSpe10,
    /// The automatic method on a valley, against plain Monte Carlo and MODFLOW 6.
    AutoValley,
    /// Time, memory, threads and bandwidth on large grids.
    Scaling,
    /// Drawing random fields.
    Fields,
    /// A published multilevel sample plan, on one thread and on two.
    Plan,
    /// A posterior on 32² cells, against plain pCN.
    Posterior,
    /// A posterior with 100 heads on 10⁴, 10⁵ and 10⁶ cells.
    PosteriorScaling,
}

/// What has been measured so far.
#[derive(Default)]
struct Results {
    /// Made on first use, so that the other cases need no hypre.
    race: Option<Race>,
    modflow: Option<Table>,
    automatic: Option<Table>,
    tables: Vec<Table>,
}

/// Says whether our answers agree with hypre's. A goal that is not met shows in its table.
pub fn run(options: &Options) -> Result<bool> {
    let writes = options.cases.is_empty();
    ensure!(!(writes && cfg!(debug_assertions)), "the page takes timings from release builds only");
    let data = options.data.as_deref();
    let mut results = Results::default();
    for &case in if writes { Case::value_variants() } else { &options.cases } {
        if writes
            && data.is_none()
            && matches!(case, Case::Spe10Layers | Case::Spe10 | Case::Freyberg | Case::AutoSpe10)
        {
            eprintln!("{case:?} is left out: it needs --data");
            continue;
        }
        let (seconds, ()) = clock::wall(|| results.measure(case, data))?;
        eprintln!("{case:?} took {seconds:.0} s");
    }

    let (mut tables, mut agrees) = (Vec::new(), true);
    if let Some(race) = results.race {
        tables.push(machine::describe(race.hypre_version()?)?);
        tables.extend(race.tables);
        agrees = race.agrees;
    }
    tables.extend(results.modflow);
    tables.extend(results.automatic);
    tables.append(&mut results.tables);
    for table in tables.iter().filter(|table| !table.is_empty()) {
        println!("{}\n\n{table}", table.name);
    }
    if writes && agrees {
        let page = std::fs::read_to_string(PAGE).with_context(|| format!("cannot read {PAGE}"))?;
        let page = tables.iter().try_fold(page, |page, table| table.set_into(&page))?;
        permea::io::write_atomically(PAGE, page)?;
    }
    Ok(agrees)
}

impl Results {
    fn measure(&mut self, case: Case, data: Option<&Path>) -> Result<()> {
        let data = || data.context("this case needs --data FOLDER");
        match case {
            Case::Square => {
                self.race()?.solves("Rough field, 1024²", 6.0, &[Rock::rough(1024, 2)?])?
            }
            Case::Cube => self.race()?.solves("Rough field, 96³", 4.0, &[Rock::rough(96, 3)?])?,
            Case::Sample64 => self.race()?.samples("Sample, 64²", 8.0, 64)?,
            Case::Sample256 => self.race()?.samples("Sample, 256²", 4.0, 256)?,
            Case::Spe10Layers => {
                self.race()?.solves("SPE10, 85 layers", 2.0, &Rock::spe10_layers(data()?)?)?;
            }
            Case::Spe10 => self.race()?.solves("SPE10, whole", 2.5, &[Rock::spe10(data()?)?])?,
            Case::Freyberg => self.modflow().push(modflow::samples(data()?)?),
            Case::Valley => self.modflow().push(modflow::solve()?),
            Case::AutoSpe10 => automatic::spe10(data()?, self.automatic())?,
            Case::AutoValley => automatic::lake(self.automatic())?,
            Case::Scaling => self.tables.extend(scaling::run()?),
            Case::Fields => self.tables.push(sampling::fields()?),
            Case::Posterior => self.tables.push(posterior::against_pcn()?),
            Case::PosteriorScaling => {
                self.tables.push(posterior::on_large_grids(&[100, 316, 1000])?)
            }
            Case::Plan => self.tables.push(sampling::plan()?),
        }
        Ok(())
    }

    fn automatic(&mut self) -> &mut Table {
        self.automatic.get_or_insert_with(automatic::table)
    }

    fn modflow(&mut self) -> &mut Table {
        self.modflow.get_or_insert_with(modflow::table)
    }

    fn race(&mut self) -> Result<&mut Race> {
        let race = self.race.take().map_or_else(Race::new, Ok)?;
        Ok(self.race.insert(race))
    }
}

//! `permea sample`.

use std::fmt;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use permea::io::StackWriter;
use serde::Serialize;

use super::{Common, Status, seed};
use crate::field_file::check_distinct;
use crate::problem::Problem;
use crate::run::{FieldResults, cells, notes};
use crate::{console, run};

/// The largest file that is written.
const MOST_BYTES: f64 = 1e11;

#[derive(clap::Args)]
pub struct Options {
    /// A problem file; it needs no [method] table
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// The number of fields
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// The NumPy file to write, indexed [N, y, x] or [N, z, y, x]
    #[arg(long, value_name = "FILE.npy")]
    out: PathBuf,
    /// The seed, in place of the file's
    #[arg(long, value_name = "S", value_parser = seed())]
    seed: Option<u64>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Serialize)]
struct Results {
    count: u64,
    cells: Vec<usize>,
    seed: u64,
    seconds: f64,
    out: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<FieldResults>,
}

pub fn run(options: &Options) -> Result<Status> {
    let Options { count, out, .. } = options;
    let problem = Problem::read(&options.problem)?;
    let (shape, seed) = (problem.darcy.grid().shape(), options.seed.unwrap_or(problem.seed));
    let is_npy = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    ensure!(is_npy, "{}: the fields are written for NumPy, so end the name in .npy", out.display());
    check_distinct(out, &problem.files)?;
    let bytes = 8.0 * *count as f64 * shape.len() as f64;
    ensure!(
        bytes <= MOST_BYTES,
        "{count} fields of {shape} cells take {:.0} GB, past the limit of {} GB; lower --count",
        bytes / 1e9,
        MOST_BYTES / 1e9
    );

    let start = Instant::now();
    let mut file = StackWriter::create(out, shape, *count as usize)?;
    let fields = problem.darcy.realisations(seed).map_err(|error| problem.explain(error))?;
    let mut warnings = problem.notes.clone();
    match fields.report() {
        Some(report) => warnings.extend(notes::of_field(report)),
        None => warnings
            .push("the problem has no [permeability.random], so all fields are equal".into()),
    }
    if !problem.is_isotropic {
        warnings.push("the permeability differs between the axes; that along x is written".into());
    }
    warnings.iter().for_each(|warning| console::tell("warning", warning));

    let (field, bar) = (fields.report().map(FieldResults::new), run::progress_bar());
    bar.set_length(*count);
    for (number, field) in (0..*count).zip(fields) {
        file.push(&field.with_context(|| format!("sample {number} failed"))?)?;
        bar.inc(1);
    }
    file.finish()?;
    bar.finish_and_clear();

    let (cells, out) = (cells(shape), out.display().to_string());
    let seconds = start.elapsed().as_secs_f64();
    options.common.print(&Results { count: *count, cells, seed, seconds, out, field })?;
    Ok(Status::Done)
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { count, seed, out, .. } = self;
        let cells = notes::counts(&self.cells);
        writeln!(f, "Wrote {count} fields of {cells} cells to {out}, with seed {seed}.")?;
        self.field.iter().try_for_each(|field| writeln!(f, "Drawn by {field}."))
    }
}

//! `cargo xtask decks` and `cargo xtask rasters`: the readers against OPM's parser and GDAL.
//!
//! A script writes random files, and beside them `cases.json` with what the other program reads.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use permea_field_io::grid::{Axis, Cell, Field};
use permea_field_io::{FieldFile, ReadOptions, Variable, read, write_on_map};
use serde::Deserialize;

/// OPM converts to SI units and takes volumes from corners, which costs a few digits.
const TOLERANCE: f64 = 1e-7;

#[derive(clap::Args)]
pub struct Options {
    /// Compares a tenth as many files, as CI does.
    #[arg(long)]
    quick: bool,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// A Python that has NumPy, and `opm` for decks or `rasterio` for rasters.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Keeps the files in this folder.
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

/// A file and its cells, x fastest.
#[derive(Deserialize)]
struct Case {
    file: String,
    variable: Option<String>,
    /// The keyword that a refusal must name, if the file needs physics that Permea lacks.
    refusal: Option<String>,
    /// Along each axis, and 0 in inactive cells.
    permeability: Vec<Vec<f64>>,
    /// A cell that is switched off in an uneven layer has none.
    volumes: Vec<Option<f64>>,
    /// Between each cell and the next along each axis, if the file is read with its face data.
    factors: Option<[Vec<f64>; 3]>,
    /// Of the cells' centres, along the axes for which they are known.
    coordinates: [Option<Vec<f64>>; 3],
}

pub fn decks(options: &Options) -> Result<bool> {
    options.in_folder(|folder| options.compare("decks.py", folder, 5000, |_, _| Ok(())))
}

/// Each raster is also written again, for GDAL to compare with the original.
pub fn rasters(options: &Options) -> Result<bool> {
    let copy = |path: &Path, file: &FieldFile| {
        let grid = file.grid().context("a raster has a grid")?;
        let values = [Variable::scalar("k", file.permeability(Axis::X))];
        Ok(write_on_map(path.with_extension("copy.tif"), grid, file.coordinate_system(), &values)?)
    };
    options.in_folder(|folder| {
        let is_read = options.compare("rasters.py", folder, 1000, copy)?;
        Ok(is_read && options.run("rasters.py", folder, &[])?)
    })
}

impl Options {
    fn in_folder(&self, work: impl FnOnce(&Path) -> Result<bool>) -> Result<bool> {
        let temporary = tempfile::tempdir()?;
        let folder = self.keep.as_deref().unwrap_or(temporary.path());
        std::fs::create_dir_all(folder)?;
        work(folder)
    }

    fn compare(
        &self,
        script: &str,
        folder: &Path,
        count: usize,
        answer: impl Fn(&Path, &FieldFile) -> Result<()>,
    ) -> Result<bool> {
        let count = if self.quick { count / 10 } else { count };
        let written = self.run(script, folder, &[&self.seed.to_string(), &count.to_string()])?;
        ensure!(written, "{script} failed; see --python");
        let cases: Vec<Case> = serde_json::from_slice(&std::fs::read(folder.join("cases.json"))?)?;
        ensure!(cases.len() == count, "{script} wrote {} cases of {count}", cases.len());

        let mut failures = 0;
        for case in &cases {
            if let Err(fault) = case.check(&folder.join(&case.file), &answer) {
                println!("{}: {fault:#}", case.file);
                failures += 1;
            }
        }
        let refused = cases.iter().filter(|case| case.refusal.is_some()).count();
        println!("{failures} of {count} files differ; {refused} are to be refused by name");
        Ok(failures == 0)
    }

    fn run(&self, script: &str, folder: &Path, arguments: &[&str]) -> Result<bool> {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/readers").join(script);
        let status = Command::new(&self.python).arg(script).arg(folder).args(arguments).status();
        Ok(status.with_context(|| format!("cannot start {}", self.python.display()))?.success())
    }
}

impl Case {
    fn check(&self, path: &Path, answer: impl Fn(&Path, &FieldFile) -> Result<()>) -> Result<()> {
        let options = ReadOptions::new().variable(self.variable.as_deref());
        let options = if self.factors.is_some() { options.with_face_data() } else { options };
        let file = match (read(path, &options), &self.refusal) {
            (Err(error), Some(name)) if error.to_string().contains(&format!("{name}: ")) => {
                return Ok(());
            }
            (Ok(_), Some(name)) => bail!("{name} is not refused"),
            (file, _) => file?,
        };
        for (axis, expected) in Axis::ALL.into_iter().zip(&self.permeability) {
            agree(&format!("k{axis}"), file.permeability(axis).values(), expected, 0.0)?;
        }
        for (axis, expected) in Axis::ALL.into_iter().zip(self.factors.iter().flatten()) {
            let ones = vec![1.0; file.shape().len()];
            let found = file.face_factors(axis).map_or(&ones[..], Field::values);
            agree(&format!("the factor along {axis}"), found, expected, 0.0)?;
        }
        self.check_cells(&file)?;
        answer(path, &file)
    }

    fn check_cells(&self, file: &FieldFile) -> Result<()> {
        let (grid, depth) = (file.grid().context("there is no grid")?, file.depth());
        let cells = || grid.shape().cells();
        let volume = |cell: Cell| {
            let share = file.thicknesses().map(|of| of[cell] / grid.widths(Axis::Z)[cell[2]]);
            grid.volume(cell) * share.unwrap_or(1.0)
        };
        let known = cells().zip(&self.volumes).filter_map(|(c, of)| Some((volume(c), (*of)?)));
        let (found, expected): (Vec<_>, Vec<_>) = known.unzip();
        // A cell without volume is given a sliver, which the largest volume dwarfs.
        let largest = expected.iter().copied().fold(0.0, f64::max);
        agree("volume", &found, &expected, largest)?;
        for (axis, expected) in Axis::ALL.into_iter().zip(&self.coordinates) {
            let Some(expected) = expected else { continue };
            let top = if axis == Axis::Z { depth.context("there is no depth")? } else { 0.0 };
            let found = Vec::from_iter(cells().map(|cell| top + grid.centre(cell)[axis.index()]));
            // From the first centre, so that a large origin hides no fault.
            let relative = |all: &[f64]| Vec::from_iter(all.iter().map(|x| x - expected[0]));
            agree(&axis.to_string(), &relative(&found), &relative(expected), grid.size(axis))?;
        }
        Ok(())
    }
}

/// Compares relative to each expected value, or to `scale` where that is larger.
fn agree(what: &str, found: &[f64], expected: &[f64], scale: f64) -> Result<()> {
    ensure!(found.len() == expected.len(), "{} cells for {}", found.len(), expected.len());
    for (cell, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= TOLERANCE * expected.abs().max(scale);
        ensure!(is_close, "{what} is {found} in cell {cell}, and should be {expected}");
    }
    Ok(())
}

//! Permeability files, for `solve` and for problem files.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use permea::fv::Permeability;
use permea::grid::{Axis, Grid, Shape};
use permea::io::{self, DecimalMark, FieldFile, Format, Logarithm, ReadOptions};

/// How to read a permeability file.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading the file")]
pub struct FieldOptions {
    /// A second file, with the permeability along y
    #[arg(long, value_name = "FIELD")]
    pub ky: Option<PathBuf>,
    /// A second file, with the permeability along z
    #[arg(long, value_name = "FIELD")]
    pub kz: Option<PathBuf>,
    /// The cells along each axis, x first, for a bare list of numbers
    #[arg(long, num_args = 1..=3, value_names = ["NX", "NY", "NZ"])]
    pub shape: Option<Vec<usize>>,
    /// Reverses the order of the axes, as for a matrix with one row per x
    #[arg(long)]
    pub transpose: bool,
    /// Takes one layer of a 3-D field, counted from 1
    #[arg(long, value_name = "N")]
    pub layer: Option<usize>,
    /// The column or keyword to read, where the file has several
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// The file holds logarithms: ln or log10
    #[arg(long, value_name = "BASE", num_args = 0..=1, default_missing_value = "ln")]
    pub log: Option<Logarithm>,
    /// npy, text, gslib, esri or eclipse [default: recognised from the content]
    #[arg(long)]
    pub format: Option<Format>,
    /// The decimal mark, point or comma, where the file leaves it open
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// A value that marks inactive cells, as 0 always does
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub nodata: Option<f64>,
}

/// What one or more files say.
pub struct Medium {
    pub permeability: Permeability,
    pub is_isotropic: bool,
    /// The file's own grid, or else the unit square or cube.
    pub grid: Grid,
    pub has_own_grid: bool,
    pub notes: Vec<String>,
}

impl FieldOptions {
    pub fn options(&self) -> Result<ReadOptions> {
        Ok(ReadOptions::new()
            .shape(self.shape.as_deref().map(Shape::new).transpose()?)
            .transpose(self.transpose)
            .layer(self.layer)
            .variable(self.variable.as_deref())
            .log(self.log)
            .format(self.format)
            .decimal(self.decimal)
            .nodata(self.nodata))
    }

    pub fn read(&self, path: &Path) -> Result<Medium> {
        self.complete(path, io::read(path, &self.options()?)?)
    }

    /// The medium of a file that has been read from `path`, with the files for other axes.
    pub fn complete(&self, path: &Path, file: FieldFile) -> Result<Medium> {
        let noted = |path: &Path, file: &FieldFile| {
            file.notes()
                .iter()
                .map(|note| format!("{}: {note}", path.display()))
                .collect::<Vec<_>>()
        };
        let mut notes = noted(path, &file);
        let (shape, mut is_isotropic) = (file.shape(), file.is_isotropic());
        let has_own_grid = file.grid().is_some();
        let grid = file.grid().cloned().unwrap_or_else(|| Grid::unit(shape));
        let mut permeability = permeability_of(file);

        for (axis, other) in [(Axis::Y, &self.ky), (Axis::Z, &self.kz)] {
            let Some(other) = other else { continue };
            let file = io::read(other, &self.options()?)?;
            notes.extend(noted(other, &file));
            let (name, first_name) = (other.display(), path.display());
            ensure!(
                file.shape() == shape,
                "{name} has {} cells, but {first_name} has {shape}",
                file.shape()
            );
            if axis.index() < shape.dimension() {
                permeability = permeability.along(axis, file.permeability(axis).clone());
                is_isotropic = false;
            } else {
                ensure!(
                    self.layer.is_some(),
                    "{first_name} has {shape} cells, so it has no use for k{axis}"
                );
            }
        }
        Ok(Medium { permeability, is_isotropic, grid, has_own_grid, notes })
    }
}

pub fn permeability_of(file: FieldFile) -> Permeability {
    let mut fields = Axis::ALL.into_iter().zip(file.into_fields());
    let first = Permeability::from(fields.next().expect("a file holds a field").1);
    fields.fold(first, |k, (axis, field)| k.along(axis, field))
}

/// Refuses to write over a file that the command reads.
pub fn check_distinct<'a>(out: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let Ok(target) = out.canonicalize() else { return Ok(()) };
    let is_input = inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|p| p == target));
    ensure!(!is_input, "{} is an input, and would be lost; write to another file", out.display());
    Ok(())
}

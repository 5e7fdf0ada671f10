//! The options for reading a permeability file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use permea::grid::Shape;
use permea::io::{DecimalMark, Format, Logarithm};
use permea::study::front::{FieldFiles, Input, Medium, read_options};

/// How to read a permeability file.
#[derive(clap::Args)]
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
    /// The column, keyword, array or band to read, where the file has several
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// The file holds logarithms: ln or log10
    #[arg(long, value_name = "BASE", num_args = 0..=1, default_missing_value = "ln")]
    pub log: Option<Logarithm>,
    /// npy, text, gslib, esri, grass, surfer, geotiff or eclipse [default: recognised from the content]
    #[arg(long)]
    pub format: Option<Format>,
    /// The decimal mark, point or comma, where the file leaves it open
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// A value that marks inactive cells, as 0 always does
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub nodata: Option<f64>,
    /// The first row is the northernmost, as in MODFLOW
    #[arg(long)]
    pub north_first: bool,
    /// The sheet of a workbook [default: the first with a table]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// A file in which the inactive cells are 0 or missing, such as a deck with ACTNUM
    #[arg(long, value_name = "FILE")]
    pub mask: Option<PathBuf>,
}

impl FieldOptions {
    /// The files that the options name.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.ky, &self.kz, &self.mask].into_iter().flatten()
    }

    pub fn read(&self, path: &Path) -> Result<Medium> {
        let mut options = read_options()
            .shape(self.shape.as_deref().map(Shape::new).transpose()?)
            .transpose(self.transpose)
            .layer(self.layer)
            .variable(self.variable.as_deref())
            .log(self.log)
            .format(self.format)
            .decimal(self.decimal)
            .nodata(self.nodata)
            .north_first(self.north_first)
            .sheet(self.sheet.as_deref());
        if let Some(mask) = &self.mask {
            options = Input::File(mask.clone()).as_mask(options)?;
        }
        let others = [&self.ky, &self.kz].map(|path| path.clone().map(Input::File));
        let files = FieldFiles { options, others, is_layer: self.layer.is_some() };
        Ok(files.read(&Input::File(path.into()))?)
    }
}

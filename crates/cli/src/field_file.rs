//! The options for reading a permeability file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use permea::grid::Shape;
use permea::io::{DecimalMark, Format, Logarithm, ReadOptions};
use permea::study::front::{FieldFiles, Input, Medium};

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

impl FieldOptions {
    pub fn read(&self, path: &Path) -> Result<Medium> {
        let options = ReadOptions::new()
            .shape(self.shape.as_deref().map(Shape::new).transpose()?)
            .transpose(self.transpose)
            .layer(self.layer)
            .variable(self.variable.as_deref())
            .log(self.log)
            .format(self.format)
            .decimal(self.decimal)
            .nodata(self.nodata);
        let others = [&self.ky, &self.kz].map(|path| path.clone().map(Input::File));
        let files = FieldFiles { options, others, is_layer: self.layer.is_some() };
        Ok(files.read(&Input::File(path.into()))?)
    }
}

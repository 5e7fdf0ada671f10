//! Files of measurements, for `fit`.

use std::path::Path;

use permea::io::{self, DecimalMark, Logarithm, WellOptions};

/// How to read a table of wells.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct WellsOptions {
    /// The column of x [default: guessed from the header]
    #[arg(long, value_name = "NAME")]
    pub x: Option<String>,
    /// The column of y
    #[arg(long, value_name = "NAME")]
    pub y: Option<String>,
    /// The column of z
    #[arg(long, value_name = "NAME")]
    pub z: Option<String>,
    /// The column of the measured permeability
    #[arg(long, value_name = "NAME")]
    pub value: Option<String>,
    /// That column holds logarithms: ln or log10
    #[arg(long, value_name = "BASE", num_args = 0..=1, default_missing_value = "ln")]
    pub log: Option<Logarithm>,
    /// The decimal mark, point or comma, where the file leaves it open
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// A value that marks a missing entry
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub nodata: Option<f64>,
    /// The sheet of a workbook [default: the first with a table]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl WellsOptions {
    pub fn read(&self, path: &Path) -> Result<io::WellFile, io::Error> {
        let options = WellOptions::new()
            .x(self.x.as_deref())
            .y(self.y.as_deref())
            .z(self.z.as_deref())
            .value(self.value.as_deref())
            .log(self.log)
            .decimal(self.decimal)
            .nodata(self.nodata)
            .sheet(self.sheet.as_deref());
        io::read_wells(path, &options)
    }
}

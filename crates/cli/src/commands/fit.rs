//! `permea fit`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use permea::sampling::Anisotropy;
use permea::study::front::{Family, Fitting};
use toml::Value as Toml;

use super::{Common, Status, positive};
use crate::console;
use crate::wells_file::WellsOptions;

#[derive(clap::Args)]
pub struct Options {
    /// Measured permeabilities, as CSV, .xlsx or GeoEAS
    wells: PathBuf,
    /// The covariance to fit to their natural logarithms
    #[arg(long, default_value = "exponential", ignore_case = true)]
    covariance: Covariance,
    /// The smoothness of the matern covariance [default: 1.5]
    #[arg(long, value_parser = positive)]
    nu: Option<f64>,
    /// Which correlation lengths may differ
    #[arg(long, default_value = "layered", ignore_case = true)]
    anisotropy: Lengths,
    /// Whether to fit a measurement error (nugget) [default: if the wells show one]
    #[arg(long, value_name = "BOOL")]
    nugget: Option<bool>,
    /// The ranges of distance in the variogram
    #[arg(long, value_name = "N", default_value_t = 12)]
    bins: usize,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    reading: WellsOptions,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Covariance {
    Exponential,
    Matern,
    Gaussian,
    Spherical,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lengths {
    /// One length for all axes
    None,
    /// One for x and y, and another for z
    Layered,
    /// One for each axis
    PerAxis,
}

pub fn run(options: &Options) -> Result<Status> {
    let is_matern = options.covariance == Covariance::Matern;
    ensure!(is_matern || options.nu.is_none(), "--nu needs --covariance matern");
    let fitting = Fitting {
        family: match options.covariance {
            Covariance::Exponential => Family::Exponential,
            Covariance::Matern => Family::Matern(options.nu),
            Covariance::Gaussian => Family::Gaussian,
            Covariance::Spherical => Family::Spherical,
        },
        anisotropy: match options.anisotropy {
            Lengths::None => Anisotropy::None,
            Lengths::Layered => Anisotropy::Layered,
            Lengths::PerAxis => Anisotropy::PerAxis,
        },
        nugget: options.nugget,
        bins: options.bins,
    };
    let (file, name) = (options.reading.read(&options.wells)?, options.wells.display());
    let fitted = fitting.run(&name.to_string(), &file, options.source()?)?;
    fitted.warnings.iter().for_each(|warning| console::tell("warning", warning));
    options.common.print(&fitted)?;
    Ok(Status::Done)
}

impl Options {
    /// The file and the options for reading it, as a problem file has them.
    fn source(&self) -> Result<toml::Table> {
        let WellsOptions { log, decimal, nodata, .. } = self.reading;
        let entries = [
            ("file", Some(std::path::absolute(&self.wells)?.to_string_lossy().into_owned().into())),
            ("log", log.map(|log| log.to_string().into())),
            ("decimal", decimal.map(|mark| mark.to_string().into())),
            ("nodata", nodata.map(Toml::Float)),
            ("sheet", self.reading.sheet.clone().map(Toml::String)),
        ];
        Ok(entries.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect())
    }
}

//! `permea fit`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use permea::grid::Axis;
use permea::sampling::{Anisotropy, CovarianceFit, Kernel, Law, Scaling, Wells};
use permea::study::front::{Table, describe, significant};
use serde::Serialize;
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

#[derive(Clone, Copy, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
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

#[derive(Serialize)]
struct Results {
    wells: usize,
    covariance: Covariance,
    #[serde(skip_serializing_if = "Option::is_none")]
    nu: Option<f64>,
    mean: f64,
    variance: f64,
    length: Length,
    error_variance: f64,
    deviance: f64,
    /// The least and the largest coordinate along each axis.
    extent: Vec<[f64; 2]>,
    variogram: Vec<Bin>,
    /// The text to paste.
    block: String,
    warnings: Vec<String>,
}

/// As in a problem file.
#[derive(Serialize)]
#[serde(untagged)]
enum Length {
    One(f64),
    PerAxis(Vec<f64>),
}

#[derive(Serialize)]
struct Bin {
    distance: f64,
    semivariance: f64,
    pairs: usize,
    /// The fitted value, if it does not depend on the direction.
    fitted: Option<f64>,
}

pub fn run(options: &Options) -> Result<Status> {
    use permea::sampling::Covariance as _;
    let is_matern = options.covariance == Covariance::Matern;
    ensure!(is_matern || options.nu.is_none(), "--nu needs --covariance matern");
    let nu = is_matern.then(|| options.nu.unwrap_or(1.5));
    let kernel = match options.covariance {
        Covariance::Exponential => Kernel::Exponential,
        Covariance::Matern => {
            Kernel::Matern { nu: nu.unwrap_or_default(), scaling: Scaling::default() }
        }
        Covariance::Gaussian => Kernel::Gaussian,
        Covariance::Spherical => Kernel::Spherical,
    };
    let mut fit = CovarianceFit::new(kernel).anisotropy(match options.anisotropy {
        Lengths::None => Anisotropy::None,
        Lengths::Layered => Anisotropy::Layered,
        Lengths::PerAxis => Anisotropy::PerAxis,
    });
    if let Some(is_fitted) = options.nugget {
        fit = fit.measurement_error(is_fitted);
    }

    let (file, name) =
        (options.reading.read(&options.wells)?, || options.wells.display().to_string());
    let measured = file.points().iter().copied().zip(file.values().iter().copied());
    let wells = Wells::new(measured, Law::Lognormal { mean: 0.0 });
    let bins = wells.variogram(options.bins, None).with_context(name)?;
    let fitted = fit.run(&wells).with_context(name)?;

    let mut warnings = file.notes().to_vec();
    warnings.extend(wells.notes().iter().map(|note| describe(note, file.lines())));
    if !fitted.is_determined {
        warnings
            .push("the wells do not bound the correlation length, so treat it as a guess".into());
    }
    let warnings: Vec<_> =
        warnings.iter().map(|warning| format!("{}: {warning}", name())).collect();
    warnings.iter().for_each(|warning| console::tell("warning", warning));

    let (variance, lengths) = (fitted.covariance.variance(), fitted.covariance.lengths());
    let model =
        |distance| variance + fitted.error_variance - fitted.covariance.at([distance, 0.0, 0.0]);
    let variogram = bins.iter().map(|bin| Bin {
        distance: bin.distance,
        semivariance: bin.semivariance,
        pairs: bin.pairs,
        fitted: (lengths.len() == 1).then(|| model(bin.distance)),
    });
    let extent = (0..file.dimension()).map(|axis| {
        [f64::min, f64::max]
            .map(|pick| wells.points().iter().map(|point| point[axis]).fold(f64::NAN, pick))
    });
    let mut results = Results {
        wells: wells.points().len(),
        covariance: options.covariance,
        nu,
        mean: fitted.mean,
        variance,
        length: match lengths {
            [length] => Length::One(*length),
            _ => Length::PerAxis(
                (0..file.dimension()).map(|a| *lengths.get(a).unwrap_or(&lengths[0])).collect(),
            ),
        },
        error_variance: fitted.error_variance,
        deviance: fitted.deviance,
        extent: extent.collect(),
        variogram: variogram.collect(),
        block: String::new(),
        warnings,
    };
    results.block = results.block(options, file.columns())?;
    options.common.print(&results)?;
    Ok(Status::Done)
}

impl Results {
    fn block(&self, options: &Options, columns: &[String]) -> Result<String> {
        let rounded = |number: f64| Toml::Float(significant(number, 5).parse().unwrap_or(number));
        let (value, coordinates) = columns.split_last().expect("there is a column of values");
        let path = std::path::absolute(&options.wells)?.to_string_lossy().into_owned();
        let mut wells = toml::Table::from_iter([("file".into(), path.into())]);
        wells.extend(
            Axis::ALL
                .iter()
                .zip(coordinates)
                .map(|(axis, name)| (axis.to_string(), name.clone().into())),
        );
        let WellsOptions { log, decimal, nodata, .. } = options.reading;
        let further = [
            ("value", Some(value.clone().into())),
            ("log", log.map(|log| log.to_string().into())),
            ("decimal", decimal.map(|mark| mark.to_string().into())),
            ("nodata", nodata.map(Toml::Float)),
            ("sheet", options.reading.sheet.clone().map(Toml::String)),
            ("error_variance", (self.error_variance > 0.0).then(|| rounded(self.error_variance))),
        ];
        wells.extend(further.into_iter().filter_map(|(key, value)| Some((key.into(), value?))));

        let length = match &self.length {
            Length::One(length) => rounded(*length),
            Length::PerAxis(lengths) => Toml::Array(lengths.iter().copied().map(rounded).collect()),
        };
        let entries = [
            ("covariance", Some(Toml::try_from(self.covariance)?)),
            ("nu", self.nu.map(Toml::Float)),
            ("length", Some(length)),
            ("variance", Some(rounded(self.variance))),
            ("mean", Some(rounded(self.mean))),
            ("wells", Some(wells.into())),
        ];
        let lines =
            entries.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)));
        Ok(format!("[permeability.random]\n{}", lines.collect::<String>()))
    }
}

/// All but the block is a comment, so that the whole text can be pasted.
impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["distance", "semivariance", "fitted", "pairs"]).left_aligned(0);
        for bin in &self.variogram {
            let fitted = bin.fitted.map_or("–".into(), |fitted| significant(fitted, 4));
            table.row([
                significant(bin.distance, 4),
                significant(bin.semivariance, 4),
                fitted,
                bin.pairs.to_string(),
            ]);
        }
        writeln!(f, "# The variogram of ln k at {} wells:", self.wells)?;
        table.to_string().lines().try_for_each(|line| writeln!(f, "#   {line}"))?;
        for (axis, [least, largest]) in Axis::ALL.iter().zip(&self.extent) {
            writeln!(f, "# {axis} runs from {least} to {largest}.")?;
        }
        write!(
            f,
            "# Deviance {:.1}; of two covariances, the lower fits better.\n\n{}",
            self.deviance, self.block
        )
    }
}

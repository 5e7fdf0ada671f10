//! A covariance fitted to measured permeabilities, as a block for a problem file.

use std::fmt;

use permea_darcy::grid::Axis;
use permea_darcy::sampling::{Anisotropy, Covariance, CovarianceFit, Kernel, Law, Scaling, Wells};
use permea_field_io::WellFile;
use serde::Serialize;
use toml::Value as Toml;

use crate::error::{Error, Result};
use crate::files::describe;
use crate::text::{Table, significant};

/// The options of `permea fit`.
#[derive(Debug, Clone, Copy)]
pub struct Fitting {
    pub family: Family,
    pub anisotropy: Anisotropy,
    /// Whether to fit a measurement error. By default, the wells decide.
    pub nugget: Option<bool>,
    /// The ranges of distance in the variogram.
    pub bins: usize,
}

/// The covariances that can be fitted.
#[derive(Debug, Clone, Copy)]
pub enum Family {
    Exponential,
    /// With its smoothness, which is 1.5 by default.
    Matern(Option<f64>),
    Gaussian,
    Spherical,
}

impl Family {
    /// Its `covariance` and `nu` in a problem file, and its kernel.
    fn parts(self) -> (&'static str, Option<f64>, Kernel) {
        match self {
            Self::Exponential => ("exponential", None, Kernel::Exponential),
            Self::Matern(nu) => {
                let nu = nu.unwrap_or(1.5);
                ("matern", Some(nu), Kernel::Matern { nu, scaling: Scaling::default() })
            }
            Self::Gaussian => ("gaussian", None, Kernel::Gaussian),
            Self::Spherical => ("spherical", None, Kernel::Spherical),
        }
    }
}

/// It serialises to the JSON of `permea fit`, and displays as its text.
#[derive(Serialize)]
pub struct Fitted {
    wells: usize,
    covariance: &'static str,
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
    pub warnings: Vec<String>,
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

impl Fitting {
    /// Fits the wells that were read from `name`. `source` has the keys of a problem's `wells` that
    /// read them again, but for the columns.
    pub fn run(self, name: &str, file: &WellFile, source: toml::Table) -> Result<Fitted> {
        let (covariance, nu, kernel) = self.family.parts();
        let fit = CovarianceFit::new(kernel).anisotropy(self.anisotropy);
        let fit = self.nugget.into_iter().fold(fit, CovarianceFit::measurement_error);
        let unfit = |fault| Error::unfit(name.as_ref(), format_args!("{name}: {fault}"));

        let measured = file.points().iter().copied().zip(file.values().iter().copied());
        let wells = Wells::new(measured, Law::Lognormal { mean: 0.0 });
        let bins = wells.variogram(self.bins, None).map_err(unfit)?;
        let fitted = fit.run(&wells).map_err(unfit)?;

        let mut warnings = file.notes().to_vec();
        warnings.extend(wells.notes().iter().map(|note| describe(note, file.lines())));
        if !fitted.is_determined {
            warnings.push(
                "the wells do not bound the correlation length, so treat it as a guess".into(),
            );
        }
        let warnings: Vec<_> =
            warnings.iter().map(|warning| format!("{name}: {warning}")).collect();

        let (variance, lengths) = (fitted.covariance.variance(), fitted.covariance.lengths());
        let model = |distance| {
            variance + fitted.error_variance - fitted.covariance.at([distance, 0.0, 0.0])
        };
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
        let mut results = Fitted {
            wells: wells.points().len(),
            covariance,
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
        results.block = results.block(source, file.columns());
        Ok(results)
    }
}

impl Fitted {
    fn block(&self, source: toml::Table, columns: &[String]) -> String {
        let rounded = |number: f64| Toml::Float(significant(number, 5).parse().unwrap_or(number));
        let (value, coordinates) = columns.split_last().expect("there is a column of values");
        let (file, options): (Vec<_>, _) = source.into_iter().partition(|(key, _)| key == "file");
        let axes = Axis::ALL.iter().map(Axis::to_string).zip(coordinates);
        let columns =
            axes.chain([("value".into(), value)]).map(|(key, name)| (key, name.as_str().into()));
        let mut wells: toml::Table = file.into_iter().chain(columns).chain(options).collect();
        if self.error_variance > 0.0 {
            wells.insert("error_variance".into(), rounded(self.error_variance));
        }

        let length = match &self.length {
            Length::One(length) => rounded(*length),
            Length::PerAxis(lengths) => Toml::Array(lengths.iter().copied().map(rounded).collect()),
        };
        let entries = [
            ("covariance", Some(self.covariance.into())),
            ("nu", self.nu.map(Toml::Float)),
            ("length", Some(length)),
            ("variance", Some(rounded(self.variance))),
            ("mean", Some(rounded(self.mean))),
            ("wells", Some(wells.into())),
        ];
        let lines =
            entries.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)));
        format!("[permeability.random]\n{}", lines.collect::<String>())
    }
}

/// All but the block is a comment, so that the whole text can be pasted.
impl fmt::Display for Fitted {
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
        writeln!(
            f,
            "# To sample it, a problem needs only a tolerance: [method] relative_rmse = 0.01"
        )?;
        write!(
            f,
            "# Deviance {:.1}; of two covariances, the lower fits better.\n\n{}",
            self.deviance, self.block
        )
    }
}

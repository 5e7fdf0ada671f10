//! `[permeability.random]`.

use permea_darcy::grid::{Grid, Point};
use permea_darcy::sampling::{
    Kernel, Law, RandomField, SamplingError, Scaling, Stationary, Variables, ZoneField,
};

use super::entry::Entry;
use super::measurements;
use super::reading::Reading;
use super::site::Site;
use crate::error::Result;
use crate::machine;

const KEYS: [&str; 13] = [
    "law",
    "values",
    "proportions",
    "covariance",
    "nu",
    "scaling",
    "length",
    "angle",
    "variance",
    "mean",
    "terms",
    "wells",
    "covariance_error",
];

const SCALINGS: [(&str, Scaling); 4] = [
    ("sqrt(2nu)", Scaling::SqrtTwoNu),
    ("2sqrt(nu)", Scaling::TwoSqrtNu),
    ("sqrt(nu)", Scaling::SqrtNu),
    ("none", Scaling::None),
];

/// `None` stands for Matérn, which has parameters.
const KERNELS: [(&str, Option<Kernel>); 5] = [
    ("matern", None),
    ("matérn", None),
    ("exponential", Some(Kernel::Exponential)),
    ("gaussian", Some(Kernel::Gaussian)),
    ("spherical", Some(Kernel::Spherical)),
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lognormal,
    /// `1 + z`, with these variables in `z`.
    Linear(Variables),
    Facies,
}

const LAWS: [(&str, Kind); 4] = [
    ("lognormal", Kind::Lognormal),
    ("gaussian", Kind::Linear(Variables::Gaussian)),
    ("uniform", Kind::Linear(Variables::Uniform)),
    ("facies", Kind::Facies),
];

/// What one table makes of a random field.
#[derive(Clone)]
pub enum Random {
    Field(RandomField, Law),
    Facies(ZoneField),
}

impl From<Random> for ZoneField {
    fn from(random: Random) -> Self {
        match random {
            Random::Field(field, law) => Self::new(field, law),
            Random::Facies(facies) => facies,
        }
    }
}

pub fn table(root: &Entry) -> Option<&Entry> {
    root.get("permeability")?.get("random")
}

/// Only the measurements that its zone `holds` condition it.
pub fn read(
    table: &Entry,
    site: &Site,
    holds: impl Fn(Point) -> bool,
    reading: &mut Reading,
) -> Result<Random> {
    table.with_keys(&KEYS)?;
    let kind = table.optional("law", |law| law.choice(&LAWS))?.unwrap_or(Kind::Lognormal);
    let covariance = covariance(table, &site.grid, kind, reading)?;
    let mut field = RandomField::new(covariance).memory_limit(machine::memory());
    let (is_log, variables) = (
        kind == Kind::Lognormal,
        if let Kind::Linear(of) = kind { of } else { Variables::Gaussian },
    );
    match table.optional("terms", Entry::count)? {
        Some(terms) => field = field.truncated(terms, variables),
        None if variables == Variables::Uniform => {
            return Err(table.error("the uniform law needs `terms`, a number of random variables"));
        }
        None => {}
    }
    if let Some(share) = table.optional("covariance_error", Entry::share)? {
        field = field.allow_error(share);
    }
    if kind == Kind::Facies {
        table.forbid(
            &["mean", "wells", "terms"],
            "facies take only `values`, `proportions` and a covariance",
        )?;
        let [values, proportions] =
            ["values", "proportions"].map(|key| table.require(key)?.list(Entry::positive));
        let facies = ZoneField::facies(field, &values?, &proportions?);
        return facies.map(Random::Facies).map_err(|fault| table.error(fault));
    }
    table.forbid(&["values", "proportions"], "this applies only to law = \"facies\"")?;
    let mean = table.optional("mean", Entry::number)?.unwrap_or(0.0);
    if !is_log && mean != 0.0 {
        table.forbid(
            &["mean"],
            "this law gives the factor 1 + z; put the mean in permeability.value",
        )?;
    }
    if mean.abs() > 130.0 {
        table.forbid(&["mean"], "this is the mean of the logarithm, and must be within ±130")?;
    }
    let law = if is_log { Law::Lognormal { mean } } else { Law::Linear };
    if let Some(wells) = table.get("wells") {
        field = field.conditioned(measurements::read(wells, site, law, holds, reading)?);
    }
    Ok(Random::Field(field, law))
}

fn covariance(table: &Entry, grid: &Grid, kind: Kind, reading: &mut Reading) -> Result<Stationary> {
    let kernel = match table.require("covariance")?.choice(&KERNELS)? {
        Some(kernel) => {
            let unused = ["nu", "scaling"].into_iter().filter_map(|key| table.get(key));
            reading.notes.extend(
                unused
                    .map(|entry| format!("{}: only the matern covariance uses this", entry.place)),
            );
            kernel
        }
        None => Kernel::Matern {
            nu: table.require("nu")?.positive()?,
            scaling: table
                .optional("scaling", |scaling| scaling.choice(&SCALINGS))?
                .unwrap_or_default(),
        },
    };
    let (length, axes) = (table.require("length")?, grid.shape().dimension());
    let lengths = match length.items().len() {
        1 => length.list(Entry::positive)?,
        // One layer has no vertical distances.
        3 if reading.layers.is_some() => length.list(Entry::positive)?[..axes].into(),
        _ => length.per_axis(axes, Entry::positive)?,
    };
    // The thresholds between facies follow the variance, so any will do.
    let variance = match table.get("variance") {
        None if kind == Kind::Facies => 1.0,
        _ => table.require("variance")?.number()?,
    };
    if variance < 0.0 {
        table.forbid(&["variance"], "a variance cannot be negative")?;
    }
    let refusal = |fault: SamplingError| table.error(fault);
    let covariance = Stationary::new(kernel, variance, &lengths).map_err(refusal)?;
    match table.optional("angle", Entry::number)? {
        Some(angle) => covariance.with_angle(angle).map_err(refusal),
        None => Ok(covariance),
    }
}

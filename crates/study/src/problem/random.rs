//! `[permeability.random]`.

use permea_darcy::fv::Permeability;
use permea_darcy::grid::Grid;
use permea_darcy::sampling::{
    Kernel, Law, RandomField, SamplingError, Scaling, Stationary, Variables,
};

use super::entry::Entry;
use super::measurements;
use super::reading::Reading;
use crate::error::Result;
use crate::machine;

const KEYS: [&str; 11] = [
    "law",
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

/// Whether the factor is `exp(mean + z)` and not `1 + z`, and the variables in `z`.
const LAWS: [(&str, (bool, Variables)); 3] = [
    ("lognormal", (true, Variables::Gaussian)),
    ("gaussian", (false, Variables::Gaussian)),
    ("uniform", (false, Variables::Uniform)),
];

pub fn table(root: &Entry) -> Option<&Entry> {
    root.get("permeability")?.get("random")
}

pub fn read(
    table: &Entry,
    grid: &Grid,
    known: &Permeability,
    reading: &mut Reading,
) -> Result<(RandomField, Law)> {
    table.with_keys(&KEYS)?;
    let mut field =
        RandomField::new(covariance(table, grid, reading)?).memory_limit(machine::memory());
    let (is_log, variables) = table.optional("law", |law| law.choice(&LAWS))?.unwrap_or(LAWS[0].1);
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
        field = field.conditioned(measurements::read(wells, grid, known, law, reading)?);
    }
    Ok((field, law))
}

fn covariance(table: &Entry, grid: &Grid, reading: &mut Reading) -> Result<Stationary> {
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
    let lengths =
        length.per_axis(if length.items().len() == 1 { 1 } else { axes }, Entry::positive)?;
    let variance = table.require("variance")?;
    if variance.number()? < 0.0 {
        return Err(variance.error("a variance cannot be negative"));
    }
    let refusal = |fault: SamplingError| table.error(fault);
    let covariance = Stationary::new(kernel, variance.number()?, &lengths).map_err(refusal)?;
    match table.optional("angle", Entry::number)? {
        Some(angle) => covariance.with_angle(angle).map_err(refusal),
        None => Ok(covariance),
    }
}

//! `[method]`.

use std::sync::Arc;

use permea_darcy::Output;
use permea_darcy::mlmc::{Estimator, Tolerance};

use super::entry::Entry;
use super::quantities::{TOLERANCES, Wanted, tolerance};
use super::{random, scheme, uncertain};
use crate::error::Result;
use crate::files::Realisations;

const KEYS: [&str; 9] = [
    "kind",
    "rmse",
    "relative_rmse",
    "samples",
    "max_levels",
    "max_seconds",
    "modes",
    "degree",
    "seed",
];
/// The leading modes of the field that Sobol points drive, unless `modes` is given.
const MODES: usize = 64;
/// With more quantities than this, distributions are estimated only if one is asked for.
const MOST_DISTRIBUTIONS: usize = 100;
/// The degree of a chaos basis, unless `degree` is given.
const DEGREE: usize = 3;
/// The share of a tolerance that the estimator lets the bias take.
const BIAS_SHARE: f64 = 0.65;
const MOST_SAMPLES: u64 = 100_000_000_000;

pub enum Method {
    Deterministic,
    Sampling(Sampling),
    Ensemble(Arc<Realisations>),
    Chaos(Chaos),
}

pub struct Chaos {
    pub degree: usize,
    pub has_distributions: bool,
    /// Whether the file names the faces that chaos has in any case.
    pub asks_for_arithmetic: bool,
}

pub struct Sampling {
    pub kind: SamplingKind,
    /// Without its seed.
    pub estimator: Estimator,
    /// The quantities, with their tolerances.
    pub outputs: Vec<Output>,
    tolerances: Vec<Option<Tolerance>>,
    /// Whether it adds levels until the grid's error is small, and so takes cell averages if the
    /// problem has formulas.
    pub refines: bool,
    pub averages: bool,
    pub leading_modes: usize,
    /// The levels that have a given sample count.
    pub fixed_levels: usize,
    pub max_seconds: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SamplingKind {
    MonteCarlo,
    Mlmc,
    FmgMlmc,
    Mlqmc,
}

const KINDS: [(&str, SamplingKind); 4] = [
    ("mlmc", SamplingKind::Mlmc),
    ("fmg-mlmc", SamplingKind::FmgMlmc),
    ("monte-carlo", SamplingKind::MonteCarlo),
    ("mlqmc", SamplingKind::Mlqmc),
];

impl Sampling {
    /// The bias that an output may have, given its size: most of its tolerance.
    pub fn goal(&self, output: usize) -> impl Fn(f64) -> f64 {
        let tolerance = self.tolerances[output];
        move |size| tolerance.map_or(f64::INFINITY, |tolerance| BIAS_SHARE * tolerance.about(size))
    }
}

impl SamplingKind {
    pub fn name(self) -> &'static str {
        KINDS.iter().find(|(_, kind)| *kind == self).expect("every kind is listed").0
    }

    pub fn is_multilevel(self) -> bool {
        self != Self::MonteCarlo
    }
}

pub fn seed(root: &Entry) -> Result<u64> {
    let Some(table) = root.get("method") else { return Ok(0) };
    let seed = table.with_keys(&KEYS)?.optional("seed", Entry::whole)?.unwrap_or(0);
    if i64::try_from(seed).is_err() {
        table.forbid(&["seed"], "a seed must be below 2^63")?;
    }
    Ok(seed)
}

pub fn read(root: &Entry, quantities: &[Wanted], has_formulas: bool) -> Result<Method> {
    let Some(table) = root.get("method") else {
        scheme::forbid_hybrid(root)?;
        let fault = "a random problem needs a [method], such as kind = \"mlmc\" and rmse = 1e-2";
        return uncertain::cause(root)
            .map_or(Ok(Method::Deterministic), |table| Err(table.error(fault)));
    };
    let Some(kind) = kind(table)? else { return chaos(root, table).map(Method::Chaos) };
    table.forbid(&["degree"], "this applies only to chaos")?;
    if !kind.is_multilevel() {
        scheme::forbid_hybrid(root)?;
    }
    let shared = tolerance(table)?;
    let tolerances: Vec<_> = quantities.iter().map(|wanted| wanted.tolerance.or(shared)).collect();
    let max_levels = table.optional("max_levels", Entry::count)?;
    if !kind.is_multilevel() && max_levels.is_some_and(|levels| levels > 1) {
        table.forbid(&["max_levels"], "monte-carlo has one level, the grid of [domain]")?;
    }

    let fixed =
        table.optional("samples", |samples| counts(samples, kind, max_levels))?.unwrap_or_default();
    let mut estimator = match (table.get("samples"), tolerances.iter().any(Option::is_some)) {
        (Some(_), false) => Estimator::fixed(&fixed[..]),
        (None, true) => Estimator::adaptive_each(tolerances.iter().copied()),
        (Some(samples), true) => {
            return Err(samples.error("give `samples` or a tolerance, not both"));
        }
        (None, false) => return Err(table.error("give `rmse`, `relative_rmse` or `samples`")),
    };
    estimator = match kind.is_multilevel() {
        true => estimator.max_levels(max_levels.unwrap_or(usize::MAX)),
        false => estimator.plain(0),
    };
    let mut leading_modes = 0;
    if kind == SamplingKind::Mlqmc {
        (estimator, leading_modes) =
            (estimator.quasi(), table.optional("modes", Entry::count)?.unwrap_or(MODES));
    } else {
        table.forbid(&["modes"], "this applies only to mlqmc")?;
    }
    if has_distributions(root)? {
        estimator = estimator.distributions();
    }
    let outputs = quantities.iter().zip(&tolerances).map(|(wanted, tolerance)| {
        tolerance.map_or(wanted.output, |tolerance| wanted.output.tolerance(tolerance))
    });
    let refines = kind.is_multilevel() && fixed.is_empty();
    Ok(Method::Sampling(Sampling {
        kind,
        estimator,
        outputs: outputs.collect(),
        tolerances,
        refines,
        averages: refines && has_formulas,
        leading_modes,
        fixed_levels: fixed.len(),
        max_seconds: table.optional("max_seconds", Entry::positive)?,
    }))
}

/// `None` stands for chaos.
fn kind(table: &Entry) -> Result<Option<SamplingKind>> {
    let sampling = KINDS.map(|(name, kind)| (name, Some(kind)));
    table.require("kind")?.choice(&[&sampling[..], &[("chaos", None)]].concat())
}

pub fn is_chaos(root: &Entry) -> bool {
    root.get("method").is_some_and(|table| matches!(kind(table), Ok(None)))
}

fn chaos(root: &Entry, table: &Entry) -> Result<Chaos> {
    let reason = "chaos takes no samples and has one grid; `degree` and `cells` set its accuracy";
    table.forbid(&TOLERANCES, reason)?;
    table.forbid(&["samples", "max_levels", "max_seconds", "modes"], reason)?;
    for (_, quantity) in root.optional("quantities", Entry::named)?.unwrap_or_default() {
        quantity.forbid(&TOLERANCES, reason)?;
    }
    for (key, part) in [
        ("aquifer", "an aquifer"),
        ("features", "features"),
        ("zones", "zones"),
        ("uncertain", "uncertain multipliers"),
        ("capture", "capture maps"),
    ] {
        root.forbid(
            &[key],
            format_args!("chaos cannot serve {part}; choose a method that samples"),
        )?;
    }
    let missing = || table.error("chaos needs a [permeability.random] table, with `terms`");
    let random = random::table(root).ok_or_else(missing)?;
    if random.get("values").is_some() {
        return Err(random.error("chaos cannot serve facies; choose a method that samples"));
    } else if random.get("terms").is_none() {
        return Err(random.error("chaos needs `terms`, a number of random variables"));
    }
    let faces = root.get("scheme").and_then(|scheme| scheme.get("faces"));
    Ok(Chaos {
        degree: table.optional("degree", Entry::count)?.unwrap_or(DEGREE),
        has_distributions: has_distributions(root)?,
        asks_for_arithmetic: faces.is_some_and(|faces| faces.choice(&[("arithmetic", ())]).is_ok()),
    })
}

fn has_distributions(root: &Entry) -> Result<bool> {
    let entries = root.optional("quantities", Entry::named)?.unwrap_or_default();
    let asks = |(_, table): &(String, Entry)| {
        ["quantiles", "exceeds", "below"].iter().any(|key| table.get(key).is_some())
    };
    Ok(entries.len() <= MOST_DISTRIBUTIONS || entries.iter().any(asks))
}

/// One count for each level. A lone number serves all of `max_levels`, or else level 0.
fn counts(samples: &Entry, kind: SamplingKind, max_levels: Option<usize>) -> Result<Vec<u64>> {
    let counts = samples.list(|count| Ok(count.count()? as u64))?;
    if counts.iter().any(|&count| count > MOST_SAMPLES) {
        return Err(
            samples.error(format_args!("a level may have at most {MOST_SAMPLES:e} samples"))
        );
    }
    if !kind.is_multilevel() && counts.len() != 1 {
        return Err(samples.error("monte-carlo has one level, so give one count"));
    }
    Ok(if samples.is_list() { counts } else { counts.repeat(max_levels.unwrap_or(1).min(64)) })
}

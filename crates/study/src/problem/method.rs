//! `[method]`.

use std::sync::Arc;

use permea_darcy::Output;
use permea_darcy::mlmc::{Estimator, Tolerance};

use super::chains::{self, Chains};
use super::entry::Entry;
use super::quantities::{TOLERANCES, Wanted, tolerance};
use super::{random, scheme, uncertain};
use crate::error::Result;
use crate::files::Realisations;

const KEYS: [&str; 12] = [
    "kind",
    "refine",
    "rmse",
    "relative_rmse",
    "samples",
    "max_levels",
    "max_seconds",
    "modes",
    "degree",
    "seed",
    "chains",
    "warm_up",
];
/// The leading modes of the field that Sobol points drive, unless `modes` is given.
const MODES: usize = 64;
/// The same in the automatic method, whose coarsest level is small.
const AUTOMATIC_MODES: usize = 32;
/// With more quantities than this, distributions are estimated only if one is asked for.
const MOST_DISTRIBUTIONS: usize = 100;
/// The degree of a chaos basis, unless `degree` is given.
const DEGREE: usize = 3;
/// The share of a tolerance that the estimator lets the bias take.
const BIAS_SHARE: f64 = 0.65;
const MOST_SAMPLES: u64 = 100_000_000_000;

pub enum Method {
    Deterministic,
    Sampling(Box<Sampling>),
    Ensemble(Arc<Realisations>),
    Chaos(Chaos),
    Posterior(Chains),
}

pub struct Chaos {
    pub degree: usize,
    pub has_distributions: bool,
    /// Whether the file names the faces that chaos has in any case.
    pub asks_for_arithmetic: bool,
}

pub struct Sampling {
    pub kind: SamplingKind,
    /// Without its seed and its levels.
    estimator: Estimator,
    max_levels: usize,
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
    Automatic,
    MonteCarlo,
    Mlmc,
    FmgMlmc,
    Mlqmc,
}

const KINDS: [(&str, SamplingKind); 5] = [
    ("auto", SamplingKind::Automatic),
    ("mlmc", SamplingKind::Mlmc),
    ("fmg-mlmc", SamplingKind::FmgMlmc),
    ("monte-carlo", SamplingKind::MonteCarlo),
    ("mlqmc", SamplingKind::Mlqmc),
];

impl Sampling {
    /// For a sampler that has the problem's grid on level `own`.
    pub fn estimator(&self, own: usize, seed: u64) -> Estimator {
        let estimator =
            self.estimator.clone().seed(seed).max_levels(self.max_levels.saturating_add(own));
        match self.kind {
            SamplingKind::Automatic if self.refines => estimator.automatic(own).refining(),
            SamplingKind::Automatic => estimator.automatic(own),
            SamplingKind::MonteCarlo => estimator.plain(own),
            SamplingKind::Mlmc | SamplingKind::FmgMlmc => estimator,
            SamplingKind::Mlqmc => estimator.quasi(),
        }
    }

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
        let fault = "a random problem needs a [method], such as relative_rmse = 0.01";
        return uncertain::cause(root)
            .map_or(Ok(Method::Deterministic), |table| Err(table.error(fault)));
    };
    let unobserved = "this is for a problem with observations, and this one has none";
    table.forbid(&chains::KEYS, unobserved)?;
    if table.get("kind").is_some_and(|kind| kind.choice(&chains::KINDS[..2]).is_ok()) {
        table.forbid(&["kind"], unobserved)?;
    }
    let Some(kind) = kind(table)? else { return chaos(root, table).map(Method::Chaos) };
    table.forbid(&["degree"], "this applies only to chaos")?;
    let may_refine = may_refine(root, table, kind)?;
    if !may_refine {
        scheme::forbid_hybrid(root)?;
    }
    let shared = tolerance(table)?;
    let tolerances: Vec<_> = quantities.iter().map(|wanted| wanted.tolerance.or(shared)).collect();
    let max_levels = table.optional("max_levels", Entry::count)?;
    if !may_refine && max_levels.is_some_and(|levels| levels > 1) {
        let reason = match kind.is_multilevel() {
            true => "this counts the grid and finer ones, so it needs refine = true",
            false => "monte-carlo has one level, the grid of [domain]",
        };
        table.forbid(&["max_levels"], reason)?;
    }

    let fixed =
        table.optional("samples", |samples| counts(samples, kind, max_levels))?.unwrap_or_default();
    let mut estimator = match (table.get("samples"), tolerances.iter().any(Option::is_some)) {
        (Some(_), false) => Estimator::fixed(&fixed[..]),
        (None, true) => Estimator::adaptive_each(tolerances.iter().copied()),
        (Some(samples), true) => {
            return Err(samples.error("give `samples` or a tolerance, not both"));
        }
        (None, false) if kind == SamplingKind::Automatic => {
            return Err(table.error("give `rmse` or `relative_rmse`"));
        }
        (None, false) => return Err(table.error("give `rmse`, `relative_rmse` or `samples`")),
    };
    let modes = table.optional("modes", Entry::count)?;
    let leading_modes = match kind {
        SamplingKind::Automatic => modes.unwrap_or(AUTOMATIC_MODES),
        SamplingKind::Mlqmc => modes.unwrap_or(MODES),
        SamplingKind::MonteCarlo | SamplingKind::Mlmc | SamplingKind::FmgMlmc => {
            table.forbid(&["modes"], "this applies only to mlqmc and the automatic method")?;
            0
        }
    };
    if has_distributions(root)? {
        estimator = estimator.distributions();
    }
    let outputs = quantities.iter().zip(&tolerances).map(|(wanted, tolerance)| {
        tolerance.map_or(wanted.output, |tolerance| wanted.output.tolerance(tolerance))
    });
    let refines = may_refine && fixed.is_empty();
    Ok(Method::Sampling(Box::new(Sampling {
        kind,
        estimator,
        max_levels: max_levels.unwrap_or(usize::MAX),
        outputs: outputs.collect(),
        tolerances,
        refines,
        averages: refines && has_formulas,
        leading_modes,
        fixed_levels: fixed.len(),
        max_seconds: table.optional("max_seconds", Entry::positive)?,
    })))
}

/// `None` stands for chaos.
fn kind(table: &Entry) -> Result<Option<SamplingKind>> {
    let sampling = KINDS.map(|(name, kind)| (name, Some(kind)));
    let all = [&sampling[..], &[("chaos", None)]].concat();
    table.get("kind").map_or(Ok(Some(SamplingKind::Automatic)), |kind| kind.choice(&all))
}

/// Whether the method may use grids that are finer than the problem's.
fn may_refine(root: &Entry, table: &Entry, kind: SamplingKind) -> Result<bool> {
    if kind != SamplingKind::Automatic {
        table.forbid(&["refine"], "this applies only to the automatic method")?;
        return Ok(kind.is_multilevel());
    }
    let reason = "the automatic method chooses its samples from `rmse` or `relative_rmse`; for a given \
                  count, add kind = \"monte-carlo\"";
    table.forbid(&["samples"], reason)?;
    Ok(table.optional("refine", Entry::flag)?.unwrap_or_else(|| !has_fixed_cells(root)))
}

/// Whether the problem is given cell by cell, or is measured, so that its grid is the model.
fn has_fixed_cells(root: &Entry) -> bool {
    let has_file = |table| root.get(table).is_some_and(|table| table.get("file").is_some());
    let quantities = root.get("quantities").and_then(|all| all.named().ok()).unwrap_or_default();
    ["aquifer", "features", "observations"].into_iter().any(|table| root.get(table).is_some())
        || ["permeability", "source", "zones"].into_iter().any(has_file)
        || quantities.iter().any(|(_, quantity)| quantity.get("observed").is_some())
}

/// If the method is the automatic one, whether it refines.
pub fn automatic_refinement(root: &Entry) -> Option<bool> {
    let (table, automatic) = (root.get("method")?, SamplingKind::Automatic);
    (kind(table).ok()? == Some(automatic)).then(|| may_refine(root, table, automatic).ok())?
}

pub fn is_chaos(root: &Entry) -> bool {
    root.get("method").is_some_and(|table| matches!(kind(table), Ok(None)))
}

fn chaos(root: &Entry, table: &Entry) -> Result<Chaos> {
    let reason = "chaos takes no samples and has one grid; `degree` and `cells` set its accuracy";
    table.forbid(&TOLERANCES, reason)?;
    table.forbid(&["samples", "max_levels", "max_seconds", "modes", "refine"], reason)?;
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

//! `[method]` in a problem with observations.

use permea_darcy::Output;
use permea_darcy::inference::Inference;
use permea_darcy::mlmc::Tolerance;

use super::entry::Entry;
use super::quantities::{Wanted, tolerance};
use super::{scheme, uncertain};
use crate::error::Result;

/// The keys that only chains have.
pub const KEYS: [&str; 2] = ["chains", "warm_up"];
/// Each with whether it is the Laplace approximation.
pub const KINDS: [(&str, bool); 3] = [("mcmc", false), ("laplace", true), ("auto", false)];
/// The draws of a Laplace preview that has no goal.
const PREVIEW: u64 = 1000;
const MOST_SAMPLES: usize = 100_000_000;

#[derive(Default)]
pub struct Chains {
    pub is_laplace: bool,
    /// The quantities, with their tolerances.
    pub outputs: Vec<Output>,
    pub max_seconds: Option<f64>,
    tolerances: Vec<Option<Tolerance>>,
    samples: Option<u64>,
    count: Option<usize>,
    warm_up: Option<usize>,
}

impl Chains {
    pub fn name(&self) -> &'static str {
        KINDS[usize::from(self.is_laplace)].0
    }

    /// With the problem's own goal, and without its seed.
    pub fn inference(&self) -> Inference {
        let has_no_goal = self.tolerances.iter().all(Option::is_none);
        self.towards(match self.samples.or((self.is_laplace && has_no_goal).then_some(PREVIEW)) {
            Some(samples) => Inference::fixed(samples),
            None => Inference::adaptive_each(self.tolerances.clone()),
        })
    }

    /// The same chains with another goal.
    pub fn towards(&self, goal: Inference) -> Inference {
        let inference = self.count.into_iter().fold(goal, Inference::chains);
        let inference = self.warm_up.into_iter().fold(inference, Inference::warm_up);
        if self.is_laplace { inference.laplace() } else { inference }
    }
}

/// Without a table or a goal, the chains run until they agree.
pub fn read(root: &Entry, quantities: &[Wanted]) -> Result<Chains> {
    scheme::forbid_hybrid(root)?;
    if uncertain::cause(root).is_none() {
        return Err(root.get("observations").or(root.get("quantities")).unwrap_or(root).error(
            "observations need something to inform: add [permeability.random], [zones] or [uncertain]",
        ));
    }
    let (mut chains, mut shared) = (Chains::default(), None);
    if let Some(table) = root.get("method") {
        (chains, shared) = (options(table)?, tolerance(table)?);
    }
    // The method's tolerance is meant for the forecasts, if there are any.
    let has_forecasts = quantities.iter().any(|wanted| wanted.observed.is_none());
    let of = |wanted: &Wanted| {
        wanted.tolerance.or(shared.filter(|_| wanted.observed.is_none() || !has_forecasts))
    };
    chains.tolerances = quantities.iter().map(of).collect();
    let output =
        |wanted: &Wanted| of(wanted).map_or(wanted.output, |goal| wanted.output.tolerance(goal));
    chains.outputs = quantities.iter().map(output).collect();
    if let Some(table) =
        root.get("method").filter(|_| chains.tolerances.iter().any(Option::is_some))
    {
        table.forbid(&["samples"], "give `samples` or a tolerance, not both")?;
    }
    Ok(chains)
}

fn options(table: &Entry) -> Result<Chains> {
    let kind = |entry: &Entry| {
        entry.choice(&KINDS).map_err(|_| {
            entry.error("with observations, leave `kind` out for the posterior, or choose \"laplace\" for a preview")
        })
    };
    let one_grid = "a posterior is sampled on the problem's own grid, by chains";
    table.forbid(&["max_levels", "modes", "degree"], one_grid)?;
    if table.optional("refine", Entry::flag)? == Some(true) {
        table.forbid(&["refine"], one_grid)?;
    }
    let within = |key: &str, least: usize, most: usize| {
        table.optional(key, |entry| match entry.count()? {
            count if (least..=most).contains(&count) => Ok(count),
            _ => Err(entry.error(format_args!("it must be from {least} to {most}"))),
        })
    };
    Ok(Chains {
        is_laplace: table.optional("kind", kind)?.unwrap_or(false),
        max_seconds: table.optional("max_seconds", Entry::positive)?,
        samples: within("samples", 1, MOST_SAMPLES)?.map(|samples| samples as u64),
        count: within("chains", 2, 4096)?,
        warm_up: within("warm_up", 10, 1_000_000)?,
        ..Chains::default()
    })
}

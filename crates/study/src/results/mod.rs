//! The results of a run. Their fields are the keys of the JSON.

mod budget;
mod chaos;
#[allow(missing_docs, reason = "public only through `front`")]
mod computation;
mod figure;
mod history;
mod maps;
mod posterior;
mod statistics;
mod text;

use std::time::Instant;

use permea_darcy::Account;
use serde::Serialize;

use crate::problem::Problem;
use crate::text::cells;
pub use budget::{Basis, Budget};
pub use chaos::Expanded;
pub use computation::{Attempt, Automatic, ChaosResults, FieldResults, Level, SolverResults};
pub use figure::Figure;
use figure::as_object;
pub use history::{History, Reading};
pub use maps::Map;
pub use posterior::{Comparison, PosteriorResults, doubt};
pub use statistics::{Multilevel, Statistics};

/// The version of the JSON. Later ones only add keys.
const FORMAT: u32 = 1;

/// What a run has found. It serialises to the JSON of `permea run`, and displays as its tables.
#[derive(Serialize)]
pub struct Results {
    format: u32,
    pub(crate) converged: bool,
    pub(crate) seconds: f64,
    pub(crate) method: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    pub(crate) cells: Vec<usize>,
    /// Whether formulas were averaged over the cells that their edges cut.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) cell_averages: bool,
    #[serde(flatten)]
    pub(crate) automatic: Option<Automatic>,
    #[serde(serialize_with = "as_object")]
    pub(crate) quantities: Vec<(String, Statistics)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) levels: Vec<Level>,
    #[serde(flatten)]
    pub(crate) solver: Option<SolverResults>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) chaos: Option<ChaosResults>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) time: Option<History>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) budget: Option<Budget>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) posterior: Option<PosteriorResults>,
    pub(crate) warnings: Vec<String>,
    /// Only for a run that asks for them.
    #[serde(skip)]
    pub(crate) maps: Vec<Map>,
}

impl Results {
    /// Whether the run met its goal. If not, the [warnings](Self::warnings) say why.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The value of the quantity with this name, or its mean if it is random.
    pub fn value(&self, quantity: &str) -> Option<f64> {
        self.figures(quantity)?.first()?.value
    }

    /// Every number about the quantity with this name, its value or mean first.
    pub fn figures(&self, quantity: &str) -> Option<Vec<Figure>> {
        self.quantities.iter().find(|(name, _)| name == quantity).map(|(_, of)| of.figures())
    }

    /// All that was assumed on the way, and all reasons for doubt.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The fields of a run that had a folder or [asked for maps](crate::Study::with_maps).
    pub fn maps(&self) -> &[Map] {
        &self.maps
    }

    /// Takes in the water budget, and warns of the pumps that were throttled.
    pub(crate) fn account(&mut self, problem: &Problem, of: Basis, accounts: &[Account]) {
        let budget = self.budget.insert(Budget::new(problem, of, accounts));
        self.warnings.extend(budget.throttling());
    }

    /// Whether the automatic method took the problem's grid for the model, which then has no bias.
    pub(crate) fn keeps_grid(&self) -> bool {
        self.automatic.as_ref().is_some_and(|automatic| !automatic.refine)
    }

    /// `statistics` has one item for each quantity of the problem.
    pub(crate) fn new(
        problem: &Problem,
        method: &'static str,
        converged: bool,
        start: Instant,
        statistics: impl Iterator<Item = Statistics>,
    ) -> Self {
        let names = problem.quantities.iter().map(|wanted| wanted.name.clone());
        Self {
            format: FORMAT,
            converged,
            seconds: start.elapsed().as_secs_f64(),
            method,
            seed: None,
            cell_averages: false,
            automatic: None,
            cells: cells(problem.darcy.grid().shape()),
            quantities: names.zip(statistics).collect(),
            levels: Vec::new(),
            solver: None,
            chaos: None,
            time: None,
            budget: None,
            posterior: None,
            warnings: Vec::new(),
            maps: Vec::new(),
        }
    }
}

impl std::fmt::Debug for Results {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| std::fmt::Error)?)
    }
}

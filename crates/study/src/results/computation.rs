//! How results were computed. The fields are the keys of the JSON.

use std::fmt::{self, Display};

use permea_darcy::sampling::{self, Method};
use permea_darcy::{mlmc, multigrid};
use serde::Serialize;

use crate::text::cells;

#[derive(Serialize)]
pub struct Level {
    pub cells: Vec<usize>,
    pub samples: u64,
    /// The counted work of one sample.
    pub cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<FieldResults>,
    /// The mean over this process's solves, so a resumed run would differ: not for the JSON.
    #[serde(skip)]
    pub iterations: Option<f64>,
}

/// What the automatic method did.
#[derive(Serialize)]
pub struct Automatic {
    /// Whether finer grids remove the bias of the problem's.
    pub refine: bool,
    /// Missing if nothing is random, or the run stopped before it had chosen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pilot: Option<Pilot>,
}

#[derive(Serialize)]
pub struct Pilot {
    /// Its share of the run's counted work.
    share: f64,
    /// Whether it chose Sobol points for the first level.
    sobol: bool,
    /// How many of the levels that it chose have merged cells.
    merged_levels: usize,
}

impl Automatic {
    pub fn new(refine: bool, report: &mlmc::Report) -> Self {
        let pilot = report.choice.as_ref().map(|choice| Pilot {
            share: choice.pilot_work / report.work,
            sobol: choice.is_quasi,
            merged_levels: choice.levels.len() - 1,
        });
        Self { refine, pilot }
    }
}

impl Display for Automatic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Pilot { share, sobol, merged_levels }) = self.pilot {
            let levels = match merged_levels {
                0 => "no level".into(),
                1 => "1 level".into(),
                count => format!("{count} levels"),
            };
            let (points, percent) = (if sobol { "Sobol" } else { "random" }, 100.0 * share);
            writeln!(
                f,
                "A pilot, with {percent:.0}% of the work, chose {levels} below the grid and {points} points."
            )?;
        }
        f.write_str(match self.refine {
            true => "The error includes the bias of the grid, which finer levels reduce (refine = true).",
            false => "The grid is the model, so the error is that of sampling alone (refine = false).",
        })
    }
}

/// How a random field was drawn.
#[derive(Debug, Serialize, Default)]
pub struct FieldResults {
    method: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    torus: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    covariance_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variance_kept: Option<f64>,
    #[serde(skip)]
    pub words: String,
}

impl FieldResults {
    /// The method names and describes itself, so one that has no further keys here is still told.
    pub fn new(&sampling::Report { method, covariance_error, .. }: &sampling::Report) -> Self {
        let mut field =
            Self { method: method.name(), words: method.to_string(), ..Self::default() };
        if let Method::KarhunenLoeve { terms, variance_kept, .. } = method {
            return Self::truncated(terms, variance_kept);
        } else if let Method::Circulant { torus, .. } = method {
            field.torus = Some(cells(torus));
        } else if let Method::LowRank { terms, .. } = method {
            field.terms = Some(terms);
        }
        Self { covariance_error: (method != Method::Constant).then_some(covariance_error), ..field }
    }

    pub fn truncated(terms: usize, variance_kept: f64) -> Self {
        let method = Method::karhunen_loeve(terms, variance_kept);
        let (terms, variance_kept) = (Some(terms), Some(variance_kept));
        let (method, words) = (method.name(), method.to_string());
        Self { method, words, terms, variance_kept, ..Self::default() }
    }
}

#[derive(Serialize)]
pub struct SolverResults {
    pub iterations: usize,
    pub residual: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    backward_error: Option<f64>,
    pub attempts: Vec<Attempt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub newton_steps: Option<usize>,
}

#[derive(Serialize)]
pub struct Attempt {
    pub preconditioner: String,
    pub iterations: usize,
}

impl SolverResults {
    pub fn new(report: &multigrid::Report) -> Self {
        let &multigrid::Report { iterations, residual, backward_error, .. } = report;
        let attempts = report.attempts.iter().map(|attempt| Attempt {
            preconditioner: attempt.method.to_string(),
            iterations: attempt.iterations,
        });
        Self {
            iterations,
            residual,
            backward_error,
            attempts: attempts.collect(),
            newton_steps: None,
        }
    }
}

#[derive(Serialize)]
pub struct ChaosResults {
    pub degree: usize,
    /// Those of the basis.
    pub terms: usize,
    pub faces: &'static str,
    pub field: FieldResults,
}

impl Display for SolverResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.attempts.is_empty() {
            return f.write_str("0 iterations");
        }
        self.newton_steps.iter().try_for_each(|steps| write!(f, "{steps} Newton steps, of "))?;
        let attempts = self.attempts.iter().map(|attempt| {
            let noun = if attempt.iterations == 1 { "iteration" } else { "iterations" };
            format!("{} {noun} with {}", attempt.iterations, attempt.preconditioner)
        });
        f.write_str(&attempts.collect::<Vec<_>>().join(", then "))
    }
}

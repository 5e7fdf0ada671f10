//! The results of a run. Their fields are the keys of the JSON.

use std::time::Instant;

use permea::grid::Shape;
use permea::{multigrid, sampling};
use serde::{Serialize, Serializer};

use super::chaos::ChaosResults;
use super::{History, Map, Statistics};
use crate::problem::Problem;

/// The version of the JSON. Later ones only add keys.
const FORMAT: u32 = 1;

#[derive(Serialize)]
pub struct Results {
    format: u32,
    pub converged: bool,
    pub seconds: f64,
    pub method: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    pub cells: Vec<usize>,
    #[serde(serialize_with = "as_object")]
    pub quantities: Vec<(String, Statistics)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<Level>,
    #[serde(flatten)]
    pub solver: Option<SolverResults>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chaos: Option<ChaosResults>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<History>,
    pub warnings: Vec<String>,
    /// Only for a run with a folder to hold them.
    #[serde(skip)]
    pub maps: Vec<Map>,
}

impl Results {
    /// `statistics` has one item for each quantity of the problem.
    pub fn new(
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
            cells: cells(problem.darcy.grid().shape()),
            quantities: names.zip(statistics).collect(),
            levels: Vec::new(),
            solver: None,
            chaos: None,
            time: None,
            warnings: Vec::new(),
            maps: Vec::new(),
        }
    }
}

pub fn cells(shape: Shape) -> Vec<usize> {
    shape.counts()[..shape.dimension()].into()
}

pub fn as_object<S: Serializer, T: Serialize>(
    entries: &[(String, T)],
    to: S,
) -> Result<S::Ok, S::Error> {
    to.collect_map(entries.iter().map(|(name, statistics)| (name, statistics)))
}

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

/// How a random field was drawn.
#[derive(Serialize)]
#[serde(tag = "method", rename_all = "kebab-case")]
pub enum FieldResults {
    Constant,
    Cholesky { covariance_error: f64 },
    LowRank { terms: usize, covariance_error: f64 },
    CirculantEmbedding { torus: Vec<usize>, covariance_error: f64 },
    KarhunenLoeve { terms: usize, variance_kept: f64 },
}

impl FieldResults {
    pub fn new(report: &sampling::Report) -> Self {
        let covariance_error = report.covariance_error;
        match report.method {
            sampling::Method::Cholesky => Self::Cholesky { covariance_error },
            sampling::Method::LowRank { terms, .. } => Self::LowRank { terms, covariance_error },
            sampling::Method::Circulant { torus, .. } => {
                Self::CirculantEmbedding { torus: cells(torus), covariance_error }
            }
            sampling::Method::KarhunenLoeve { terms, variance_kept, .. } => {
                Self::KarhunenLoeve { terms, variance_kept }
            }
            _ => Self::Constant,
        }
    }
}

#[derive(Serialize)]
pub struct SolverResults {
    pub iterations: usize,
    pub residual: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    backward_error: Option<f64>,
    pub attempts: Vec<Attempt>,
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
        Self { iterations, residual, backward_error, attempts: attempts.collect() }
    }
}

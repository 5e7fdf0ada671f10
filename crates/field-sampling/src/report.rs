//! What a sampler says about itself.

use std::fmt;

use permea_grid::{Point, Shape};

use crate::Split;

/// How a [`FieldSampler`](crate::FieldSampler) draws its fields; the fine ones, if it is coupled.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The algorithm.
    pub method: Method,
    /// A bound on the error in any covariance, over the variance. It is at most 1e-10 unless more
    /// was [allowed](crate::RandomField::allow_error). It does not count a truncation.
    pub covariance_error: f64,
    /// Where the values are drawn, if not at the cell centres.
    pub mapping: Option<Mapping>,
    /// How wells are honoured, if there are any.
    pub conditioning: Option<Conditioning>,
    /// How many [leading modes](crate::RandomField::leading_modes) are driven. A small grid or a
    /// very smooth field may have fewer than were asked for.
    pub leading_modes: usize,
    /// Counted work for one sample or coupled pair, in floating-point operations. A multiply-add
    /// in a matrix product counts as one.
    pub work: f64,
    /// The memory in use.
    pub memory: Memory,
    /// Whether the usual method did not fit the [memory limit](crate::RandomField::memory_limit).
    /// The law is the same, but a seed then gives other fields. Otherwise the limit changes no bit.
    pub is_steered_by_memory: bool,
}

impl Report {
    /// The report of a [`FieldModel`](crate::FieldModel) that draws in its own way, with this
    /// [work](Self::work).
    pub fn of_model(work: f64) -> Self {
        let (mapping, conditioning, memory) = (None, None, Memory::default());
        let method = Method::Model;
        Self {
            method,
            covariance_error: 0.0,
            mapping,
            conditioning,
            leading_modes: 0,
            work,
            memory,
            is_steered_by_memory: false,
        }
    }
}

/// An algorithm for drawing fields.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The variance is 0, so every field is 0.
    Constant,
    /// A Cholesky factor of the covariance matrix, where the grid is small or the torus large.
    Cholesky,
    /// Circulant embedding.
    #[non_exhaustive]
    Circulant {
        /// The points of the periodic lattice, padding included.
        torus: Shape,
        /// The rank of the part of long range, which is drawn apart; 0 if there is none.
        long_range_terms: usize,
    },
    /// A factor of low rank, for a field that is smooth across the whole domain.
    #[non_exhaustive]
    LowRank {
        /// The rank.
        terms: usize,
    },
    /// A [truncated](crate::RandomField::truncated) Karhunen–Loève expansion.
    #[non_exhaustive]
    KarhunenLoeve {
        /// The terms kept.
        terms: usize,
        /// The fraction of the variance that they hold.
        variance_kept: f64,
        /// A warning, if the truncation splits the modes of one eigenvalue.
        split: Option<Split>,
    },
    /// Whatever another [`FieldModel`](crate::FieldModel) does.
    Model,
    /// Several independent fields, each by its own method, in [`Zones`](crate::Zones).
    #[non_exhaustive]
    Zones {
        /// The number of fields.
        fields: usize,
    },
    /// Circulant embedding along x and y, with a Cholesky factor across the layers for each
    /// frequency. A part of long range may be drawn apart.
    #[non_exhaustive]
    Layered {
        /// The points of each layer's periodic lattice, padding included.
        torus: Shape,
        /// The number of layers.
        layers: usize,
    },
}

impl Method {
    /// An expansion whose truncation splits no modes.
    pub fn karhunen_loeve(terms: usize, variance_kept: f64) -> Self {
        Self::KarhunenLoeve { terms, variance_kept, split: None }
    }

    /// A name for programs to read, such as `circulant-embedding`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Cholesky => "cholesky",
            Self::Circulant { .. } => "circulant-embedding",
            Self::LowRank { .. } => "low-rank",
            Self::KarhunenLoeve { .. } => "karhunen-loeve",
            Self::Model => "model",
            Self::Zones { .. } => "zones",
            Self::Layered { .. } => "layered-embedding",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant => f.write_str("a constant factor"),
            Self::Cholesky => f.write_str("the exact Cholesky factor of its covariance"),
            Self::Circulant { torus, .. } => {
                write!(f, "circulant embedding in a torus of {torus} points")
            }
            Self::LowRank { terms } => write!(f, "an exact factor of rank {terms}"),
            Self::KarhunenLoeve { terms, variance_kept, .. } => {
                let percent = 100.0 * variance_kept;
                write!(f, "{terms} Karhunen–Loève terms, which keep {percent:.1}% of the variance")
            }
            Self::Layered { torus, layers: 1 } => {
                write!(f, "circulant embedding in a torus of {torus} points")
            }
            Self::Layered { torus, layers } => {
                write!(f, "circulant embedding of {layers} layers in a torus of {torus} points")
            }
            Self::Model => f.write_str("the model's own method"),
            Self::Zones { fields } => {
                write!(f, "{fields} independent fields, each in its own zone")
            }
        }
    }
}

/// Uneven cells take the value at the nearest centre of an even auxiliary grid.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Mapping {
    /// The cells of the auxiliary grid, which covers the same domain.
    pub auxiliary: Shape,
    /// Along each axis, the largest distance from a cell's centre to the point that it takes.
    pub largest_shift: Point,
}

/// How a field honours its wells.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Conditioning {
    /// The number of distinct wells.
    pub wells: usize,
    /// What was added to the variance of the measurement error, because wells lie too close
    /// together for so smooth a field.
    pub added_error_variance: f64,
    /// The most by which the mean of `z` misses the value at a well, besides what the given
    /// measurement error accounts for. It can be thousands of times the added error's deviation.
    pub largest_misfit: f64,
    /// Where that well is.
    pub worst_well: Point,
}

/// Bytes that sampling needs, besides the fields themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Memory {
    /// For the sampler, which threads share.
    pub plan: usize,
    /// For each thread's scratch.
    pub scratch: usize,
    /// The most that is held at once while the sampler is built, the plan included.
    pub set_up: usize,
}

impl Memory {
    /// These bytes for a plan that is built in no more room, and for each thread's scratch.
    pub fn new(plan: usize, scratch: usize) -> Self {
        Self { plan, scratch, set_up: plan }
    }

    /// With `bytes` more than the plan held during the set-up.
    pub(crate) fn borrowing(self, bytes: usize) -> Self {
        Self { set_up: self.set_up.max(self.plan + bytes), ..self }
    }

    /// For two steps in turn, which share their scratch.
    pub(crate) fn with(self, other: Self) -> Self {
        let (plan, scratch) = (self.plan + other.plan, self.scratch.max(other.scratch));
        Self { plan, scratch, set_up: self.set_up.max(self.plan + other.set_up) }
    }
}

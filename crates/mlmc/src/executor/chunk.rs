use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::schedule::Claim;
use crate::batch::Fault;
use crate::batch::Layout;
use crate::points::Points;
use crate::sums::{Method, Scale, Summary};
use crate::{Batch, EstimateError, Failure, Sampler, Weight, generator};

/// Consecutive batches of one level: all that a worker needs to know to compute them.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Chunk {
    pub claim: Claim,
    pub seed: u64,
    pub method: Method,
    pub layout: Layout,
    /// The levels from the fine one to the coarse one.
    pub stride: usize,
    pub weights: Vec<[Weight; 2]>,
    pub scales: Vec<Scale>,
    pub samples: Range<u64>,
}

/// What became of a chunk. Its batches stay apart, so where it was cut changes no bit.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Computed<E> {
    pub claim: Claim,
    pub seconds: f64,
    pub summaries: Result<Vec<Summary>, Fault<E>>,
}

impl<E> Fault<E> {
    pub(super) fn on_level(self, level: usize) -> EstimateError<E> {
        match self {
            Self::Setup { cause } => EstimateError::Setup { level, cause },
            Self::Sample { sample, cause } => EstimateError::Sample { level, sample, cause },
            Self::Value { sample, quantity, value } => {
                EstimateError::Value { level, sample, quantity, value }
            }
            Self::VectorValue { sample, entry, value } => {
                EstimateError::VectorValue { level, sample, entry, value }
            }
            Self::Work { work } => EstimateError::Work { level, work },
        }
    }
}

/// One thread's memory for one level.
pub(super) struct Worker<S: Sampler> {
    workspace: S::Workspace,
    /// The seed and the number of the scramblings.
    key: (u64, usize),
    batch: Batch,
    points: Option<Points>,
    scratch: Vec<f64>,
}

impl<S: Sampler> Worker<S> {
    pub fn new(sampler: &S, chunk: &Chunk) -> Result<Self, S::Error> {
        let (layout, scramblings) = (chunk.layout, chunk.method.scramblings);
        let points = || Points::new(chunk.seed, layout.level, layout.dimensions, scramblings);
        let mut batch = Batch::empty(layout);
        (batch.stride, batch.is_quasi) = (chunk.stride, scramblings > 0);
        Ok(Self {
            workspace: sampler.workspace_for(&batch)?,
            key: (chunk.seed, scramblings),
            batch,
            points: (scramblings > 0).then(points),
            scratch: Vec::new(),
        })
    }

    /// Computes a chunk, turning the sampler's errors into others by `convert`.
    pub fn compute<E>(
        &mut self,
        sampler: &S,
        chunk: &Chunk,
        convert: fn(S::Error) -> E,
    ) -> Computed<E> {
        let (start, Layout { level, batch_size, .. }) = (Instant::now(), chunk.layout);
        let summarise = |(index, first): (u64, u64)| {
            let (batch, mut generator) = (&mut self.batch, generator(chunk.seed, level, index));
            batch.reset(first, (chunk.samples.end - first).min(batch_size as u64) as usize);
            match &mut self.points {
                Some(points) => points.fill(first, &mut batch.points),
                None => batch.draw_points(&mut generator),
            }
            let work = sampler.sample(&mut self.workspace, &mut generator, batch).map_err(
                |Failure { offset, cause }| Fault::Sample {
                    sample: first + offset as u64,
                    cause: convert(cause),
                },
            )?;
            batch.check()?;
            batch.weigh(&chunk.weights);
            if !(work > 0.0 && work.is_finite()) {
                return Err(Fault::Work { work });
            }
            Ok(Summary::of(batch, work, chunk.method, &chunk.scales, &mut self.scratch))
        };
        let batches = chunk.claim.batches.clone().zip(chunk.samples.clone().step_by(batch_size));
        let summaries = batches.map(summarise).collect();
        Computed { claim: chunk.claim.clone(), seconds: start.elapsed().as_secs_f64(), summaries }
    }
}

impl Chunk {
    pub fn not_set_up<E>(&self, cause: E) -> Computed<E> {
        Computed { claim: self.claim.clone(), seconds: 0.0, summaries: Err(Fault::Setup { cause }) }
    }
}

/// The workers that are not in use.
pub(super) struct Idle<S: Sampler>(pub Vec<Worker<S>>);

impl<S: Sampler> Idle<S> {
    /// A worker for `chunk`. If there is none, all the others go, to make room for a new one.
    pub fn take(&mut self, chunk: &Chunk) -> Option<Worker<S>> {
        let place = self.0.iter().position(|Worker { key, batch, .. }| {
            *key == (chunk.seed, chunk.method.scramblings) && batch.layout == chunk.layout
        });
        if place.is_none() {
            self.0.clear();
        }
        place.map(|place| self.0.swap_remove(place))
    }
}

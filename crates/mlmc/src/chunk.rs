use std::ops::Range;

use crate::state::Tally;
use crate::{Batch, EstimateError, Failure, Sampler, generator};

/// Consecutive batches of one level: all that a worker needs to know to compute them.
#[derive(Debug, Clone)]
pub(crate) struct Chunk {
    pub seed: u64,
    pub level: usize,
    pub coupled: bool,
    pub batch_size: u64,
    pub first_batch: u64,
    pub samples: Range<u64>,
}

/// The statistics of a chunk. Its batches stay apart, so where it was cut changes no bit.
pub(crate) struct Summaries {
    work: Vec<f64>,
    tallies: Vec<Tally>,
}

impl Summaries {
    /// The work and the tallies of each batch.
    pub fn batches(&self) -> impl Iterator<Item = (f64, &[Tally])> {
        self.work.iter().copied().zip(self.tallies.chunks(self.tallies.len() / self.work.len()))
    }
}

impl Chunk {
    pub fn batches(&self) -> u64 {
        (self.samples.end - self.samples.start).div_ceil(self.batch_size)
    }

    pub fn compute<S: Sampler>(
        &self,
        sampler: &S,
        workspace: &mut S::Workspace,
    ) -> Result<Summaries, EstimateError<S::Error>> {
        let (level, quantities) = (self.level, sampler.quantities());
        let mut batch = Batch::new(level, self.coupled, 0, quantities);
        let mut summaries = Summaries {
            work: Vec::with_capacity(self.batches() as usize),
            tallies: Vec::with_capacity(self.batches() as usize * quantities),
        };
        let starts = self.samples.clone().step_by(self.batch_size as usize);
        for (index, first) in (self.first_batch..).zip(starts) {
            batch.reset(first, self.batch_size.min(self.samples.end - first) as usize);
            let work = sampler
                .sample(workspace, &mut generator(self.seed, level, index), &mut batch)
                .map_err(|Failure { offset, cause }| EstimateError::Sample {
                    level,
                    sample: first + offset as u64,
                    cause,
                })?;
            batch.check()?;
            if !(work > 0.0 && work.is_finite()) {
                return Err(EstimateError::Work { level, work });
            }
            summaries.work.push(work);
            summaries.tallies.extend((0..quantities).map(|quantity| batch.tally(quantity)));
        }
        Ok(summaries)
    }
}

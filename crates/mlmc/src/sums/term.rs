use serde::{Deserialize, Serialize};

use super::{Histogram, Ladder, Method, Moments, Scale, Summary, Tally, VectorMoments};
use crate::batch::Layout;

/// The samples drawn on one level, merged in the order of their batches. Lists go by quantity.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    pub layout: Layout,
    pub batches: u64,
    pub samples: u64,
    /// The samples that the level will have when this round ends.
    pub target: u64,
    pub work: f64,
    pub tallies: Vec<Tally>,
    pub ladders: Vec<Ladder>,
    /// The sum of the corrections of each scrambling.
    scramblings: Vec<Vec<f64>>,
    pub histograms: Vec<Histogram>,
    /// The first values of a run, which wait for the scale that is chosen from them.
    survey: Vec<Vec<f64>>,
    pub vectors: [VectorMoments; 2],
}

impl Term {
    pub fn new(layout: Layout, method: Method, is_survey: bool) -> Self {
        let each_if = |is_kept: bool| if is_kept { layout.quantities } else { 0 };
        Self {
            layout,
            batches: 0,
            samples: 0,
            target: 0,
            work: 0.0,
            tallies: vec![Tally::default(); layout.quantities],
            ladders: vec![Ladder::empty(layout.depth + 1); each_if(method.is_recycled)],
            scramblings: vec![vec![0.0; method.scramblings]; each_if(method.scramblings > 0)],
            histograms: vec![Histogram::empty(); each_if(method.has_histograms)],
            survey: vec![Vec::new(); each_if(is_survey)],
            vectors: layout.vector_lens.map(VectorMoments::empty),
        }
    }

    /// The work per sample, or zero before the first.
    pub fn cost(&self) -> f64 {
        self.work / self.samples.max(1) as f64
    }

    /// Zero for random points.
    pub fn scramblings(&self) -> usize {
        self.scramblings.first().map_or(0, Vec::len)
    }

    /// The batches that this round still needs.
    pub fn batches_left(&self) -> u64 {
        (self.target - self.samples).div_ceil(self.layout.batch_size as u64)
    }

    /// About how many bytes the summary of one batch takes.
    pub fn summary_bytes(&self) -> usize {
        let Layout { depth, batch_size, vector_lens: [fine, coarse], .. } = self.layout;
        let numbers = 2 * (fine + coarse)
            + self.ladders.len() * (depth + 2).pow(2)
            + batch_size * (self.scramblings.len() + 2 * self.histograms.len());
        size_of::<Summary>() + size_of_val(&self.tallies[..]) + size_of::<f64>() * numbers
    }

    /// Takes in the next batch.
    pub fn merge(&mut self, summary: &Summary) {
        let first = self.samples;
        let count = (self.target - first).min(self.layout.batch_size as u64) as usize;
        self.batches += 1;
        self.samples += count as u64;
        self.work += summary.work;
        self.tallies.iter_mut().zip(&summary.tallies).for_each(|(sum, new)| sum.merge(new));
        self.ladders.iter_mut().zip(&summary.ladders).for_each(|(sum, new)| sum.merge(new));
        self.vectors.iter_mut().zip(&summary.vectors).for_each(|(sum, new)| sum.merge(new));
        for (sums, new) in self.scramblings.iter_mut().zip(summary.corrections.chunks(count)) {
            let turns = (0..sums.len()).cycle().skip((first % sums.len() as u64) as usize);
            turns.zip(new).for_each(|(scrambling, correction)| sums[scrambling] += correction);
        }
        let rows = 1 + usize::from(self.layout.is_coupled());
        for (quantity, places) in summary.places.chunks(rows * count).enumerate() {
            let histogram = &mut self.histograms[quantity];
            match (self.survey.get_mut(quantity), places.split_at(count)) {
                (Some(survey), _) => survey.extend(places),
                (None, (fine, [])) => histogram.count(fine.iter().copied()),
                (None, (fine, coarse)) => histogram.correct(first, fine, coarse),
            }
        }
    }

    /// Chooses the scales from the surveyed values, and moves those into the histograms.
    pub fn end_survey(&mut self) -> Vec<Scale> {
        let end = |(values, histogram): (Vec<f64>, &mut Histogram)| {
            let scale = Scale::fitted(&values);
            histogram.count(values.iter().map(|&value| scale.place(value)));
            scale
        };
        self.survey.drain(..).zip(&mut self.histograms).map(end).collect()
    }

    /// N times the variance of the mean correction, if at least two scramblings can tell.
    pub fn variance_of_scramblings(&self, quantity: usize) -> Option<f64> {
        let sums = self.scramblings.get(quantity).filter(|_| self.samples > 1)?;
        let mean =
            |(sum, r): (&f64, u64)| sum / (self.samples - r).div_ceil(sums.len() as u64) as f64;
        let means: Vec<f64> = sums.iter().zip(0..self.samples).map(mean).collect();
        Some(Moments::of(&means).variance() * self.samples as f64 / means.len() as f64)
    }

    /// Whether a term that was read from outside has the lists of the new term `model`.
    pub fn is_shaped_like(&self, model: &Self) -> bool {
        let lens = |term: &Self| {
            let lists =
                [term.tallies.len(), term.ladders.len(), term.histograms.len(), term.survey.len()];
            (lists, term.scramblings.iter().map(Vec::len).collect::<Vec<_>>())
        };
        lens(self) == lens(model)
            && self.ladders.iter().all(|ladder| ladder.has_levels(model.layout.depth + 1))
            && self.histograms.iter().all(Histogram::is_whole)
            && self.survey.iter().all(|values| values.len() as u64 == self.samples)
            && self.vectors.iter().zip(model.layout.vector_lens).all(|(v, len)| v.has_len(len))
            && self.batches <= self.samples
            && self.samples <= self.target
    }
}

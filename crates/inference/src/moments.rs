//! Running means and deviations of a vector.

use serde::{Deserialize, Serialize};

/// The mean and the standard deviation of each entry of a vector.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The means.
    pub mean: Vec<f64>,
    /// The standard deviations.
    pub std: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: f64,
    /// The mean of each entry, and its sum of squares about that.
    entries: Vec<[f64; 2]>,
}

impl Moments {
    /// Adds the vector in each lane.
    pub fn push(&mut self, values: &[f64], lanes: usize) {
        let entries = values.chunks_exact(lanes).map(|row| {
            let mean = row[0] + row.iter().map(|x| x - row[0]).sum::<f64>() / lanes as f64;
            [mean, row.iter().map(|x| (x - mean).powi(2)).sum()]
        });
        self.merge(lanes as f64, entries);
    }

    /// Chan's formula, which subtracts no large sums.
    fn merge(&mut self, count: f64, entries: impl ExactSizeIterator<Item = [f64; 2]>) {
        self.entries.resize(entries.len(), [0.0; 2]);
        let share = count / (self.count + count);
        for ([mean, squares], [other, more]) in self.entries.iter_mut().zip(entries) {
            *squares += more + (other - *mean).powi(2) * self.count * share;
            *mean += (other - *mean) * share;
        }
        self.count += count;
    }

    pub fn spread<'a>(parts: impl Iterator<Item = &'a Self>) -> Spread {
        let mut all = Self::default();
        parts.for_each(|part| all.merge(part.count, part.entries.iter().copied()));
        let entry = |&[mean, squares]: &[f64; 2]| (mean, (squares / (all.count - 1.0)).sqrt());
        let (mean, std) = all.entries.iter().map(entry).unzip();
        Spread { mean, std }
    }
}

/// The mean and the variance of some values. Equal values give exactly that value, and 0.
pub(crate) fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values[0] + values.iter().map(|x| x - values[0]).sum::<f64>() / count;
    (mean, values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0))
}

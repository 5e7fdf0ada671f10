use serde::{Deserialize, Serialize};

use crate::Batch;

/// The means and the central sums of products of all the corrections Y₀, …, Yₖ of nested samples.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ladder {
    count: f64,
    means: Vec<f64>,
    /// The lower triangle, by rows, so that the ladder of fewer levels is a prefix.
    products: Vec<f64>,
}

/// The places (i, j ≤ i) of a lower triangle, by rows.
fn triangle(levels: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..levels).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

impl Ladder {
    pub fn empty(levels: usize) -> Self {
        Self { count: 0.0, means: vec![0.0; levels], products: vec![0.0; triangle(levels).count()] }
    }

    pub fn of(batch: &Batch, quantity: usize, deviations: &mut Vec<f64>) -> Self {
        let (depth, samples) = (batch.layout.depth, batch.samples());
        let mut means = Vec::with_capacity(depth + 1);
        deviations.clear();
        for below in (0..=depth).rev() {
            deviations.extend(batch.row(below, quantity));
            let row = &mut deviations[(depth - below) * samples..];
            if below < depth {
                row.iter_mut().zip(batch.row(below + 1, quantity)).for_each(|(y, q)| *y -= q);
            }
            let mean = row[0] + row.iter().map(|y| y - row[0]).sum::<f64>() / samples as f64;
            row.iter_mut().for_each(|y| *y -= mean);
            means.push(mean);
        }
        let row = |level: usize| &deviations[level * samples..][..samples];
        let product = |(i, j)| row(i).iter().zip(row(j)).map(|(a, b)| a * b).sum();
        Self { count: samples as f64, means, products: triangle(depth + 1).map(product).collect() }
    }

    /// Takes in a ladder with samples. Any further levels that it has are ignored.
    pub fn merge(&mut self, other: &Self) {
        let share = other.count / (self.count + other.count);
        let gap = |level: usize| other.means[level] - self.means[level];
        for (place, (i, j)) in triangle(self.means.len()).enumerate() {
            self.products[place] += other.products[place] + self.count * share * gap(i) * gap(j);
        }
        self.means
            .iter_mut()
            .zip(&other.means)
            .for_each(|(mean, new)| *mean += share * (new - *mean));
        self.count += other.count;
    }

    pub fn count(&self) -> f64 {
        self.count
    }

    pub fn mean(&self, level: usize) -> f64 {
        self.means[level]
    }

    /// The unbiased covariance of Yᵢ and Yⱼ, or zero for fewer than two samples.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        let (row, column) = (i.max(j), i.min(j));
        self.products[row * (row + 1) / 2 + column] / (self.count - 1.0).max(1.0)
    }

    pub fn has_levels(&self, levels: usize) -> bool {
        self.means.len() == levels && self.products.len() == triangle(levels).count()
    }
}

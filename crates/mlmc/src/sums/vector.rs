use serde::{Deserialize, Serialize};

/// The mean and the central sum of squares of each entry of some vectors.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct VectorMoments {
    count: f64,
    means: Vec<f64>,
    squares: Vec<f64>,
}

impl VectorMoments {
    pub fn empty(len: usize) -> Self {
        Self { count: 0.0, means: vec![0.0; len], squares: vec![0.0; len] }
    }

    /// Of `count` vectors, one after the other, by Welford's recurrence.
    pub fn of(vectors: &[f64], count: usize) -> Self {
        let len = vectors.len() / count;
        let mut moments = Self::empty(len);
        for vector in vectors.chunks_exact(len.max(1)) {
            moments.count += 1.0;
            let share = 1.0 / moments.count;
            for ((mean, square), x) in
                moments.means.iter_mut().zip(&mut moments.squares).zip(vector)
            {
                let gap = x - *mean;
                *mean += share * gap;
                *square += gap * (x - *mean);
            }
        }
        moments
    }

    pub fn merge(&mut self, other: &Self) {
        let share = other.count / (self.count + other.count);
        let sums = self.means.iter_mut().zip(&mut self.squares);
        for ((mean, square), (new_mean, new_square)) in
            sums.zip(other.means.iter().zip(&other.squares))
        {
            let gap = new_mean - *mean;
            *mean += share * gap;
            *square += new_square + self.count * share * gap * gap;
        }
        self.count += other.count;
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// The unbiased variances, or zeros for fewer than two vectors.
    pub fn variances(&self) -> Vec<f64> {
        self.squares.iter().map(|square| square / (self.count - 1.0).max(1.0)).collect()
    }

    pub fn has_len(&self, len: usize) -> bool {
        self.means.len() == len && self.squares.len() == len
    }
}

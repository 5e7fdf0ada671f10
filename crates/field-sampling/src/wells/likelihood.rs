//! The restricted likelihood of a correlation, with the mean and the variance at their best.

use faer::Mat;
use permea_grid::Point;

use super::{Wells, extent};
use crate::Covariance;
use crate::dense::Cholesky;
use crate::lattice::lag;

/// More wells than this are cut into compact groups that count as independent, so that the cost
/// grows only linearly.
const LARGEST_GROUP: usize = 320;
/// Keeps the correlation matrices of smooth kernels definite.
const JITTER: f64 = 1e-9;

pub(super) struct Likelihood {
    groups: Vec<Vec<(Point, f64)>>,
    /// The values are measured from this, against cancellation.
    offset: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Profile {
    /// −2 times the logarithm of the likelihood, up to a constant.
    pub deviance: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Likelihood {
    pub fn new(wells: &Wells) -> Self {
        let offset = wells.values[0];
        let all = wells.points.iter().zip(&wells.values).map(|(&point, z)| (point, z - offset));
        let (mut pending, mut groups) = (vec![all.collect::<Vec<_>>()], Vec::new());
        while let Some(mut group) = pending.pop() {
            if group.len() <= LARGEST_GROUP {
                groups.push(group);
                continue;
            }
            let sides = extent(group.iter().map(|(point, _)| point));
            let longest = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
            group.sort_by(|a, b| a.0[longest].total_cmp(&b.0[longest]));
            pending.extend([group.split_off(group.len() / 2), group]);
        }
        Self { groups, offset }
    }

    /// For the covariance `variance · (correlation + nugget · I)`. `None` if that is singular.
    pub fn profile(&self, correlation: &dyn Covariance, nugget: f64) -> Option<Profile> {
        // The products of the constant 1 and the values z, under the inverse correlation.
        let (mut one_one, mut one_z, mut z_z) = (0.0, 0.0, 0.0);
        let (mut log_determinant, mut freedom) = (0.0, -1.0);
        for group in &self.groups {
            let entry = |i: usize, j: usize| {
                correlation.at(lag(group[i].0, group[j].0)) + f64::from(i == j) * (nugget + JITTER)
            };
            let factor = Cholesky::new(group.len(), &entry, 0.0).ok()?;
            let mut white = Mat::from_fn(2, group.len(), |row, i| [1.0, group[i].1][row]);
            factor.whiten(white.as_mut());
            for (column, pivot) in white.col_iter().zip(factor.diagonal()) {
                one_one += column[0] * column[0];
                one_z += column[0] * column[1];
                z_z += column[1] * column[1];
                log_determinant += 2.0 * pivot.ln();
                freedom += 1.0;
            }
        }
        let mean = one_z / one_one;
        let variance = (z_z - mean * one_z) / freedom;
        let deviance = freedom * variance.ln() + log_determinant + one_one.ln();
        deviance.is_finite().then_some(Profile { deviance, mean: mean + self.offset, variance })
    }
}

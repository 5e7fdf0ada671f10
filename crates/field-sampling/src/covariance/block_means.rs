//! The covariance of a field's means over blocks of evenly spaced points.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use permea_grid::Point;

use super::Covariance;

/// `c̄(lag) = Σ_d Π_a (b_a − |d_a|)/b_a² · c(lag + d · steps)`, for blocks of `b` points.
pub(crate) struct BlockMeans {
    points: Arc<dyn Covariance>,
    block: [usize; 3],
    steps: Point,
    /// The sums are dear, and a set-up asks for the same lags again and again.
    known: Mutex<HashMap<[i64; 3], f64>>,
}

impl BlockMeans {
    /// The covariance of the means, which for blocks of one point is `points` itself.
    pub fn of(points: Arc<dyn Covariance>, block: [usize; 3], steps: Point) -> Arc<dyn Covariance> {
        if block == [1; 3] {
            return points;
        }
        Arc::new(Self { points, block, steps, known: Mutex::default() })
    }

    fn sum(&self, lag: Point) -> f64 {
        let tent = |a: usize| {
            let b = self.block[a] as i64;
            let weight = move |d: i64| (b - d.abs()) as f64 / (b * b) as f64;
            (1 - b..b).map(move |d| (lag[a] + d as f64 * self.steps[a], weight(d)))
        };
        let mut sum = 0.0;
        for (z, wz) in tent(2) {
            for (y, wy) in tent(1) {
                sum += wz * wy * tent(0).map(|(x, wx)| wx * self.points.at([x, y, z])).sum::<f64>();
            }
        }
        sum
    }
}

impl Covariance for BlockMeans {
    fn at(&self, lag: Point) -> f64 {
        const RESOLUTION: f64 = (1_u64 << 36) as f64;
        let lag = if self.is_mirror_symmetric() { lag.map(f64::abs) } else { lag };
        let steps = [0, 1, 2].map(|a| lag[a] / self.steps[a]);
        if steps.iter().any(|steps| steps.abs() > 1e8) {
            return self.sum(lag);
        }
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let key = steps.map(|steps| (steps * RESOLUTION).round() as i64);
        *known.entry(key).or_insert_with(|| self.sum(lag))
    }

    fn reach(&self, fraction: f64) -> Point {
        let reach = self.points.reach(fraction * self.variance() / self.points.variance());
        [0, 1, 2].map(|a| reach[a] + (self.block[a] - 1) as f64 * self.steps[a])
    }

    fn is_mirror_symmetric(&self) -> bool {
        self.points.is_mirror_symmetric()
    }
}

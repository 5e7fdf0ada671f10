//! A family of small models with a correlated prior.

use std::ops::ControlFlow;

use faer::Mat;
use permea_inference::{Generator, Model, Observation, Progress};
use permea_mlmc::rand::RngExt;
use rand_distr::StandardNormal;

/// G = f(A z) entry by entry, with z = L ξ. The quantities are z₀ and exp(z_last), and the vector is
/// 2 z.
#[derive(Clone)]
pub struct Bent {
    pub root: Mat<f64>,
    pub a: Mat<f64>,
    /// f and f′.
    pub bend: fn(f64) -> (f64, f64),
    pub observations: Vec<Observation>,
    pub lanes: usize,
}

pub fn straight(x: f64) -> (f64, f64) {
    (x, 1.0)
}

pub fn cubic(x: f64) -> (f64, f64) {
    (x + 0.3 * x * x + 0.2 * x.powi(3), 1.0 + 0.6 * x + 0.6 * x * x)
}

pub fn go_on(_: Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

impl Bent {
    /// A walk of `n` steps, seen through overlapping windows.
    pub fn new(n: usize, values: &[f64], std: f64, bend: fn(f64) -> (f64, f64)) -> Self {
        let root =
            Mat::from_fn(n, n, |i, j| if j > i { 0.0 } else { 0.6 * 0.8_f64.powi((i - j) as i32) });
        let place = |i: usize, count: usize| (i as f64 + 0.5) / count as f64;
        let window = |i, j| 1.0 / (1.0 + 30.0 * (place(i, values.len()) - place(j, n)).powi(2));
        let a = Mat::from_fn(values.len(), n, |i, j| 2.0 * window(i, j) / n as f64);
        let observations = values.iter().map(|&value| Observation { value, std }).collect();
        Self { root, a, bend, observations, lanes: 1 }
    }

    pub fn lanes(self, lanes: usize) -> Self {
        Self { lanes, ..self }
    }

    /// `matrix` times each lane of `x`.
    fn times(&self, matrix: faer::MatRef<f64>, x: &[f64]) -> Vec<f64> {
        let entry = |index: usize| {
            let (i, lane) = (index / self.lanes, index % self.lanes);
            (0..matrix.ncols()).map(|j| matrix[(i, j)] * x[j * self.lanes + lane]).sum()
        };
        (0..matrix.nrows() * self.lanes).map(entry).collect()
    }
}

impl Model for Bent {
    type Workspace = Vec<f64>;
    type Error = String;

    fn parameters(&self) -> usize {
        self.root.nrows()
    }

    fn observations(&self) -> &[Observation] {
        &self.observations
    }

    fn quantities(&self) -> usize {
        2
    }

    fn vector_len(&self) -> usize {
        self.parameters()
    }

    fn lanes(&self) -> usize {
        self.lanes
    }

    fn workspace(&self) -> Result<Vec<f64>, String> {
        Ok(Vec::new())
    }

    fn draw(&self, _: &mut Vec<f64>, generator: &mut Generator, z: &mut [f64]) {
        z.fill_with(|| generator.sample(StandardNormal));
        z.copy_from_slice(&self.times(self.root.as_ref(), z));
    }

    fn covary(&self, _: &mut Vec<f64>, w: &[f64], product: &mut [f64]) {
        let half = self.times(self.root.transpose(), w);
        product.copy_from_slice(&self.times(self.root.as_ref(), &half));
    }

    fn simulate(&self, at: &mut Vec<f64>, z: &[f64], simulated: &mut [f64]) -> Result<(), String> {
        assert!(z.iter().all(|z| z.is_finite()), "a model never sees a lost lane");
        *at = z.to_vec();
        for (value, x) in simulated.iter_mut().zip(self.times(self.a.as_ref(), z)) {
            *value = (self.bend)(x).0;
        }
        if simulated.iter().any(|value| value.is_nan()) {
            Err("out of range".into())
        } else {
            Ok(())
        }
    }

    fn pull_back(&self, at: &mut Vec<f64>, w: &[f64], gradient: &mut [f64]) -> Result<(), String> {
        let inner = self.times(self.a.as_ref(), at);
        let slopes: Vec<f64> = inner.iter().zip(w).map(|(&x, w)| w * (self.bend)(x).1).collect();
        gradient.copy_from_slice(&self.times(self.a.transpose(), &slopes));
        Ok(())
    }

    fn measure(&self, at: &mut Vec<f64>, q: &mut [f64], vector: &mut [f64]) -> Result<(), String> {
        for lane in 0..self.lanes {
            (q[lane], q[self.lanes + lane]) = (at[lane], at[at.len() - self.lanes + lane].exp());
        }
        vector.iter_mut().zip(at).for_each(|(twice, z)| *twice = 2.0 * *z);
        Ok(())
    }
}

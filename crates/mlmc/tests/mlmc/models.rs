//! A sampler made of a formula, and the formulas that several tests share.

use std::ops::ControlFlow;
use std::sync::Arc;

use permea_mlmc::rand::RngExt;
use permea_mlmc::{Batch, Estimator, Failure, Generator, Progress, Report, Sampler, Tolerance};
use rand_distr::StandardNormal;

/// Three independent standard normal numbers.
pub type Inputs = [f64; 3];
type Formula = dyn Fn(usize, Inputs) -> f64 + Send + Sync;
type Hook = dyn Fn(&mut Batch) -> Result<(), Failure<String>> + Send + Sync;

/// Qₗ = formula(ℓ, inputs), at a cost of 4^ℓ. The vector on level ℓ is Qₗ·(1, 2, …), if wanted.
#[derive(Clone)]
pub struct Model {
    formula: Arc<Formula>,
    /// Runs on each batch after it is filled.
    hook: Arc<Hook>,
    pub levels: usize,
    pub batch_size: usize,
    pub is_deterministic: bool,
    pub is_constant: bool,
    pub is_nested: bool,
    pub skips_levels: bool,
    pub has_atoms: bool,
    pub dimensions: usize,
    pub vector_len: fn(usize) -> usize,
    pub concurrency: fn(usize) -> usize,
}

impl Model {
    pub fn new(formula: impl Fn(usize, Inputs) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            formula: Arc::new(formula),
            hook: Arc::new(|_| Ok(())),
            levels: 12,
            batch_size: 8,
            is_deterministic: false,
            is_constant: false,
            is_nested: false,
            skips_levels: false,
            has_atoms: false,
            dimensions: 3,
            vector_len: |_| 0,
            concurrency: |_| usize::MAX,
        }
    }

    pub fn hook(
        self,
        hook: impl Fn(&mut Batch) -> Result<(), Failure<String>> + Send + Sync + 'static,
    ) -> Self {
        Self { hook: Arc::new(hook), ..self }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }
}

impl Sampler for Model {
    type Workspace = ();
    type Error = String;

    fn quantities(&self) -> usize {
        1
    }

    fn levels(&self) -> usize {
        self.levels
    }

    fn batch_size(&self, _level: usize) -> usize {
        self.batch_size
    }

    fn concurrency(&self, level: usize) -> usize {
        (self.concurrency)(level)
    }

    fn is_deterministic(&self) -> bool {
        self.is_deterministic
    }

    fn is_constant(&self, _quantity: usize) -> bool {
        self.is_constant
    }

    fn is_nested(&self) -> bool {
        self.is_nested
    }

    fn skips_levels(&self) -> bool {
        self.skips_levels
    }

    fn has_atoms(&self, _quantity: usize) -> bool {
        self.has_atoms
    }

    fn vector_len(&self, level: usize) -> usize {
        (self.vector_len)(level)
    }

    fn dimensions(&self, _level: usize) -> usize {
        self.dimensions
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<(), String> {
        Ok(())
    }

    fn sample(
        &self,
        _: &mut (),
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<String>> {
        let ramp = |vector: &mut [f64], q: f64| {
            vector.iter_mut().zip(1..).for_each(|(x, k)| *x = q * f64::from(k))
        };
        for i in 0..batch.samples() {
            let mut inputs = [0.0; 3];
            inputs[self.dimensions..].fill_with(|| generator.sample(StandardNormal));
            inputs.iter_mut().zip(batch.normals(i)).for_each(|(input, z)| *input = z);
            for (below, level) in batch.ladder().enumerate() {
                let value = (self.formula)(level, inputs);
                batch.values(level, 0)[i] = value;
                match below {
                    0 => ramp(batch.fine_vector(i), value),
                    1 => ramp(batch.coarse_vector(i), value),
                    _ => {}
                }
            }
        }
        (self.hook)(batch)?;
        Ok(batch.ladder().map(|level| 4f64.powi(level as i32)).sum::<f64>()
            * batch.samples() as f64)
    }
}

/// 2^(−ℓ).
pub fn h(level: usize) -> f64 {
    1.0 / f64::from(1 << level)
}

/// Tends to a standard normal number, with bias 0.5·h and an error of deviation near 0.4·h.
pub fn first_order(level: usize, z: Inputs) -> f64 {
    z[0] + h(level) * (0.5 + 0.2 * z[0] + 0.3 * z[1 + level % 2])
}

/// Tends to a standard normal number at order 2.
pub fn second_order(level: usize, z: Inputs) -> f64 {
    z[0] + h(level).powi(2) * (1.0 + 0.2 * z[0] + 0.3 * z[1 + level % 2])
}

/// Tends to mean 0 like ln k_eff on a rough field: the first four biases are measured ones, and
/// their differences hardly shrink.
pub fn slow_start(level: usize, z: Inputs) -> f64 {
    let first = [-0.128, -0.093, -0.060, -0.035];
    let bias = first.get(level).copied().unwrap_or(-0.035 * 0.55f64.powi(level as i32 - 3));
    0.3 * z[0] + bias + 0.1 * 0.6f64.powi(level as i32) * z[1 + level % 2]
}

pub fn to(rmse: f64) -> Estimator {
    Estimator::adaptive(Tolerance::Absolute(rmse))
}

pub fn go_on(_: Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

pub fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job)
}

/// The reports of the seeds 0 to 199.
pub fn over_seeds(estimator: &Estimator, sampler: &impl Sampler<Error = String>) -> Vec<Report> {
    on_threads(1, || {
        (0..200).map(|seed| estimator.clone().seed(seed).run(sampler).unwrap()).collect()
    })
}

pub fn average(reports: &[Report], of: impl Fn(&Report) -> f64) -> f64 {
    reports.iter().map(of).sum::<f64>() / reports.len() as f64
}

/// Asserts that all seeds converge, with a true error of 0.4 to 1.2 times `rmse`. Returns the
/// mean work.
pub fn assert_true_error(
    name: &str,
    estimator: &Estimator,
    sampler: &impl Sampler<Error = String>,
    exact: f64,
) -> f64 {
    let reports = over_seeds(estimator, sampler);
    let rmse = reports[0].quantities[0].tolerance.unwrap();
    let ratio = average(&reports, |r| (r.quantities[0].mean - exact).powi(2)).sqrt() / rmse;
    let (levels, work) =
        (average(&reports, |r| r.levels.len() as f64), average(&reports, |r| r.work));
    println!(
        "{name}, {rmse:.1e}: true / requested {ratio:.2}, {levels:.1} levels, work {work:.2e}"
    );
    assert!(reports.iter().all(Report::converged), "{name}");
    assert!((0.4..=1.2).contains(&ratio), "{name}: {ratio}");
    work
}

/// One case of each method, with vectors and distributions, and with fewer samples than threads.
pub fn every_method() -> Vec<(Estimator, Model)> {
    let model = Model::new(first_order).with(|m| m.vector_len = |level| 2 + level);
    let nested = model.clone().with(|m| m.is_nested = true);
    let skipping = model.clone().with(|m| m.skips_levels = true);
    let cases = [
        (to(0.02), &model),
        (to(0.02), &nested),
        (to(0.01).quasi(), &model),
        (to(0.03).plain(2), &model),
        (Estimator::fixed([1001, 203, 17]), &nested),
        (to(0.01).automatic(3), &model),
        (to(0.005).automatic(4), &skipping),
        (to(0.02).automatic(2).refining(), &skipping),
        (Estimator::fixed([3]), &model),
    ];
    cases.map(|(estimator, model)| (estimator.seed(7).distributions(), model.clone())).into()
}

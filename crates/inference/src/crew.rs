//! The threads of one process, each with its workspace.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::{InferenceError, Model};

pub(crate) type Result<T, M> = std::result::Result<T, InferenceError<<M as Model>::Error>>;

/// A workspace, and four vectors of parameters in lanes.
pub(crate) struct Worker<M: Model> {
    pub workspace: M::Workspace,
    pub z: Vec<f64>,
    pub velocity: Vec<f64>,
    pub gradient: Vec<f64>,
    pub force: Vec<f64>,
}

pub(crate) struct Crew<'a, M: Model> {
    pub model: &'a M,
    /// Each is set up when it first gets a task.
    workers: Vec<Option<Worker<M>>>,
}

impl<'a, M: Model> Crew<'a, M> {
    pub fn new(model: &'a M) -> Self {
        let count = rayon::current_num_threads().min(model.concurrency()).max(1);
        Self { model, workers: (0..count).map(|_| None).collect() }
    }

    pub fn size(&self) -> usize {
        self.workers.len()
    }

    /// Does every task on rayon's current pool. The results, and the first error, are in the order
    /// of the tasks.
    pub fn map<T: Send, R: Send>(
        &mut self,
        tasks: Vec<T>,
        work: impl Fn(&mut Worker<M>, T) -> Result<R, M> + Sync,
    ) -> Result<Vec<R>, M> {
        let (model, needed) = (self.model, tasks.len().min(self.size()));
        let queue = Mutex::new(tasks.into_iter().enumerate());
        let next = || queue.lock().expect("taking a task cannot panic").next();
        let serve = |slot: &mut Option<Worker<M>>| {
            let done = std::iter::from_fn(next).map(|(index, task)| {
                (index, Self::worker(model, slot).and_then(|worker| work(worker, task)))
            });
            done.collect::<Vec<_>>()
        };
        let mut results: Vec<_> = match &mut self.workers[..needed] {
            [only] => serve(only),
            all => all.par_iter_mut().flat_map_iter(serve).collect(),
        };
        results.sort_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn worker<'w>(model: &M, slot: &'w mut Option<Worker<M>>) -> Result<&'w mut Worker<M>, M> {
        if let Some(worker) = slot {
            return Ok(worker);
        }
        let failure = |cause| InferenceError::Model { place: "setting up", cause };
        let workspace = model.workspace().map_err(failure)?;
        let [z, velocity, gradient, force] =
            std::array::from_fn(|_| vec![0.0; model.parameters() * model.lanes()]);
        Ok(slot.insert(Worker { workspace, z, velocity, gradient, force }))
    }
}

/// The residuals r = (G − y)/σ in lanes.
pub(crate) fn residuals(model: &impl Model, simulated: &[f64]) -> Vec<f64> {
    let rows = simulated.chunks_exact(model.lanes()).zip(model.observations());
    rows.flat_map(|(row, of)| row.iter().map(|value| (value - of.value) / of.std)).collect()
}

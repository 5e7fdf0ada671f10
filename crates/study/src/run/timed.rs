//! A sampler that keeps time.

use std::sync::Mutex;
use std::time::Instant;

use permea_darcy::mlmc::{Batch, Failure, Generator, Sampler};
use permea_darcy::{Error, LevelSampler, Workspace};

/// What one level has taken.
#[derive(Clone, Default)]
pub struct Spent {
    /// The seconds of its longest set-up.
    pub set_up: f64,
    /// The seconds per counted work of each batch.
    pub paces: Vec<f64>,
}

pub struct Timed<'a> {
    sampler: &'a LevelSampler,
    spent: Mutex<Vec<Spent>>,
}

impl<'a> Timed<'a> {
    pub fn new(sampler: &'a LevelSampler) -> Self {
        Self { sampler, spent: Mutex::default() }
    }

    /// For each level that has been sampled.
    pub fn spent(self) -> Vec<Spent> {
        self.spent.into_inner().expect("nothing panics under this lock")
    }

    fn note(&self, level: usize, start: Instant, add: impl FnOnce(&mut Spent, f64)) {
        let seconds = start.elapsed().as_secs_f64();
        let mut spent = self.spent.lock().expect("nothing panics under this lock");
        let levels = spent.len().max(level + 1);
        spent.resize(levels, Spent::default());
        add(&mut spent[level], seconds);
    }
}

macro_rules! forward {
    ($($name:ident($($argument:ident),*) -> $result:ty;)*) => {$(
        fn $name(&self, $($argument: usize),*) -> $result {
            self.sampler.$name($($argument),*)
        }
    )*};
}

impl Sampler for Timed<'_> {
    type Workspace = Workspace;
    type Error = Error;

    forward! {
        quantities() -> usize;
        levels() -> usize;
        batch_size(level) -> usize;
        concurrency(level) -> usize;
        is_deterministic() -> bool;
        is_constant(quantity) -> bool;
        is_nested() -> bool;
        skips_levels() -> bool;
        has_atoms(quantity) -> bool;
        switch_level() -> usize;
        hidden_bias(level, quantity) -> Vec<f64>;
        hidden_spread(level) -> f64;
        vector_len(level) -> usize;
        dimensions(level) -> usize;
    }

    fn workspace(&self, level: usize, coupled: bool) -> Result<Workspace, Error> {
        self.sampler.workspace(level, coupled)
    }

    fn workspace_for(&self, batch: &Batch) -> Result<Workspace, Error> {
        let (start, workspace) = (Instant::now(), self.sampler.workspace_for(batch)?);
        self.note(batch.level(), start, |spent, seconds| spent.set_up = spent.set_up.max(seconds));
        Ok(workspace)
    }

    fn sample(
        &self,
        workspace: &mut Workspace,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let (start, work) = (Instant::now(), self.sampler.sample(workspace, generator, batch)?);
        self.note(batch.level(), start, |spent, seconds| spent.paces.push(seconds / work));
        Ok(work)
    }
}

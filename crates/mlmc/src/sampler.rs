use crate::Batch;

/// The random number generator that a [`Sampler`] is handed: ChaCha with eight rounds. Its
/// methods are those of [`rand::RngExt`].
pub type Generator = rand_chacha::ChaCha8Rng;

/// A random model that can be evaluated on a ladder of ever finer levels, 0 being the coarsest.
///
/// A sample on level ℓ is the pair (Qₗ, Qₗ₋₁), both computed from the same random input. Qₗ must
/// have one law, whether it is the fine value of level ℓ or the coarse value of level ℓ + 1.
///
/// Runs repeat bit for bit as long as a batch's values and work depend only on the generator and
/// the batch, and never on what the workspace served before.
pub trait Sampler: Sync {
    /// Scratch memory for one thread on one level.
    type Workspace: Send;
    /// Why a level could not be set up, or a sample could not be computed.
    type Error: Send;

    /// The number of quantities that each sample yields.
    fn quantities(&self) -> usize;

    /// The number of levels that can be served, level 0 included.
    fn levels(&self) -> usize;

    /// The number of samples in a full batch. It is part of what fixes the random numbers, so it
    /// must depend on the problem alone. A batch should be worth a few microseconds at least.
    fn batch_size(&self, level: usize) -> usize;

    /// How many workspaces of this level fit in memory. Levels share that memory: each workspace
    /// takes `1 / concurrency(level)` of it. This changes the speed of a run, never its result.
    ///
    /// Zero refuses the level: a run that needs it ends with the results of the coarser ones and
    /// [`Outcome::MemoryLimit`](crate::Outcome). Only levels that a run needs are asked about.
    fn concurrency(&self, _level: usize) -> usize {
        usize::MAX
    }

    /// Whether all samples of a level are equal, so that one is enough and has no sampling error.
    fn is_deterministic(&self) -> bool {
        false
    }

    /// Whether `quantity` is known to have one value in every sample and on every level, as the
    /// flow through a closed side has. It is then reported without error, and meets any tolerance.
    fn is_constant(&self, _quantity: usize) -> bool {
        false
    }

    /// Whether a coupled sample yields all the coarser levels at once, as full multigrid does.
    ///
    /// If so, `sample` fills [`Batch::values`] for each of [`Batch::levels`], and estimators
    /// *recycle*: a sample of level k also counts as one of every correction below k.
    fn is_nested(&self) -> bool {
        false
    }

    /// Whether a coupled sample can yield any coarser levels, and not only the next. An
    /// [automatic](crate::Estimator::automatic) run may then drop a level between two others.
    ///
    /// If so, `sample` fills [`Batch::values`] for each level of [`Batch::ladder`].
    fn skips_levels(&self) -> bool {
        false
    }

    /// Whether `quantity` may take some value with a probability above zero, as an indicator does.
    /// An automatic run then leaves its levels unweighted, so that those values coincide on all.
    fn has_atoms(&self, _quantity: usize) -> bool {
        false
    }

    /// The first level of the scheme that the finest levels use, if coarser ones use another, as
    /// in a [`Hybrid`](crate::Hybrid). Beyond it, the bias is judged from that scheme alone.
    fn switch_level(&self) -> usize {
        0
    }

    /// The size of the bias in `quantity` that `level` is known to have, then that of the next finer
    /// level, and so on for as long as any is known.
    ///
    /// It is for what corrections cannot show, such as a scale of the problem that all the levels
    /// so far have missed alike. An adaptive multilevel run takes its bias to be at least this. If
    /// no level within its limits would do, it ends early with
    /// [`Outcome::Unresolved`](crate::Outcome). Other runs do not ask.
    fn hidden_bias(&self, _level: usize, _quantity: usize) -> Vec<f64> {
        Vec::new()
    }

    /// The share, below 1, by which `level` may overstate the spread of the quantities for the same
    /// reason. An adaptive multilevel run widens the intervals of its variances, quantiles and
    /// probabilities by it, and adds no level for it.
    fn hidden_spread(&self, _level: usize) -> f64 {
        0.0
    }

    /// The length of a vector that each sample yields on this level, besides the quantities.
    /// See [`Batch::fine_vector`] and [`Vectors`](crate::Vectors).
    fn vector_len(&self, _level: usize) -> usize {
        0
    }

    /// How many random inputs a sample of this level reads from [`Batch::uniforms`] or
    /// [`Batch::normals`], the most important first. These are the inputs that
    /// [`Estimator::quasi`](crate::Estimator::quasi) spreads evenly; any others come from the
    /// generator. The limit is [`MAX_DIMENSIONS`](crate::MAX_DIMENSIONS).
    fn dimensions(&self, _level: usize) -> usize {
        0
    }

    /// Sets up for batches of `level`, with coarse values if `coupled`.
    ///
    /// A level's first call returns before its second begins, so it may build a shared plan.
    /// There are never more workspaces alive than threads.
    ///
    /// # Errors
    /// Any error ends the run.
    fn workspace(&self, level: usize, coupled: bool) -> Result<Self::Workspace, Self::Error>;

    /// Sets up for batches like this one, which is still empty. Estimators call this, and by default it
    /// calls [`workspace`](Self::workspace). It is for a sampler whose workspace depends on the
    /// batch's [`ladder`](Batch::ladder), or on whether it [is quasi](Batch::is_quasi).
    ///
    /// # Errors
    /// Any error ends the run.
    fn workspace_for(&self, batch: &Batch) -> Result<Self::Workspace, Self::Error> {
        self.workspace(batch.level(), batch.is_coupled())
    }

    /// Fills `batch`, and returns the work that this took: a positive count of operations, in any
    /// unit that is the same on all levels. It must not be a time.
    ///
    /// # Errors
    /// A failed sample ends the run.
    fn sample(
        &self,
        workspace: &mut Self::Workspace,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Self::Error>>;
}

/// A sampler's error, with the place in the batch of the sample that caused it.
///
/// The `?` operator blames the first sample of the batch.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("sample {offset} of the batch failed: {cause}")]
pub struct Failure<E> {
    pub(crate) offset: usize,
    pub(crate) cause: E,
}

impl<E> Failure<E> {
    /// The failure of the sample at `offset` in its batch.
    pub fn at(offset: usize, cause: E) -> Self {
        Self { offset, cause }
    }

    /// The place in its batch of the sample that failed.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The sampler's error.
    pub fn into_cause(self) -> E {
        self.cause
    }
}

impl<E> From<E> for Failure<E> {
    fn from(cause: E) -> Self {
        Self::at(0, cause)
    }
}

/// The generator of one batch: `seed` and `level` make the key, and `batch` picks the stream.
pub fn generator(seed: u64, level: usize, batch: u64) -> Generator {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&(level as u64).to_le_bytes());
    let mut generator: Generator = rand::SeedableRng::from_seed(key);
    generator.set_stream(batch);
    generator
}

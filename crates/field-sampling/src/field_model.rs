//! What any kind of random field offers to a multilevel method.

use std::fmt::Debug;

use permea_grid::{Field, Grid, Merging, Number, Point};
use rand::Rng;

use crate::merged::Merged;
use crate::planner::Planner;
use crate::{FieldSampler, Gaussian, Memory, RandomField, Report, SamplingError};

/// The most levels in one request.
pub(crate) const MOST_LEVELS: usize = 16;

/// The law of a random field `z`, independent of any grid. [`RandomField`], [`Zones`](crate::Zones)
/// and [`RandomJumps`](crate::RandomJumps) are three.
///
/// A multilevel estimate is unbiased only if the field on a grid has one law, whether it is drawn
/// alone, as the fine field of a pair or as the coarse one. It is cheap if the two of a pair are
/// close. Faces on point values and nested levels draw on a [`vertex_grid`](crate::vertex_grid) and
/// pick from it, so for them the value at a point must not depend on the size of its cell.
pub trait FieldModel: Debug + Send + Sync + 'static {
    /// What is worked out once for a grid, and then shared by all threads.
    type Plan: FieldPlan;

    /// Prepares to draw at the cell centres of one grid, or of a pair.
    ///
    /// # Errors
    /// If the field does not fit the request.
    fn plan(&self, request: &Request) -> Result<Self::Plan, SamplingError>;

    /// An estimate of the memory for that plan, without building it.
    ///
    /// # Errors
    /// As for [`plan`](Self::plan).
    fn memory_for(&self, _request: &Request) -> Result<Memory, SamplingError> {
        Ok(Memory::default())
    }

    /// The covariance of `z` at two points that are `lag` apart, or a typical one. It tells an
    /// estimator which grids are too coarse to see the field. Without it, every grid is trusted.
    fn covariance_at(&self, _lag: Point) -> Option<f64> {
        None
    }

    /// The field behind this model, if a covariance defines it. Polynomial chaos needs one.
    fn as_random_field(&self) -> Option<&RandomField> {
        None
    }

    /// Whether the model takes [merged requests](Request::merged). No other may be sent one; its
    /// caller can draw on the grid itself and take means.
    fn can_merge(&self) -> bool {
        false
    }

    /// The mean and the covariance of the fields that the model draws on `grid`.
    ///
    /// # Errors
    /// [`SamplingError::NotGaussian`], or as for [`plan`](Self::plan).
    fn gaussian(&self, _grid: &Grid) -> Result<Gaussian, SamplingError> {
        Err(SamplingError::NotGaussian("this model of the random field"))
    }
}

/// Draws a [`FieldModel`] on the grids of one [`Request`].
pub trait FieldPlan: Send + Sync + 'static {
    /// Puts an independent sample into every lane of every fine field, and the same realisation
    /// into the same place of the coarse ones. The result must depend only on `draw`.
    fn draw<T: Number<Real = f64>>(&self, draw: Draw<'_, T>);

    /// The number of values that [`Draw::scratch`] must have.
    fn scratch_len(&self) -> usize {
        0
    }

    /// The method and its counted work. Without one, a draw counts ten operations for each cell.
    fn report(&self) -> Option<&Report> {
        None
    }
}

/// What a [`FieldModel`] is asked to draw on.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The grid, which is the fine one of a pair.
    pub fine: Grid,
    /// The coarse grid of a pair. Halving its cells gives the fine one, unless there is a `base`.
    pub coarse: Option<Grid>,
    /// How many [`Draw::uniforms`] each sample will have, if they replace the model's own setting.
    pub leading_modes: Option<usize>,
    /// The most bytes for the plan, if they replace the model's own limit.
    pub memory_limit: Option<usize>,
    /// The grid whose cells the levels [merge](Self::merged), if they do.
    pub base: Option<Grid>,
    /// How each level merges them, the finest first.
    pub mergings: Vec<Merging>,
    /// If `base` is a box within the grid of the mergings, the cells before it.
    pub(crate) skipped: [usize; 3],
}

impl Request {
    /// Fields on one grid.
    pub fn single(grid: &Grid) -> Self {
        Self {
            fine: grid.clone(),
            coarse: None,
            leading_modes: None,
            memory_limit: None,
            base: None,
            mergings: Vec::new(),
            skipped: [0; 3],
        }
    }

    /// Pairs of fields on `coarse.refined()` and `coarse`.
    ///
    /// # Errors
    /// If the fine grid has too many cells.
    pub fn coupled(coarse: &Grid) -> Result<Self, SamplingError> {
        Ok(Self { coarse: Some(coarse.clone()), ..Self::single(&coarse.refined()?) })
    }

    /// Fields on levels whose cells are blocks of those of `base`, for a model that
    /// [can merge](FieldModel::can_merge). [`Draw::fine`] is on the first merging, at a cost in
    /// proportion to its blocks, and [`Draw::coarse`] has as many fields on each of the others in turn.
    ///
    /// The values are close to the means over the blocks of a field on `base`. A merging has one law
    /// in every request, and one that merges nothing has that of [`Request::single`].
    ///
    /// # Errors
    /// Unless there are 1 to 16 mergings of `base`, each block divides the next, and all but the
    /// first merge some cells.
    pub fn merged(base: &Grid, mergings: &[Merging]) -> Result<Self, SamplingError> {
        let nests = |pair: &[Merging]| {
            (0..3).all(|a| pair[1].block()[a].is_multiple_of(pair[0].block()[a]))
                && pair[1].coarse() != base.shape()
        };
        let fits = (1..=MOST_LEVELS).contains(&mergings.len())
            && mergings.iter().all(|merging| merging.fine() == base.shape());
        if !(fits && mergings.windows(2).all(nests)) {
            return Err(SamplingError::NotNested);
        }
        let coarse = mergings.get(1).map(|merging| merging.grid(base)).transpose()?;
        let fine = Self::single(&mergings[0].grid(base)?);
        Ok(Self { coarse, base: Some(base.clone()), mergings: mergings.to_vec(), ..fine })
    }
}

/// The fields to fill in one call, and the randomness to fill them with.
#[non_exhaustive]
pub struct Draw<'a, T: Number> {
    /// The fields on the fine grid.
    pub fine: &'a mut [Field<T>],
    /// As many on the coarse grid, or none. With several coarser mergings, as many on each in turn.
    pub coarse: &'a mut [Field<T>],
    /// The generator.
    pub rng: &'a mut dyn Rng,
    /// Well-spread numbers for each sample's leading modes, as in
    /// [`FieldSampler::sample_driven_into`]. A model that ignores them is still sampled rightly.
    pub uniforms: &'a [f64],
    /// Working memory, with whatever an earlier draw left in it.
    pub scratch: &'a mut [f64],
}

impl<'a, T: Number> Draw<'a, T> {
    /// A draw without uniforms or scratch.
    pub fn new(fine: &'a mut [Field<T>], coarse: &'a mut [Field<T>], rng: &'a mut dyn Rng) -> Self {
        Self { fine, coarse, rng, uniforms: &[], scratch: &mut [] }
    }
}

impl RandomField {
    fn as_requested(&self, request: &Request) -> Self {
        let field = self.clone().leading_modes(request.leading_modes.unwrap_or(self.leading_modes));
        field.memory_limit(request.memory_limit.unwrap_or(self.memory_limit))
    }
}

impl FieldModel for RandomField {
    type Plan = FieldSampler;

    fn plan(&self, request: &Request) -> Result<FieldSampler, SamplingError> {
        let field = self.as_requested(request);
        match (&request.base, &request.coarse) {
            (Some(base), _) => Merged::sampler(&field, base, request),
            (None, Some(coarse)) => field.coupled_sampler(coarse),
            (None, None) => field.sampler(&request.fine),
        }
    }

    fn memory_for(&self, request: &Request) -> Result<Memory, SamplingError> {
        let field = self.as_requested(request);
        match &request.base {
            Some(base) => Merged::memory(&field, base, request),
            None => field.memory(&request.fine, request.coarse.is_some()),
        }
    }

    /// A truncated field has only its smoothest modes, whatever its correlation length.
    fn covariance_at(&self, lag: Point) -> Option<f64> {
        self.truncation.is_none().then(|| self.covariance().at(lag))
    }

    fn as_random_field(&self) -> Option<&RandomField> {
        Some(self)
    }

    fn can_merge(&self) -> bool {
        true
    }

    fn gaussian(&self, grid: &Grid) -> Result<Gaussian, SamplingError> {
        Planner::new(&self.clone().leading_modes(0), grid, false)?.law()
    }
}

/// Calls `plan.fill(draw)`. Picking one of two plain functions keeps the samplers compiled in this
/// crate, at its level of optimisation, and not again in each crate that names a model.
macro_rules! draw_in_this_crate {
    ($kind:ty, $plan:expr, $draw:expr) => {{
        type Fill<T> = fn(&$kind, Draw<'_, T>);
        type Packed = permea_grid::Pack<f64>;
        #[inline(never)]
        fn single(plan: &$kind, draw: Draw<'_, f64>) {
            plan.fill(draw);
        }
        #[inline(never)]
        fn packed(plan: &$kind, draw: Draw<'_, Packed>) {
            plan.fill(draw);
        }
        let both: [&dyn std::any::Any; 2] = [&(single as Fill<f64>), &(packed as Fill<Packed>)];
        let fill = both.iter().find_map(|fill| fill.downcast_ref::<Fill<T>>());
        fill.expect("no other number has lanes of f64")($plan, $draw)
    }};
}
pub(crate) use draw_in_this_crate;

impl FieldPlan for FieldSampler {
    fn draw<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        draw_in_this_crate!(FieldSampler, self, draw);
    }

    fn scratch_len(&self) -> usize {
        self.scratch_values()
    }

    fn report(&self) -> Option<&Report> {
        Some(&self.report)
    }
}

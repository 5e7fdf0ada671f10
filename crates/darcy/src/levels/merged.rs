//! The levels below the problem's own grid.

use crate::erased::AnyModel;
use crate::fv::Coarsening;
use crate::grid::{Axis, Merging};
use crate::level::Level;
use crate::multigrid::Stopping;
use crate::{Darcy, Error, Measure};

/// The cells are doubled this often for the first level below the grid, and then for each further
/// one. A level with a quarter of the cells costs too much for what it adds.
const DOUBLINGS: [usize; 2] = [3, 2];
/// No level has fewer blocks.
const LEAST_BLOCKS: usize = 24;
/// The relative residual of the solve that the levels are fitted to. It must get the small flows in
/// tight rock right.
const FIT_RESIDUAL: f64 = 1e-8;

impl Darcy {
    /// Gives a [`sampler`](Self::sampler) levels below the problem's grid too, for
    /// [`Estimator::automatic`](crate::mlmc::Estimator::automatic). Each is a [`Coarsening`] that is
    /// fitted to the flow in the median rock. The grid itself is then the sampler's
    /// [`own_level`](crate::LevelSampler::own_level).
    ///
    /// There are none on small grids, for faces on point values, or for a field that
    /// [cannot be merged](crate::sampling::FieldModel::can_merge).
    pub fn merged(self) -> Self {
        Self { is_merged: true, ..self }
    }
}

/// The levels below `own`, coarsest first, each with its blocks. They end where one cannot be built.
pub(super) fn levels_below(
    problem: &Darcy,
    model: &dyn AnyModel,
    own: &Level,
    measures: &[Measure],
) -> Result<Vec<(Merging, Level)>, Error> {
    let mergings = mergings(problem, model);
    let can_merge =
        model.can_merge() && own.scheme.can_merge() && !problem.choice.draws_vertices(true);
    if mergings.is_empty() || !can_merge {
        return Ok(Vec::new());
    }
    let median = own.median(problem, &Stopping::residual(FIT_RESIDUAL).or_rounding_floor())?;
    let Ok(median) = median.converged() else { return Ok(Vec::new()) };
    let reading = |(output, measure): (usize, &Measure)| {
        Ok(measure.gauge(output, &median.scheme)?.read_single(&median.scheme, &median.system))
    };
    let stand_ins = measures.iter().enumerate().map(reading).collect::<Result<Vec<_>, Error>>()?;
    let factor = problem.median(&own.scheme)?.values()[0];
    let level = |coarse: Coarsening| {
        let (merging, scheme) = (coarse.merging(), coarse.scheme(&own.scheme)?);
        let course = own.course.as_ref().map(|course| course.merged(coarse)).transpose()?;
        let level = Level::new(problem, 0, scheme, course, measures)?;
        Ok::<_, Error>((merging, Level { stand_ins: Some(stand_ins.clone()), ..level }))
    };
    let coarsenings = median.scheme.coarsenings(&median.system, factor, &mergings)?;
    let levels: Vec<_> = coarsenings.into_iter().map_while(|coarse| level(coarse).ok()).collect();
    let numbered = |(number, (merging, level))| (merging, Level { number, ..level });
    Ok(levels.into_iter().rev().enumerate().map(numbered).collect())
}

/// Ever larger blocks, which double along the axis where that loses least of the field's correlation.
fn mergings(problem: &Darcy, model: &dyn AnyModel) -> Vec<Merging> {
    let (grid, shape) = (&problem.grid, problem.grid.shape());
    let axes =
        shape.axes().filter(|&axis| axis != Axis::Z || problem.conditions.aquifer().is_none());
    let double = |mut block: [usize; 3]| {
        let loss = |axis: Axis| {
            let (a, mut lag) = (axis.index(), [0.0; 3]);
            lag[a] = grid.size(axis) / shape.count(axis) as f64 * block[a] as f64;
            (-model.covariance(lag).unwrap_or(0.0), lag[a])
        };
        let open = axes.clone().filter(|&axis| shape.count(axis) > 2 * block[axis.index()]);
        let axis = open.reduce(|best, axis| if loss(axis) < loss(best) { axis } else { best })?;
        block[axis.index()] *= 2;
        Some(block)
    };
    let coarser = |block, doublings| (0..doublings).try_fold(block, |block, _| double(block));
    let blocks =
        std::iter::successors(coarser([1; 3], DOUBLINGS[0]), |&of| coarser(of, DOUBLINGS[1]));
    let mergings = blocks.map(|block| Merging::new(shape, block));
    mergings.take_while(|merging| merging.coarse().len() >= LEAST_BLOCKS).collect()
}

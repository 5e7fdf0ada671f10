//! Fields on levels whose cells are blocks of a grid's cells, at the cost of the finest of them.
//!
//! Every level is a fixed function of an unconditional field's means over its own blocks, and of
//! independent noise at the wells. So it has one law, whichever finer level it is drawn with.

mod averaging;
mod layout;
mod wells;

use std::array::from_fn;
use std::sync::Arc;

use faer::Mat;
use permea_grid::{Cell, Grid, Number, Point, Shape};
use rand::Rng;

use crate::kriging::{Kriging, Means};
use crate::lattice::{Lattice, lag};
use crate::planner::Planner;
use crate::sampler::Engine;
use crate::spectral::convolution::Convolution;
use crate::staging::{LANES, Values, batch, take};
use crate::{FieldSampler, Memory, Normals, RandomField, Request, SamplingError, Wells};
use averaging::Averaging;
use layout::{Blocks, Layout};
use wells::LevelWells;

pub(crate) struct Merged {
    /// Draws the field that the levels take means of.
    blocks: FieldSampler,
    averagings: Vec<Averaging>,
    wells: Option<LevelWells>,
}

impl Merged {
    pub fn memory(
        model: &RandomField,
        base: &Grid,
        request: &Request,
    ) -> Result<Memory, SamplingError> {
        let (layout, planner) = (Layout::new(base, request), Planner::new(model, base, false)?);
        let (drawn, cells) = if model.truncation.is_some() {
            (planner.memory()?, layout.grid(0)?.shape())
        } else {
            let Blocks { grid, block, .. } = layout.blocks(&Lattice::of(model, base)?)?;
            (of_blocks(model, block).memory(&grid, false)?, grid.shape())
        };
        with_levels(drawn, cells, model, &layout)
    }

    pub fn sampler(
        model: &RandomField,
        base: &Grid,
        request: &Request,
    ) -> Result<FieldSampler, SamplingError> {
        let (layout, planner) = (Layout::new(base, request), Planner::new(model, base, false)?);
        let (lattice, grids) =
            (Lattice::of(model, base)?, layout.levels().map(|level| layout.grid(level)));
        let grids = grids.collect::<Result<Vec<_>, _>>()?;
        let (blocks, averagings, wells) = if model.truncation.is_some() {
            let cells = grids[0].shape();
            (
                averaged_terms(planner.sampler(None)?, &layout.of_base(), cells),
                layout.of_finest(cells),
                None,
            )
        } else {
            let Blocks { grid, block, averagings, .. } = layout.blocks(&lattice)?;
            let unconditional = of_blocks(model, block);
            let mut blocks = unconditional.sampler(&grid)?;
            blocks.report.mapping = lattice.mapping(base);
            let convolution = || {
                let lattice = Lattice::of(&unconditional, &grid)?;
                Convolution::new(&*lattice.averaged(Arc::clone(&model.covariance)), &lattice)
            };
            let on_levels = |wells| {
                let krige = |level| krige(model, wells, &layout.only(level), &lattice);
                let krigings = layout.levels().map(krige).collect::<Result<_, _>>()?;
                LevelWells::new(krigings, &averagings, model.covariance().variance(), convolution)
            };
            let wells = model.honoured_wells().map(on_levels).transpose()?;
            (blocks, averagings, wells)
        };

        let mut report = blocks.report.clone();
        report.conditioning = wells.as_ref().map(|wells| wells.krigings[0].report);
        report.work += averagings.iter().map(Averaging::work).sum::<f64>()
            + wells.as_ref().map_or(0.0, LevelWells::work);
        let drawn = Memory { scratch: 8 * blocks.scratch_values(), ..report.memory };
        report.memory = with_levels(drawn, blocks.cells, model, &layout)?;
        let merged = Self { blocks, averagings, wells };
        Ok(FieldSampler {
            engine: Engine::Merged(Box::new(merged)),
            cells: grids[0].shape(),
            coarse_cells: grids[1..].iter().map(Shape::from).collect(),
            uniforms_per_sample: model.leading_modes,
            report,
        })
    }

    /// `coarse` holds as many fields as `fine` for each further level in turn, or none.
    pub fn fill<T: Number<Real = f64>>(
        &self,
        fine: &mut [impl Values<T>],
        coarse: &mut [impl Values<T>],
        uniforms: &[f64],
        rng: &mut dyn Rng,
        scratch: &mut [f64],
    ) {
        let (count, cells) = (fine.len(), self.blocks.cells);
        let levels = if coarse.is_empty() { 1 } else { self.averagings.len() };
        let mut points =
            uniforms.chunks((batch::<T>() * T::LANES * self.blocks.uniforms_per_sample).max(1));
        for first in (0..count).step_by(batch::<T>()) {
            let mut scratch = &mut *scratch;
            let mut staged: [&mut [T]; 2] =
                from_fn(
                    |i| if i < batch::<T>() { take(&mut scratch, cells.len()) } else { &mut [] },
                );
            let line = take(&mut scratch, cells.counts()[0]);
            let (staged, none) = staged.split_at_mut(batch::<T>().min(count - first));
            self.blocks.fill_values(
                staged,
                &mut none[..0],
                points.next().unwrap_or(&[]),
                rng,
                scratch,
            );

            for (sample, blocks) in (first..).zip(&*staged) {
                let (field, mut scratch) = (fine[sample].cells(), &mut *scratch);
                self.averagings[0].apply(blocks, field, line);
                let mut wells = self.wells.as_ref().map(|wells| {
                    (wells, wells.condition_finest(field, Normals::new(rng), &mut scratch))
                });
                for level in 1..levels {
                    let field = coarse[(level - 1) * count + sample].cells();
                    self.averagings[level].apply(blocks, field, line);
                    if let Some((wells, shared)) = &mut wells {
                        wells.condition_coarser(level, field, shared, scratch);
                    }
                }
            }
        }
    }
}

/// Kriging on the one level of `layout`. `lattice` is that of its base.
fn krige(
    model: &RandomField,
    wells: &Wells,
    layout: &Layout,
    lattice: &Lattice,
) -> Result<Kriging, SamplingError> {
    let origin = layout.base.origin();
    if layout.is_unmerged(0) {
        return Kriging::new(model, wells, origin, std::slice::from_ref(lattice), None);
    }
    let Blocks { grid, block, averagings, offset } = layout.blocks(lattice)?;
    let blocks = Lattice::of(&of_blocks(model, block), &grid)?;
    let (of_means, points) = (blocks.averaged(Arc::clone(&model.covariance)), Shape::new(&block)?);
    let terms =
        |cell: Cell| averagings[0].terms(cell).map(|(at, weight)| (blocks.site(at), weight));
    let among = |a: Cell, b: Cell| {
        let with_b = |site| {
            terms(b).map(|(other, weight)| weight * of_means.at(lag(site, other))).sum::<f64>()
        };
        terms(a).map(|(site, weight)| weight * with_b(site)).sum()
    };
    let with_point = |cell: Cell, point: Point| {
        let at = |site: Point, i: Cell| {
            let within = |a: usize| (i[a] as f64 - (block[a] - 1) as f64 / 2.0) * blocks.step(a);
            model.covariance().at(lag(point, [0, 1, 2].map(|a| offset[a] + site[a] + within(a))))
        };
        let sum = |site| points.cells().map(|i| at(site, i)).sum::<f64>();
        terms(cell).map(|(site, weight)| weight * sum(site)).sum::<f64>() / points.len() as f64
    };
    let means = Means { among: &among, with_point: &with_point };
    Kriging::new(model, wells, origin, &[Lattice::at_centres(&layout.grid(0)?)?], Some(&means))
}

/// The unconditional means of a field over cells of `block` points.
fn of_blocks(model: &RandomField, block: [usize; 3]) -> RandomField {
    RandomField { block, wells: None, picks_cheapest: true, ..model.clone() }
}

/// A sampler of a truncated field, with each term replaced by its means on `cells`.
fn averaged_terms(mut sampler: FieldSampler, averaging: &Averaging, cells: Shape) -> FieldSampler {
    if let Engine::Truncated(truncated) = &mut sampler.engine {
        let mut means = Mat::zeros(cells.len(), truncated.terms());
        let mut line = vec![0.0; averaging.from.counts()[0]];
        for q in 0..truncated.terms() {
            averaging.apply(truncated.fine.col_as_slice(q), means.col_as_slice_mut(q), &mut line);
        }
        sampler.report.work = (cells.len() * truncated.terms()) as f64;
        truncated.fine = means;
    }
    FieldSampler { cells, ..sampler }
}

/// The memory of the whole sampler, given that of the one which draws `cells`.
fn with_levels(
    mut memory: Memory,
    cells: Shape,
    model: &RandomField,
    layout: &Layout,
) -> Result<Memory, SamplingError> {
    let wells = model.honoured_wells().map_or(0, |wells| wells.points().len());
    for level in layout.levels() {
        let own = layout.grid(level)?.shape();
        memory = memory.with(Memory::new(64 * cells.counts().iter().sum::<usize>(), 0));
        if wells > 0 {
            memory = memory.with(Kriging::memory(wells, own, false, model.memory_limit));
        }
        if wells > 0 && level > 0 {
            let convolution = (64 * cells.len()) << cells.dimension();
            memory = memory.with(LevelWells::memory_of_link(wells, own).borrowing(convolution));
        }
    }
    memory.scratch +=
        8 * (LANES * (cells.len() + cells.counts()[0] + 2) + LevelWells::scratch_len(wells));
    Ok(memory)
}

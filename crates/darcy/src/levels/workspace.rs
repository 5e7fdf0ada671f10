//! One thread's way from random numbers to outputs.

use std::sync::Arc;

use super::LevelSampler;
use crate::Error;
use crate::erased::{Drawer, Lanes};
use crate::evaluator::Evaluator;
use crate::grid::{Buffer, Field, Pack};
use crate::high_order::Ladder;
use crate::level::Level;
use crate::mlmc::{Batch, Failure, Generator, MAX_VALUE};
use crate::sampling::{Draw, vertex_grid};
use crate::solver::Relay;

/// One thread's memory for one level of a [`LevelSampler`].
pub struct Workspace(Kind);

enum Kind {
    Packed(Bench<Pack<f64>>),
    Single(Bench<f64>),
}

impl Workspace {
    /// For samples on these levels, the finest first.
    pub(super) fn new(
        owner: &LevelSampler,
        levels: &[usize],
        is_quasi: bool,
    ) -> Result<Self, Error> {
        Ok(Self(match owner.capacity.is_packed(levels[0]) {
            true => Kind::Packed(Bench::new(owner, levels, is_quasi)?),
            false => Kind::Single(Bench::new(owner, levels, is_quasi)?),
        }))
    }

    pub(super) fn fill(
        &mut self,
        owner: &LevelSampler,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        match &mut self.0 {
            Kind::Packed(bench) => bench.fill(owner, generator, batch),
            Kind::Single(bench) => bench.fill(owner, generator, batch),
        }
    }
}

impl std::fmt::Debug for Workspace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

struct Bench<T: Lanes> {
    drawer: Arc<Drawer>,
    scratch: Buffer<f64>,
    /// The numbers that drive the leading modes of one draw.
    uniforms: Vec<f64>,
    is_driven: bool,
    /// The fields of one draw. With a ladder, the fine ones are on vertices and serve every role.
    fine: Vec<Field<T>>,
    /// As many for each coarser level that the plan draws, from the finest down.
    coarse: Vec<Field<T>>,
    ladder: Option<Ladder<T>>,
    /// From the coarsest up.
    roles: Vec<Evaluator<T>>,
}

impl<T: Lanes> Bench<T> {
    fn new(owner: &LevelSampler, levels: &[usize], is_quasi: bool) -> Result<Self, Error> {
        let (level, coupled) = (levels[0], levels.len() > 1);
        let (drawer, choice) = (owner.drawer(level, coupled, is_quasi)?, owner.problem.choice);
        let bytes = |role| owner.capacity.solver_bytes(level, role, drawer.report.memory);
        let role = |role| owner.level(role).map(|level| Evaluator::new(level, bytes(role)));
        let roles = levels.iter().rev().copied().map(role);
        let roles = roles.collect::<Result<Vec<_>, _>>()?;
        let schemes: Vec<_> = roles.iter().map(|role| &role.level.scheme).collect();
        let fields = |shape| vec![Field::zeros(shape); 2_usize.div_ceil(T::LANES)];
        let (fine, coarse, ladder) = match schemes[..] {
            [.., _, finest] if choice.draws_vertices(coupled) => {
                let vertices = vertex_grid(finest.grid())?.shape();
                (fields(vertices), Vec::new(), Some(Ladder::new(&schemes)?))
            }
            [.., _, fine] if owner.is_chained(level) => {
                let blocks =
                    owner.mergings[..level].iter().rev().flat_map(|of| fields(of.coarse()));
                (fields(fine.factor_shape()), blocks.collect(), None)
            }
            [coarse, fine] => (fields(fine.factor_shape()), fields(coarse.factor_shape()), None),
            _ => (fields(schemes[0].factor_shape()), Vec::new(), None),
        };
        let scratch = Buffer::zeros(drawer.scratch_len);
        let is_driven = owner.is_driven(is_quasi);
        Ok(Self { drawer, scratch, uniforms: Vec::new(), is_driven, fine, coarse, ladder, roles })
    }

    fn fill(
        &mut self,
        owner: &LevelSampler,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let (samples, per_draw) = (batch.samples(), self.fine.len() * T::LANES);
        let mut work = self.drawer.report.work * samples as f64;
        for first in (0..samples).step_by(per_draw) {
            let Self { fine, coarse, uniforms, roles, .. } = self;
            uniforms.clear();
            let of_modes = |sample| &batch.uniforms(sample)[owner.problem.multipliers.len()..];
            if self.is_driven {
                uniforms.extend((first..samples.min(first + per_draw)).flat_map(of_modes));
            }
            let mut draw = Draw::new(fine, coarse, generator);
            (draw.uniforms, draw.scratch) = (uniforms, &mut self.scratch);
            T::draw(&*self.drawer.plan, draw);
            for (slot, first) in
                (first..samples.min(first + per_draw)).step_by(T::LANES).enumerate()
            {
                if let Some(ladder) = &mut self.ladder {
                    ladder.climb(&fine[slot], |rung, field, relay| {
                        let done =
                            sample(owner, &mut roles[rung], field, Some(relay), first, batch);
                        done.map(|done| work += done)
                    })?;
                    continue;
                }
                for role in roles.iter_mut().rev() {
                    let field = match batch.level() - role.level.number {
                        0 => &mut fine[slot],
                        below => &mut coarse[(below - 1) * fine.len() + slot],
                    };
                    work += sample(owner, role, field, None, first, batch)?;
                }
            }
        }
        Ok(work)
    }
}

/// Turns a random field into one level's part in the batch's samples from `first` on, and returns
/// the work.
fn sample<T: Lanes>(
    owner: &LevelSampler,
    role: &mut Evaluator<T>,
    field: &mut Field<T>,
    relay: Option<Relay<T>>,
    first: usize,
    batch: &mut Batch,
) -> Result<f64, Failure<Error>> {
    let lanes = T::LANES.min(batch.samples() - first);
    if lanes < T::LANES {
        // Lanes that nobody asked for must not fail.
        field.values_mut().iter_mut().for_each(|z| z.lanes_mut()[lanes..].fill(0.0));
    }
    let applied = owner.law.apply(field, 1.0);
    applied.map_err(|error| Failure::at(first + error.lane.min(lanes - 1), error.into()))?;
    for (input, &(term, deviation)) in owner.problem.multipliers.iter().enumerate() {
        let normal = |lane| batch.normals(first + lane).nth(input).expect("it is a dimension");
        let multiplier =
            T::from_fn(|lane| if lane < lanes { (deviation * normal(lane)).exp() } else { 1.0 });
        match term {
            Some(term) => role.multiply(term, multiplier)?,
            None => field.values_mut().iter_mut().for_each(|factor| *factor *= multiplier),
        }
    }
    let work = role.evaluate(&owner.goal, field, relay, first, batch)?;

    let (Level { number, scheme, .. }, cells) = (&*role.level, owner.tracked(role.level.number));
    let below = batch.ladder().take_while(|level| level > number).count();
    for (lane, sample) in (0..lanes).zip(first..).filter(|_| below < 2) {
        let vector =
            if below == 0 { batch.fine_vector(sample) } else { batch.coarse_vector(sample) };
        role.recorder.iter().for_each(|recorder| recorder.write(lane, vector));
        let (pressure, rest) = vector.split_at_mut(owner.mapped(*number));
        if owner.has_maps {
            scheme.pressure_into(&role.system, lane, pressure);
        }
        for (&capture, map) in owner.captures.iter().zip(rest.chunks_mut(cells.shape().len())) {
            scheme.capture_into(capture, (&role.system, lane), &cells, map).map_err(Error::from)?;
        }
        if role.level.stand_ins.is_some() {
            vector.iter_mut().filter(|x| x.is_nan() || x.abs() > MAX_VALUE).for_each(|x| *x = 0.0);
        }
    }
    Ok(work)
}

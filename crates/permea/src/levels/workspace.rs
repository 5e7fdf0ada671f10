//! One thread's way from random numbers to outputs.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{LevelSampler, Stage};
use crate::Error;
use crate::fv::{Order, System};
use crate::grid::{Field, Pack};
use crate::high_order::{Ladder, Relay, SchemeSolver};
use crate::mlmc::{Batch, Failure, Generator};
use crate::multigrid::SolverNumber;
use crate::sampling::{FieldSampler, Scratch, vertex_grid};

/// Counted work per cell and axis, in the floating-point operations of a field sampler that take
/// as long: for the law, assembly, set-up and outputs, and for one iteration.
const SET_UP_WORK: f64 = 20.0;
const ITERATION_WORK: f64 = 25.0;
/// The cost of a solve on its own over that in a pack.
const SINGLE_COST: f64 = 1.15;
/// The cost of set-up and of an iteration at fourth order over that at second order.
const FOURTH_ORDER_COST: f64 = 2.0;

/// One thread's memory for one level of a [`LevelSampler`].
pub struct Workspace(Kind);

enum Kind {
    Packed(Lanes<Pack<f64>>),
    Single(Lanes<f64>),
}

impl Workspace {
    pub(super) fn new(owner: &LevelSampler, level: usize, coupled: bool) -> Result<Self, Error> {
        Ok(Self(match owner.capacity.is_packed(level) {
            true => Kind::Packed(Lanes::new(owner, level, coupled)?),
            false => Kind::Single(Lanes::new(owner, level, coupled)?),
        }))
    }

    pub(super) fn fill(
        &mut self,
        owner: &LevelSampler,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        match &mut self.0 {
            Kind::Packed(lanes) => lanes.fill(owner, generator, batch),
            Kind::Single(lanes) => lanes.fill(owner, generator, batch),
        }
    }
}

impl std::fmt::Debug for Workspace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

struct Lanes<T: SolverNumber> {
    sampler: Arc<FieldSampler>,
    scratch: Scratch,
    /// The numbers that drive the leading modes of one draw.
    uniforms: Vec<f64>,
    /// The fields of one draw. With a ladder, the fine ones are on vertices and serve every role.
    fine: Vec<Field<T>>,
    coarse: Vec<Field<T>>,
    ladder: Option<Ladder<T>>,
    /// From the coarsest up.
    roles: Vec<Role<T>>,
}

impl<T: SolverNumber> Lanes<T> {
    fn new(owner: &LevelSampler, level: usize, coupled: bool) -> Result<Self, Error> {
        let sampler = owner.field_sampler(level, coupled)?;
        let scheme = owner.problem.scheme;
        let role = |level| owner.stage(level).map(|stage| Role::new(stage, level));
        let roles = (scheme.coarsest(level, coupled)..=level).map(role);
        let roles = roles.collect::<Result<Vec<_>, _>>()?;
        let schemes: Vec<_> = roles.iter().map(|role| &role.stage.scheme).collect();
        let fields = |shape| vec![Field::zeros(shape); 2_usize.div_ceil(T::LANES)];
        let (fine, coarse, ladder) = match schemes[..] {
            [.., _, finest] if scheme.draws_vertices(coupled) => {
                let vertices = vertex_grid(finest.grid())?.shape();
                (fields(vertices), Vec::new(), Some(Ladder::new(&schemes)?))
            }
            [coarse, fine] => (fields(fine.factor_shape()), fields(coarse.factor_shape()), None),
            _ => (fields(schemes[0].factor_shape()), Vec::new(), None),
        };
        Ok(Self {
            scratch: sampler.scratch(),
            uniforms: Vec::new(),
            sampler,
            fine,
            coarse,
            ladder,
            roles,
        })
    }

    fn fill(
        &mut self,
        owner: &LevelSampler,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let (samples, per_draw) = (batch.samples(), self.fine.len() * T::LANES);
        let mut work = self.sampler.report().work * samples as f64;
        for first in (0..samples).step_by(per_draw) {
            let Self { fine, coarse, uniforms, roles, .. } = self;
            uniforms.clear();
            uniforms.extend((first..samples.min(first + per_draw)).flat_map(|i| batch.uniforms(i)));
            self.sampler.sample_driven_into(fine, coarse, uniforms, generator, &mut self.scratch);
            for (slot, first) in
                (first..samples.min(first + per_draw)).step_by(T::LANES).enumerate()
            {
                if let Some(ladder) = &mut self.ladder {
                    ladder.climb(&fine[slot], |rung, field, relay| {
                        let done = roles[rung].evaluate(owner, field, Some(relay), first, batch);
                        done.map(|done| work += done)
                    })?;
                    continue;
                }
                for (role, fields) in roles.iter_mut().rev().zip([&mut *fine, &mut *coarse]) {
                    work += role.evaluate(owner, &mut fields[slot], None, first, batch)?;
                }
            }
        }
        Ok(work)
    }
}

/// One level's part in a sample.
struct Role<T: SolverNumber> {
    stage: Arc<Stage>,
    level: usize,
    system: System<T>,
    solver: SchemeSolver<T>,
}

impl<T: SolverNumber> Role<T> {
    /// The solver picks its method from the known part of the permeability, never from a sample.
    fn new(stage: Arc<Stage>, level: usize) -> Self {
        let system = stage.scheme.system();
        Self { solver: SchemeSolver::new(&stage.scheme, &system, 1), stage, level, system }
    }

    /// Turns a random field into the batch's samples from `first` on, and returns the work.
    fn evaluate(
        &mut self,
        owner: &LevelSampler,
        factor: &mut Field<T>,
        relay: Option<Relay<T>>,
        first: usize,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let Self { stage, system, solver, .. } = self;
        let (scheme, below) = (&stage.scheme, batch.level() - self.level);
        let (samples, lanes) = (batch.samples(), T::LANES.min(batch.samples() - first));
        let failure = |lane: usize, error: Error| Failure::at(first + lane, error);
        if lanes < T::LANES {
            // Lanes that nobody asked for must not fail.
            factor.values_mut().iter_mut().for_each(|z| z.lanes_mut()[lanes..].fill(0.0));
        }
        owner
            .law
            .apply(factor, 1.0)
            .map_err(|error| failure(error.lane.min(lanes - 1), error.into()))?;
        scheme.assemble(factor, system);
        solver.refill(system);
        let stopping = owner.accuracy.stopping(|| scheme.energy_offset(system));
        let reports = &solver.solve(scheme, system, relay, &stopping)[..lanes];
        if let Some((lane, report)) = reports.iter().enumerate().find(|(_, r)| !r.converged()) {
            let (outcome, residual) = (report.outcome, report.residual);
            return Err(failure(lane, Error::Unsolved { outcome, residual }));
        }

        for (number, (output, probe)) in owner.outputs.iter().zip(&stage.probes).enumerate() {
            let (values, mut error) = (scheme.measure(probe, system), 0.0);
            let row = batch.values(self.level, number);
            for (lane, (&value, report)) in values.lanes().iter().zip(reports).enumerate() {
                row[first + lane] =
                    output.transform(number, value).map_err(|e| failure(lane, e))?;
                error += owner.accuracy.error(output, value, report);
            }
            batch.add_solver_error(number, error / samples as f64);
        }

        for lane in (0..lanes).filter(|_| owner.has_maps && below < 2) {
            let sample = first + lane;
            let map =
                if below == 0 { batch.fine_vector(sample) } else { batch.coarse_vector(sample) };
            scheme.pressure_into(system, lane, map);
        }

        stage.solves.fetch_add(lanes, Relaxed);
        stage.iterations.fetch_add(reports.iter().map(|report| report.iterations).sum(), Relaxed);
        let shape = scheme.grid().shape();
        let iterations = reports.iter().map(|report| report.iterations).max().unwrap_or(0);
        let per_cell =
            (SET_UP_WORK + ITERATION_WORK * iterations as f64) * shape.dimension() as f64;
        let of_order = if scheme.order() == Order::Second { 1.0 } else { FOURTH_ORDER_COST };
        let of_lanes = if T::LANES == 1 { SINGLE_COST } else { 1.0 };
        Ok(per_cell * (shape.len() * lanes) as f64 * of_order * of_lanes)
    }
}

//! One thread's way from random numbers to outputs.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{LevelSampler, Stage};
use crate::Error;
use crate::fv::System;
use crate::grid::{Field, Pack};
use crate::mlmc::{Batch, Failure, Generator};
use crate::multigrid::{Solver, SolverNumber};
use crate::sampling::{FieldSampler, Scratch};

/// Counted work per cell and axis, in the floating-point operations of a field sampler that take
/// as long: for the law, assembly, set-up and outputs, and for one iteration.
const SET_UP_WORK: f64 = 20.0;
const ITERATION_WORK: f64 = 25.0;
/// The cost of a solve on its own over that in a pack.
const SINGLE_COST: f64 = 1.5;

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
    fine: Role<T>,
    coarse: Option<Role<T>>,
}

impl<T: SolverNumber> Lanes<T> {
    fn new(owner: &LevelSampler, level: usize, coupled: bool) -> Result<Self, Error> {
        let sampler = owner.field_sampler(level, coupled)?;
        let role = |level, is_fine| owner.stage(level).map(|stage| Role::new(stage, is_fine));
        Ok(Self {
            scratch: sampler.scratch(),
            uniforms: Vec::new(),
            sampler,
            fine: role(level, true)?,
            coarse: coupled.then(|| role(level - 1, false)).transpose()?,
        })
    }

    fn fill(
        &mut self,
        owner: &LevelSampler,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let (samples, per_draw) = (batch.samples(), self.fine.fields.len() * T::LANES);
        let mut work = self.sampler.report().work * samples as f64;
        for first in (0..samples).step_by(per_draw) {
            let coarse = self.coarse.as_mut().map_or(&mut [][..], |role| &mut role.fields);
            let (fine, uniforms) = (&mut self.fine.fields, &mut self.uniforms);
            uniforms.clear();
            uniforms.extend((first..samples.min(first + per_draw)).flat_map(|i| batch.uniforms(i)));
            self.sampler.sample_driven_into(fine, coarse, uniforms, generator, &mut self.scratch);
            for (slot, first) in
                (first..samples.min(first + per_draw)).step_by(T::LANES).enumerate()
            {
                for role in std::iter::once(&mut self.fine).chain(&mut self.coarse) {
                    work += role.evaluate(owner, slot, first, batch)?;
                }
            }
        }
        Ok(work)
    }
}

/// The fine or the coarse half of a correction.
struct Role<T: SolverNumber> {
    stage: Arc<Stage>,
    is_fine: bool,
    fields: Vec<Field<T>>,
    system: System<T>,
    solver: Solver<T>,
}

impl<T: SolverNumber> Role<T> {
    /// The solver picks its method from the known part of the permeability, never from a sample.
    fn new(stage: Arc<Stage>, is_fine: bool) -> Self {
        let system = stage.scheme.system();
        let fields = vec![Field::zeros(stage.scheme.grid()); 2_usize.div_ceil(T::LANES)];
        Self { solver: Solver::new(system.operator()), stage, is_fine, fields, system }
    }

    /// Turns the field in `slot` into the batch's samples from `first` on, and returns the work.
    fn evaluate(
        &mut self,
        owner: &LevelSampler,
        slot: usize,
        first: usize,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Error>> {
        let Self { stage, system, solver, .. } = self;
        let (scheme, factor) = (&stage.scheme, &mut self.fields[slot]);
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
        solver.refill(system.operator());
        let stopping = owner.accuracy.stopping(|| scheme.energy_offset(system));
        let reports =
            &scheme.solve(system, |a, f, u| solver.solve_lanes(a, f, u, &stopping))[..lanes];
        if let Some((lane, report)) = reports.iter().enumerate().find(|(_, r)| !r.converged()) {
            let (outcome, residual) = (report.outcome, report.residual);
            return Err(failure(lane, Error::Unsolved { outcome, residual }));
        }

        for (number, (output, probe)) in owner.outputs.iter().zip(&stage.probes).enumerate() {
            let (values, mut error) = (scheme.measure(probe, system), 0.0);
            let row = if self.is_fine { batch.fine(number) } else { batch.coarse(number) };
            for (lane, (&value, report)) in values.lanes().iter().zip(reports).enumerate() {
                row[first + lane] =
                    output.transform(number, value).map_err(|e| failure(lane, e))?;
                error += owner.accuracy.error(output, value, report);
            }
            batch.add_solver_error(number, error / samples as f64);
        }

        for lane in (0..lanes).filter(|_| owner.has_maps) {
            let sample = first + lane;
            let map =
                if self.is_fine { batch.fine_vector(sample) } else { batch.coarse_vector(sample) };
            scheme.pressure_into(system, lane, map);
        }

        stage.solves.fetch_add(lanes, Relaxed);
        stage.iterations.fetch_add(reports.iter().map(|report| report.iterations).sum(), Relaxed);
        let shape = scheme.grid().shape();
        let iterations = reports.iter().map(|report| report.iterations).max().unwrap_or(0);
        let per_cell =
            (SET_UP_WORK + ITERATION_WORK * iterations as f64) * shape.dimension() as f64;
        Ok(per_cell * (shape.len() * lanes) as f64 * if T::LANES == 1 { SINGLE_COST } else { 1.0 })
    }
}

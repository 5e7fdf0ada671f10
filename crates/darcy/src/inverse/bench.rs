//! One thread's way from parameters to observations, and back.

use std::sync::Arc;

use super::Inverse;
use crate::Error;
use crate::erased::Lanes;
use crate::grid::{Buffer, Field, Pack};
use crate::mlmc::Generator;
use crate::multigrid::Stopping;
use crate::records::Recorder;
use crate::retrace::{Faults, Tracer};

/// One thread's memory for an [`Inverse`] problem.
pub struct InverseWorkspace(pub(super) Box<dyn AnyBench>);

impl InverseWorkspace {
    pub(super) fn new(owner: &Inverse) -> Result<Self, Error> {
        Ok(Self(match owner.is_packed {
            true => Box::new(Bench::<Pack<f64>>::new(owner)?),
            false => Box::new(Bench::<f64>::new(owner)?),
        }))
    }
}

impl std::fmt::Debug for InverseWorkspace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("InverseWorkspace").finish_non_exhaustive()
    }
}

/// The steps of an inference model, on lanes that take their type again inside.
pub(super) trait AnyBench: Send {
    fn draw(&mut self, owner: &Inverse, generator: &mut Generator, z: &mut [f64]);
    fn covary(&mut self, owner: &Inverse, w: &[f64], product: &mut [f64]);
    fn simulate(&mut self, owner: &Inverse, z: &[f64], to: &mut [f64], until: &Stopping) -> Done;
    fn pull_back(&mut self, owner: &Inverse, weights: &[f64], gradient: &mut [f64]) -> Done;
    fn measure(&mut self, owner: &Inverse, quantities: &mut [f64], vector: &mut [f64]) -> Done;
}

type Done = Result<(), Error>;

struct Bench<T: Lanes> {
    tracer: Tracer<T>,
    recorder: Option<Recorder<T>>,
    /// The parameters of the last simulation.
    z: Buffer<T>,
    spare: Field<T>,
    scratch: Buffer<f64>,
}

impl<T: Lanes> Bench<T> {
    fn new(owner: &Inverse) -> Result<Self, Error> {
        Ok(Self {
            tracer: Tracer::new(Arc::clone(&owner.survey), owner.solver_bytes)?,
            recorder: Recorder::of(&owner.survey.level),
            z: Buffer::zeros(owner.prior.len()),
            spare: Field::zeros(owner.grid()),
            scratch: Buffer::zeros(owner.prior.scratch_len()),
        })
    }
}

impl<T: Lanes> AnyBench for Bench<T> {
    fn draw(&mut self, owner: &Inverse, generator: &mut Generator, z: &mut [f64]) {
        owner.prior.draw(generator, T::blocks_mut(z), (&mut self.spare, &mut self.scratch));
    }

    fn covary(&mut self, owner: &Inverse, w: &[f64], product: &mut [f64]) {
        owner.prior.covary(T::blocks(w), T::blocks_mut(product), &mut self.scratch);
    }

    fn simulate(&mut self, owner: &Inverse, z: &[f64], to: &mut [f64], until: &Stopping) -> Done {
        let (Self { tracer, .. }, simulated) = (&mut *self, T::blocks_mut(to));
        let (z, mut faults) = (T::blocks(z), Faults::none::<T>());
        owner.prior.factor(z, &mut tracer.factor, &mut faults);
        for (term, multiplier) in owner.prior.multipliers(z) {
            if let Some(term) = term {
                owner.survey.level.scheme.multiply(&mut tracer.system, term, multiplier)?;
            }
        }
        tracer.advance((owner.outputs, simulated), until, &mut faults)?;
        self.z.copy_from_slice(z);
        faults.mark(simulated)
    }

    fn pull_back(&mut self, owner: &Inverse, weights: &[f64], gradient: &mut [f64]) -> Done {
        let (gradient, mut faults) = (T::blocks_mut(gradient), Faults::none::<T>());
        self.tracer.retrace(
            (owner.outputs, T::blocks(weights)),
            &owner.stopping.adjoint,
            &mut faults,
        );
        let (adjoint, scheme) = (&self.tracer.adjoint, &owner.survey.level.scheme);
        let by_term = |term| Ok(adjoint.by_log_multiplier(scheme, term)?);
        owner.prior.pull_back(&self.z, (adjoint.by_log_factor().values(), by_term), gradient)?;
        faults.mark(gradient)
    }

    fn measure(&mut self, owner: &Inverse, quantities: &mut [f64], vector: &mut [f64]) -> Done {
        let Self { tracer, recorder, .. } = self;
        let (quantities, mut faults) = (T::blocks_mut(quantities), Faults::none::<T>());
        tracer.complete(quantities, recorder.as_mut(), &owner.stopping.exact, &mut faults)?;

        let (scheme, grid) = (&owner.survey.level.scheme, owner.grid());
        let (cells, mut single) = (grid.shape().len(), vec![0.0; vector.len() / T::LANES]);
        for lane in 0..T::LANES {
            recorder.iter().for_each(|recorder| recorder.write(lane, &mut single));
            let (maps, rest) = single.split_at_mut(owner.mapped());
            if let Some((logarithms, pressure)) = maps.split_at_mut_checked(cells) {
                let each = logarithms.iter_mut().zip(tracer.factor.values());
                each.for_each(|(logarithm, factor)| *logarithm = factor.lanes()[lane].ln());
                scheme.pressure_into(&tracer.system, lane, pressure);
            }
            for (&capture, map) in owner.captures.iter().zip(rest.chunks_mut(cells)) {
                scheme.capture_into(capture, (&tracer.system, lane), grid, map)?;
            }
            vector
                .iter_mut()
                .skip(lane)
                .step_by(T::LANES)
                .zip(&single)
                .for_each(|(to, from)| *to = *from);
        }
        faults.mark(quantities)
    }
}

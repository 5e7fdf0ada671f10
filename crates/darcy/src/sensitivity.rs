//! How an output follows the permeability of each cell.

use std::sync::Arc;

use crate::capacity::Allowance;
use crate::fv::Term;
use crate::grid::Field;
use crate::level::Level;
use crate::multigrid::Stopping;
use crate::retrace::{Faults, Survey, Tracer};
use crate::{Darcy, Error, Measure, Output};

/// The arrays of an adjoint problem, beside the heads of each step.
const ADJOINT_ARRAYS: usize = 8;

/// The derivatives of one output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The output itself.
    pub value: f64,
    /// By ln k in each cell, along all axes together.
    pub by_log_permeability: Field,
    /// By the logarithm of a multiplier on the conductances or the rates of each well and feature.
    /// It is 0 for fixed heads.
    pub by_log_multiplier: Vec<(Term, f64)>,
}

impl Darcy {
    /// The derivatives of an output where the random field is 0, from one solve and its adjoint. A
    /// problem [in time](Self::in_time) runs forward, keeps the heads of every step, and runs back.
    ///
    /// As in samples, a water table has upstream weighting.
    ///
    /// # Errors
    /// If the problem cannot be solved, its faces are not harmonic or arithmetic, or the output
    /// follows a particle.
    pub fn sensitivity(&self, output: impl Into<Output>) -> Result<Sensitivity, Error> {
        let (problem, measures) = (self.clone().upstream(), vec![Measure::from(output.into())]);
        let steps = self.time.as_ref().map_or(0, |time| time.steps().count());
        let allowance = Allowance::new(&problem, self.grid.shape(), ADJOINT_ARRAYS + steps)?;
        let survey = Arc::new(Survey::new(Level::of(&problem, 0, None, &measures)?, measures, 0)?);
        let scheme = &survey.level.scheme;
        let mut tracer = Tracer::new(Arc::clone(&survey), allowance.for_solver())?;
        tracer.factor = problem.median(scheme)?;

        let (stopping, mut value) = (Stopping::residual(1e-10).or_rounding_floor(), [0.0]);
        let mut faults = Faults::none::<f64>();
        tracer.advance((0, &mut value), &stopping, &mut faults)?;
        tracer.retrace((0, &[1.0]), &stopping, &mut faults);
        faults.mark(&mut value)?;
        let terms = scheme.terms().filter(|term| matches!(term, Term::Well(_) | Term::Feature(_)));
        let by_term = terms.map(|term| Ok((term, tracer.adjoint.by_log_multiplier(scheme, term)?)));
        Ok(Sensitivity {
            value: value[0],
            by_log_permeability: tracer.adjoint.by_log_factor().clone(),
            by_log_multiplier: by_term.collect::<Result<_, Error>>()?,
        })
    }
}

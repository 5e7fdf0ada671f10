//! What the posterior of an inverse problem says of its rock and its water.

use super::Inverse;
use crate::fv::{Connectivity, Term};
use crate::grid::{Axis, Field};
use crate::inference::Posterior;
use crate::retrace::Faults;
use crate::sampling::Report;
use crate::{Error, PressureMaps, Records, multigrid};

/// The posterior in every cell. Inactive cells hold 0.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PosteriorMaps {
    /// The mean of ln k, along x if the axes differ.
    pub log_permeability_mean: Field,
    /// Its standard deviation.
    pub log_permeability_std: Field,
    /// Whether each cell is active, x fastest.
    pub is_active: Vec<bool>,
    /// The pressure, after the last step in time.
    pub pressure: PressureMaps,
}

impl Inverse {
    /// The maps in a posterior of this model, if it was made [`with_maps`](Self::with_maps).
    ///
    /// # Errors
    /// None that the model's own set-up has not already reported.
    pub fn maps(&self, posterior: &Posterior) -> Result<Option<PosteriorMaps>, Error> {
        if !self.has_maps {
            return Ok(None);
        }
        let (grid, shape, of) = (self.grid(), self.grid().shape(), &posterior.vector);
        let known = self.problem.permeability.field(grid, Axis::X)?;
        let in_rock = |value: &dyn Fn(usize) -> f64| {
            Field::from_fn(
                shape,
                |cell| if known[cell] > 0.0 { value(shape.index(cell)) } else { 0.0 },
            )
        };
        let pressure = PressureMaps::from_fn(grid, |cell| {
            let index = shape.len() + shape.index(cell);
            self.survey.level.scheme.has_pressure(cell).then(|| [of.mean[index], of.std[index]])
        });
        Ok(Some(PosteriorMaps {
            log_permeability_mean: in_rock(&|index| known.values()[index].ln() + of.mean[index]),
            log_permeability_std: in_rock(&|index| of.std[index]),
            is_active: known.values().iter().map(|&k| k > 0.0).collect(),
            pressure,
        }))
    }

    /// For each [capture](Self::with_capture), its posterior probability in each cell.
    pub fn capture_maps(&self, posterior: &Posterior) -> Vec<Field> {
        let shape = self.grid().shape();
        let maps =
            posterior.vector.mean[self.mapped()..].chunks(shape.len()).take(self.captures.len());
        maps.map(|map| Field::from_fn(shape, |cell| map[shape.index(cell)].clamp(0.0, 1.0)))
            .collect()
    }

    /// The mean budget and the histories of the outputs. A steady linear problem has none.
    pub fn records(&self, posterior: &Posterior) -> Option<Records> {
        let (of, first) = (&posterior.vector, posterior.vector.mean.len() - self.recorded);
        let mut records =
            Records::of_moments(&self.survey.level, &of.mean[first..], &of.std[first..])?;
        records.histories.truncate(self.outputs);
        Some(records)
    }

    /// The term of each multiplier, with the posterior mean and deviation of its logarithm, and the
    /// prior deviation.
    pub fn multipliers(&self, posterior: &Posterior) -> Vec<(Option<Term>, [f64; 3])> {
        let (of, each) =
            (&posterior.parameters, (self.prior.cells()..).zip(&self.prior.multipliers));
        each.map(|(i, &(term, prior))| (term, [prior * of.mean[i], prior * of.std[i], prior]))
            .collect()
    }

    /// The permeability for these parameters, along x if the axes differ.
    ///
    /// # Errors
    /// If it is not positive.
    ///
    /// # Panics
    /// If the parameters are too few.
    pub fn permeability(&self, parameters: &[f64]) -> Result<Field, Error> {
        let (mut k, mut faults) = (Field::zeros(self.grid()), Faults::none::<f64>());
        self.prior.factor(parameters, &mut k, &mut faults);
        faults.mark(k.values_mut())?;
        let known = self.problem.permeability.field(self.grid(), Axis::X)?;
        k.values_mut().iter_mut().zip(known.values()).for_each(|(k, known)| *k *= known);
        Ok(k)
    }

    /// A generous estimate of the error that the solver leaves in an output of about this value.
    pub fn solver_error(&self, output: usize, value: f64) -> f64 {
        let (measure, nature) = (&self.survey.measures[output], self.survey.level.gauges[output].1);
        let mut report = multigrid::Report::default();
        report.residual = self.accuracy.residual_goal();
        self.accuracy.error(
            measure,
            nature,
            if measure.is_log { value.exp() } else { value },
            &report,
        )
    }

    /// How the prior's field is drawn, if there is one.
    pub fn field_report(&self) -> Option<&Report> {
        self.prior.report()
    }

    /// The cells that take no part in the flow.
    pub fn connectivity(&self) -> Connectivity {
        self.survey.level.scheme.connectivity()
    }
}

//! How far each sample is solved, and what error that leaves.

use crate::fv::Nature;
use crate::grid::Number;
use crate::level::Level;
use crate::multigrid::{Report, Stopping};
use crate::{Darcy, Error, Measure};

/// The relative tolerance that stands in where there is none.
const DEFAULT_TOLERANCE: f64 = 1e-4;
/// The goals for the energy and for the residual, as shares of the tightest relative tolerance.
/// Two solves on each of ten levels then take at most a few per cent of it.
const ENERGY_SHARE: f64 = 1e-3;
const RESIDUAL_SHARE: f64 = 1e-4;
/// A generous estimate of a quantity's relative error over the relative residual.
const ERROR_PER_RESIDUAL: f64 = 30.0;

#[derive(Debug, Clone)]
pub(crate) struct Accuracy {
    /// The tightest relative tolerance.
    relative: f64,
    /// Whether every output is a multiple of the energy, whose error is the square of the solver's.
    is_energy: bool,
    /// The range of the pressure for the median permeability.
    pressure_range: f64,
}

impl Accuracy {
    /// Takes the size of each output from one solve with the median permeability.
    pub fn new(problem: &Darcy, first: &Level, outputs: &[Measure]) -> Result<Self, Error> {
        let solution = first.median(problem, &Stopping::residual(1e-4).or_rounding_floor())?;
        let pressure_range = solution.pressure_range();
        let is_energy = first.natures().all(|nature| nature.is_energy);
        let mut accuracy = Self { relative: f64::INFINITY, is_energy, pressure_range };

        let has_tolerance = outputs.iter().any(|output| output.tolerance.is_some());
        for (number, (output, (gauge, nature))) in outputs.iter().zip(&first.gauges).enumerate() {
            // The last step in time has a scheme of its own.
            let last = first
                .course
                .as_ref()
                .map(|_| output.gauge(number, &solution.scheme))
                .transpose()?;
            let value =
                last.as_ref().unwrap_or(gauge).read_single(&solution.scheme, &solution.system);
            let size = if output.is_log { value.abs().ln().abs().max(0.1) } else { value.abs() };
            let relative = match output.tolerance {
                Some(tolerance) => tolerance.about(size) / accuracy.scale(output, *nature, value),
                None if has_tolerance => continue,
                None => DEFAULT_TOLERANCE,
            };
            accuracy.relative = accuracy.relative.min(relative);
        }
        Ok(accuracy)
    }

    /// `offset` gives the constant in the energy, if there is one.
    pub fn stopping<T: Number<Real = f64>>(&self, offset: impl FnOnce() -> Option<T>) -> Stopping {
        match self.is_energy.then(offset).flatten() {
            Some(offset) => Stopping::energy(self.energy_goal(), offset),
            None => Stopping::residual(self.residual_goal()).or_rounding_floor(),
        }
    }

    /// The factor by which a solve must reduce the error of a guess with this relative residual.
    pub fn error_reduction(&self, residual: f64) -> f64 {
        if self.is_energy {
            self.energy_goal().sqrt()
        } else {
            (self.residual_goal() / residual).min(0.5)
        }
    }

    /// The error that a solve has left in an output whose quantity has this value.
    pub fn error(&self, output: &Measure, nature: Nature, value: f64, report: &Report) -> f64 {
        let of_residual = ERROR_PER_RESIDUAL * report.residual.min(self.residual_goal());
        report.energy_error.unwrap_or(of_residual) * self.scale(output, nature, value)
    }

    fn scale(&self, output: &Measure, nature: Nature, value: f64) -> f64 {
        output.scale(nature, value, self.pressure_range)
    }

    fn energy_goal(&self) -> f64 {
        (ENERGY_SHARE * self.relative).clamp(1e-14, 1e-5)
    }

    pub fn residual_goal(&self) -> f64 {
        (RESIDUAL_SHARE * self.relative).clamp(1e-12, 1e-7)
    }
}

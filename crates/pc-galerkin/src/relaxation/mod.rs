//! The multigrid method of Le Maître, Knio, Debusschere, Najm and Ghanem (2003, §§4–6).

mod cycle;
mod level;

pub(crate) use cycle::Hierarchy;
use permea_grid::{Axis, Grid};

use crate::ChaosError;

/// The options of the paper's solver. The defaults are the paper's.
///
/// Gauss–Seidel sweeps over the cells, with over-relaxation among the terms of each cell, smooth a
/// V-cycle that averages the permeability, sums residuals and copies corrections. It takes closed
/// sides, pressures and inflows, and no wells, inactive cells or periodic sides.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Relaxation {
    omega: f64,
    inner: usize,
    outer: usize,
    levels: Option<usize>,
    by_lines: bool,
    max_cycles: usize,
}

impl Default for Relaxation {
    fn default() -> Self {
        Self { omega: 1.5, inner: 3, outer: 3, levels: None, by_lines: false, max_cycles: 200 }
    }
}

impl Relaxation {
    /// Sets the factor of over-relaxation, in place of 1.5.
    pub fn omega(self, omega: f64) -> Self {
        Self { omega, ..self }
    }

    /// Sets the passes over the terms of a cell, in place of 3.
    pub fn inner(self, passes: usize) -> Self {
        Self { inner: passes, ..self }
    }

    /// Sets the sweeps before a correction, after it, and on the coarsest grid, in place of 3.
    pub fn outer(self, sweeps: usize) -> Self {
        Self { outer: sweeps, ..self }
    }

    /// Uses at most this many grids, down to a single cell. By default the coarsest is the first
    /// with at most two cells along every axis.
    pub fn levels(self, levels: usize) -> Self {
        Self { levels: Some(levels), ..self }
    }

    /// Uses the cycle for stretched cells (§6.4). It coarsens across the cells' long side until one
    /// line is left, solves on that line by V-cycles, and returns.
    pub fn line_coarsening(self) -> Self {
        Self { by_lines: true, ..self }
    }

    /// Stops after this many cycles, in place of 200.
    pub fn max_cycles(self, cycles: usize) -> Self {
        Self { max_cycles: cycles, ..self }
    }

    fn check(&self) -> Result<(), ChaosError> {
        let counts = [self.inner, self.outer, self.levels.unwrap_or(1)];
        let reason =
            "relaxation needs a factor between 0 and 2, and at least one pass, sweep and level";
        let is_valid = self.omega > 0.0 && self.omega < 2.0 && !counts.contains(&0);
        if is_valid { Ok(()) } else { Err(ChaosError::Unsuitable(reason)) }
    }

    /// The axis along which the line runs, under line coarsening.
    fn line(&self, finest: &Grid) -> Option<Axis> {
        let width = |axis| finest.size(axis) / finest.shape().count(axis) as f64;
        let axes = finest.shape().axes().rev().filter(|_| self.by_lines);
        axes.max_by(|&a, &b| width(a).total_cmp(&width(b)))
    }
}

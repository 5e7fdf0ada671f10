//! Solves for the median permeability, which show what each grid makes of the known part.

use std::sync::Arc;

use crate::cache::{Cache, per_level};
use crate::fv::{Averages, Discretization, Faces, Nature, Order, Quantity};
use crate::level::Level;
use crate::multigrid::Stopping;
use crate::{Darcy, Error, Measure, Solution};

/// The step in `ln k` from which sensitivities are taken.
const STEP: f64 = 0.05;

/// How a solve takes the formulas.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum View {
    Centres,
    Averages,
    /// With thin features at the least, or at the most, that they could conduct.
    Least,
    Most,
}

/// What one solve says.
#[derive(Debug)]
pub(super) struct Reading {
    /// For each measure: its value, which is NaN if it has none, its size and its nature.
    pub values: Vec<f64>,
    pub sizes: Vec<f64>,
    pub natures: Vec<Nature>,
    /// For each measure, its change per change of its functional.
    pub slopes: Vec<f64>,
    /// For each measure, the value of its functional.
    pub raw: Vec<f64>,
    /// The rate and the pressure of each well.
    pub wells: Vec<[f64; 2]>,
}

#[derive(Debug)]
pub(crate) struct Scout {
    pub(super) problem: Darcy,
    pub(super) measures: Vec<Measure>,
    averages: Vec<Cache<Averages>>,
    /// A solve that fails tells nothing, and is not tried again.
    readings: Vec<[Cache<Option<Arc<Reading>>>; 4]>,
    sensitivities: Cache<Option<Vec<[f64; 3]>>>,
}

impl Scout {
    pub fn new(problem: &Darcy, measures: &[Measure]) -> Self {
        let (problem, measures, sensitivities) =
            (problem.clone(), measures.into(), Cache::default());
        Self { problem, measures, averages: per_level(), readings: per_level(), sensitivities }
    }

    pub(super) fn averages(&self, level: usize) -> Result<Arc<Averages>, Error> {
        self.averages[level].get(|| self.problem.averages(level))
    }

    /// The steady scheme of a level, as its samples see the formulas.
    pub(super) fn scheme(&self, level: usize) -> Result<Discretization, Error> {
        let averages = self.problem.is_averaged.then(|| self.averages(level)).transpose()?;
        self.problem.discretize_level(level, averages.as_deref())
    }

    /// The level that samples use.
    pub fn level(&self, number: usize) -> Result<Level, Error> {
        let averages = self.problem.is_averaged.then(|| self.averages(number)).transpose()?;
        Level::of(&self.problem, number, averages.as_deref(), &self.measures)
    }

    /// The view that samples have.
    pub(super) fn own_view(&self) -> View {
        if self.problem.is_averaged { View::Averages } else { View::Centres }
    }

    pub(super) fn reading(&self, level: usize, view: View) -> Option<Arc<Reading>> {
        let averages = self.averages(level).ok()?;
        let view = if averages.cut == 0 { View::Centres } else { view };
        let read = || {
            let mut averages = Averages::clone(&averages);
            match (view, averages.bounds.take()) {
                (View::Least, Some([k, _])) | (View::Most, Some([_, k])) => {
                    averages.permeability = k
                }
                (View::Centres, _) => averages.cut = 0,
                (View::Averages | View::Least | View::Most, _) => {}
            }
            self.read(self.problem.discretize_level(level, Some(&averages))?)
        };
        Option::clone(
            &*self.readings[level][view as usize].get(|| Ok(read().ok().map(Arc::new))).ok()?,
        )
    }

    /// The derivative of a measure by `ln k` along each axis, on level 0.
    pub(super) fn sensitivity(&self, output: usize) -> Option<[f64; 3]> {
        let all = || -> Result<_, Error> {
            let problem = self.problem.on_level(0, Some(&*self.averages(0)?))?;
            let (problem, grid) =
                (problem.faces(Faces::Harmonic).order(Order::Second), &self.problem.grid);
            let solve = |scaled| {
                let mut k = problem.permeability.clone();
                for axis in grid.shape().axes() {
                    let factor = if Some(axis) == scaled { STEP.exp() } else { 1.0 };
                    let field = problem.permeability.field(grid, axis)?;
                    k = k.along(axis, field.map(|k| k * factor));
                }
                self.read(problem.clone().permeability(k).discretize()?)
            };
            let (base, mut slopes) = (solve(None)?, vec![[0.0; 3]; self.measures.len()]);
            for axis in grid.shape().axes() {
                let changes = solve(Some(axis))?.values.into_iter().zip(&base.values);
                for (slopes, (moved, base)) in slopes.iter_mut().zip(changes) {
                    slopes[axis.index()] = (moved - base) / STEP;
                }
            }
            Ok(slopes)
        };
        Some(self.sensitivities.get(|| Ok(all().ok())).ok()?.as_ref().as_ref()?[output])
    }

    fn read(&self, scheme: Discretization) -> Result<Reading, Error> {
        let median = self.problem.median(&scheme)?;
        let solution = Solution::new(&self.problem, scheme, Some(&median), &Stopping::default())?
            .converged()?;
        let range = solution.pressure_range();
        let (mut raw, mut natures) = (Vec::new(), Vec::new());
        for (output, measure) in self.measures.iter().enumerate() {
            let gauge = measure.gauge(output, &solution.scheme)?;
            raw.push(gauge.read_single(&solution.scheme, &solution.system));
            natures.push(gauge.nature(&solution.scheme));
        }
        let each = || self.measures.iter().zip(&raw);
        let well = |n| {
            [Quantity::WellRate(n), Quantity::WellPressure(n)]
                .map(|of| solution.value(of).unwrap_or(0.0))
        };
        Ok(Reading {
            values: each().map(|(of, &raw)| of.transform(0, raw).unwrap_or(f64::NAN)).collect(),
            sizes: each()
                .zip(&natures)
                .map(|((of, &raw), &nature)| of.scale(nature, raw, range))
                .collect(),
            slopes: each()
                .map(|(of, raw)| if of.is_log { raw.abs().recip() } else { 1.0 })
                .collect(),
            wells: (0..self.problem.conditions.wells().len()).map(well).collect(),
            natures,
            raw,
        })
    }
}

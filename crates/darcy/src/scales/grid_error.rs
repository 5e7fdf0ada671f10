//! The error of one solve's grid, from solves on finer ones.

use crate::capacity::Capacity;
use crate::fv::Time;
use crate::multigrid::Stopping;
use crate::{Darcy, Error, Measure};

/// Corrections are taken to fall by at least this factor, which is an order of 0.23.
const SLOWEST: f64 = 0.85;

impl Darcy {
    /// For each output of [`solve`](Self::solve), or of [`evolve`](Self::evolve) with this `time`,
    /// an estimate of how far it is from its limit on ever finer grids.
    ///
    /// It solves with [averages](Self::averaged) on this grid and on two halvings of it, or on one
    /// if no more fit, and extrapolates at the rate that they show. No estimate is below the
    /// [blind spots](Self::blind_spots) of the finest. The steps in time stay as they are.
    ///
    /// # Errors
    /// If no finer grid fits in memory or suits the wells, or a solve fails.
    pub fn grid_errors(
        &self,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
        time: Option<&Time>,
    ) -> Result<Vec<f64>, Error> {
        let (measures, capacity) = (Measure::all(outputs), Capacity::unchecked(self));
        let known = Self { random: None, ..self.clone() };
        let finest = match (1..=2).take_while(|&level| capacity.single_solves(level) > 0).last() {
            Some(finest) => finest.min(capacity.levels() - 1).max(1),
            None => return Err(capacity.refusal(1)),
        };
        let solve = |problem: &Self| {
            let solution = match time {
                Some(time) => problem.evolve(time, &Stopping::default(), |_, _| Ok(()))?,
                None => problem.solve(&Stopping::default())?,
            };
            solution.converged()?.measure(&measures)
        };
        let on_level = |level| {
            solve(&known.on_level(level, Some(&known.averages(level)?))?)
                .or_else(|_| solve(&known.on_level(level, None)?))
        };
        let (own, ladder) =
            (solve(&known)?, (0..=finest).map(on_level).collect::<Result<Vec<_>, _>>()?);
        let hidden = known.averaged().blind_spots(finest, measures.iter().cloned())?;
        let error = |output: usize| {
            let values: Vec<_> = ladder.iter().map(|values| values[output]).collect();
            let hidden =
                hidden[output].as_ref().map(|spot| spot.biases[0]).filter(|bias| bias.is_finite());
            (own[output] - limit_of(&values, SLOWEST)).abs().max(hidden.unwrap_or(0.0))
        };
        Ok((0..measures.len()).map(error).collect())
    }
}

/// The limit of values on successive grids, if their last two corrections go on as a geometric
/// sequence with a ratio from 0 to `slowest`. A lone correction is taken to halve.
pub(super) fn limit_of(values: &[f64], slowest: f64) -> f64 {
    let (ratio, before, last) = match *values {
        [.., a, b, c] if a != b => (((c - b) / (b - a)).clamp(0.0, slowest), b, c),
        [.., b, c] => (0.5, b, c),
        _ => return values[0],
    };
    last + (last - before) * ratio / (1.0 - ratio)
}

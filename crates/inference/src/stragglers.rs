//! Chains that the warm-up has left behind.
//!
//! Far from the mode the Laplace approximation is no guide, and a chain may stay there for ever. It
//! starts again from one that fits the data, but only if no ridge of the misfit lies on the
//! straight way there. A chain behind a ridge may be in another mode, and must be left to disagree.

use crate::Model;
use crate::chains::Chains;
use crate::crew::{Crew, residuals};
use crate::dense::{dots, lane};
use crate::laplace::residuals_at;

/// The points at which the way is examined.
const POINTS: usize = 16;
/// A straight way out of a curved valley rises a little. Past this factor, it crosses a ridge.
const RIDGE: f64 = 2.0;

pub(crate) fn rescue<M: Model>(crew: &mut Crew<M>, groups: &mut [Chains]) {
    let (model, lanes) = (crew.model, crew.model.lanes());
    let misfits = groups.iter().flat_map(|group| {
        let r = residuals(model, &group.values.simulated);
        dots(&r, &r, lanes)
    });
    let mut ranked: Vec<(f64, usize)> = misfits.zip(0..).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Under the posterior, the misfit of m observations varies by about √(2m).
    let best = ranked.len().div_ceil(4);
    let limit = ranked[best - 1].0 + 50.0 + 10.0 * (2.0 * model.observations().len() as f64).sqrt();

    let stragglers = ranked.iter().filter(|(misfit, _)| *misfit > limit);
    for (&(misfit, chain), &(_, leader)) in stragglers.zip(ranked[..best].iter().cycle()) {
        let [from, to] = [chain, leader]
            .map(|c| lane(&groups[c / lanes].z, c % lanes, lanes).collect::<Vec<_>>());
        let shares = (1..POINTS).map(|point| point as f64 / POINTS as f64).collect();
        let way = crew.map(shares, |worker, share: f64| {
            let z: Vec<f64> = from.iter().zip(&to).map(|(a, b)| a + share * (b - a)).collect();
            residuals_at(model, worker, &z).map(|r| dots(&r, &r, 1)[0])
        });
        if way.is_ok_and(|way| way.iter().all(|&other| other <= RIDGE * misfit)) {
            let source = groups[leader / lanes].clone();
            groups[chain / lanes].adopt(chain % lanes, &source, leader % lanes);
        }
    }
}

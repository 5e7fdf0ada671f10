//! The statistics over a user's own realisations.

use std::time::Instant;

use anyhow::Result;
use permea::Ensemble;
use permea::io::Stack;

use super::results::{Level, Results};
use super::sampling::summary;
use super::{Map, progress_bar};
use crate::field_file::permeability_of;
use crate::problem::Problem;

/// Realisations are read in groups of about this many cells, and one for each thread at least.
const GROUP_CELLS: usize = 1 << 21;

pub fn ensemble(problem: &Problem, mut stack: Box<Stack>, has_maps: bool) -> Result<Results> {
    let (start, bar) = (Instant::now(), progress_bar());
    bar.set_length(stack.realisations() as u64);
    let group = (GROUP_CELLS / stack.shape().len()).min(4096).max(rayon::current_num_threads());
    let mut ensemble =
        Ensemble::new(&problem.darcy, problem.quantities.iter().map(|wanted| wanted.output));
    let report = loop {
        let fields = stack.by_ref().take(group).map(|file| file.map(permeability_of));
        let fields = fields.collect::<Result<Vec<_>, _>>()?;
        let report = ensemble.add(&fields).map_err(|error| problem.explain_estimate(error))?;
        bar.inc(fields.len() as u64);
        if fields.len() < group {
            break report;
        }
    };
    bar.finish_and_clear();

    let mut results = summary(problem, &report, "ensemble", false, start);
    let (cells, samples, cost) =
        (results.cells.clone(), report.levels[0].samples, report.levels[0].cost);
    results.levels.push(Level { cells, samples, cost, field: None, iterations: None });
    if let Some(maps) = ensemble.pressure_maps(&report).filter(|_| has_maps) {
        results.maps.push(Map::permeability(&problem.darcy, Some(0))?);
        results.maps.extend(Map::statistics(&maps));
    }
    Ok(results)
}

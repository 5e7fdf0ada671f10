//! The choice among a torus, a Cholesky factor and a part of long range.

use permea_grid::Shape;

use super::Planner;
use crate::direct::Direct;
use crate::lattice::Lattice;
use crate::long_range::{self, LongRange, Ranges};
use crate::sampler::Source;
use crate::spectral::Spectral;
use crate::spectral::embedding::Search;
use crate::spectral::fourier::halved;
use crate::{Coupling, Covariance, Memory, Method, Report, SamplingError};

/// Bytes per point of the torus while its spectrum is computed.
const SET_UP_BYTES: f64 = 40.0;
/// The search gives up at this many points, or at `MOST_GROWTH` times the smallest torus if that is
/// more, so that a hopeless one ends within seconds.
const MOST_POINTS: f64 = 5e7;
const MOST_GROWTH: f64 = 8.0;
/// Up to this many cells, a Cholesky factor is as cheap as a part of long range.
const FEW_CELLS: usize = 1024;

pub(super) struct Unconditional<'a> {
    planner: &'a Planner<'a>,
    lattice: &'a Lattice,
    ranges: Option<Ranges>,
    /// The most points of a torus that beats a Cholesky factor, if that is a choice.
    break_even: Option<f64>,
}

impl<'a> Unconditional<'a> {
    pub fn new(planner: &'a Planner, lattice: &'a Lattice) -> Self {
        let Planner { model, coupling, .. } = *planner;
        let has_choice = !model.always_embeds && coupling != Some(Coupling::Upscaling);
        let break_even =
            Direct::break_even(lattice.cells, model.memory_limit).filter(|_| has_choice);
        let may_split = has_choice && (break_even.is_none() || lattice.cells.len() > FEW_CELLS);
        let built_in = model.covariance().as_stationary().filter(|_| may_split);
        let fits = |ranges: &Ranges| {
            LongRange::memory(ranges.nodes, lattice.cells).plan <= model.memory_limit / 4
        };
        let ranges = built_in.and_then(|c| c.ranges(lattice)).filter(fits);
        Self { planner, lattice, ranges, break_even }
    }

    pub fn memory(&self) -> Result<Memory, SamplingError> {
        let Some(search) = self.search()? else { return Ok(self.memory_with(None)) };
        match search.likely_torus()? {
            Some(torus) => Ok(self.memory_with(Some(self.fine_torus(torus)))),
            None if self.break_even.is_some() => Ok(self.memory_of_factor()),
            None => Err(self.no_torus(&search)),
        }
    }

    /// Circulant embedding, unless a Cholesky factor is cheaper than any exact torus.
    pub fn build(
        &self,
        levels: &[Lattice],
        report: &mut Report,
    ) -> Result<(Source, Option<LongRange>), SamplingError> {
        let (model, coarse) = (self.planner.model, levels.get(1).zip(self.planner.coupling));
        let (mut source, mut torus) = (Source::Nothing, None);
        if let Some(search) = self.search()? {
            let embedding = search.run()?;
            let is_exact = embedding.as_ref().is_some_and(|found| found.error <= search.tolerance);
            if !is_exact && self.break_even.is_some() {
                let direct = Direct::new(model.covariance(), self.lattice, coarse)?;
                (report.method, report.memory) = (Method::Cholesky, self.memory_of_factor());
                (report.covariance_error, report.work) = (direct.error, direct.work());
                return Ok((Source::Direct(Box::new(direct)), None));
            }
            let embedding = embedding.ok_or_else(|| self.no_torus(&search))?;
            let error = embedding.error * self.share(search.covariance);
            let torus = *torus.insert(self.fine_torus(embedding.torus));
            if !is_exact {
                return Err(SamplingError::Indefinite { cells: self.lattice.cells, torus, error });
            }
            let spectral = Spectral::new(embedding, self.lattice, coarse);
            (report.covariance_error, report.work) = (error, spectral.work());
            source = Source::Spectral(Box::new(spectral));
        }
        let long_range = self.ranges.as_ref().map(|r| LongRange::new(&r.long, r.nodes, levels));
        let terms = long_range.as_ref().map_or(0, LongRange::terms);
        report.method = match torus {
            Some(torus) => Method::Circulant { torus, long_range_terms: terms },
            None => Method::LowRank { terms },
        };
        report.memory = self.memory_with(torus);
        if let Some(long_range) = &long_range {
            report.covariance_error += long_range::ERROR;
            report.work += long_range.work();
        }
        Ok((source, long_range))
    }

    /// The search for a torus, if any of the covariance is left to one.
    fn search(&self) -> Result<Option<Search<'_>>, SamplingError> {
        let Planner { model, coupling, .. } = *self.planner;
        let (covariance, tolerance): (&dyn Covariance, _) = match &self.ranges {
            None => (model.covariance(), model.tolerance),
            Some(Ranges { short: Some(short), .. }) => (short, model.tolerance - long_range::ERROR),
            Some(_) => return Ok(None),
        };
        let mut search = Search::new(covariance, self.lattice);
        search.tolerance = tolerance / self.share(covariance);
        search.multiple = if coupling.is_some() { 2 } else { 1 };
        let mut break_even = self.break_even.unwrap_or(f64::INFINITY);
        if coupling == Some(Coupling::Pointwise) {
            let points = search.points;
            let counts: Vec<usize> = points.axes().map(|axis| 2 * points.count(axis) - 1).collect();
            search.points = Shape::new(&counts)?;
            search.spacing = search.spacing.map(|spacing| spacing / 2.0);
            search.multiple = 4;
            break_even *= f64::from(1 << points.dimension());
        }
        let hopeless = MOST_POINTS.max(MOST_GROWTH * smallest_torus(&search));
        search.most_points = break_even.min(hopeless).min(model.memory_limit as f64 / SET_UP_BYTES);
        Ok(Some(search))
    }

    /// The fraction of the variance that `part` holds.
    fn share(&self, part: &dyn Covariance) -> f64 {
        part.variance() / self.planner.model.covariance().variance()
    }

    /// The fine level's torus, given the one that was searched for.
    fn fine_torus(&self, searched: Shape) -> Shape {
        if self.planner.coupling == Some(Coupling::Pointwise) { halved(searched) } else { searched }
    }

    fn memory_with(&self, torus: Option<Shape>) -> Memory {
        let cells = self.lattice.cells;
        let short = torus.map(|torus| Spectral::memory(torus, cells, self.planner.coupling));
        let long = self.ranges.as_ref().map(|ranges| LongRange::memory(ranges.nodes, cells));
        short.unwrap_or_default().with(long.unwrap_or_default())
    }

    fn memory_of_factor(&self) -> Memory {
        Direct::memory(self.lattice.cells, self.planner.coupling.is_some())
    }

    fn no_torus(&self, search: &Search) -> SamplingError {
        let needed = SET_UP_BYTES * smallest_torus(search).max(search.most_points);
        let limit = SET_UP_BYTES * search.most_points;
        SamplingError::TooLarge { cells: self.lattice.cells, needed, limit }
    }
}

fn smallest_torus(search: &Search) -> f64 {
    (search.points.len() << search.points.dimension()) as f64
}

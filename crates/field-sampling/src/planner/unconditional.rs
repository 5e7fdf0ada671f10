//! The choice among a torus, a Cholesky factor and a part of long range.
//!
//! The choice depends on the problem alone. Only if it does not fit the memory limit is a second
//! one made among the methods that do, and the report then says so.

use std::sync::Arc;

use permea_grid::Shape;

use super::Planner;
use crate::direct::Direct;
use crate::lattice::Lattice;
use crate::long_range::{self, LongRange, Ranges};
use crate::sampler::Source;
use crate::spectral::Spectral;
use crate::spectral::embedding::{MOST_GROWTH, MOST_POINTS, SET_UP_BYTES, Search};
use crate::spectral::fourier::halved;
use crate::{Coupling, Covariance, Memory, Method, Report, SamplingError};

/// Bytes per point along each axis of the torus, for its lags and transforms.
const AXIS_BYTES: usize = 160;
/// Up to this many cells, a Cholesky factor is as cheap as a part of long range.
const FEW_CELLS: usize = 1024;

pub(super) struct Unconditional<'a> {
    planner: &'a Planner<'a>,
    lattice: &'a Lattice,
    ranges: Option<Ranges>,
    /// What the part of long range leaves, and the error allowed in it over the whole variance.
    rest: Option<(Arc<dyn Covariance>, f64)>,
    /// The most points of a torus that beats a Cholesky factor, if that is a choice.
    break_even: Option<f64>,
    /// Whether this is the second choice.
    is_steered: bool,
}

impl<'a> Unconditional<'a> {
    /// Does `task` with the usual choice, or else with one that the memory limit steers.
    pub fn choose<T>(
        planner: &'a Planner,
        lattice: &'a Lattice,
        mut task: impl FnMut(&Self) -> Result<T, SamplingError>,
    ) -> Result<T, SamplingError> {
        match task(&Self::new(planner, lattice, false)) {
            Err(SamplingError::TooLarge { .. }) => task(&Self::new(planner, lattice, true)),
            outcome => outcome,
        }
    }

    /// Circulant embedding of one part of the covariance.
    pub fn of_part(
        planner: &'a Planner,
        lattice: &'a Lattice,
        part: Arc<dyn Covariance>,
        tolerance: f64,
    ) -> Self {
        let rest = Some((lattice.averaged(part), tolerance));
        Self { planner, lattice, ranges: None, rest, break_even: None, is_steered: false }
    }

    pub fn new(planner: &'a Planner, lattice: &'a Lattice, is_steered: bool) -> Self {
        let Planner { model, coupling, .. } = *planner;
        let whole = Arc::clone(&model.covariance);
        let mut choice =
            Self { is_steered, ..Self::of_part(planner, lattice, whole, model.tolerance) };
        let has_choice = !model.always_embeds && coupling != Some(Coupling::Upscaling);
        choice.break_even = Direct::break_even(lattice.cells)
            .filter(|_| has_choice && (!is_steered || choice.check_factor().is_ok()));
        let may_split =
            has_choice && (choice.break_even.is_none() || lattice.cells.len() > FEW_CELLS);
        let built_in = model.covariance().as_stationary().filter(|_| may_split);
        choice.ranges =
            built_in.and_then(|c| c.ranges(lattice, &[0, 1, 2][..lattice.cells.dimension()]));
        if is_steered && choice.check_long_range().is_err() {
            choice.ranges = None;
        }
        if let Some(ranges) = &choice.ranges {
            let rest =
                |short| (lattice.averaged(Arc::new(short)), model.tolerance - long_range::ERROR);
            choice.rest = ranges.short.clone().map(rest);
        }
        choice
    }

    /// The covariance that a torus is to draw, if any.
    pub fn left_to_torus(&self) -> Option<&dyn Covariance> {
        self.rest.as_ref().map(|(rest, _)| &**rest)
    }

    /// Whether that torus is likely to have at most `growth` times the points of twice the domain.
    pub fn is_likely_within(&self, growth: f64) -> Result<bool, SamplingError> {
        self.search()?.map_or(Ok(true), |search| search.is_likely_within(growth))
    }

    fn check_factor(&self) -> Result<(), SamplingError> {
        self.planner.check_fits(Direct::room(self.lattice.cells, self.planner.coupling.is_some()))
    }

    fn check_long_range(&self) -> Result<(), SamplingError> {
        self.planner.check_fits(4 * self.memory_of_long_range().plan)
    }

    pub fn memory(&self) -> Result<Memory, SamplingError> {
        self.check_long_range()?;
        let Some(search) = self.search()? else { return Ok(self.memory_with(None)) };
        match search.likely_torus()? {
            Some(torus) => Ok(self.memory_with(Some(self.fine_torus(torus)))),
            None if self.break_even.is_some() => self.memory_of_factor(&search),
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
        self.check_long_range()?;
        report.is_steered_by_memory |= self.is_steered;
        if let Some(search) = self.search()? {
            let embedding = search.run()?;
            let is_exact = embedding.as_ref().is_some_and(|found| found.error <= search.tolerance);
            if !is_exact && self.break_even.is_some() {
                drop(embedding);
                (report.method, report.memory) =
                    (Method::Cholesky, self.memory_of_factor(&search)?);
                let whole = self.lattice.averaged(Arc::clone(&model.covariance));
                let direct = Direct::new(&*whole, self.lattice, coarse)?;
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
        let Some((covariance, tolerance)) = &self.rest else { return Ok(None) };
        let covariance = &**covariance;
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
        search.most_points = break_even.min(hopeless);
        if self.is_steered {
            search.most_points = search.most_points.min(model.memory_limit as f64 / SET_UP_BYTES);
        } else {
            search.memory_limit = model.memory_limit as f64;
        }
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
        let Planner { coupling, .. } = *self.planner;
        let short = torus.map(|torus| {
            let memory = Spectral::memory(torus, self.lattice.cells, coupling);
            let density = if coupling == Some(Coupling::Pointwise) { 2 } else { 1 };
            let searched = torus.axes().map(|axis| density * torus.count(axis));
            let (points, edges): (usize, usize) = (searched.clone().product(), searched.sum());
            Memory { set_up: SET_UP_BYTES as usize * points + AXIS_BYTES * edges, ..memory }
        });
        short.unwrap_or_default().with(self.memory_of_long_range())
    }

    fn memory_of_long_range(&self) -> Memory {
        let memory = |ranges: &Ranges| LongRange::memory(ranges.nodes, self.lattice.cells);
        self.ranges.as_ref().map(memory).unwrap_or_default()
    }

    /// The factor is built once `search` has failed.
    fn memory_of_factor(&self, search: &Search) -> Result<Memory, SamplingError> {
        self.check_factor()?;
        let searching = Memory::default().borrowing((SET_UP_BYTES * search.most_points) as usize);
        Ok(searching.with(Direct::memory(self.lattice.cells, self.planner.coupling.is_some())))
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

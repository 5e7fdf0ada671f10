//! From the law of a field to a sampler: the choice of an algorithm, and the limits on memory.

use permea_grid::{Grid, Shape};

use crate::covariance::checked_variance;
use crate::direct::Direct;
use crate::error::within;
use crate::expansion::truncated::Truncated;
use crate::kriging::{Kriging, MOST_WELLS};
use crate::lattice::{Lattice, cells_of_both_levels};
use crate::leading::{Leading, MOST_MODES};
use crate::sampler::{Engine, Source};
use crate::spectral::Spectral;
use crate::spectral::embedding::Search;
use crate::spectral::fourier::halved;
use crate::{
    Coupling, FieldSampler, KarhunenLoeve, Memory, Method, RandomField, Report, SamplingError,
    Variables, Wells,
};

/// Bytes per point of the torus while its spectrum is computed.
const SET_UP_BYTES: f64 = 40.0;

/// A field on one grid, which is the fine one if there is a coupling.
pub(crate) struct Planner<'a> {
    model: &'a RandomField,
    grid: &'a Grid,
    coupling: Option<Coupling>,
    wells: Option<&'a Wells>,
}

impl<'a> Planner<'a> {
    /// Checks all that can be checked without allocating.
    pub fn new(
        model: &'a RandomField,
        grid: &'a Grid,
        coupled: bool,
    ) -> Result<Self, SamplingError> {
        let variance = checked_variance(model.covariance(), grid.shape().dimension())?;
        let (modes, most) = (model.leading_modes as f64, MOST_MODES as f64);
        within("the number of leading modes", modes, 0.0..=most, "at most 1024")?;
        let wells = model.wells.as_deref().filter(|wells| !wells.points().is_empty());
        if let Some(wells) = wells {
            wells.require("conditioning", 1, MOST_WELLS)?;
            within("the variance", variance, 1e-100..=1e100, "positive to honour wells")?;
            if model.truncation.is_some() {
                return Err(SamplingError::TruncatedAndConditioned);
            }
        }
        // The levels of a pair must agree on the field's values at the wells.
        let coupling = if wells.is_some() { Coupling::Pointwise } else { model.coupling };
        let planner = Self { model, grid, coupling: coupled.then_some(coupling), wells };
        let needed = planner.memory_of_corrections().plan;
        if needed > model.memory_limit {
            return Err(planner.too_large(needed as f64));
        }
        Ok(planner)
    }

    pub fn memory(&self) -> Result<Memory, SamplingError> {
        let (model, cells) = (self.model, self.grid.shape());
        if model.is_deterministic() {
            return Ok(Memory::default());
        } else if let Some((terms, _)) = model.truncation {
            let terms = terms.min(cells.len());
            KarhunenLoeve::check(self.grid, model.covariance(), terms, model.memory_limit)?;
            return Ok(Truncated::memory(terms, cells, self.coupling.is_some()));
        }
        let search = self.search(&Lattice::new(self.grid)?)?;
        match search.likely_torus()? {
            None if self.break_even().is_none() => Err(self.no_torus(&search)),
            torus => Ok(self.memory_on(torus.map(|torus| self.fine_torus(torus)))),
        }
    }

    pub fn sampler(&self, coarse: Option<&Grid>) -> Result<FieldSampler, SamplingError> {
        let cells = self.grid.shape();
        let report = Report {
            method: Method::Constant,
            covariance_error: 0.0,
            mapping: None,
            conditioning: None,
            leading_modes: 0,
            work: cells.len() as f64,
            memory: Memory::default(),
        };
        let mut sampler = FieldSampler {
            engine: Engine::Constant,
            cells,
            coarse_cells: coarse.map(Shape::from),
            uniforms_per_sample: self.model.leading_modes,
            report,
        };
        let report = &mut sampler.report;
        sampler.engine = match self.model.truncation {
            _ if self.model.is_deterministic() => Engine::Constant,
            Some((terms, variables)) => self.truncated(terms, variables, coarse, report)?,
            None => self.gaussian(coarse, report)?,
        };
        Ok(sampler)
    }

    fn truncated(
        &self,
        terms: usize,
        variables: Variables,
        coarse: Option<&Grid>,
        report: &mut Report,
    ) -> Result<Engine, SamplingError> {
        let (model, cells) = (self.model, self.grid.shape());
        let expand = |grid: &Grid| {
            let terms = terms.min(grid.shape().len());
            KarhunenLoeve::within_memory(grid, model.covariance(), terms, model.memory_limit)
        };
        let fine = expand(self.grid)?;
        let (terms, variance_kept, split) = (fine.terms(), fine.variance_kept(), fine.split());
        report.method = Method::KarhunenLoeve { terms, variance_kept, split };
        report.mapping = fine.mapping();
        report.leading_modes = model.leading_modes.min(terms);
        report.work = (terms * cells_of_both_levels(cells, coarse.is_some())) as f64;
        report.memory = Truncated::memory(terms, cells, coarse.is_some());
        let coarse = coarse.map(expand).transpose()?.zip(coarse);
        Ok(Engine::Truncated(Box::new(Truncated::new(fine, coarse, variables))))
    }

    fn gaussian(
        &self,
        coarse: Option<&Grid>,
        report: &mut Report,
    ) -> Result<Engine, SamplingError> {
        let (covariance, cells) = (self.model.covariance(), self.grid.shape());
        let grids: Vec<&Grid> = [self.grid].into_iter().chain(coarse).collect();
        let lattices =
            grids.iter().map(|grid| Lattice::new(grid)).collect::<Result<Vec<_>, _>>()?;
        let source = self.source(&lattices, report)?;
        let krige = |wells| Kriging::new(covariance, wells, self.grid.origin(), &lattices);
        let kriging = self.wells.map(krige).transpose()?;
        let lead = |count| Leading::new(covariance, kriging.as_ref(), &grids, count);
        let leading = Some(self.model.leading_modes).filter(|&n| n > 0).map(lead).transpose()?;

        report.mapping = lattices[0].mapping(self.grid);
        report.conditioning = kriging.as_ref().map(|kriging| kriging.report);
        report.leading_modes = leading.as_ref().map_or(0, Leading::count);
        report.work += kriging.as_ref().map_or(0.0, Kriging::work)
            + 2.0 * (report.leading_modes * cells_of_both_levels(cells, coarse.is_some())) as f64;
        Ok(Engine::Gaussian { source, kriging: kriging.map(Box::new), leading })
    }

    /// Circulant embedding, unless a Cholesky factor is cheaper than any exact torus.
    fn source(&self, lattices: &[Lattice], report: &mut Report) -> Result<Source, SamplingError> {
        let (fine, coarse) = (&lattices[0], lattices.get(1).zip(self.coupling));
        let search = self.search(fine)?;
        let embedding = search.run()?;
        let is_exact = embedding.as_ref().is_some_and(|found| found.error <= self.model.tolerance);
        if !is_exact && self.break_even().is_some() {
            let direct = Direct::new(self.model.covariance(), fine, coarse)?;
            report.method = Method::Cholesky;
            (report.covariance_error, report.work) = (direct.error, direct.work());
            report.memory = self.memory_on(None);
            return Ok(Source::Direct(Box::new(direct)));
        }
        let embedding = embedding.ok_or_else(|| self.no_torus(&search))?;
        let (torus, error) = (self.fine_torus(embedding.torus), embedding.error);
        if !is_exact {
            return Err(SamplingError::Indefinite { cells: fine.cells, torus, error });
        }
        let spectral = Spectral::new(embedding, fine, coarse);
        report.method = Method::Circulant { torus };
        (report.covariance_error, report.work) = (error, spectral.work());
        report.memory = self.memory_on(Some(torus));
        Ok(Source::Spectral(Box::new(spectral)))
    }

    /// The most points of a torus that beats a Cholesky factor, if that is a choice.
    fn break_even(&self) -> Option<f64> {
        Direct::break_even(self.grid.shape(), self.coupling, self.model.memory_limit)
            .filter(|_| !self.model.always_embeds)
    }

    fn search(&self, lattice: &Lattice) -> Result<Search<'a>, SamplingError> {
        let mut search = Search::new(self.model.covariance(), lattice);
        search.tolerance = self.model.tolerance;
        let mut break_even = self.break_even().unwrap_or(f64::INFINITY);
        search.multiple = if self.coupling.is_some() { 2 } else { 1 };
        if self.coupling == Some(Coupling::Pointwise) {
            let points = lattice.points;
            let counts: Vec<usize> = points.axes().map(|axis| 2 * points.count(axis) - 1).collect();
            search.points = Shape::new(&counts)?;
            search.spacing = search.spacing.map(|spacing| spacing / 2.0);
            search.multiple = 4;
            break_even *= f64::from(1 << points.dimension());
        }
        search.most_points = break_even.min(self.model.memory_limit as f64 / SET_UP_BYTES);
        Ok(search)
    }

    /// The fine level's torus, given the one that was searched for.
    fn fine_torus(&self, searched: Shape) -> Shape {
        if self.coupling == Some(Coupling::Pointwise) { halved(searched) } else { searched }
    }

    /// The memory with this torus, or else with a Cholesky factor.
    fn memory_on(&self, torus: Option<Shape>) -> Memory {
        let source = match torus {
            Some(torus) => Spectral::memory(torus, self.grid.shape(), self.coupling),
            None => Direct::memory(self.grid.shape(), self.coupling.is_some()),
        };
        source.with(self.memory_of_corrections())
    }

    fn memory_of_corrections(&self) -> Memory {
        let (cells, coupled) = (self.grid.shape(), self.coupling.is_some());
        let wells = self.wells.map_or(0, |wells| wells.points().len());
        let modes = if self.model.truncation.is_some() { 0 } else { self.model.leading_modes };
        Kriging::memory(wells, cells, coupled).with(Leading::memory(modes, cells, coupled))
    }

    fn no_torus(&self, search: &Search) -> SamplingError {
        let smallest = (search.points.len() << search.points.dimension()) as f64;
        self.too_large(SET_UP_BYTES * smallest.max(search.most_points))
    }

    fn too_large(&self, needed: f64) -> SamplingError {
        let limit = self.model.memory_limit as f64;
        SamplingError::TooLarge { cells: self.grid.shape(), needed, limit }
    }
}

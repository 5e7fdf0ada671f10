//! From the law of a field to a sampler: the choice of an algorithm, and the limits on memory.

mod unconditional;

use permea_grid::{Grid, Shape};

use crate::covariance::checked_variance;
use crate::error::within;
use crate::expansion::truncated::Truncated;
use crate::kriging::{Kriging, MOST_WELLS};
use crate::lattice::{Lattice, cells_of_both_levels};
use crate::leading::{Leading, MOST_MODES};
use crate::sampler::Engine;
use crate::{
    Coupling, FieldSampler, KarhunenLoeve, Memory, Method, RandomField, Report, SamplingError,
    Variables, Wells,
};
use unconditional::Unconditional;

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
        let lattice = Lattice::new(self.grid)?;
        Ok(Unconditional::new(self, &lattice).memory()?.with(self.memory_of_corrections()))
    }

    pub fn sampler(&self, coarse: Option<&Grid>) -> Result<FieldSampler, SamplingError> {
        let cells = self.grid.shape();
        let report = Report { method: Method::Constant, ..Report::of_model(cells.len() as f64) };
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
        let (source, long_range) =
            Unconditional::new(self, &lattices[0]).build(&lattices, report)?;
        let krige = |wells| Kriging::new(covariance, wells, self.grid.origin(), &lattices);
        let kriging = self.wells.map(krige).transpose()?;
        let lead = |count| Leading::new(covariance, kriging.as_ref(), &grids, count);
        let leading = Some(self.model.leading_modes).filter(|&n| n > 0).map(lead).transpose()?;

        report.mapping = lattices[0].mapping(self.grid);
        report.conditioning = kriging.as_ref().map(|kriging| kriging.report);
        report.leading_modes = leading.as_ref().map_or(0, Leading::count);
        report.work += kriging.as_ref().map_or(0.0, Kriging::work)
            + 2.0 * (report.leading_modes * cells_of_both_levels(cells, coarse.is_some())) as f64;
        report.memory = report.memory.with(self.memory_of_corrections());
        Ok(Engine::Gaussian { source, long_range, kriging: kriging.map(Box::new), leading })
    }

    fn memory_of_corrections(&self) -> Memory {
        let (cells, coupled) = (self.grid.shape(), self.coupling.is_some());
        let wells = self.wells.map_or(0, |wells| wells.points().len());
        let modes = if self.model.truncation.is_some() { 0 } else { self.model.leading_modes };
        Kriging::memory(wells, cells, coupled).with(Leading::memory(modes, cells, coupled))
    }

    fn too_large(&self, needed: f64) -> SamplingError {
        let limit = self.model.memory_limit as f64;
        SamplingError::TooLarge { cells: self.grid.shape(), needed, limit }
    }
}

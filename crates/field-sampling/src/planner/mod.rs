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
        planner.check_fits(planner.memory_of_corrections().plan)?;
        Ok(planner)
    }

    pub fn memory(&self) -> Result<Memory, SamplingError> {
        if self.model.is_deterministic() {
            return Ok(Memory::default());
        } else if let Some((terms, _)) = self.model.truncation {
            return self.memory_of_expansion(terms.min(self.grid.shape().len()));
        }
        let lattice = Lattice::new(self.grid)?;
        let unconditional = Unconditional::choose(self, &lattice, Unconditional::memory)?;
        Ok(self.corrected(unconditional, &lattice))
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
        report.memory = self.memory_of_expansion(terms)?;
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
            Unconditional::choose(self, &lattices[0], |choice| choice.build(&lattices, report))?;
        let krige = |wells| Kriging::new(self.model, wells, self.grid.origin(), &lattices);
        let kriging = self.wells.map(krige).transpose()?;
        let lead = |count| Leading::new(covariance, kriging.as_ref(), &grids, count);
        let leading = Some(self.model.leading_modes).filter(|&n| n > 0).map(lead).transpose()?;

        report.mapping = lattices[0].mapping(self.grid);
        report.conditioning = kriging.as_ref().map(|kriging| kriging.report);
        report.leading_modes = leading.as_ref().map_or(0, Leading::count);
        report.work += kriging.as_ref().map_or(0.0, Kriging::work)
            + 2.0 * (report.leading_modes * cells_of_both_levels(cells, coarse.is_some())) as f64;
        report.memory = self.corrected(report.memory, &lattices[0]);
        Ok(Engine::Gaussian { source, long_range, kriging: kriging.map(Box::new), leading })
    }

    fn memory_of_expansion(&self, terms: usize) -> Result<Memory, SamplingError> {
        let model = self.model;
        let solving =
            KarhunenLoeve::check(self.grid, model.covariance(), terms, model.memory_limit)?;
        Ok(Truncated::memory(terms, self.grid.shape(), self.coupling.is_some()).borrowing(solving))
    }

    fn memory_of_corrections(&self) -> Memory {
        let (model, cells, coupled) = (self.model, self.grid.shape(), self.coupling.is_some());
        let kriging = |wells: &Wells| {
            Kriging::memory(wells.points().len(), cells, coupled, model.memory_limit)
        };
        let modes = if model.truncation.is_some() { 0 } else { model.leading_modes };
        self.wells.map(kriging).unwrap_or_default().with(Leading::memory(modes, cells, coupled))
    }

    /// The memory of the whole sampler, given that of its unconditional field.
    fn corrected(&self, unconditional: Memory, lattice: &Lattice) -> Memory {
        let memory = unconditional.with(self.memory_of_corrections());
        let wells = self.wells.map_or(0, |wells| wells.points().len());
        match self.model.leading_modes {
            0 => memory,
            modes => memory.borrowing(Leading::set_up_bytes(modes, wells, lattice)),
        }
    }

    fn check_fits(&self, needed: usize) -> Result<(), SamplingError> {
        let (cells, limit) = (self.grid.shape(), self.model.memory_limit);
        if needed > limit {
            return Err(SamplingError::TooLarge {
                cells,
                needed: needed as f64,
                limit: limit as f64,
            });
        }
        Ok(())
    }
}

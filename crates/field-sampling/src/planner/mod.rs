//! From the law of a field to a sampler: the choice of an algorithm, and the limits on memory.

mod guesses;
mod recipe;
mod unconditional;

use std::sync::Arc;

use faer::Mat;
use permea_grid::{Axis, Grid, Shape};

use crate::covariance::checked_variance;
use crate::error::within;
use crate::expansion::truncated::Truncated;
use crate::gaussian::Matrix;
use crate::kriging::{Kriging, MOST_WELLS};
use crate::lattice::{Lattice, cells_of_both_levels};
use crate::leading::{Leading, MOST_MODES};
use crate::long_range::LongRange;
use crate::long_range::partial::PartlyLong;
use crate::sampler::{Engine, Source};
use crate::spectral::convolution::Convolution;
use crate::{
    Coupling, FieldSampler, Gaussian, KarhunenLoeve, Memory, Method, RandomField, Report,
    SamplingError, Variables, Wells,
};
use recipe::Recipe;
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
        let wells = model.honoured_wells();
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
        let pairs = |axis: Axis| self.grid.widths(axis).chunks(2).map(|w| w.iter().sum()).collect();
        let halved = || Grid::from_widths(self.grid.shape().axes().map(pairs).collect());
        let lattices = self.lattices(self.coupling.map(|_| halved()).transpose()?.as_ref())?;
        let recipe = Recipe::choose(self, &lattices)?.filter(|recipe| !recipe.is_second_choice);
        let usual = || Unconditional::choose(self, &lattices[0], Unconditional::memory);
        let unconditional = match recipe {
            None => usual()?,
            Some(recipe) if recipe.is_needed() => recipe.memory().or_else(|error| {
                recipe.reversed().and_then(|other| other.memory().ok()).ok_or(error)
            })?,
            Some(recipe) => recipe.memory().or_else(|_| usual())?,
        };
        Ok(self.corrected(unconditional, &lattices[0]))
    }

    /// The fine lattice, and then any coarse one.
    fn lattices(&self, coarse: Option<&Grid>) -> Result<Vec<Lattice>, SamplingError> {
        [self.grid].into_iter().chain(coarse).map(|grid| Lattice::of(self.model, grid)).collect()
    }

    /// The mean and the covariance of what [`Self::sampler`] draws.
    pub fn law(&self) -> Result<Gaussian, SamplingError> {
        const FEW_LAYERS: usize = 8;
        let (model, cells) = (self.model, self.grid.shape());
        let factored = |factor| Ok(Gaussian::centred(cells, Matrix::Factored(factor)));
        if model.is_deterministic() {
            return factored(Mat::zeros(cells.len(), 1));
        } else if let Some((terms, variables)) = model.truncation {
            if variables != Variables::Gaussian {
                return Err(SamplingError::NotGaussian("a field with uniform variables"));
            }
            return factored(Truncated::new(self.expand(self.grid, terms)?, None, variables).fine);
        }
        let mut lattices = self.lattices(None)?;
        // Transforms along so short an axis are slower than products.
        lattices[0].is_layered |=
            cells.dimension() == 3 && cells.counts()[2] <= FEW_LAYERS && model.may_list_layers();
        self.check_fits(Convolution::bytes(&lattices[0]) as usize / 2)?;
        let convolution = Convolution::new(model.covariance(), &lattices[0])?;
        let Some(wells) = self.wells else {
            return Ok(Gaussian::centred(cells, Matrix::Stationary(Box::new(convolution))));
        };
        let kriging = Kriging::new(model, wells, self.grid.origin(), &lattices, None)?;
        Ok(Gaussian {
            mean: kriging.mean(),
            matrix: Matrix::Conditioned(Box::new((convolution, kriging))),
        })
    }

    fn expand(&self, grid: &Grid, terms: usize) -> Result<KarhunenLoeve, SamplingError> {
        let (model, terms) = (self.model, terms.min(grid.shape().len()));
        KarhunenLoeve::within_memory(grid, model.covariance(), terms, model.memory_limit)
    }

    pub fn sampler(&self, coarse: Option<&Grid>) -> Result<FieldSampler, SamplingError> {
        let cells = self.grid.shape();
        let report = Report { method: Method::Constant, ..Report::of_model(cells.len() as f64) };
        let mut sampler = FieldSampler {
            engine: Engine::Constant,
            cells,
            coarse_cells: coarse.into_iter().map(Shape::from).collect(),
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
        let expand = |grid: &Grid| self.expand(grid, terms);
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
        let (cells, lattices) = (self.grid.shape(), self.lattices(coarse)?);
        let grids: Vec<&Grid> = [self.grid].into_iter().chain(coarse).collect();
        let covariance = lattices[0].averaged(Arc::clone(&self.model.covariance));
        let (source, long_range, partly_long) = self.unconditional(&lattices, report)?;
        let krige = |wells| Kriging::new(self.model, wells, self.grid.origin(), &lattices, None);
        let kriging = self.wells.map(krige).transpose()?;
        let lead = |count| Leading::new(&*covariance, kriging.as_ref(), &grids, &lattices, count);
        let leading = Some(self.model.leading_modes).filter(|&n| n > 0).map(lead).transpose()?;

        report.mapping = lattices[0].mapping(self.grid);
        report.conditioning = kriging.as_ref().map(|kriging| kriging.report);
        report.leading_modes = leading.as_ref().map_or(0, Leading::count);
        report.work += kriging.as_ref().map_or(0.0, Kriging::work)
            + 2.0 * (report.leading_modes * cells_of_both_levels(cells, coarse.is_some())) as f64;
        report.memory = self.corrected(report.memory, &lattices[0]);
        let (partly_long, kriging) = (partly_long.map(Box::new), kriging.map(Box::new));
        Ok(Engine::Gaussian { source, long_range, partly_long, kriging, leading })
    }

    fn unconditional(
        &self,
        lattices: &[Lattice],
        report: &mut Report,
    ) -> Result<(Source, Option<LongRange>, Option<PartlyLong>), SamplingError> {
        let blank = report.clone();
        let usual = |report: &mut Report| {
            *report = blank.clone();
            let built =
                Unconditional::choose(self, &lattices[0], |choice| choice.build(lattices, report));
            built.map(|(source, long_range)| (source, long_range, None))
        };
        let Some(recipe) = Recipe::choose(self, lattices)? else { return usual(report) };
        if recipe.is_second_choice {
            let first = usual(report);
            if first.is_ok() && !recipe.replaces(report.method) {
                return first;
            }
            *report = Report {
                is_steered_by_memory: matches!(first, Err(SamplingError::TooLarge { .. })),
                ..blank.clone()
            };
        }
        let by = |recipe: &Recipe, report: &mut Report| {
            recipe.build(report).map(|(source, partly_long)| (source, None, partly_long))
        };
        let error = match by(&recipe, report) {
            Err(error) => error,
            built => return built,
        };
        let is_steered = matches!(error, SamplingError::TooLarge { .. });
        let built = if recipe.is_needed() {
            *report = blank.clone();
            recipe.reversed().and_then(|other| by(&other, report).ok()).ok_or(error)
        } else {
            usual(report)
        };
        report.is_steered_by_memory |= is_steered;
        built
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

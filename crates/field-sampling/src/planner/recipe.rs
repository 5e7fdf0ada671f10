//! The methods for layers, and for ranges that are long along some axes only, and when they pay.

use std::sync::Arc;

use permea_grid::Shape;

use super::Planner;
use super::guesses::{is_as_long_along_every_axis, likely_points, short_lines};
use super::unconditional::Unconditional;
use crate::direct::Direct;
use crate::lattice::{Lattice, MOST_LAYERS};
use crate::long_range::partial::PartlyLong;
use crate::long_range::{self, Ranges};
use crate::sampler::Source;
use crate::spectral::channels::Channels;
use crate::spectral::cross_spectra::{Limits, Stack};
use crate::{Coupling, Covariance, Memory, Method, Report, SamplingError};

/// A seed's fields on even cells must not change from release to release, so these keep a single
/// torus or factor until it is this many times as dear as a torus of twice the domain.
const TOLERATED_GROWTH: f64 = 2.5;
/// With two long axes, the most points along the third.
const MOST_ACROSS: usize = 768;

/// A way to draw an unconditional field other than [`Unconditional`].
pub(super) struct Recipe<'a> {
    planner: &'a Planner<'a>,
    levels: &'a [Lattice],
    /// Whether each layer has a transform of its own.
    lists_z: bool,
    /// The axes along which a part of long range is split off, and the two parts.
    split: Option<(&'static [usize], Ranges)>,
    /// An estimate of the time for a sample, in points of a torus.
    cost: f64,
    /// Whether a Cholesky factor of all the cells is cheaper still.
    takes_factor: bool,
    /// Whether a single torus will probably be small enough, and so is to be tried first.
    pub is_second_choice: bool,
}

impl<'a> Recipe<'a> {
    /// The cheapest recipe, unless [`Unconditional`] is to serve.
    pub fn choose(
        planner: &'a Planner,
        levels: &'a [Lattice],
    ) -> Result<Option<Self>, SamplingError> {
        let (model, fine) = (planner.model, &levels[0]);
        if levels.iter().any(|level| level.is_layered) {
            return Ok(Self::cheapest(planner, levels, &[true]));
        } else if model.always_embeds || model.coupling == Coupling::Upscaling {
            return Ok(None);
        }
        let usual = Unconditional::new(planner, fine, false);
        let Some(covariance) = usual.left_to_torus() else { return Ok(None) };
        let axes: Vec<usize> = (0..fine.cells.dimension()).collect();
        let points = likely_points(covariance, fine, &axes);
        let plain = (fine.points.len() << axes.len()) as f64;
        let break_even = Direct::break_even(fine.cells).unwrap_or(f64::INFINITY);
        let keeps_its_bits = planner.grid.is_even() && !model.picks_cheapest;
        let is_cheap = break_even <= TOLERATED_GROWTH * plain || points < 1.5 * plain;
        if keeps_its_bits && (is_cheap || is_as_long_along_every_axis(covariance, fine)) {
            return Ok(None);
        }
        let to_beat = (points * short_lines(fine)).min(break_even);
        let recipe = Self::cheapest(planner, levels, &[false, true]).filter(|r| r.cost < to_beat);
        let is_second_choice =
            recipe.is_some() && keeps_its_bits && usual.is_likely_within(TOLERATED_GROWTH)?;
        Ok(recipe.map(|recipe| Self { is_second_choice, ..recipe }))
    }

    /// Whether a second choice replaces this first one.
    pub fn replaces(&self, first: Method) -> bool {
        let points = self.levels[0].points;
        let most = TOLERATED_GROWTH * (points.len() << points.dimension()) as f64;
        matches!(first, Method::Circulant { torus, .. } if torus.len() as f64 > most)
    }

    fn cheapest(planner: &'a Planner, levels: &'a [Lattice], listings: &[bool]) -> Option<Self> {
        const LONG_AXES: [&[usize]; 7] = [&[], &[0], &[1], &[2], &[0, 1], &[0, 2], &[1, 2]];
        let (covariance, cells) = (planner.model.covariance(), levels[0].cells);
        let few_layers = cells.dimension() == 3
            && levels.iter().any(|level| level.cells.counts()[2] <= MOST_LAYERS)
            && planner.model.may_list_layers();
        let recipe = |(&lists_z, long): (&bool, &'static [usize])| {
            let fits =
                long.len() < cells.dimension() && long.iter().all(|&a| a < cells.dimension());
            // A turn about z mixes x and y.
            let is_aligned =
                covariance.is_mirror_symmetric() || long.contains(&0) == long.contains(&1);
            let may_list =
                if lists_z { few_layers && !long.contains(&2) } else { !long.is_empty() };
            if !(fits && is_aligned && may_list) {
                return None;
            }
            let split = match long {
                [] => None,
                _ => Some((long, covariance.as_stationary()?.ranges(&levels[0], long)?)),
            };
            let (cost, takes_factor, is_second_choice) = (0.0, false, false);
            let recipe =
                Self { planner, levels, lists_z, split, cost, takes_factor, is_second_choice };
            let cost = recipe.estimate_cost()?;
            let takes_factor = Direct::break_even(cells).is_some_and(|points| points < cost);
            Some(Self { cost, takes_factor, ..recipe })
        };
        let choices = listings.iter().flat_map(|lists_z| LONG_AXES.map(|long| (lists_z, long)));
        choices.filter_map(recipe).min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// A point of a torus takes about as long as 50 multiply-adds in a matrix product.
    fn estimate_cost(&self) -> Option<f64> {
        let fine = &self.levels[0];
        let of_stack = |covariance: &dyn Covariance, stack: Stack| {
            let depth = stack.depth() as f64;
            likely_points(covariance, fine, &stack.periodic) * depth * (1.0 + depth / 40.0)
        };
        let short = self.short_part().map_or(0.0, |short| match self.lists_z {
            true => of_stack(&*short, Stack::of_layers(self.levels)),
            false => {
                likely_points(&*short, fine, &Stack::new(self.levels).periodic) * short_lines(fine)
            }
        });
        let Some((long, ranges)) = &self.split else { return Some(short) };
        let interpolation = (fine.cells.len() * ranges.nodes.counts()[long[0]]) as f64 / 50.0;
        let at_nodes = if let [a, b] = **long {
            let across = fine.cells.counts()[3 - a - b] * fine.block[3 - a - b];
            // Some 2,000 normal numbers for each point across, mixed across and then along the nodes.
            (across <= MOST_ACROSS).then_some(across as f64 * (4200.0 + 40.0 * across as f64))?
        } else {
            of_stack(&ranges.long, PartlyLong::stack(ranges, long[0], self.lists_z, self.levels))
        };
        Some(short + interpolation + at_nodes)
    }

    /// The covariance at points of all but the long part.
    fn short_part(&self) -> Option<Arc<dyn Covariance>> {
        match &self.split {
            None => Some(Arc::clone(&self.planner.model.covariance)),
            Some((_, ranges)) => Some(Arc::new(ranges.short.clone()?)),
        }
    }

    /// Whether no other method has the law of these grids.
    pub fn is_needed(&self) -> bool {
        self.levels.iter().any(|level| level.is_layered)
    }

    /// With a Cholesky factor in place of the transforms or the reverse, if both apply.
    pub fn reversed(self) -> Option<Self> {
        Direct::break_even(self.levels[0].cells)?;
        Some(Self { takes_factor: !self.takes_factor, ..self })
    }

    fn tolerance(&self) -> f64 {
        let tolerance = self.planner.model.tolerance;
        if self.split.is_some() { (tolerance - long_range::ERROR) / 2.0 } else { tolerance }
    }

    pub fn memory(&self) -> Result<Memory, SamplingError> {
        let fine = &self.levels[0];
        if self.takes_factor {
            let memory = Direct::memory(fine.cells, self.levels.len() > 1);
            return self.planner.check_fits(memory.set_up).map(|()| memory);
        }
        let of_stack = |covariance: &dyn Covariance, stack: Stack| {
            let points =
                likely_points(covariance, fine, &stack.periodic).min(Shape::MAX_CELLS as f64);
            Channels::memory(stack.depth(), points as usize, covariance.is_mirror_symmetric())
        };
        let mut memory = match self.short_part() {
            None => Memory::default(),
            Some(short) if self.lists_z => of_stack(&*short, Stack::of_layers(self.levels)),
            Some(short) => {
                Unconditional::of_part(self.planner, fine, short, self.tolerance()).memory()?
            }
        };
        if let Some((long, ranges)) = &self.split {
            let stack = PartlyLong::stack(ranges, long[0], self.lists_z, self.levels);
            let transforms = of_stack(&ranges.long, stack);
            memory = memory.with(PartlyLong::memory(ranges, long, self.levels, transforms));
        }
        self.planner.check_fits(memory.plan).map(|()| memory)
    }

    pub fn build(
        &self,
        report: &mut Report,
    ) -> Result<(Source, Option<PartlyLong>), SamplingError> {
        let (model, fine) = (self.planner.model, &self.levels[0]);
        if self.takes_factor {
            (report.method, report.memory) = (Method::Cholesky, self.memory()?);
            let coarse = self.levels.get(1).zip(self.planner.coupling);
            let direct = Direct::new(&*fine.averaged(Arc::clone(&model.covariance)), fine, coarse)?;
            (report.covariance_error, report.work) = (direct.error, direct.work());
            return Ok((Source::Direct(Box::new(direct)), None));
        }
        let variance = model.covariance().variance();
        let limits = Limits { error: self.tolerance() * variance, bytes: model.memory_limit };
        let is_mirror_symmetric = model.covariance().is_mirror_symmetric();
        let memory_of = |channels: &Channels| {
            let memory =
                Channels::memory(channels.depth(), channels.torus.len(), is_mirror_symmetric);
            Memory { scratch: 8 * channels.scratch_len(), ..memory }
        };
        (report.method, report.work) = (Method::LowRank { terms: 0 }, 0.0);
        let source = match self.short_part() {
            None => Source::Nothing,
            Some(short) if self.lists_z => {
                let channels =
                    Channels::new(&*fine.averaged(short), &Stack::of_layers(self.levels), limits)?;
                let (torus, layers) = (channels.torus, fine.cells.counts()[2]);
                (report.method, report.memory) =
                    (Method::Layered { torus, layers }, memory_of(&channels));
                (report.covariance_error, report.work) =
                    (channels.error / variance, channels.work());
                Source::Channels(Box::new(channels))
            }
            Some(short) => {
                let torus = Unconditional::of_part(self.planner, fine, short, self.tolerance());
                torus.build(self.levels, report)?.0
            }
        };
        let Some((long, ranges)) = &self.split else { return Ok((source, None)) };

        self.planner
            .check_fits(PartlyLong::memory(ranges, long, self.levels, Memory::default()).plan)?;
        let part = PartlyLong::new(ranges, long, self.lists_z, self.levels, limits)?;
        let transforms = part.channels().map(memory_of).unwrap_or_default();
        let memory = PartlyLong::memory(ranges, long, self.levels, transforms);
        report.memory = report.memory.with(Memory { scratch: 8 * part.scratch_len(), ..memory });
        report.covariance_error +=
            long_range::ERROR + part.channels().map_or(0.0, |channels| channels.error / variance);
        report.work += part.work();
        if let Method::Circulant { long_range_terms: terms, .. } | Method::LowRank { terms } =
            &mut report.method
        {
            *terms = part.variables();
        }
        Ok((source, Some(part)))
    }
}

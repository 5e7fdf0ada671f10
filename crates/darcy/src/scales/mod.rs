//! The scales of a problem, and the error of a grid that does not reach them.
//!
//! Grids that all miss a scale share one error, so their corrections vanish and an estimator takes
//! them for converged. The problem knows better, and this module asks it.

mod blind_spot;
mod correlation;
mod grid_error;
mod scout;

use std::f64::consts::TAU;

use crate::cache::MOST_LEVELS;
use crate::capacity::Capacity;
use crate::fv::Site;
use crate::grid::{Axis, Grid};
use crate::{Darcy, Error, Measure};
pub use blind_spot::{BlindSpot, Feature};
use correlation::Spectrum;
use grid_error::limit_of;
pub(crate) use scout::Scout;
use scout::{Reading, View};

/// The known part is solved up to this many levels beyond the one that is judged, on grids of up to
/// this many cells.
const LOOK_AHEAD: usize = 2;
const LOOK_AHEAD_CELLS: f64 = 262_144.0;
/// Once a level resolves the correlation length, the theory overstates the bias of smooth fields.
/// Only this share of it is then foretold.
const RESOLVED_SHARE: f64 = 0.5;
/// Bounds whose gap falls below this share from level to level are closing.
const CLOSING: f64 = 0.75;

/// A feature, with its biases on a level and on finer ones.
type Finding = (Feature, Vec<f64>);

#[derive(Debug)]
pub(crate) struct Scales {
    pub scout: Scout,
    spectrum: Option<Spectrum>,
    capacity: Capacity,
    /// The numbers of the wells, from west to east.
    by_x: Vec<usize>,
}

impl Darcy {
    /// For each output, the worst of the scales that the grid of a level misses, if there is one.
    ///
    /// It solves nothing on finer grids, and nothing at all unless the cells are wider than a
    /// correlation length, a formula changes within them, or a point shares one with a well.
    ///
    /// # Errors
    /// If that grid cannot be built.
    pub fn blind_spots(
        &self,
        level: usize,
        outputs: impl IntoIterator<Item = impl Into<Measure>>,
    ) -> Result<Vec<Option<BlindSpot>>, Error> {
        Scales::new(self, &Measure::all(outputs)).blind_spots(level, false)
    }
}

impl Scales {
    pub fn new(problem: &Darcy, measures: &[Measure]) -> Self {
        let (spectrum, capacity) = (Spectrum::of(problem), Capacity::unchecked(problem));
        let wells = problem.conditions.wells();
        let mut by_x: Vec<_> = (0..wells.len()).collect();
        by_x.sort_by(|&a, &b| wells[a].position()[0].total_cmp(&wells[b].position()[0]));
        Self { scout: Scout::new(problem, measures), spectrum, capacity, by_x }
    }

    pub fn blind_spots(
        &self,
        level: usize,
        refines: bool,
    ) -> Result<Vec<Option<BlindSpot>>, Error> {
        let (Scout { problem, measures, .. }, scout) = (&self.scout, &self.scout);
        let grid = problem.grid_at(level)?;
        let spectrum = self.spectrum.as_ref().filter(|of| of.unresolved(level).is_some());
        let (is_cut, has_wells) =
            (scout.averages(level)?.cut > 0, !problem.conditions.wells().is_empty());
        let mut sites = Vec::new();
        if has_wells || refines {
            sites = self.sites().unwrap_or_default();
        }
        let is_near = |site: &Option<Site>| self.near_wells(*site, &grid).next().is_some();
        let looks_ahead = refines && (is_cut || has_wells || sites.iter().any(Option::is_some));
        let unseen = scout.averages(level)?.left_out.filter(|&share| share > 0.0);
        if !(spectrum.is_some()
            || unseen.is_some()
            || is_cut
            || looks_ahead
            || sites.iter().any(is_near))
        {
            return Ok(vec![None; measures.len()]);
        }
        let spot =
            |(feature, biases), size| BlindSpot { feature, cells: grid.shape(), biases, size };
        // A run that only warns is not made to solve again for a formula that no cell resolves.
        let first = (unseen.is_none() || refines).then(|| scout.reading(0, View::Averages));
        let Some(first) = first.flatten() else {
            let unknown = spot((Feature::Detail, vec![f64::INFINITY]), 0.0);
            return Ok(vec![(is_cut || unseen.is_some()).then_some(unknown); measures.len()]);
        };

        let can_solve = |&finer: &usize| {
            finer < self.capacity.levels()
                && self.capacity.cells(finer) <= LOOK_AHEAD_CELLS
                && self.capacity.single_solves(finer) > 0
                && scout.averages(finer).is_ok_and(|averages| averages.left_out.is_none())
        };
        let ahead =
            (level + 1..=level + LOOK_AHEAD).take_while(|finer| looks_ahead && can_solve(finer));
        let finest = ahead.last().unwrap_or(level);
        let shifts = spectrum
            .map(|of| (of, (level..MOST_LEVELS).map(|l| of.shifts(l, level)).collect::<Vec<_>>()));
        let worst = |output: usize| {
            let findings = [
                shifts
                    .as_ref()
                    .and_then(|(of, shifts)| self.correlation(output, level, of, shifts)),
                (is_cut || finest > level).then(|| self.detail(output, level, finest)).flatten(),
                is_cut.then(|| self.zone(output, level)).flatten(),
                unseen.map(|share| (Feature::Detail, vec![share * first.sizes[output]])),
            ];
            let findings = findings.into_iter().flatten().chain(self.wells(output, &first, &grid));
            let findings: Vec<Finding> =
                findings.filter(|(_, biases)| biases.first() > Some(&0.0)).collect();
            // The one that lasts longest names the cure, and at each level the largest counts.
            let longest = findings.iter().map(|(_, biases)| biases.len()).max()?;
            let total = |(_, biases): &&Finding| biases.iter().sum::<f64>();
            let (feature, _) = findings.iter().max_by(|a, b| total(a).total_cmp(&total(b)))?;
            let at = |l: usize| {
                findings.iter().filter_map(|(_, of)| of.get(l)).fold(0.0, |a, &b| b.max(a))
            };
            let is_given = first.natures[output].is_given;
            (!is_given)
                .then(|| spot((*feature, (0..longest).map(at).collect()), first.sizes[output]))
        };
        Ok((0..measures.len()).map(worst).collect())
    }

    pub fn hidden_spread(&self, level: usize) -> f64 {
        self.spectrum.as_ref().map_or(0.0, |spectrum| 1.0 - spectrum.spread_kept(level))
    }

    /// Rock that the cells do not resolve acts as rock of another permeability along each axis.
    fn correlation(
        &self,
        output: usize,
        level: usize,
        spectrum: &Spectrum,
        shifts: &[[f64; 3]],
    ) -> Option<Finding> {
        let (slopes, (axis, length)) =
            (self.scout.sensitivity(output)?, spectrum.unresolved(level)?);
        let biases = shifts.iter().zip(level..).map(|(shifts, level)| {
            let share = if spectrum.unresolved(level).is_some() { 1.0 } else { RESOLVED_SHARE };
            share * (0..3).map(|a| slopes[a] * shifts[a]).sum::<f64>().abs()
        });
        Some((Feature::Correlation { axis, length }, biases.collect()))
    }

    /// How far the known part, as samples take it, is from its best solves with averages.
    fn detail(&self, output: usize, level: usize, finest: usize) -> Option<Finding> {
        let value = |level, view| Some(self.scout.reading(level, view)?.values[output]);
        let first = if finest > level { finest.saturating_sub(2) } else { level };
        let best = (first..=finest).map(|level| value(level, View::Averages));
        let limit = limit_of(&best.collect::<Option<Vec<_>>>()?, 0.5);
        let biases = (level..=finest)
            .map_while(|level| Some((value(level, self.scout.own_view())? - limit).abs()));
        Some((Feature::Detail, biases.collect()))
    }

    /// How far the value may be from the truth, between the bounds for what is thinner than cells.
    fn zone(&self, output: usize, level: usize) -> Option<Finding> {
        let gap = |level| {
            self.scout.averages(level).ok()?.bounds.as_ref()?;
            let value = |view| Some(self.scout.reading(level, view)?.values[output]);
            let own = value(self.scout.own_view())?;
            Some((value(View::Least)? - own).abs().max((value(View::Most)? - own).abs()))
        };
        let (now, thickness) = (gap(level)?, self.scout.averages(level).ok()?.thickness);
        let ratio = level.checked_sub(1).and_then(gap).map_or(1.0, |before| now / before);
        let ratio = if ratio < CLOSING { ratio } else { 1.0 };
        let grid = self.scout.problem.grid_at(level).ok()?;
        let width =
            grid.shape().axes().map(|axis| grid.widths(axis)[0]).fold(f64::INFINITY, f64::min);
        let halvings = (width / thickness).log2().ceil().clamp(0.0, MOST_LEVELS as f64) as i32;
        Some((Feature::Zone { thickness }, (0..=halvings).map(|n| now * ratio.powi(n)).collect()))
    }

    /// Within a cell of a well, the radial flow `q / 2πr` is not resolved.
    fn wells<'a>(
        &'a self,
        output: usize,
        first: &'a Reading,
        grid: &'a Grid,
    ) -> impl Iterator<Item = Finding> {
        let (site, problem) = (first.natures[output].site, &self.scout.problem);
        self.near_wells(site, grid).map(move |(well, distance, width)| {
            let ([rate, pressure], radius) =
                (first.wells[well], problem.conditions.wells()[well].radius());
            let first_width =
                width * (grid.shape().count(Axis::X) / problem.grid.shape().count(Axis::X)) as f64;
            let per_log = (pressure - first.raw[output]).abs() / (first_width / radius).ln();
            let widths = std::iter::successors(Some(width), |width| Some(width / 2.0));
            let biases = widths.take_while(|&width| width > distance).map(|width| match site {
                Some(Site::Flux(_)) => {
                    rate.abs() / (TAU * distance * grid.size(Axis::Z)) * (1.0 - distance / width)
                }
                _ => per_log * (width / distance).ln(),
            });
            (
                Feature::Well { well, distance },
                biases.map(|bias| bias * first.slopes[output]).collect(),
            )
        })
    }

    /// The wells that are nearer to a point than its cell is wide, with that distance and width.
    fn near_wells<'a>(
        &'a self,
        site: Option<Site>,
        grid: &Grid,
    ) -> impl Iterator<Item = (usize, f64, f64)> + use<'a> {
        let cell = |point| Some((point, grid.locate(point)?));
        let place = match site {
            Some(Site::Pressure(point) | Site::Flux(point)) => cell(point),
            _ => None,
        };
        let place = place.map(|(point, [i, j, _])| {
            (point, grid.widths(Axis::X)[i].max(grid.widths(Axis::Y)[j]))
        });
        let wells = self.scout.problem.conditions.wells();
        place.into_iter().flat_map(move |(point, width)| {
            let before = |x: f64| self.by_x.partition_point(|&n| wells[n].position()[0] < x);
            let nearby = &self.by_x[before(point[0] - width)..before(point[0] + width)];
            let nearby = nearby.iter().map(move |&n| (n, wells[n].distance_to(point), width));
            nearby.filter(|(_, distance, width)| distance < width)
        })
    }

    fn sites(&self) -> Option<Vec<Option<Site>>> {
        let scheme = self.scout.scheme(0).ok()?;
        let measures = self.scout.measures.iter();
        measures.map(|measure| Some(measure.gauge(0, &scheme).ok()?.nature(&scheme).site)).collect()
    }
}

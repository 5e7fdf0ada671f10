//! The cells within which a function changes too much for its centre value to stand for it, and
//! its means over them.

use std::ops::Range;

use permea_grid::{Axis, Cell, Grid, Point, Side};

use super::means::{Corners, Means, Part};
use crate::{Enclosure, Function};

/// A change of this share, or less, counts as none.
const NEGLIGIBLE: f64 = 0.01;
/// A change by more than this within a cell is looked at closely, unless its corners show it.
const STEEP: f64 = 0.2;
/// The boxes into which all the cut cells of a grid are split, and the fewest for each.
const BOXES: usize = 1 << 13;
const FEWEST_BOXES: usize = 33;
/// Where a smooth function cuts so many cells that their fewest boxes pass this, each has nine.
const MOST_SMOOTH_BOXES: usize = 1 << 20;
/// The points for the mean of a load over a box that an edge still cuts.
const LOAD_POINTS: usize = 8;
/// No box is split that is thinner than this share of its cell. Cells are shrunk by as much, so
/// that an edge on a face cuts neither.
const THINNEST: f64 = 1e-9;
/// The points at which a function without bounds is probed, over the whole domain.
const PROBES: f64 = 65_536.0;

/// A function on the cells of a grid, or on the faces of one of its sides.
pub(super) struct Survey<'a> {
    pub function: &'a Function,
    pub grid: &'a Grid,
    pub side: Option<Side>,
    /// Changes count as a share of the function's size, or of this if that is larger. It is 0 for
    /// a permeability, and only then.
    pub least_size: f64,
}

impl Survey<'_> {
    /// The cut cells with their means. A cell in which the function is not finite is left out.
    ///
    /// If they are too many, it gives the share by which the function changes unseen in most cells.
    pub fn cut_cells(&self) -> Result<Vec<(Cell, Means)>, f64> {
        let mut ranges = self.grid.shape().counts().map(|count| 0..count);
        if let Some(side) = self.side {
            let range = &mut ranges[side.axis().index()];
            *range = if side.is_upper() { range.end - 1..range.end } else { 0..1 };
        }
        let mut suspects = Vec::new();
        self.find_suspects(ranges, &mut suspects);
        if suspects.len() > self.most_cells() {
            let some = suspects.iter().step_by(suspects.len() / 1000);
            let unseen = some.map(|&(_, corners, bounds)| match self.is_seen(corners, bounds) {
                true => 0.0,
                false => self.change(bounds).min(1.0),
            });
            let mut unseen: Vec<_> = unseen.collect();
            unseen.sort_by(f64::total_cmp);
            return Err(unseen[unseen.len() / 2]);
        }
        let each = (BOXES / suspects.len().max(1)).max(FEWEST_BOXES);
        let is_crowded = each * suspects.len() > MOST_SMOOTH_BOXES;
        let cut = suspects.into_iter().filter_map(|(cell, corners, bounds)| {
            let boxes = if is_crowded && !bounds.may_jump { 9 } else { each };
            let means = self.bisect(corners, bounds, boxes, self.grid.shape().index(cell));
            let centre = self.function.at(within(corners, [0.5; 3]));
            let strays = |mean: f64| (mean - centre).abs() > NEGLIGIBLE * self.size(centre);
            let has_harmonic = self.is_permeability() && strays(means.harmonic);
            let jumps = bounds.may_jump && means.extremes[0] < means.extremes[1];
            let is_cut = jumps || strays(means.arithmetic) || has_harmonic;
            (is_cut && means.arithmetic.is_finite()).then_some((cell, means))
        });
        Ok(cut.collect())
    }

    /// Edges are lines or surfaces, so on a large grid they cut few of its cells.
    fn most_cells(&self) -> usize {
        (1 << 16) + self.grid.shape().len() / 32
    }

    /// Whether a function is continuous in a box, and its corners and centre show most of its range.
    fn is_seen(&self, corners: Corners, bounds: Enclosure) -> bool {
        let points =
            (0..8_u8).map(|n| [1, 2, 4].map(|bit| f64::from(n & bit > 0))).chain([[0.5; 3]]);
        let values = points.map(|shares| self.function.at(within(corners, shares)));
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        !bounds.may_jump && high - low >= 0.7 * (bounds.high - bounds.low)
    }

    fn find_suspects(
        &self,
        ranges: [Range<usize>; 3],
        found: &mut Vec<(Cell, Corners, Enclosure)>,
    ) {
        let corners = self.corners(&ranges);
        let bounds = self.bounds(corners);
        if !bounds.may_jump && self.change(bounds) <= NEGLIGIBLE || found.len() > self.most_cells()
        {
            return;
        }
        let longest = (0..3).max_by_key(|&a| ranges[a].len()).unwrap_or(0);
        let Range { start, end } = ranges[longest];
        if end - start > 1 {
            for half in [start..start.midpoint(end), start.midpoint(end)..end] {
                let mut ranges = ranges.clone();
                ranges[longest] = half;
                self.find_suspects(ranges, found);
            }
            return;
        }
        // Over a cell that resolves a gentle change, the function is nearly linear.
        let bend = || self.pair(corners, 0) - self.function.at(within(corners, [0.5; 3]));
        if bounds.may_jump
            || self.change(bounds) > STEEP
                && (self.change(bounds) > 1.0 || !self.is_seen(corners, bounds))
            || bend().abs() > 0.1 * (bounds.high - bounds.low)
        {
            found.push((ranges.map(|range| range.start), corners, bounds));
        }
    }

    /// Splits a cell into at most this many boxes, the largest first, and joins their means.
    fn bisect(&self, cell: Corners, bounds: Enclosure, most: usize, seed: usize) -> Means {
        let enough = (self.change(bounds) / 8.0).clamp(NEGLIGIBLE / 2.0, STEEP / 2.0);
        let is_open = |bounds: Enclosure| bounds.may_jump || self.change(bounds) > enough;
        // Each box, and the axis along which it was split with the place of its first half.
        let (mut boxes, mut splits) = (vec![(cell, bounds)], Vec::new());
        while let Some(&(corners, bounds)) = boxes.get(splits.len()) {
            let is_split = boxes.len() + 2 <= most && is_open(bounds);
            let axis = is_split.then(|| self.best_axis(corners, bounds, cell)).flatten();
            splits.push(axis.map(|axis| (axis, boxes.len())));
            for (a, end) in axis.into_iter().flat_map(|a| [(a, 1), (a, 0)]) {
                let mut half = corners;
                half[end][a] = corners[0][a].midpoint(corners[1][a]);
                boxes.push((half, self.bounds(half)));
            }
        }
        let parts =
            boxes.iter().zip(splits).enumerate().map(|(index, (&(corners, bounds), split))| {
                let at = |shares| self.function.at(within(corners, shares));
                match split {
                    Some((axis, first)) => Part::Split { axis, first },
                    // Scattered points cannot fall in step with an edge or a wave.
                    None if bounds.may_jump => {
                        // A mean of two rocks would let water through a wall.
                        let points = if self.is_permeability() { 1 } else { LOAD_POINTS };
                        let values =
                            (0..points).map(|n| at(scattered((seed + index) * points + n)));
                        Part::Whole(corners, values.sum::<f64>() / points as f64)
                    }
                    None if is_open(bounds) => {
                        Part::Whole(corners, self.pair(corners, seed + index))
                    }
                    None => Part::Whole(corners, at([0.5; 3])),
                }
            });
        Means::of(&parts.collect::<Vec<_>>())
    }

    /// The axis on which the function depends most, or else the one that has been split least.
    /// There is none once the box is too thin along it.
    fn best_axis(&self, corners: Corners, bounds: Enclosure, cell: Corners) -> Option<usize> {
        let share = |a: usize| (corners[1][a] - corners[0][a]) / (cell[1][a] - cell[0][a]);
        let left_without = |a: usize| {
            let (mut flat, middle) = (corners, corners[0][a].midpoint(corners[1][a]));
            (flat[0][a], flat[1][a]) = (middle, middle);
            let flat = self.bounds(flat);
            (flat.high - flat.low).min(bounds.high - bounds.low)
        };
        let axes = (0..3).filter(|&a| share(a) > 0.0).map(|a| (a, left_without(a)));
        let best = axes.min_by(|a, b| a.1.total_cmp(&b.1).then(share(b.0).total_cmp(&share(a.0))));
        best.map(|(axis, _)| axis).filter(|&axis| share(axis) > THINNEST)
    }

    /// The mean at two points that lie opposite about the centre, which is exact for a plane.
    fn pair(&self, corners: Corners, seed: usize) -> f64 {
        let shares = scattered(seed);
        let at = |shares| self.function.at(within(corners, shares));
        (at(shares) + at(shares.map(|share| 1.0 - share))) / 2.0
    }

    fn is_permeability(&self) -> bool {
        self.least_size == 0.0
    }

    fn size(&self, value: f64) -> f64 {
        value.abs().max(self.least_size)
    }

    fn change(&self, Enclosure { low, high, .. }: Enclosure) -> f64 {
        match high - low {
            0.0 => 0.0,
            span if span.is_finite() => span / self.size(0f64.clamp(low, high)),
            _ => f64::INFINITY,
        }
    }

    fn corners(&self, ranges: &[Range<usize>; 3]) -> Corners {
        let mut corners = [[0.0; 3]; 2];
        for axis in self.grid.shape().axes() {
            let (a, Range { start, end }) = (axis.index(), ranges[axis.index()].clone());
            let inset = THINNEST * self.grid.widths(axis)[start];
            let [low, high] = [start, end].map(|face| self.grid.edge(axis, face));
            [corners[0][a], corners[1][a]] = match self.side.filter(|side| side.axis() == axis) {
                Some(side) => [if side.is_upper() { high } else { low }; 2],
                None => [low + inset, high - inset],
            };
        }
        corners
    }

    /// The function's own bounds, or else its extremes on a lattice.
    fn bounds(&self, corners: Corners) -> Enclosure {
        self.function.enclosure(corners).unwrap_or_else(|| {
            let per_axis = PROBES.powf(1.0 / self.grid.shape().dimension() as f64);
            let [nx, ny, nz] = Axis::ALL.map(|axis| {
                let length = corners[1][axis.index()] - corners[0][axis.index()];
                (per_axis * length / self.grid.size(axis)).ceil() as u32
            });
            let shares = |gaps: u32| (0..=gaps).map(move |i| f64::from(i) / f64::from(gaps.max(1)));
            let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
            for (y, z) in shares(ny).flat_map(|y| shares(nz).map(move |z| (y, z))) {
                for value in shares(nx).map(|x| self.function.at(within(corners, [x, y, z]))) {
                    (low, high) = (low.min(value), high.max(value));
                }
            }
            Enclosure { low: low.min(high), high, may_jump: false }
        })
    }
}

fn within([low, high]: Corners, shares: [f64; 3]) -> Point {
    std::array::from_fn(|a| low[a] + shares[a] * (high[a] - low[a]))
}

/// Point `n` of a Kronecker sequence in the unit cube.
fn scattered(n: usize) -> [f64; 3] {
    [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970]
        .map(|step| (step * (n + 1) as f64).fract())
}

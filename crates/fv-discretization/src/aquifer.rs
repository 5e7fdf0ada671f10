//! Layers with uneven tops and bottoms, and the water table in them.

use std::sync::Arc;

use permea_grid::{Axis, Cell, Field, Grid, Point, Shape};

use crate::DiscretizationError;
use crate::permeability::parts_of;
use crate::rock::CellPermeability;

/// No cell conducts less than this share of what it does when full, so none is ever switched off.
pub(crate) const LEAST_SATURATION: f64 = 1e-7;

/// The elevations of a grid's layers, which count from the top. Cloning is cheap.
///
/// The grid's own z axis only numbers the layers: it runs downward, and its widths change no flow.
/// A grid of two axes is one layer.
#[derive(Debug, Clone)]
#[must_use]
pub struct Aquifer {
    top: Arc<Field>,
    bottoms: Arc<Field>,
    is_unconfined: Arc<[bool]>,
    weighting: Weighting,
}

/// Which saturation `s = (head − bottom) / thickness` the flow between two cells of a layer has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Weighting {
    /// That of the cell with the higher head, as under MODFLOW's NEWTON option. Cells may fall dry.
    #[default]
    Upstream,
    /// Each half of the way has its own, as in MODFLOW's standard formulation. No cell may fall dry.
    Harmonic,
}

impl Aquifer {
    /// Confined layers, each from the bottom of the one above to its own. Inactive cells may hold
    /// anything.
    ///
    /// # Panics
    /// If `top` does not have a value for each column of `bottoms`.
    pub fn new(top: Field, bottoms: Field) -> Self {
        let shape = bottoms.shape();
        let [nx, ny, _] = shape.counts();
        assert_eq!(top.shape().counts(), [nx, ny, 1], "the maps differ");
        let is_unconfined = vec![false; shape.len()].into();
        Self {
            top: top.into(),
            bottoms: bottoms.into(),
            is_unconfined,
            weighting: Weighting::Upstream,
        }
    }

    /// Gives these cells a water table: they conduct only through their saturated part.
    pub fn water_table(self, is_unconfined: impl Fn(Cell) -> bool) -> Self {
        let mut flags = Vec::with_capacity(self.shape().len());
        self.shape().cells().for_each(|cell| flags.push(is_unconfined(cell)));
        Self { is_unconfined: flags.into(), ..self }
    }

    /// Sets how the flow under a water table is weighted.
    pub fn weighting(self, weighting: Weighting) -> Self {
        Self { weighting, ..self }
    }

    /// Whether it has a water table that is weighted harmonically.
    pub fn is_harmonic(&self) -> bool {
        self.weighting == Weighting::Harmonic && self.has_water_table()
    }

    /// Whether any cell has a water table.
    pub fn has_water_table(&self) -> bool {
        self.is_unconfined.contains(&true)
    }

    /// Its cells, which a grid may subdivide.
    pub fn shape(&self) -> Shape {
        self.bottoms.shape()
    }

    /// The bottom and the top of a cell.
    #[inline]
    pub fn span(&self, [i, j, k]: Cell) -> [f64; 2] {
        let top = if k == 0 { self.top[[i, j, 0]] } else { self.bottoms[[i, j, k - 1]] };
        [self.bottoms[[i, j, k]], top]
    }

    /// The point of `grid` for one whose z is an elevation, unless it lies outside the layers.
    /// `grid` has the aquifer's own cells.
    pub fn in_grid(&self, grid: &Grid, [x, y, elevation]: Point) -> Option<Point> {
        let [i, j, _] = grid.locate([x, y, grid.origin()[2]])?;
        (0..self.shape().count(Axis::Z)).find_map(|k| {
            let [bottom, top] = self.span([i, j, k]);
            // The face between two layers belongs to the upper one.
            let depth = ((top - elevation) / (top - bottom)).min(1.0 - 1e-9);
            let z = grid.edge(Axis::Z, k) + depth * grid.widths(Axis::Z)[k];
            let z = if grid.shape().dimension() == 3 { z } else { 0.0 };
            (bottom < top && (bottom..=top).contains(&elevation)).then_some([x, y, z])
        })
    }

    /// The elevation of a point of `grid`, or of the middle of the layer if the grid has two axes.
    pub fn elevation(&self, grid: &Grid, point: Point) -> Option<f64> {
        let cell = grid.locate(point)?;
        let ([bottom, top], k) = (self.span(cell), cell[2]);
        let depth = (point[2] - grid.edge(Axis::Z, k)) / grid.widths(Axis::Z)[k];
        Some(top - (top - bottom) * if grid.shape().dimension() == 3 { depth } else { 0.5 })
    }

    /// The elevations between which a pump in a cell is throttled: the lowest `share` of the
    /// aquifer's cell that holds it, if that has a water table.
    pub(crate) fn throttle(&self, on: Shape, cell: Cell, share: f64) -> Option<[f64; 2]> {
        let own = std::array::from_fn(|a| cell[a] * self.shape().counts()[a] / on.counts()[a]);
        let [bottom, top] = self.span(own);
        let is_throttled = share > 0.0 && self.is_unconfined[self.shape().index(own)];
        is_throttled.then_some([bottom, bottom + share * (top - bottom)])
    }

    pub(crate) fn on(
        &self,
        grid: &Grid,
        k: &CellPermeability,
    ) -> Result<Layers, DiscretizationError> {
        let (shape, parts) = (grid.shape(), parts_of(self.shape(), grid.shape())?);
        let (mut bottoms, mut thicknesses) = (Field::zeros(shape), Field::constant(shape, 1.0));
        let mut is_unconfined = vec![false; shape.len()];
        shape.cells().filter(|&cell| k.is_active(cell)).try_for_each(|cell| {
            let own =
                if parts == [1; 3] { cell } else { std::array::from_fn(|a| cell[a] / parts[a]) };
            let [bottom, top] = self.span(own);
            if !(top - bottom > 1e-30 && top - bottom < 1e30) {
                return Err(DiscretizationError::Layer {
                    shape: self.shape(),
                    cell: own,
                    bottom,
                    top,
                });
            }
            thicknesses[cell] = (top - bottom) / parts[2] as f64;
            bottoms[cell] =
                bottom + thicknesses[cell] * ((own[2] + 1) * parts[2] - 1 - cell[2]) as f64;
            is_unconfined[shape.index(cell)] = self.is_unconfined[self.shape().index(own)];
            Ok(())
        })?;
        let weighting = is_unconfined.contains(&true).then_some(self.weighting);
        Ok(Layers { bottoms, thicknesses, is_unconfined, weighting })
    }
}

/// An [`Aquifer`] on one grid.
#[derive(Debug)]
pub(crate) struct Layers {
    pub bottoms: Field,
    pub thicknesses: Field,
    pub is_unconfined: Vec<bool>,
    /// Present if any cell is unconfined.
    pub weighting: Option<Weighting>,
}

impl Layers {
    /// The bottom and the top of the cell with this index.
    #[inline(always)]
    pub fn span(&self, index: usize) -> [f64; 2] {
        let bottom = self.bottoms.values()[index];
        [bottom, bottom + self.thicknesses.values()[index]]
    }

    /// [`saturation`](Self::saturation), with its corner at the bottom rounded off.
    pub fn rounded_saturation(&self, index: usize, head: f64, rounding: f64) -> [f64; 2] {
        let [bottom, top] = self.span(index);
        let [share, slope] = rounded((head - bottom) / (top - bottom), rounding);
        let [share, steepness] = self.saturation(index)(bottom + share * (top - bottom));
        [share, steepness * slope]
    }

    /// The saturation of a cell and its derivative, as a function of the head.
    #[inline(always)]
    pub fn saturation(&self, index: usize) -> impl Fn(f64) -> [f64; 2] + use<> {
        let (bottom, slope) = match self.is_unconfined[index] {
            true => (self.bottoms.values()[index], self.thicknesses.values()[index].recip()),
            false => (f64::NEG_INFINITY, 1.0),
        };
        #[inline(always)]
        move |head| {
            let share = (head - bottom) * slope;
            let is_partial = (share > LEAST_SATURATION) & (share < 1.0);
            [share.clamp(LEAST_SATURATION, 1.0), if is_partial { slope } else { 0.0 }]
        }
    }
}

/// The positive root of `w − rounding²/w = x`, which tends to `max(x, 0)`, and its derivative.
pub(crate) fn rounded(x: f64, rounding: f64) -> [f64; 2] {
    let root = x.hypot(2.0 * rounding);
    let w = if x > 0.0 { 0.5 * (x + root) } else { 2.0 * rounding * rounding / (root - x) };
    [w, w / root]
}

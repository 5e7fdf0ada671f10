//! Where the cells of a deck lie.

use std::collections::BTreeSet;

use permea_grid::{Axis, Grid, Shape};

use crate::ErrorKind;
use crate::error::Result;
use crate::faces::ROUNDING;

/// A slice of no width, which is inactive, gets this fraction of the least width along its axis.
const SLIVER: f64 = 1e-9;

/// Where the cells lie.
pub(super) struct Layout {
    /// In the deck's order, and 0 for a slice without volume. One layer may have no thickness.
    pub widths: Vec<Vec<f64>>,
    /// That of each cell, if they differ within a layer. `widths` then has the layers' means.
    pub thicknesses: Option<Vec<f64>>,
    /// The lowest x and y.
    pub corner: [f64; 2],
    /// The axes along which coordinates fall as the index rises.
    pub reversed: Vec<Axis>,
    /// That of the top, if it is level.
    pub depth: Option<f64>,
}

impl Layout {
    /// That of the cell at `index`, in a layout that has one along z.
    pub fn thickness(&self, shape: Shape, index: usize) -> f64 {
        let even = || self.widths[2][shape.cell(index)[2]];
        self.thicknesses.as_ref().map_or_else(even, |thicknesses| thicknesses[index])
    }

    /// Switches off the cells without volume.
    pub fn deactivate_slivers(&self, shape: Shape, active: &mut [bool]) {
        for (&thickness, is_active) in self.thicknesses.iter().flatten().zip(&mut *active) {
            *is_active &= thickness != 0.0;
        }
        if self.widths.iter().flatten().any(|&width| width == 0.0) {
            for (cell, is_active) in shape.cells().zip(active) {
                *is_active &= self.widths.iter().zip(cell).all(|(widths, i)| widths[i] != 0.0);
            }
        }
    }

    /// The grid with coordinates that rise along every axis, and its top at z = 0.
    pub fn grid(&self, scale: f64, notes: &mut BTreeSet<String>) -> Result<Grid> {
        let mut all = self.widths.clone();
        for (axis, widths) in Axis::ALL.into_iter().zip(&mut all) {
            let least = widths.iter().copied().filter(|&width| width > 0.0).reduce(f64::min);
            for width in widths.iter_mut() {
                if *width == 0.0 {
                    *width = SLIVER * least.unwrap_or(0.0);
                    notes.insert(format!("cells without width along {axis} are inactive"));
                }
                *width *= scale;
            }
            if self.reversed.contains(&axis) {
                widths.reverse();
                let index = ["I", "J"][axis.index()];
                notes.insert(format!("{axis} falls as {index} rises, so the cells are reversed"));
            }
        }
        let origin = [scale * self.corner[0], scale * self.corner[1], 0.0];
        Ok(Grid::from_widths(all)?.with_origin(&origin[..self.widths.len()])?)
    }
}

/// Each layer's mean thickness over its active cells, or over all if it has none. The cells' own
/// are returned too, unless the means say as much.
pub(super) fn layers(
    shape: Shape,
    mut thicknesses: Vec<f64>,
    active: &[bool],
) -> Result<(Vec<f64>, Option<Vec<f64>>)> {
    let is_sound = |thickness: &f64| (0.0..f64::INFINITY).contains(thickness);
    if let Some(index) =
        (0..shape.len()).find(|&cell| active[cell] && !is_sound(&thicknesses[cell]))
    {
        let (cell, value) = (shape.describe(shape.cell(index)), thicknesses[index]);
        Err(ErrorKind::Value { cell, value, reason: "which cannot be a thickness" })?;
    }
    thicknesses.iter_mut().filter(|value| !is_sound(value)).for_each(|value| *value = 0.0);
    let (size, mut means, mut is_even) = (shape.stride(Axis::Z), Vec::new(), true);
    for (layer, active) in thicknesses.chunks(size).zip(active.chunks(size)) {
        let cells = layer.iter().zip(active).filter(|(_, is_active)| **is_active).map(|c| c.0);
        let mean = match cells.clone().filter(|&&thickness| thickness > 0.0).count() {
            0 if active.contains(&true) => 0.0,
            0 => layer.iter().sum::<f64>() / size as f64,
            count => cells.clone().sum::<f64>() / count as f64,
        };
        is_even &= cells.clone().all(|thickness| (thickness - mean).abs() <= ROUNDING * mean);
        means.push(mean);
    }
    Ok((means, (!is_even).then_some(thicknesses)))
}

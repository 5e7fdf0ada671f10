//! Which cells join to form a coarse cell, and what that does to the faces.

use permea_grid::{Axis, Cell, Number, Real, Shape, Side};

use crate::probes::probes;

/// An axis is coarsened if its coupling is at least this fraction of the strongest. Coarsening
/// one axis alone changes the ratio fourfold, so a half keeps it nearest to one.
const STRONG: f64 = 0.45;
/// About how many cells are looked at to judge the strengths.
const PROBES: usize = 500;

/// Pairs of cells along some axes become one; with an odd count, the last cell stays single.
#[derive(Debug, Clone)]
pub(crate) struct Merge {
    pub fine: Shape,
    pub coarse: Shape,
    /// Fine cells per coarse cell along each axis: 1 or 2.
    pub factors: [usize; 3],
    /// For each coarse face along each axis, the distance across it on the fine level over that
    /// on the coarse level. A coarse transmissibility is this times the sum of the fine ones.
    weights: [Vec<f64>; 3],
}

/// The width of the last cell along each axis, as a fraction of the others' on the same level.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LastWidths([f64; 3]);

impl Default for LastWidths {
    fn default() -> Self {
        Self([1.0; 3])
    }
}

impl Merge {
    /// Merges along `axes`, and moves `last` on to the coarse level.
    pub fn new(fine: Shape, axes: [bool; 3], periodic: [bool; 3], last: &mut LastWidths) -> Self {
        let factors = axes.map(|merged| if merged { 2 } else { 1 });
        let mut coarse = fine;
        let mut weights = [const { Vec::new() }; 3];
        for axis in fine.axes() {
            let a = axis.index();
            let mut widths = vec![1.0; fine.count(axis)];
            widths[fine.count(axis) - 1] = last.0[a];
            let merged: Vec<f64> = widths.chunks(factors[a]).map(|w| w.iter().sum()).collect();
            let distance = |widths: &[f64], face: usize| match face {
                _ if 0 < face && face < widths.len() => widths[face - 1] + widths[face],
                _ if periodic[a] => widths[0] + widths[widths.len() - 1],
                _ => widths[face.saturating_sub(1)],
            };
            weights[a] = (0..=merged.len())
                .map(|face| {
                    distance(&widths, (factors[a] * face).min(widths.len()))
                        / distance(&merged, face)
                })
                .collect();
            coarse = coarse.with_count(axis, merged.len());
            last.0[a] = merged[merged.len() - 1] / factors[a] as f64;
        }
        Self { fine, coarse, factors, weights }
    }

    /// Whether cells are merged along exactly one axis.
    pub fn is_along_one_axis(&self) -> bool {
        self.factors.iter().product::<usize>() == 2
    }

    /// What the sum of its fine faces is multiplied by in a coarse face normal to `axis`.
    #[inline(always)]
    pub fn weight(&self, axis: Axis, face: Cell) -> f64 {
        self.weights[axis.index()][face[axis.index()]]
    }

    /// The coarse cell that holds a fine one.
    #[inline(always)]
    pub fn parent(&self, [i, j, k]: Cell) -> Cell {
        let [x, y, z] = self.factors;
        [i >> (x - 1), j >> (y - 1), k >> (z - 1)]
    }

    /// The coarse face normal to `axis` of which a fine face is part, unless it lies inside a
    /// coarse cell.
    #[inline(always)]
    pub fn parent_face(&self, axis: Axis, face: Cell) -> Option<Cell> {
        let a = axis.index();
        let mut parent = self.parent(face);
        if face[a] == self.fine.count(axis) {
            parent[a] = self.coarse.count(axis);
        } else if parent[a] * self.factors[a] != face[a] {
            return None;
        }
        Some(parent)
    }
}

/// The axes along which point smoothing makes the error smooth: those with strong faces.
///
/// An axis's strength is its share of a cell's coupling, averaged over cells, which jumps in the
/// coefficient do not sway.
pub(crate) fn strong_axes<T: Number>(shape: Shape, face: impl Fn(Cell, Side) -> T) -> [bool; 3] {
    let mut shares = [0.0; 3];
    for cell in probes(shape, PROBES.min(4 * shape.len())) {
        let strengths = Axis::ALL.map(|axis| {
            let strength = |side| face(cell, side).lanes()[0].to_f64();
            let [lower, upper] = axis.sides();
            if shape.count(axis) > 1 { strength(lower).max(strength(upper)) } else { 0.0 }
        });
        let total: f64 = strengths.iter().sum();
        if total.is_normal() {
            shares = std::array::from_fn(|a| shares[a] + strengths[a] / total);
        }
    }
    let strongest = shares.into_iter().fold(0.0, f64::max);
    Axis::ALL.map(|axis| shape.count(axis) > 1 && shares[axis.index()] >= STRONG * strongest)
}

//! What a look at a few hundred cells says about an operator.

use permea_grid::{Axis, Cell, FaceOperator, GridMatrix, Number};

use crate::probes::probes;

/// The most cells to look at.
const PROBES: usize = 600;

/// Shares of the live cells that were looked at, in the first lane. Only ratios of faces enter, so
/// units do not matter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Survey {
    /// Cells in which two opposite faces differ over a hundredfold.
    pub jumps: f64,
    /// Cells in which those along x or y differ by over four decades.
    pub cliffs: f64,
    /// Cells in which both faces along x are over eight times as strong as both along y, or the
    /// other way round.
    pub stretched: f64,
}

impl Survey {
    pub fn new<T: Number<Real = f64>>(a: &FaceOperator<T>) -> Self {
        let (shape, mut live, mut counts) = (a.shape(), 0, [0; 3]);
        for cell in probes(shape, PROBES.min(shape.len())) {
            let (x, y) = (inner_faces(a, cell, Axis::X), inner_faces(a, cell, Axis::Y));
            let ranges = [x, y, inner_faces(a, cell, Axis::Z)];
            let differ = |[least, most]: [f64; 2], factor: f64| most > factor * least;
            let exceeds =
                |strong: [f64; 2], weak: [f64; 2]| weak[1] > 0.0 && strong[0] > 8.0 * weak[1];
            let findings = [
                ranges.iter().any(|&range| differ(range, 1e2)),
                differ(x, 1e4) || differ(y, 1e4),
                exceeds(x, y) || exceeds(y, x),
            ];
            live += usize::from(ranges.iter().any(|[_, most]| *most > 0.0));
            counts.iter_mut().zip(findings).for_each(|(count, found)| *count += usize::from(found));
        }
        let [jumps, cliffs, stretched] = counts.map(|count| count as f64 / live.max(1) as f64);
        Self { jumps, cliffs, stretched }
    }
}

/// The weaker and the stronger of a cell's faces to its neighbours along `axis`; zeros without any.
#[inline(always)]
fn inner_faces<T: Number<Real = f64>>(a: &FaceOperator<T>, cell: Cell, axis: Axis) -> [f64; 2] {
    let (i, count) = (cell[axis.index()], a.shape().count(axis));
    if count == 1 {
        return [0.0; 2];
    }
    let faces = a.faces(axis);
    let (lower, stride) = (faces.shape().index(cell), faces.shape().stride(axis));
    let pair = [i == 0, i + 1 < count].map(|is_upper| lower + usize::from(is_upper) * stride);
    let [first, second] = pair.map(|face| faces.values()[face].lanes()[0]);
    [first.min(second), first.max(second)]
}
